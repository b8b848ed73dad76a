"""What a report, the terminal and W&B show of a classifier."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from seizurenet.metrics.classification import CLASS_METRICS, class_codes, probabilities
from seizurenet.metrics.intervals import FEWEST_GROUPS
from seizurenet.reports import figures
from seizurenet.reports.examples import Example, example_figure
from seizurenet.reports.report import Heading, Note, Plot, Report
from seizurenet.reports.tables import (
    HEADINGS,
    Table,
    frame_table,
    metric_cell,
    metric_table,
    shown_interval,
)
from seizurenet.reports.text import figure, harmless, text_table

EXAMPLES = "Signals and their images"
_MAIN = ("accuracy", "balanced_accuracy", "f1", "auc")
_BY_CLASS = ("precision", "sensitivity", "specificity", "f1", "auc", "auprc")
_OF_MODEL = ("accuracy", "commonest_class", "balanced_accuracy", *_BY_CLASS[:4])
_FURTHER = ("auc", "auprc", "mcc", "kappa")
_OF_PART = ("n", *_OF_MODEL[:2], *_MAIN[1:], "auprc", "mcc", "kappa")
_OF_CLASS = ("n", *_BY_CLASS, "log_loss")
_MISTAKES, _MOST_MISTAKES = "The most confident mistakes", 20
_ACCURACIES = {"val_accuracy": "Accuracy", "val_balanced_accuracy": "Balanced accuracy"}
_GRAD_CAM = (
    "Grad-CAM is bright where the image raised the network's score for the class. It is coarse, "
    "and shows where the network looked, not why."
)


def classification_report(
    metrics: dict[str, Any],
    predictions: pd.DataFrame,
    baselines: Mapping[str, pd.DataFrame],
    examples: Sequence[Example] = (),
    mistakes: Sequence[Example] = (),
) -> Report:
    window, classes, models = metrics["window"], metrics["classes"], _models(metrics)
    main = (*_MAIN, *["weighted_f1"] * _has_weighted_f1(metrics))
    report = Report({HEADINGS[name]: metric_cell(window, name) for name in main})
    commonest = metric_cell(window, "commonest_class").text
    report.lead = f"Always answering the commonest class would score {commonest}. "
    report.lead += _on_intervals(metrics, predictions)
    report.curves["On validation data"] = _ACCURACIES
    report.tracked = tracked_figures(metrics, ("window", "recording"))
    report.tracked |= _charts(metrics, predictions)
    _add_tables(report, metrics)

    tested = {name: {**baselines, metrics["model"]: predictions}[name] for name in models}
    for name, table in tested.items():
        confusion = figures.confusion_figure(models[name]["window"]["confusion"], classes)
        report.add(
            "Confusion matrices and ROC curves",
            (f"{name}: confusion matrix of the test windows", confusion),
            (f"{name}: ROC, a class against the rest", figures.roc_figure(table, classes)),
        )
    caption = (
        "Calibration: below the diagonal a model is surer than it should be; above it, less sure."
    )
    windows = [(name, scores["window"]) for name, scores in models.items()]
    report.add(
        "Calibration",
        (caption, figures.calibration_figure(tested, classes)),
        metric_table("Model", windows, ("calibration_error", "log_loss")),
    )
    if any(example.saliency is not None for example in examples):
        report.add(EXAMPLES, Note(_GRAD_CAM))
    report.add(EXAMPLES, *map(_example, examples))
    report.add(_MISTAKES, _mistake_table(predictions, classes), *map(_example, mistakes))
    _add_long_tables(report, metrics)
    return report


def _models(metrics: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The top model first. In a run with no network it may be one of the baselines."""
    top = {metrics["model"]: metrics}
    return top | metrics["baselines"] | top


def _on_intervals(metrics: Mapping[str, Any], predictions: pd.DataFrame) -> str:
    if metrics["window"]["groups"] < FEWEST_GROUPS:
        return "The test data has fewer than five groups, which is too few for an interval."
    groups, units = metrics["window"]["groups"], "groups of test windows"
    for column in ("recording", "patient")[: 1 + metrics["patients_known"]]:
        if predictions[column].nunique() == groups:
            units = f"test {column}s"
    text = f"Under each figure is its 95 % interval, from resampling the {groups:,} {units} whole."
    return text + " With so few, the intervals are rough and likely too narrow." * (groups < 10)


def _add_tables(report: Report, metrics: Mapping[str, Any]) -> None:
    def tables(level: str) -> list[Table]:
        rows = [(name, scores[level]) for name, scores in _models(metrics).items()]
        return [metric_table("Model", rows, names) for names in (_OF_MODEL, _FURTHER)]

    positive = metrics["window"]["positive_class"]
    whose = "means over the classes" if positive is None else f"those of the class {positive}"
    notes = [
        f"Precision, sensitivity, specificity, F1, AUC and AUPRC are {whose}. AUPRC is the area "
        "under the precision-recall curve, MCC is Matthews' coefficient, and kappa is Cohen's."
    ]
    notes += [
        f"{name} was fitted on a sample of {scores['fitted_on']:,} of the {scores['of']:,} "
        "training windows."
        for name, scores in metrics["baselines"].items()
        if scores.get("fitted_on", 0) < scores.get("of", 0)
    ]
    report.add("Results", Heading("By window"), *tables("window"), *map(Note, notes))
    if count := metrics["recording"]["n"]:
        note = f"Each of the {count:,} recordings gets the mean of its windows' probabilities."
        report.add("Results", Heading("By recording"), *tables("recording"), Note(note))


