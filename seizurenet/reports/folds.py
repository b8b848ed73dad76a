"""Each fold's or seed's main scores, with their mean and standard deviation."""

from collections.abc import Mapping, Sequence
from typing import Any

from seizurenet.detection.scoring import counted_by
from seizurenet.metrics.folds import fold_scores
from seizurenet.reports.tables import HEADINGS, Cell, Table, heading_of, metric_cell
from seizurenet.reports.text import text_table

_OF_CLASSIFIER = ("accuracy", "balanced_accuracy", "f1", "auc", "auprc", "mcc", "kappa")
_NOTES = {
    "fold": "Folds count equally here, while the scores above pool them.",
    "seed": "All seeds have the same split, so the spread shows the chance in training alone.",
}


def _columns(metrics: Mapping[str, Any], unit: str) -> list[tuple[str, str]]:
    """The level and name of each metric that is shown. There are none without a spread."""
    summary = metrics.get(f"over_{unit}s", {})
    if len(metrics.get(f"{unit}s", ())) < 2:
        return []
    if "detection" in metrics:
        kind = counted_by(metrics["detection"])
        wanted = [(kind, name) for name in ("sensitivity", "f1", "false_alarms_per_day")]
        wanted += [("sample", "f1"), ("window", "auc"), ("window", "auprc")]
    elif own := summary.get("window"):
        wanted = [("window", name) for name in (_OF_CLASSIFIER if "accuracy" in own else own)]
    else:
        wanted = [("validation", name) for name in summary.get("validation", ())]
    return [(level, name) for level, name in wanted if name in summary.get(level, ())]


def _rows(
    metrics: Mapping[str, Any], unit: str, columns: Sequence[tuple[str, str]]
) -> dict[str, list[Any]]:
    def values(scores: Mapping[str, Any]) -> list[Any]:
        return [scores.get(level, {}).get(name) for level, name in columns]

    rows = {each["name"]: values(each) for each in metrics[f"{unit}s"]}
    for key, title in (("mean", "Mean"), ("std", "Standard deviation")):
        rows[title] = [metrics[f"over_{unit}s"][level][name][key] for level, name in columns]
    if unit == "seed" and metrics["tested"]:
        rows["Ensemble"] = values(fold_scores(metrics))
    return rows


def spread_table(metrics: Mapping[str, Any], unit: str) -> Table | None:
    """``unit`` is fold or seed."""
    if not (columns := _columns(metrics, unit)):
        return None
    names = [name for _, name in columns]
    rows = [
        [Cell(title, is_text=True)]
        + [metric_cell({name: value}, name) for name, value in zip(names, values, strict=True)]
        for title, values in _rows(metrics, unit, columns).items()
    ]
    note = (
        f"{_NOTES[unit]} The standard deviation is the sample's (n − 1), and a {unit} that leaves "
        "a metric undefined is left out of it."
    )
    by_level = "detection" in metrics
    headings = [
        heading_of(*each) if by_level else HEADINGS.get(each[1], each[1].capitalize())
        for each in columns
    ]
    return Table([unit.capitalize(), *headings], rows, [note])


def spread_text(metrics: Mapping[str, Any], unit: str) -> str:
    """Each seed has a row. Folds can be many, so they have only their summary."""
    if not (columns := _columns(metrics, unit)):
        return ""
    count = len(metrics[f"{unit}s"])
    rows = [(title.lower(), *own) for title, own in _rows(metrics, unit, columns).items()]
    header = (f"over the {count} {unit}s", *map(".".join, columns))
    return text_table(header, rows[count if unit == "fold" else 0 :])


def tracked_spreads(metrics: Mapping[str, Any]) -> dict[str, float]:
    return {
        f"{'test/' * (level != 'validation')}{level}/{name}/{key}_{over}": summary[key]
        for over in ("over_folds", "over_seeds")
        for level, own in metrics.get(over, {}).items()
        for name, summary in own.items()
        for key in ("mean", "std")
        if summary[key] is not None
    }
