"""What a report shows of a detector."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from seizurenet.detection.rule import DetectionRule, Trace
from seizurenet.io.recording import Event
from seizurenet.reports.classification import tracked_figures
from seizurenet.reports.report import Content, Heading, Note, Report
from seizurenet.reports.signals import probability_figure
from seizurenet.reports.tables import Table, metric_cell, metric_table

_MOST_TRACES = 6
_OF_SAMPLES = ("sensitivity", "precision", "f1", "false_alarms_per_day")
_OF_EVENTS = ("reference", "true_positives", "false_positives", *_OF_SAMPLES, "delay_s")
_IN_SECONDS = {"reference": "Seizure (s)", "false_alarms_per_day": "False seconds a day"}

Detections = Sequence[tuple[Trace, Sequence[Event]]]


def add_detection(report: Report, metrics: Mapping[str, Any], found: Detections) -> None:
    """Puts events before the scores by window, and in the headline."""
    detection = metrics["detection"]
    event, sample = detection["event"], detection["sample"]
    rules = [DetectionRule(**rule) for rule in detection["rules"]]
    content: list[Content] = [
        "Scored as SzCORE does: counts add up within a patient, scores are averaged over patients, "
        f"and their intervals come from resampling patients. {detection['chosen_by']}",
        ("In the folds, in their order, an event is " if rules[1:] else "An event is ")
        + f"{'; '.join(rule.in_words() for rule in rules)}.",
        Heading("By event"),
    ]
    if detection["events_meaningful"]:
        headline = [
            ("Seizures found", event, "sensitivity"),
            ("False alarms a day", event, "false_alarms_per_day"),
            ("Event F1", event, "f1"),
            ("Sample F1", sample, "f1"),
        ]
        content += [
            Note(
                "An alarm from 30 s before a seizure to 60 s after it finds it. Events under 90 s "
                "apart are merged, and those over 5 minutes split."
            ),
            _by_patient(detection, "event", _OF_EVENTS),
        ]
    else:
        headline = [
            ("Sample F1", sample, "f1"),
            ("Sample sensitivity", sample, "sensitivity"),
            ("Sample precision", sample, "precision"),
            ("Window AUC", metrics["window"], "auc"),
        ]
        content.append(
            "Event scores mean nothing here and are not shown: the recordings are so short that "
            "the scoring tolerance covers them."
        )
    content += [
        Heading("By sample, a second at a time"),
        _by_patient(detection, "sample", ("reference", *_OF_SAMPLES), _IN_SECONDS),
        # With folds, each recording had its own fold's rule.
        *_traces(found, rules[0] if len(set(rules)) == 1 else None),
    ]
    report.headline = {title: metric_cell(block, name) for title, block, name in headline}
    report.sections = {"Seizure detection": content} | report.sections
    report.tracked |= tracked_figures(detection, ("event", "sample"))


def _by_patient(detection: Mapping[str, Any], kind: str, *columns: Any) -> Table:
    each = [(name, scores[kind]) for name, scores in detection["patients"].items()]
    rows = [("All patients", detection[kind]), *each] if len(each) != 1 else each
    return metric_table("Patient", rows, *columns)


def _traces(found: Detections, rule: DetectionRule | None) -> list[Content]:
    busiest = sorted(found, key=lambda pair: -len(pair[0].seizures) - len(pair[1]))
    patients = pd.Series([trace.patient for trace, _ in busiest], dtype=object)
    turns = patients.groupby(patients, dropna=False).cumcount().sort_values(kind="stable")
    content: list[Content] = [Heading("Probability over time")]
    if len(found) > _MOST_TRACES:
        chosen = "those with the most events, taking the patients in turn"
        content.append(Note(f"{_MOST_TRACES} of {len(found):,} test recordings: {chosen}."))
    for trace, events in (busiest[index] for index in turns.index[:_MOST_TRACES]):
        caption = f"{trace.recording}: {len(trace.seizures)} marked, {len(events)} detected"
        content.append((caption, probability_figure(trace, events, rule)))
    return content
