"""Figures that show what a fitted baseline looks at."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import Pipeline

from seizurenet.baselines.fitting import Sample
from seizurenet.baselines.swarm import SwarmSelection
from seizurenet.features.base import ImageFeatures
from seizurenet.features.patterns import CODES, DescriptorPatterns
from seizurenet.features.textures import TexturePool
from seizurenet.features.visual_words import VisualWords, find_keypoints

Figures = list[tuple[str, Figure]]
_ByClass = list[tuple[str, np.ndarray]]

_CHANNELS_A_CLASS = 32
_PANELS_A_ROW = 5
_ACCENT = "#d95f02"


def explain(pipeline: Pipeline, sample: Sample, classes: Sequence[str]) -> Figures:
    """Pairs of caption and figure. A pipeline with nothing to show gives none."""
    first = pipeline[0]
    if not isinstance(first, ImageFeatures) or not len(sample.windows):
        return []
    select = pipeline[1]
    shown = _by_class(sample, classes)
    if isinstance(first, VisualWords):
        figures = [_keypoints(first, shown), _word_histogram(first, shown)]
        return [*figures, _chosen_words(select)] if isinstance(select, SelectKBest) else figures
    if isinstance(first, DescriptorPatterns):
        return [_code_maps(first, shown)]
    if isinstance(first, TexturePool) and isinstance(select, SwarmSelection):
        return [_chosen_textures(first, select, shown)]
    return []


def _by_class(sample: Sample, classes: Sequence[str]) -> _ByClass:
    """A few windows of each class that the sample holds, evenly spread over it."""
    most = max(2, _CHANNELS_A_CLASS // sample.windows.shape[1])
    shown = []
    for label in np.unique(sample.labels):
        rows = np.flatnonzero(sample.labels == label)
        picks = np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)
        shown.append((classes[label], sample.windows[rows[picks]]))
    return shown


def _first_image(step: ImageFeatures, windows: np.ndarray) -> np.ndarray:
    return next(step.images(windows[:1]))[0, 0]


def _panels(count: int, stacked: int = 1) -> tuple[Figure, np.ndarray]:
    """Bare axes, (class, stacked), in rows that wrap."""
    columns, rows = min(count, _PANELS_A_ROW), -(-count // _PANELS_A_ROW)
    figure = Figure((2.6 * columns + 0.6, 2.8 * rows * stacked), layout="constrained")
    grid = figure.subplots(rows * stacked, columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    return figure, grid.reshape(rows, stacked, columns).swapaxes(1, 2).reshape(-1, stacked)[:count]


def _keypoints(step: VisualWords, shown: _ByClass) -> tuple[str, Figure]:
    figure, panels = _panels(len(shown))
    for (axes,), (name, windows) in zip(panels, shown, strict=True):
        image = _first_image(step, windows)
        points = find_keypoints(image, step.descriptor)[0]
        axes.imshow(image, cmap="gray", vmin=0, vmax=255, origin="lower")
        # ORB's patches would cover the image, so circles are drawn at a quarter of their size.
        sizes = points[:, 2] / (4 if step.descriptor == "orb" else 1)
        circles = EllipseCollection(
            sizes, sizes, 0, units="xy", offsets=points[:, :2], offset_transform=axes.transData
        )
        circles.set(facecolor="none", edgecolor=_ACCENT, linewidth=0.7)
        axes.add_collection(circles, autolim=False)
        axes.set_title(f"{name}\n{len(points)} keypoints", parse_math=False, fontsize=10)
    caption = f"{step.descriptor.upper()} keypoints on the first channel of a window of each class."
    return caption, figure


def _word_histogram(step: VisualWords, shown: _ByClass) -> tuple[str, Figure]:
    figure = Figure((8, 0.8 + 1.2 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (name, windows) in zip(panels, shown, strict=True):
        axes.bar(range(step.words), step.transform(windows).mean(0))
        axes.set_title(name, parse_math=False, fontsize=10, loc="left")
    panels[-1].set_xlabel("Visual word")
    figure.supylabel("Keypoints a window", fontsize=10)
    return "How often each visual word occurs, as the mean of a few windows of each class.", figure


def _chosen_words(select: SelectKBest) -> tuple[str, Figure]:
    scores, kept = np.nan_to_num(select.scores_), select.get_support()
    figure = Figure((8, 2.8), layout="constrained")
    axes = figure.subplots()
    bars = axes.bar(range(len(scores)), scores, color=[_ACCENT if k else "0.7" for k in kept])
    axes.bar_label(bars, [str(word) if k else "" for word, k in enumerate(kept)], fontsize=8)
    axes.set(xlabel="Visual word", ylabel="Chi-square")
    axes.margins(y=0.1)
    return (
        f"Each word's chi-square on the training data. The {kept.sum()} in orange are kept.",
        figure,
    )


def _code_maps(step: DescriptorPatterns, shown: _ByClass) -> tuple[str, Figure]:
    figure, panels = _panels(len(shown), stacked=2)
    codes = CODES[step.descriptor]
    for (above, below), (name, windows) in zip(panels, shown, strict=True):
        image = _first_image(step, windows)
        above.imshow(image, cmap="gray", vmin=0, vmax=255, origin="lower", aspect="auto")
        above.set_title(name, parse_math=False, fontsize=10)
        drawn = below.imshow(
            step.codes(image)[..., 1],
            cmap=colormaps["coolwarm"].resampled(len(codes)),
            clim=(codes[0] - 0.5, codes[-1] + 0.5),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
        )
    figure.colorbar(drawn, ax=list(panels.flat), ticks=list(codes), label="Code", shrink=0.6)
    caption = (
        "The first channel of a window of each class, and below it the "
        f"{step.descriptor.upper()} code of each tile's mean."
    )
    return caption, figure


def _chosen_textures(
    pool: TexturePool, swarm: SwarmSelection, shown: _ByClass
) -> tuple[str, Figure]:
    tables = [swarm.transform(pool.transform(windows)) for _, windows in shown]
    everything = np.concatenate(tables)
    means = np.stack([table.mean(0) for table in tables]) - everything.mean(0)
    scores = (means / np.maximum(everything.std(0), 1e-12)).T
    names = pool.get_feature_names_out()[swarm.get_support()]

    figure = Figure((9 + 0.3 * len(shown), 1.8 + 0.25 * len(names)), layout="constrained")
    left, right = figure.subplots(1, 2)
    limit = max(float(np.abs(scores).max()), 1e-6)
    drawn = left.imshow(scores, cmap="coolwarm", clim=(-limit, limit), aspect="auto")
    left.set_yticks(range(len(names)), names)
    left.set_xticks(
        range(len(shown)), [name for name, _ in shown], parse_math=False, rotation=30, ha="right"
    )
    figure.colorbar(drawn, label="Class mean, in standard deviations")
    right.plot(swarm.losses_)
    right.set(xlabel="Step of the swarm", ylabel="Log loss on inner folds")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    return "The textures that the swarm chose, by class, and the course of its search.", figure
