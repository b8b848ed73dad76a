"""Seizures as events in long recordings."""

from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.prepared import PreparedCorpus
from seizurenet.data.tables import spans_of_rows
from seizurenet.detection.rule import (
    DetectionRule,
    Trace,
    find_events,
    too_short_for_events,
    tune_rule,
)
from seizurenet.detection.scoring import Comparison, score_events
from seizurenet.io.recording import Event
from seizurenet.reports.detection import add_detection
from seizurenet.reports.report import Report
from seizurenet.reports.text import event_table
from seizurenet.tasks.base import Task
from seizurenet.tasks.classification import Classifier
from seizurenet.tasks.results import Outputs, Results


class Detector(Classifier):
    """A ``Classifier`` of seizure against background, with a rule that makes events of it.

    The rule is fitted on validation data and stored with the model. Data without unbroken
    recordings, such as clips or shuffled windows, is scored by window alone.
    """

    rule: DetectionRule | None = None

    def fit_afterwards(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        facts = super().fit_afterwards(outputs, data)
        if not _has_events(data.prepared):
            return facts
        self.rule, chosen_by = tune_rule(_traces(data.prepared, self.predictions(outputs, data)))
        return facts | {"rule": asdict(self.rule), "rule_chosen_by": chosen_by}

    def describe(self, data: EEGDataModule) -> dict[str, Any]:
        return super().describe(data) | {"detection": asdict(self.rule) if self.rule else None}

    def score(self, results: Results) -> dict[str, Any]:
        if not (found := _detections(results)):
            return super().score(results)
        facts = [each.training for each in results.folds]
        detection = score_events(
            Comparison(trace.recording, trace.patient, trace.duration_s, trace.seizures, events)
            for trace, events in found
        )
        detection |= {
            "rules": [each["rule"] for each in facts],
            "chosen_by": " ".join(dict.fromkeys(each["rule_chosen_by"] for each in facts)),
            "events_meaningful": not too_short_for_events(t.duration_s for t, _ in found),
        }
        return super().score(results) | {"detection": detection}

    def report(self, results: Results, metrics: dict[str, Any]) -> Report:
        report = super().report(results, metrics)
        if "detection" in metrics:
            add_detection(report, metrics, _detections(results))
        return report

    def summary(self, metrics: dict[str, Any]) -> str:
        if not (detection := metrics.get("detection")):
            return super().summary(metrics)
        levels = ("event", "sample") if detection["events_meaningful"] else ("sample",)
        return f"{super().summary(metrics)}\n\n{event_table(detection | {'patients': {}}, levels)}"


def suited_to(task: Task, prepared: PreparedCorpus) -> Task:
    """Any classifier of seizure against background in long recordings is made a detector."""
    kind = type(task)
    if _has_events(prepared) and isinstance(task, Classifier) and not isinstance(task, Detector):
        # The hybrid, the baselines and users' subclasses keep their own training, and their name.
        names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        mixed = Detector if kind is Classifier else type(kind.__name__, (Detector, kind), names)
        task.__class__ = mixed
    return task


def _has_events(prepared: PreparedCorpus) -> bool:
    return prepared.labelling == "detection" and prepared.split != "window"


def _detections(results: Results) -> list[tuple[Trace, list[Event]]]:
    prepared = results.data.prepared
    return [
        (trace, find_events(trace, DetectionRule(**result.training["rule"])))
        for result in (results.folds if _has_events(prepared) else ())
        for trace in _traces(prepared, result.predictions)
    ]


def _traces(prepared: PreparedCorpus, predictions: pd.DataFrame) -> list[Trace]:
    """One for each span of a side, with times from the span's start."""
    found = []
    for index, rows in predictions.groupby(spans_of_rows(prepared, predictions)):
        span = prepared.spans[int(str(index))]
        entry, rows = prepared.entries[span.recording], rows.sort_values("start_s")
        seizures = [
            replace(seizure, onset=onset - span.start_s, duration=end - onset)
            for seizure in entry.seizures
            if (onset := max(seizure.onset, span.start_s)) < (end := min(seizure.end, span.end_s))
        ]
        found.append(
            Trace(
                recording=entry.name + (f" from {span.start_s:.0f} s" if span.start_s else ""),
                patient=entry.patient or "all",
                duration_s=span.end_s - span.start_s,
                start_s=rows["start_s"].to_numpy() - span.start_s,
                window_s=prepared.length / prepared.rate,
                probability=rows["p_seizure"].to_numpy(),
                seizures=seizures,
            )
        )
    return found
