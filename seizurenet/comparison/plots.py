"""A comparison's plots, which grow with the number of models and patients."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizurenet.comparison.pairs import Comparison
from seizurenet.reports.drawing import (
    BLUE,
    FAINT,
    GREY,
    INK,
    inches,
    label,
    panels,
    styled,
    wrapped,
)
from seizurenet.reports.tables import metric_cell

_MOST_NAMED = 80
_ROW_INCHES = 0.19


@styled
def group_figure(comparison: Comparison) -> Figure:
    """A row for each patient or recording, and a column for each model."""
    models, metric = comparison.models, comparison.metric
    values = pd.concat([scores.by_group for _, scores in models], axis=1, ignore_index=True)
    values = values.dropna(how="all").sort_values(list(values.columns), ascending=metric.sign > 0)
    named = len(values) <= _MOST_NAMED
    groups = [label(name, 40) for name in values.index] if named else []
    left = 0.45 + inches(groups)
    column = min(1.7, (8.2 - left) / len(models))
    names = [wrapped(rival.name) for rival, _ in models]
    widest = inches(names)
    slanted = widest > column - 0.1
    # At 35 degrees, a name rises by 0.57 of its length and reaches 0.82 of it to the right.
    top = 0.45 + (0.57 * widest if slanted else 0) + 0.13 * max(n.count("\n") for n in names)
    height = _ROW_INCHES * max(len(values), 1) if named else 6
    needed = left + column * len(models) + 0.82 * widest * slanted
    # A page gives a figure half of its width or all of it.
    width = 4.9 if needed < 4.5 else max(10, needed)
    right = width - left - column * len(models)
    plot, (ax,) = panels(width, top + height + 0.15, left=left, right=right, top=top, bottom=0.15)
    table = values.to_numpy(dtype=float)
    # With zero in the scale, a small difference looks small.
    low, high = np.nanmin(table, initial=0), np.nanmax(table, initial=1e-9)
    mesh = ax.pcolormesh(table, cmap="Blues", vmin=low, vmax=high, ec="white", lw=0.8 * named)
    if named:
        for (row, at), value in np.ndenumerate(table):
            text = metric_cell({metric.name: None if np.isnan(value) else value}, metric.name).text
            colour = "white" if value > low + 0.6 * (high - low) else INK
            ax.text(at + 0.5, row + 0.55, text, color=colour, ha="center", va="center", size=7.5)
    else:
        ax.set_ylabel(f"{comparison.group.capitalize()}s, in the order of the first model")
        plot.colorbar(mesh, ax.inset_axes((1.02, 0, 0.02, 1)))
    ax.set_yticks(np.arange(len(groups)) + 0.5, groups)
    ax.xaxis.tick_top()
    look: dict[str, Any] = {"rotation": 35, "ha": "left", "rotation_mode": "anchor"}
    ax.set_xticks(np.arange(len(models)) + 0.5, names, **(look if slanted else {}))
    ax.set_ylim(max(len(values), 1), 0)
    ax.tick_params(length=0, labelcolor=INK)
    ax.spines[:].set_visible(False)
    return plot


@styled
def difference_figure(comparison: Comparison) -> Figure:
    """Each model less the first, with its interval."""
    pairs = comparison.pairs
    names = [wrapped(pair.rival.name, 54) for pair in pairs]
    height = 0.8 + len(pairs) * (0.15 + 0.13 * max(name.count("\n") + 1 for name in names))
    plot, (ax,) = panels(10, height, left=0.3 + inches(names), right=0.4, top=0.25)
    ax.axvline(0, color=GREY, lw=0.8)
    for row, pair in enumerate(pairs):
        ax.plot(pair.interval or [], [row, row] * bool(pair.interval), color=BLUE)
        ax.plot(np.nan if pair.difference is None else pair.difference, row, "o", color=BLUE)
    ax.set_yticks(range(len(pairs)), names, color=INK)
    first = label(comparison.runs[0].name, 54)
    ax.set(ylim=(len(pairs) - 0.5, -0.5), xlabel=f"Difference from {first}")
    ax.grid(axis="x", color=FAINT, lw=0.6)
    return plot
