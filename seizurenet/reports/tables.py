"""Metrics as the rows and cells of a page's tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from seizurenet.detection.curve import RATES
from seizurenet.reports.text import hours_text

Block = Mapping[str, Any]

HEADINGS = {
    "n": "Windows",
    "accuracy": "Accuracy",
    "commonest_class": "Commonest class",
    "balanced_accuracy": "Balanced accuracy",
    "precision": "Precision",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "weighted_f1": "Weighted F1",
    "auc": "AUC",
    "auprc": "AUPRC",
    "mcc": "MCC",
    "kappa": "Kappa",
    "log_loss": "Log loss",
    "calibration_error": "Calibration error",
    "reference": "Seizures",
    "true_positives": "Found",
    "false_positives": "False alarms",
    "false_alarms_per_day": "False alarms a day",
    "delay_s": "Delay (s)",
    "hours": "Hours",
    **{
        name: f"Sensitivity at {rate} false alarm{'s' * (rate > 1)} a day"
        for name, rate in RATES.items()
    },
}
_COUNTS = ("n", "reference", "true_positives", "false_positives")
_PERCENTAGES = (
    "accuracy",
    "commonest_class",
    "balanced_accuracy",
    "precision",
    "sensitivity",
    "specificity",
    *RATES,
)
_ROLES = {"train": "Training", "val": "Validation", "test": "Test"}


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""
    is_text: bool = False
    note: str = ""
    """Stands under it in a headline."""
    link: str = ""
    reveals: str = ""
    """The address of a picture, which following the link shows under the cell's row."""


@dataclass
class Table:
    headings: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)


def _written(metric: str, value: float) -> str:
    if metric in _COUNTS:
        return f"{value:,}"
    if metric in _PERCENTAGES:
        # Not 100.0 while there are mistakes: among a million windows those are hundreds.
        return f"{min(100 * value, 99.9 if value < 1 else 100):.1f}"
    if metric == "hours":
        return hours_text(value)
    return f"{value:,.1f}" if metric in ("false_alarms_per_day", "delay_s") else f"{value:.3f}"


def metric_cell(block: Block, metric: str) -> Cell:
    if block.get(metric) is None:
        return Cell("n/a")
    text = _written(metric, block[metric]) + ("\u202f%" if metric in _PERCENTAGES else "")
    if not (bounds := shown_interval(block, metric)):
        return Cell(text)
    if metric == "false_alarms_per_day" and not block[metric]:
        return Cell(f"up to {bounds[1]:,.0f}")
    between = " to " if metric == "delay_s" else "–"
    return Cell(text, between.join(_written(metric, bound) for bound in bounds))


def shown_interval(block: Block, metric: str) -> Sequence[float] | None:
    return None if _no_spread(block, metric) else (block.get("intervals") or {}).get(metric)


def _no_spread(block: Block, metric: str) -> bool:
    """An interval from 100 % to 100 % would claim a certainty that the data cannot give."""
    bounds = (block.get("intervals") or {}).get(metric)
    return bounds is not None and math.isclose(*bounds)


def heading_of(level: str, metric: str) -> str:
    return HEADINGS[metric] + (
        "" if level == "curve" else f" by {level.replace('sample', 'second')}"
    )


def metric_table(
    first: str,
    blocks: Iterable[tuple[str, Block]],
    metrics: Sequence[str],
    headings: Mapping[str, str] | None = None,
) -> Table:
    """A row for each named block, and under them the reason for each missing figure."""
    titles = {**HEADINGS, **(headings or {})}
    rows, no_spread = [], False
    reasons: dict[str, dict[str, None]] = {}
    for name, block in blocks:
        rows.append([Cell(str(name), is_text=True), *(metric_cell(block, m) for m in metrics)])
        no_spread |= any(_no_spread(block, metric) for metric in metrics)
        for metric, reason in block.get("undefined", {}).items():
            if metric in metrics or metric == "intervals":
                reasons.setdefault(reason, {})[titles.get(metric, "Interval")] = None
    notes = [f"{', '.join(missing)} n/a: {reason}." for reason, missing in reasons.items()]
    if no_spread:
        notes.append("Where all resamples agree, as with no mistakes, they give no interval.")
    return Table([first, *(titles[metric] for metric in metrics)], rows, notes)


def split_table(split: pd.DataFrame, windows: Mapping[str, int], patients_known: bool) -> Table:
    """What each role holds; with folds, the least and the most over them."""
    counted = ["patient", "recording"] if patients_known else ["recording"]
    seconds = split["end_s"] - split["start_s"]
    unit, unit_s = ("Hours", 3600) if seconds.sum() > 36_000 else ("Minutes", 60)
    rows = []
    for role, name in (side for side in _ROLES.items() if windows[side[0]]):
        part = split[split["role"] == role]
        lengths = ((part["end_s"] - part["start_s"]) / unit_s).groupby(part["fold"]).sum()
        cells = [_range(part.groupby("fold")[column].nunique(), ",") for column in counted]
        cells += [_range(lengths, ",.1f"), Cell(f"{windows[role]:,}")]
        rows.append([Cell(name, is_text=True), *cells])
    headings = ["", *(f"{column.capitalize()}s" for column in counted), unit, "Windows"]
    folds = split["fold"].nunique()
    note = f"All but the windows are for one fold: the least and the most of the {folds}."
    return Table(headings, rows, [note] if folds > 1 else [])


def _range(values: pd.Series, form: str) -> Cell:
    ends = (values.min(), values.max()) if len(values) else (0,)
    return Cell("–".join(dict.fromkeys(format(end, form) for end in ends)))


def frame_table(frame: pd.DataFrame) -> Table:
    columns = [_cells(column) for _, column in frame.items()]
    return Table(list(map(str, frame)), [list(row) for row in zip(*columns, strict=True)])


def _cells(column: pd.Series) -> list[Cell]:
    """Numbers get the decimals that their column needs, up to three."""
    column = column.infer_objects()
    form = ""
    if pd.api.types.is_float_dtype(column):
        known = column.dropna()
        form = f".{next((d for d in range(3) if known.round(d).equals(known)), 3)}f"
    is_text = not pd.api.types.is_numeric_dtype(column)
    texts = ("–" if pd.isna(value) else format(value, form) for value in column)
    return [Cell(text if is_text else text.replace("inf", "∞"), is_text=is_text) for text in texts]
