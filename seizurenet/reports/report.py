"""A run's report: one HTML file that opens offline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from seizurenet.detection.rule import DetectionRule, Trace
from seizurenet.io.recording import Event
from seizurenet.metrics.classification import CLASS_METRICS
from seizurenet.reports import figures
from seizurenet.reports.examples import Example, example_figure
from seizurenet.reports.pages import Picture, foreign_picture, picture, write_page
from seizurenet.reports.signals import probability_figure
from seizurenet.reports.tables import HEADINGS, Cell, metric_cell, metric_table, split_table

__all__ = ["Example", "RunReport", "write_report"]

_MOST_EXAMPLES = 12
_MOST_MISTAKES = 6
_MOST_TRACES = 6
_MAIN = ("accuracy", "balanced_accuracy", "f1", "auc")
_OF_CLASS = ("n", "precision", "sensitivity", "specificity", "f1", "auc", "log_loss")
_OF_SAMPLES = ("sensitivity", "precision", "f1", "false_alarms_per_day")
_OF_EVENTS = ("reference", "true_positives", "false_positives", *_OF_SAMPLES, "delay_s")
_SPLITS = {
    "patient": "Split by patient: no patient is in both training and test data.",
    "recording": "Split by recording: no recording is in both training and test data.",
    "seizure": "Split by seizure: the test seizures are new, and their patient is not.",
    "window": "Split by window: windows of one recording are in both training and test data.",
    "given": "Split as the corpus or its manifest gives it.",
}


@dataclass
class RunReport:
    title: str
    metrics: dict[str, Any]
    """As in metrics.json."""
    classes: Sequence[str]
    predictions: pd.DataFrame
    split: pd.DataFrame
    baseline_predictions: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    curves: pd.DataFrame | None = None
    """With the columns fold and epoch, and any of train_loss, val_loss, val_accuracy,
    val_balanced_accuracy and reconstruction_loss."""
    examples: Sequence[Example] = ()
    mistakes: Sequence[Example] = ()
    """The worst first."""
    figures: Sequence[tuple[str, Figure]] = ()
    """Further figures, each after its caption."""
    traces: Sequence[tuple[Trace, Sequence[Event]]] = ()
    """Each with the events detected in it."""
    config_text: str = ""


def write_report(path: Path, report: RunReport) -> None:
    metrics = report.metrics
    write_page(
        path,
        "report.html",
        report=report,
        metrics=metrics,
        simulated=bool(metrics.get("simulated")),
        how_split=_SPLITS[metrics["split"]],
        resampled=_resampled(report),
        headline=_headline(metrics),
        tables=_tables(report) | _detection_tables(metrics.get("detection")),
        pictures=_pictures(report),
    )


def _resampled(report: RunReport) -> str:
    """What the groups behind the intervals are, as far as their number tells."""
    groups = report.metrics["window"]["groups"]
    for column in ("patient", "recording"):
        if report.predictions[column].nunique() == groups and (
            column == "recording" or report.metrics["patients_known"]
        ):
            return f"{groups:,} test {column}s"
    return f"{groups:,} groups of test windows"


def _models(metrics: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The top model first. In a run with no network it may be one of the baselines."""
    baselines = metrics.get("baselines", {})
    return {metrics["model"]: metrics} | {
        name: scores for name, scores in baselines.items() if name != metrics["model"]
    }


def _headline(metrics: Mapping[str, Any]) -> list[tuple[str, Cell]]:
    window, detection = metrics["window"], metrics.get("detection")
    if not detection:
        return [(HEADINGS[name], metric_cell(window, name)) for name in _MAIN]
    event, sample = detection["event"], detection["sample"]
    if detection["events_meaningful"]:
        chosen = [
            ("Seizures found", event, "sensitivity"),
            ("False alarms a day", event, "false_alarms_per_day"),
            ("Event F1", event, "f1"),
            ("Sample F1", sample, "f1"),
        ]
    else:
        chosen = [
            ("Sample F1", sample, "f1"),
            ("Sample sensitivity", sample, "sensitivity"),
            ("Sample precision", sample, "precision"),
            ("Window AUC", window, "auc"),
        ]
    return [(title, metric_cell(block, name)) for title, block, name in chosen]


