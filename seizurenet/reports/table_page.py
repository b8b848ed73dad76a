"""A page with one table, for reproductions and the noise study."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizurenet.reports.drawing import FAINT, line_style, panel_with_legend, styled
from seizurenet.reports.report import Report, write_report_page


def write_table_page(
    path: Path,
    title: str,
    paragraphs: Sequence[str],
    table: pd.DataFrame,
    figures: Sequence[tuple[str, Figure]] = (),
) -> None:
    write_report_page(path, title, Report(sections={"": [*paragraphs, table, *figures]}))


@styled
def noise_figure(table: pd.DataFrame) -> Figure:
    """From the columns model, snr_db (infinite for no noise), accuracy, low and high."""
    figure, ax, add_legend = panel_with_legend(3.8, list(table["model"].unique()))
    levels = sorted(table["snr_db"].unique())
    noisy = [level for level in levels if np.isfinite(level)] or [0]
    clean_at = noisy[-1] + max(1, (noisy[-1] - noisy[0]) / 4)
    lines = []
    for index, (_, rows) in enumerate(table.groupby("model", sort=False)):
        ordered = rows.sort_values("snr_db")[["snr_db", "accuracy", "low", "high"]]
        level, accuracy, low, high = ordered.astype(float).to_numpy().T
        at, finite, look = np.minimum(level, clean_at), np.isfinite(level), line_style(index)
        # The clean point stands apart, as it has no place on the scale.
        lines += ax.plot(at[finite], 100 * accuracy[finite], marker="o", markersize=4, **look)
        ax.plot(at[~finite], 100 * accuracy[~finite], "o", markersize=5, color=look["color"])
        ax.vlines(at, 100 * low, 100 * high, color=look["color"], lw=5, alpha=0.25)
    ticks = [f"{level:g}" if np.isfinite(level) else "no noise" for level in levels]
    ax.set_xticks(np.minimum(levels, clean_at), ticks)
    ax.set(xlabel="Signal-to-noise ratio (dB)", ylabel="Accuracy (%)", ylim=(0, 102))
    ax.grid(axis="y", color=FAINT, lw=0.6)
    add_legend(lines)
    return figure
