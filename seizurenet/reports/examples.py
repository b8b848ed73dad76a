"""Figures of single windows: the signal, its image, and what the network looked at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seizurenet.reports.drawing import label, panels, styled
from seizurenet.reports.signals import draw_channels

_MOST_CHANNELS = 6
_MOST_PIXELS = 256


@dataclass
class Example:
    recording: str
    start_s: float
    label: str
    predicted: str
    probability: float
    """Of the predicted class."""
    signal: np.ndarray
    """(channel, time), in microvolts."""
    channels: Sequence[str]
    sampling_rate: float
    image: np.ndarray | None
    """(height, width) with the lowest frequency in row 0, or (height, width, 3) in [0, 1]."""
    frequencies: np.ndarray | None
    """Hz of each row."""
    rows: Literal["frequency", "time", "channel"] = "frequency"
    image_channel: str = ""
    saliency: np.ndarray | None = None
    """Grad-CAM over the image, in [0, 1]."""
    reconstruction: np.ndarray | None = None
    """Of the image."""


@styled
def example_figure(example: Example) -> Figure:
    image, rebuilt = example.image, example.reconstruction
    pictures: list[tuple[str, np.ndarray, np.ndarray | None]] = []
    if image is not None:
        of = f" of {label(example.image_channel, 16)}" if example.image_channel else ""
        pictures.append((f"Image{of}", image, None))
        if example.saliency is not None:
            pictures.append(("Grad-CAM", image, example.saliency))
    if rebuilt is not None:
        pictures.append(("Reconstruction", rebuilt, None))
    figure, axes = panels(
        10, 2.3, [1.7] + [1] * len(pictures), left=0.8, right=0.15 if pictures else 0.35, gap=0.85
    )
    _draw_signal(axes[0], example)
    for ax, (title, picture, saliency) in zip(axes[1:], pictures, strict=True):
        _draw_image(ax, example, picture, saliency)
        ax.set_title(title)
    return figure


def _draw_signal(ax: Axes, example: Example) -> None:
    names, n = list(example.channels), len(example.signal)
    around = names.index(example.image_channel) if example.image_channel in names else 0
    first = max(0, min(around - _MOST_CHANNELS // 2, n - _MOST_CHANNELS))
    shown = slice(first, first + _MOST_CHANNELS)
    draw_channels(ax, example.signal[shown], names[shown], example.sampling_rate)
    title = "Signal" if n <= _MOST_CHANNELS else f"Signal, {_MOST_CHANNELS} of {n} channels"
    ax.set_title(title)


def _draw_image(ax: Axes, example: Example, image: np.ndarray, saliency: np.ndarray | None) -> None:
    seconds = example.signal.shape[-1] / example.sampling_rate
    height = len(image)
    extent = (0, seconds, *((0, seconds) if example.rows == "time" else (-0.5, height - 0.5)))
    # Small images go into the page as they are; large ones are averaged down to the panel.
    small = max(image.shape[:2]) <= _MOST_PIXELS
    placed: dict[str, Any] = {"extent": extent, "origin": "lower", "aspect": "auto"}
    sampled: dict[str, Any] = dict(placed, interpolation="none" if small else "antialiased")
    if saliency is not None:
        ax.imshow(image.mean(axis=2) if image.ndim == 3 else image, cmap="gray", **sampled)
        ax.imshow(
            saliency, cmap="inferno", vmin=0, vmax=1, alpha=0.6, interpolation="bilinear", **placed
        )
    else:
        ax.imshow(image.clip(0, 1) if image.ndim == 3 else image, cmap="viridis", **sampled)
    ax.set_xlabel("Time (s)")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if example.rows == "time":
        ax.set_ylabel("Time (s)")
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif example.rows == "channel":
        n = len(example.channels)
        chosen = range(0, n, n // _MOST_CHANNELS + 1)
        names = [label(example.channels[index], 8) for index in chosen]
        ax.set_yticks([(index + 0.5) * height / n - 0.5 for index in chosen], names, fontsize=7)
    elif example.frequencies is not None:
        rows, hertz = frequency_ticks(np.asarray(example.frequencies, dtype=float), height)
        ax.set_yticks(rows, [f"{value:g}" for value in hertz])
        ax.set_ylabel("Frequency (Hz)")
    else:
        ax.set_yticks([])
        ax.set_ylabel("Frequency")


def frequency_ticks(frequencies: np.ndarray, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows and their round frequencies, whether the rows are spaced evenly or by ratio."""
    low, high = frequencies[0], frequencies[-1]
    steps = np.diff(frequencies)
    if low > 0 and len(steps) > 1 and steps[-1] > 3 * steps[0]:
        digits = [1, 3] if high > 100 * low else [1, 2, 5]
        hertz = np.outer(10.0 ** np.arange(-2, 5), digits).ravel()
    else:
        hertz = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    hertz = hertz[(hertz >= low * 0.999) & (hertz <= high * 1.001)]
    return np.interp(hertz, frequencies, np.linspace(0, height - 1, len(frequencies))), hertz
