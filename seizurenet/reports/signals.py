"""EEG traces, and seizure probability over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.io.recording import Event
from seizurenet.reports.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    label,
    legend,
    panels,
    styled,
)

_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_COLUMNS = 900


def clock(seconds: float) -> str:
    """Time from the recording's start as h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def envelope(values: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Places and values of a line that keeps each column's extremes, so that no spike is lost."""
    if len(values) <= 2 * columns:
        return np.arange(len(values)), values
    starts = np.linspace(0, len(values), columns, endpoint=False).astype(int)
    extremes = (np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts))
    return starts.repeat(2), np.stack(extremes, axis=1).ravel()


def draw_channels(
    ax: Axes,
    signal: np.ndarray,
    channels: Sequence[str],
    sampling_rate: float,
    start_s: float = 0.0,
    marked: Sequence[str] = (),
) -> None:
    """Channels one under another on one scale: an axis for one, a scale bar for several."""
    ax.set_xlim(start_s, start_s + max(1, signal.shape[1]) / sampling_rate)
    ax.set_xlabel("Time (s)")
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    rows = np.ma.masked_invalid(signal)
    spacing = 0.0
    if len(rows) > 1:
        rows = rows - rows.mean(axis=1, keepdims=True)
        sizes = np.abs(rows.compressed())
        spacing = (2 * float(np.percentile(sizes, 99)) if sizes.size else 0) or 1.0
    for index, samples in enumerate(rows):
        at, values = envelope(samples.filled(np.nan), _COLUMNS)
        colour = BLUE if marked and channels[index] in marked else INK
        times = start_s + at / sampling_rate
        ax.plot(times, values - index * spacing, color=colour, lw=0.55, rasterized=True)
    if len(rows) < 2:
        ax.set_ylabel("Amplitude (µV)")
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return
    ax.set_ylim(-len(rows) * spacing, spacing)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    beside = ax.get_yaxis_transform()
    for index, name in enumerate(channels):
        colour = BLUE if name in marked else GREY
        place = (-0.008, -index * spacing, label(name, 11))
        ax.text(*place, transform=beside, ha="right", va="center", fontsize=7.5, color=colour)
    decade = 10.0 ** math.floor(math.log10(spacing))
    bar = max(step * decade for step in (1, 2, 5) if step * decade <= spacing * 1.001)
    foot = -len(rows) * spacing
    ax.plot([1.008] * 2, [foot, foot + bar], transform=beside, color=RED, clip_on=False)
    written: dict[str, Any] = {"fontsize": 7.5, "color": RED, "rotation": 90, "va": "bottom"}
    ax.annotate(f"{bar:g} µV", (1.008, foot), (4, 0), beside, "offset points", **written)


@styled
def probability_figure(
    trace: Trace, events: Sequence[Event], rule: DetectionRule | None = None, height: float = 1.9
) -> Figure:
    """The probability, smoothed if a rule is given, under bars for seizures and detections."""
    figure, (ax,) = panels(10, height, right=0.35)
    probability = probability_by_second(trace, rule.smoothing_s if rule else 0)
    at, values = envelope(probability, _COLUMNS)
    ax.fill_between(at + 0.5, values, color=BLUE, alpha=0.15, lw=0)
    (line,) = ax.plot(at + 0.5, values, color=BLUE, lw=0.8)
    key: dict[str, Line2D | Patch] = {"Probability": line}
    if rule:
        key["Threshold"] = ax.axhline(rule.threshold, color=GREY, lw=0.8, linestyle="--")
    duration = max(trace.duration_s, 1.0)
    lanes = (("Detected", events, ORANGE, 1.05), ("Marked seizure", trace.seizures, INK, 1.15))
    for name, spans, colour, level in lanes:
        if spans:
            # At least a column wide, or a seizure would vanish in a day.
            bars = [(span.onset, max(span.duration, 2 * duration / _COLUMNS)) for span in spans]
            ax.broken_barh(bars, (level, 0.07), color=colour, lw=0, rasterized=len(bars) > 100)
            key[name] = Patch(color=colour)
    if not np.isfinite(probability).any():
        ax.text(0.5, 0.4, "No window could be scored", transform=ax.transAxes, ha="center")
    step = next((s for s in _TICK_STEPS_S if duration <= 9 * s), 86400 * (duration // 7e5 + 1))
    ax.set(xlim=(0, duration), ylim=(0, 1.25), yticks=[0, 0.5, 1], ylabel="Probability")
    ax.set(xticks=np.arange(0, duration + 1e-9, step), xlabel="Time from the start (h:mm:ss)")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    ax.spines["left"].set_bounds(0, 1)
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    legend(ax, list(key.values()), list(key), ncols=len(key), **above)
    return figure
