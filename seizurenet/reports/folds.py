"""Each fold's main scores, with their mean and standard deviation."""

from collections.abc import Mapping
from typing import Any

from seizurenet.detection.scoring import counted_by
from seizurenet.reports.tables import HEADINGS, Cell, Table, heading_of, metric_cell
from seizurenet.reports.text import text_table

_OF_CLASSIFIER = ("accuracy", "balanced_accuracy", "f1", "auc", "auprc", "mcc", "kappa")


def _columns(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The level and name of each metric that is shown."""
    summary = metrics.get("over_folds", {})
    if "detection" in metrics:
        kind = counted_by(metrics["detection"])
        wanted = [(kind, name) for name in ("sensitivity", "f1", "false_alarms_per_day")]
        wanted += [("sample", "f1"), ("window", "auc"), ("window", "auprc")]
    else:
        own = summary.get("window", ())
        wanted = [("window", name) for name in (_OF_CLASSIFIER if "accuracy" in own else own)]
    return [(level, name) for level, name in wanted if name in summary.get(level, ())]


def fold_table(metrics: Mapping[str, Any]) -> Table | None:
    folds, columns = metrics.get("folds", ()), _columns(metrics)
    if len(folds) < 2 or not columns:
        return None
    rows = [
        [Cell(fold["name"], is_text=True)]
        + [metric_cell({name: fold.get(level, {}).get(name)}, name) for level, name in columns]
        for fold in folds
    ]
    summaries = [(name, metrics["over_folds"][level][name]) for level, name in columns]
    for key, title in (("mean", "Mean"), ("std", "Standard deviation")):
        cells = [metric_cell({name: summary[key]}, name) for name, summary in summaries]
        rows.append([Cell(title, is_text=True), *cells])
    note = (
        "Folds count equally here, while the scores above pool them. The standard deviation is "
        "the sample's (n − 1), and a fold that leaves a metric undefined is left out of it."
    )
    by_level = "detection" in metrics
    headings = [
        heading_of(*each) if by_level else HEADINGS.get(each[1], each[1]) for each in columns
    ]
    return Table(["Fold", *headings], rows, [note])


def fold_text(metrics: Mapping[str, Any]) -> str:
    """Empty unless there are folds."""
    count, columns = len(metrics.get("folds", ())), _columns(metrics)
    if count < 2 or not columns:
        return ""
    rows = [
        (f"{level}.{name}", *metrics["over_folds"][level][name].values()) for level, name in columns
    ]
    return text_table((f"over the {count} folds", "mean", "standard deviation", "folds"), rows)


def tracked_folds(metrics: Mapping[str, Any]) -> dict[str, float]:
    return {
        f"test/{level}/{name}/{key}_over_folds": summary[key]
        for level, own in metrics.get("over_folds", {}).items()
        for name, summary in own.items()
        for key in ("mean", "std")
        if summary[key] is not None
    }
