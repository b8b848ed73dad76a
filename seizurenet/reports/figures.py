"""Figures of a classifier's results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from seizurenet.metrics.classification import class_codes, probabilities
from seizurenet.metrics.intervals import Floats, ratio
from seizurenet.metrics.tallies import CALIBRATION_BINS, areas, calibration_bin
from seizurenet.reports.drawing import (
    BLUE,
    FAINT,
    GREY,
    INK,
    ORANGE,
    label,
    legend,
    line_style,
    panels,
    styled,
    wrapped,
)

_MOST_COUNTED_CLASSES = 12
_ROC_POINTS = 300
_SIZE = (4.9, 3.5)
_UNIT_SQUARE = {"xlim": (-0.01, 1.01), "ylim": (-0.01, 1.01)}


@styled
def confusion_figure(confusion: ArrayLike, classes: Sequence[str]) -> Figure:
    """Counts, with true classes in rows, shaded by their share of the row."""
    counts = np.asarray(confusion)
    shares = np.nan_to_num(ratio(counts, counts.sum(axis=1, keepdims=True)))
    names = [label(name) for name in classes]
    room = 0.062 * max(map(len, names))
    slanted = room * len(names) > 3
    bottom = 0.5 + 0.5 * room * slanted
    figure, (ax,) = panels(*_SIZE, left=0.6 + room, right=0.3, bottom=bottom, top=0.25)
    ax.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1.1, edgecolor="white", lw=1)
    if len(names) <= _MOST_COUNTED_CLASSES:
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.6 else INK if count else GREY
            written = {"color": colour, "ha": "center", "va": "center"}
            size = 9 if len(names) < 7 else 6.5
            ax.text(column + 0.5, row + 0.5, f"{count:,}", written, fontsize=size)
    middles = np.arange(len(names)) + 0.5
    ax.set_xticks(middles, names, rotation=30 * slanted, ha="right" if slanted else "center")
    ax.set_yticks(middles, names)
    ax.set(xlabel="Predicted", ylabel="True", ylim=(len(names), 0))
    ax.xaxis.set_label_coords(0.5, (0.21 - bottom) / (_SIZE[1] - bottom - 0.25))
    ax.tick_params(length=0, labelcolor=INK)
    ax.spines[:].set_visible(False)
    return figure


def roc_points(score: Floats, positive: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """False and true positive rates, at a bounded number of thresholds."""
    sides = (np.sort(score[~positive]), np.sort(score[positive]))
    cuts = np.unique(np.concatenate([side[:: len(side) // _ROC_POINTS + 1] for side in sides]))
    false, true = (np.append(1 - side.searchsorted(cuts) / len(side), 0) for side in sides)
    return false, true


@styled
def roc_figure(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    """Each class against the rest; of two classes, only the positive one."""
    figure, (ax,) = panels(*_SIZE, top=0.25)
    truth, scores = class_codes(predictions, "label", classes), probabilities(predictions, classes)
    ax.plot([0, 1], [0, 1], color=FAINT, lw=1)
    lines, texts = [], []
    for turn, index in enumerate([1] if len(classes) == 2 else range(len(classes))):
        score, positive = scores[:, index], truth == index
        if positive.any() and not positive.all():
            lines += ax.plot(*roc_points(score, positive), **line_style(turn))
            texts.append(f"{label(classes[index])} (AUC {areas(score, positive)['auc']:.3f})")
    if lines:
        legend(ax, lines, texts, loc="lower right", fontsize=min(8, 110 / len(lines)))
    else:
        ax.text(0.5, 0.6, "No curve: the test data holds only one class", ha="center")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", **_UNIT_SQUARE)
    return figure


@styled
def calibration_figure(models: Mapping[str, pd.DataFrame], classes: Sequence[str]) -> Figure:
    """How often the likeliest class is right, against the probability given to it."""
    figure, (ax, histogram) = panels(10, 2.9, (1, 1), gap=0.8)
    ax.plot([0, 1], [0, 1], color=FAINT, lw=1)
    lines = []
    for index, predictions in enumerate(models.values()):
        scores = probabilities(predictions, classes)
        right = scores.argmax(axis=1) == class_codes(predictions, "label", classes)
        confidence = scores.max(axis=1)
        bins = calibration_bin(confidence)
        n, stated, met = (np.bincount(bins, w, CALIBRATION_BINS) for w in (None, confidence, right))
        look = line_style(index)
        points = (ratio(stated, n)[n > 0], ratio(met, n)[n > 0])
        lines += ax.plot(*points, marker="o", markersize=3.5, clip_on=False, **look)
        histogram.stairs(n / len(bins), np.linspace(0, 1, CALIBRATION_BINS + 1), lw=1.5, **look)
    given = "Probability given to the likeliest class"
    ax.set(xlabel=given, ylabel="Share that is right", **_UNIT_SQUARE)
    histogram.set(xlabel=given, ylabel="Share of windows", **_UNIT_SQUARE)
    legend(histogram, lines, [wrapped(name) for name in models], loc="upper left")
    return figure


@styled
def curves_figure(curves: pd.DataFrame, wanted: Mapping[str, Mapping[str, str]]) -> Figure:
    """Learning curves, a line for each fold."""
    logged = set(curves.dropna(axis="columns", how="all").columns)
    shown = {title: columns for title, columns in wanted.items() if logged & set(columns)}
    figure, axes = panels(10, 2.7, [1] * max(1, len(shown)), gap=0.6)
    folds = [fold for _, fold in curves.groupby("fold")]
    for ax, (title, columns) in zip(axes, shown.items(), strict=False):
        key = {}
        for (column, name), colour in zip(columns.items(), (BLUE, ORANGE), strict=False):
            for fold in folds if column in logged else ():
                # Training and validation are logged in rows of their own.
                values = fold.groupby("epoch")[column].mean().dropna()
                marker = "o" if len(values) < 4 else ""
                width = 1.5 if len(folds) == 1 else 0.9
                (key[name],) = ax.plot(values, color=colour, lw=width, marker=marker, markersize=3)
        ax.set(title=title, xlabel="Epoch")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        legend(ax, list(key.values()), list(key), loc="best")
    return figure