def _tables(report: RunReport) -> dict[str, Any]:
    metrics = report.metrics
    models = _models(metrics)
    windows = [(name, scores["window"]) for name, scores in models.items()]
    recordings = [
        (name, scores["recording"])
        for name, scores in models.items()
        if scores.get("recording", {}).get("n")
    ]
    folds = [(fold["name"], fold["window"]) for fold in metrics.get("folds") or ()]
    tables = {
        "windows": metric_table("Model", windows, CLASS_METRICS),
        "recordings": metric_table("Model", recordings, CLASS_METRICS),
        "classes": metric_table("Class", metrics["window"]["per_class"].items(), _OF_CLASS),
        "folds": metric_table("Fold", folds, ("n", *_MAIN)),
        "patients": metric_table("Patient", (metrics.get("patients") or {}).items(), ("n", *_MAIN)),
        "calibration": metric_table("Model", windows, ("calibration_error", "log_loss")),
        "split": split_table(report.split, metrics["windows"], metrics["patients_known"]),
    }
    tables["windows"].notes += [
        f"{name} was fitted on a sample of {scores['fitted_on']:,} of the {scores['of']:,} "
        "training windows."
        for name, scores in metrics.get("baselines", {}).items()
        if scores.get("fitted_on", 0) < scores.get("of", 0)
    ]
    return tables


def _detection_tables(detection: Mapping[str, Any] | None) -> dict[str, Any]:
    if not detection:
        return {}
    in_seconds = {"reference": "Seizure (s)", "false_alarms_per_day": "False seconds a day"}

    def rows(kind: str) -> list[tuple[str, Mapping[str, Any]]]:
        each = [(name, scores[kind]) for name, scores in detection["patients"].items()]
        return [("All patients", detection[kind]), *each] if len(each) != 1 else each

    return {
        "events": metric_table("Patient", rows("event"), _OF_EVENTS),
        "samples": metric_table("Patient", rows("sample"), ("reference", *_OF_SAMPLES), in_seconds),
    }


def _pictures(report: RunReport) -> dict[str, list[Picture]]:
    metrics, classes = report.metrics, report.classes
    simulated = bool(metrics.get("simulated"))
    tested = {**report.baseline_predictions, metrics["model"]: report.predictions}
    models = _models(metrics)
    tested = {name: tested[name] for name in models if len(tested.get(name, ()))}
    drawn: dict[str, list[tuple[Figure, str]]] = {"errors": [], "calibration": [], "curves": []}
    for name, predictions in tested.items():
        confusion = figures.confusion_figure(models[name]["window"]["confusion"], classes)
        drawn["errors"] += [
            (confusion, f"{name}: confusion matrix of the test windows"),
            (figures.roc_figure(predictions, classes), f"{name}: ROC, a class against the rest"),
        ]
    if tested:
        caption = "Below the diagonal a model is surer than it should be; above it, less sure."
        drawn["calibration"].append((figures.calibration_figure(tested, classes), caption))
    if report.curves is not None and not report.curves.empty:
        each = ", a line for each fold" if report.curves["fold"].nunique() > 1 else ""
        drawn["curves"].append((figures.curves_figure(report.curves), f"Learning curves{each}"))
    drawn["examples"] = [_example(example) for example in report.examples[:_MOST_EXAMPLES]]
    drawn["mistakes"] = [_example(example) for example in report.mistakes[:_MOST_MISTAKES]]
    drawn["traces"] = _traces(report)
    return {
        **{key: [picture(*item, simulated) for item in items] for key, items in drawn.items()},
        "further": [foreign_picture(figure, text, simulated) for text, figure in report.figures],
    }


def _example(example: Example) -> tuple[Figure, str]:
    return example_figure(example), (
        f"True class {example.label}, predicted {example.predicted} with probability "
        f"{example.probability:.2f} ({example.recording}, from {example.start_s:,.1f} s)"
    )


def _traces(report: RunReport) -> list[tuple[Figure, str]]:
    """The recordings with the most to see, taking the patients in turn."""
    rules = (report.metrics.get("detection") or {}).get("rules", [])
    # With folds, each recording had its own fold's rule.
    rule = DetectionRule(**rules[0]) if rules and all(r == rules[0] for r in rules) else None
    busiest = sorted(report.traces, key=lambda pair: -len(pair[0].seizures) - len(pair[1]))
    patients = pd.Series([trace.patient for trace, _ in busiest], dtype=object)
    turns = patients.groupby(patients, dropna=False).cumcount().sort_values(kind="stable")
    return [
        (
            probability_figure(trace, events, rule),
            f"{trace.recording}: {len(trace.seizures)} marked, {len(events)} detected",
        )
        for trace, events in (busiest[index] for index in turns.index[:_MOST_TRACES])
    ]