def _add_long_tables(report: Report, metrics: Mapping[str, Any]) -> None:
    window = metrics["window"]
    for unit, blocks, names in (
        ("Class", window["per_class"], _OF_CLASS),
        ("Patient", metrics.get("patients", {}), _OF_PART),
    ):
        if len(blocks) > 1:
            table = metric_table(unit, blocks.items(), names)
            report.add("Scores in detail", Heading(f"By {unit.lower()}"), table)


def confident_mistakes(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """Each recording's wrong window with the highest ``probability``, the surest first."""
    wrong = predictions[predictions["label"] != predictions["predicted"]]
    given = probabilities(wrong, classes)[
        range(len(wrong)), class_codes(wrong, "predicted", classes)
    ]
    surest = wrong.assign(probability=given).sort_values(
        "probability", ascending=False, kind="stable"
    )
    return surest.drop_duplicates("recording")


def _mistake_table(predictions: pd.DataFrame, classes: Sequence[str]) -> Table | str:
    wrong = confident_mistakes(predictions, classes)
    if wrong.empty:
        return "None: every test window was classed rightly."
    counts = (predictions["label"] != predictions["predicted"]).groupby(predictions["recording"])
    wrong["share"] = wrong["recording"].map(
        counts.sum().map("{:,}".format) + " of " + counts.size().map("{:,}".format)
    )
    headings = {
        "recording": "Recording",
        "start_s": "Start (s)",
        "label": "True",
        "predicted": "Predicted",
        "probability": "Probability",
        "share": "Wrong windows",
    }
    table = frame_table(wrong[list(headings)].head(_MOST_MISTAKES).rename(columns=headings))
    table.notes.append(
        f"The surest mistake in {len(table.rows)} of the {len(wrong):,} recording(s) that have "
        "one. predictions.csv holds every window."
    )
    return table


def _example(example: Example) -> Plot:
    return (
        f"True class {example.label}, predicted {example.predicted} with probability "
        f"{example.probability:.2f} ({example.recording}, from {example.start_s:,.1f} s)"
    ), example_figure(example)


def tracked_figures(scores: Mapping[str, Any], levels: Sequence[str]) -> dict[str, Any]:
    return {
        f"test/{level}/{name}": value
        for level in levels
        for name, value in scores[level].items()
        if isinstance(value, float)
    }


def _charts(metrics: Mapping[str, Any], predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    classes, names = metrics["classes"], (*CLASS_METRICS[:-1], "mcc", "kappa")
    scores = [[name, *map(each["window"].get, names)] for name, each in _models(metrics).items()]
    counts = [
        [true, predicted, count]
        for true, row in zip(classes, metrics["window"]["confusion"], strict=True)
        for predicted, count in zip(classes, row, strict=True)
    ]
    by_class = [
        [name, own["n"], metric, own[metric], *(shown_interval(own, metric) or (None, None))]
        for name, own in metrics["window"]["per_class"].items()
        for metric in _BY_CLASS
    ]
    points = [
        [name, *point]
        for name in classes
        if 0 < (members := (predictions["label"] == name).to_numpy()).sum() < len(predictions)
        for point in zip(
            *figures.roc_points(predictions[f"p_{name}"].to_numpy(), members), strict=True
        )
    ]
    return {
        "classes": pd.DataFrame(by_class, columns=["class", "n", "metric", "value", "low", "high"]),
        "baselines": pd.DataFrame(scores, columns=["model", *names]),
        "confusion_matrix": pd.DataFrame(counts, columns=["Actual", "Predicted", "nPredictions"]),
        "roc": pd.DataFrame(points, columns=["class", "fpr", "tpr"]),
    }


def classification_text(metrics: Mapping[str, Any]) -> str:
    def accuracy(block: Mapping[str, Any]) -> str:
        bounds = shown_interval(block, "accuracy")
        return figure(block["accuracy"]) + (" ({:.3f} to {:.3f})".format(*bounds) if bounds else "")

    text = text_table(
        (
            "model",
            "level",
            "n",
            "accuracy (95 % interval)",
            "commonest class",
            "balanced",
            "F1",
            "AUC",
            "AUPRC",
            "MCC",
            "kappa",
        ),
        [
            (name, level, b["n"], accuracy(b), *map(b.get, _OF_PART[2:]))
            for name, scores in _models(metrics).items()
            for level in ("window", "recording")
            if (b := scores[level])["n"]
        ],
    )
    positive = metrics["window"]["positive_class"]
    whose = (
        "the mean over the classes"
        if positive is None
        else f"that of the class {harmless(positive)}"
    )
    text += f"\nF1 is {whose}."
    if _has_weighted_f1(metrics):
        text += f" The weighted F1 by window is {figure(metrics['window']['weighted_f1'])}."
    return text


def _has_weighted_f1(metrics: Mapping[str, Any]) -> bool:
    is_usual = len(metrics["classes"]) > 2 or "seizure_types" in metrics
    return is_usual and "weighted_f1" in metrics["window"]
