"""Seizures as events in long recordings."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from torch import nn

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.stages import Span
from seizurenet.data.preparation.windows import true_seconds
from seizurenet.data.splitting.tables import spans_of_rows
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.detection.scoring import Comparison, count_events, score_events
from seizurenet.detection.tuning import THRESHOLDS, sweep, tune_rule
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Event
from seizurenet.metrics.intervals import number, ratio
from seizurenet.reports.detection import add_detection
from seizurenet.reports.report import Report
from seizurenet.reports.text import event_table, rivals_of
from seizurenet.tasks.base import Task
from seizurenet.tasks.classification import Classifier
from seizurenet.tasks.results import Outputs, Results

_UNKNOWN_PATIENT = "all"
_Tested = tuple[list[Trace], DetectionRule]
"""A fold's test recordings, and its rule."""


class Detector(Classifier):
    """A ``Classifier`` of seizure against background, with a rule that makes events of it.

    The rule is fitted on validation data and stored with the model. Data without unbroken
    recordings, such as clips or shuffled windows, is scored by window alone. Arguments that are
    not listed here are as for ``Classifier``.

    Args:
        max_smoothing_s: The rule may smooth the probabilities over this long, up to 60.
        false_alarms_per_day: Take the rule that finds most seizures within this budget.
            Default: the one with the best F1.
        rule: The network's rule, if it was chosen elsewhere, such as on other equipment.
    """

    rule: DetectionRule | None = None
    _given_rule: DetectionRule | None = None
    _baseline_rules: dict[str, Any] | None = None
    max_smoothing_s: float = 15.0
    false_alarms_per_day: float | None = None

    def __init__(
        self,
        network: dict | str | nn.Module = "ChannelPool",
        *,
        max_smoothing_s: float = max_smoothing_s,
        false_alarms_per_day: float | None = None,
        rule: DetectionRule | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        if not (max_smoothing_s >= 0 and 0 <= (false_alarms_per_day or 0) < 1e9):
            raise SeizureNetError(
                "--model.max_smoothing_s and --model.false_alarms_per_day must be 0 or more."
            )
        self.max_smoothing_s, self.false_alarms_per_day = max_smoothing_s, false_alarms_per_day
        self._given_rule = rule

    def row_seconds(self, prepared: PreparedCorpus) -> float:
        """The time that a row of predictions stands for."""
        return prepared.length / prepared.rate

    def fit_afterwards(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        facts = super().fit_afterwards(outputs, data)
        if not _has_events(data.prepared):
            return facts
        self.rule, chosen_by = self._given_rule, "The detection rule was given in the recipe."
        if self.rule is None:
            self.rule, chosen_by = self._tuned(self.predictions(outputs, data), data)
        return facts | {"rule": asdict(self.rule), "rule_chosen_by": chosen_by}

    def fit_baselines(self, baselines: BaselineCallback, data: EEGDataModule) -> dict[str, Any]:
        tables = baselines.tables(data, "val") if _has_events(data.prepared) else {}
        self._baseline_rules = {n: asdict(self._tuned(t, data)[0]) for n, t in tables.items()}
        return {"baseline_rules": self._baseline_rules}

    def stored_facts(self, description: dict[str, Any]) -> dict[str, Any]:
        rule = description["detection"]
        chosen_by = "That is the model's own rule." if rule else "That is an untuned default."
        return {
            "rule": rule or asdict(DetectionRule()),
            "rule_chosen_by": chosen_by,
            "baseline_rules": description.get("baseline_rules") or {},
        }

    def _tuned(self, table: pd.DataFrame, data: EEGDataModule) -> tuple[DetectionRule, str]:
        traces = _traces(data.prepared, table, self.row_seconds(data.prepared))
        return tune_rule(traces, self.max_smoothing_s, self.false_alarms_per_day)

    def describe(self, data: EEGDataModule) -> dict[str, Any]:
        rule = asdict(self.rule) if self.rule else None
        return super().describe(data) | {"detection": rule, "baseline_rules": self._baseline_rules}

    def _tested(self, results: Results, baseline: str | None = None) -> list[_Tested]:
        prepared, tested = results.data.prepared, []
        for fold in results.folds:
            table = fold.baselines[baseline] if baseline else fold.predictions
            rule = fold.training["baseline_rules"][baseline] if baseline else fold.training["rule"]
            traces = _traces(prepared, table, self.row_seconds(prepared))
            tested.append((traces, DetectionRule(**rule)))
        return tested

    def score(self, results: Results) -> dict[str, Any]:
        if not _has_events(results.data.prepared):
            return super().score(results)
        facts, tested = [each.training for each in results.folds], self._tested(results)
        always_on = score_events([each.always_on() for each in _comparisons(tested)])
        detection = _event_scores(tested) | {
            "chosen_by": " ".join(dict.fromkeys(each["rule_chosen_by"] for each in facts)),
            "always_on": {kind: always_on[kind] for kind in ("event", "sample")},
            "baselines": {
                name: _event_scores(self._tested(results, name))
                for name in results.baselines
                if all(name in each.get("baseline_rules", ()) for each in facts)
            },
        }
        return super().score(results) | {"detection": detection}

    def report(self, results: Results, metrics: dict[str, Any]) -> Report:
        if "detection" not in metrics:
            return super().report(results, metrics)
        # The patients have their rows among the events.
        report = super().report(results, metrics | {"patients": {}})
        found = [
            (t, find_events(t, rule)) for traces, rule in self._tested(results) for t in traces
        ]
        add_detection(report, metrics, found)
        return report

    def summary(self, metrics: dict[str, Any]) -> str:
        if not (detection := metrics.get("detection")):
            return super().summary(metrics)
        rivals = rivals_of(metrics["model"], detection)
        events = event_table("model", rivals, detection["events_meaningful"])
        return f"{super().summary(metrics)}\n\n{events}"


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


def _comparisons(tested: Sequence[_Tested]) -> list[Comparison]:
    return [
        Comparison(
            t.recording, t.patient, t.duration_s, t.seizures, find_events(t, rule), t.ignored
        )
        for traces, rule in tested
        for t in traces
    ]


def _event_scores(tested: Sequence[_Tested]) -> dict[str, Any]:
    comparisons = _comparisons(tested)
    scores = score_events(comparisons)
    if all(each.patient == _UNKNOWN_PATIENT for each in comparisons):
        scores["recordings"] = {each.recording: count_events(each) for each in comparisons}
    sweeps = [sweep(traces, rule, scores["events_meaningful"]) for traces, rule in tested]
    found, seizures, false, days = np.sum(sweeps, axis=0).T
    *points, chosen = (
        {"sensitivity": number(hit), "false_alarms_per_day": number(rate)}
        for hit, rate in zip(ratio(found, seizures), ratio(false, days), strict=True)
    )
    points = [{"threshold": at} | point for at, point in zip(THRESHOLDS, points, strict=True)]
    rules = [asdict(rule) for _, rule in tested]
    return scores | {"rules": rules, "curve": {"points": points, "chosen": chosen}}


def _ignored(prepared: PreparedCorpus, index: int) -> list[Event]:
    """A recording's gaps, its time without numbers, and that with a doubtful label."""
    segments, rate = prepared.recordings[index].segments, prepared.rate
    holes: list[Any] = [(a.start_s + a.count / rate, b.start_s) for a, b in pairwise(segments)]
    holes += [
        true_seconds(segments, rate, np.array(at)) for at in prepared.recordings[index].unusable
    ]
    return [*(Event(start, end - start) for start, end in holes), *prepared.entries[index].ignored]


def _within(span: Span, events: Sequence[Event]) -> list[Event]:
    return [
        replace(event, onset=onset - span.start_s, duration=end - onset)
        for event in events
        if (onset := max(event.onset, span.start_s)) < (end := min(event.end, span.end_s))
    ]


def _traces(prepared: PreparedCorpus, predictions: pd.DataFrame, row_s: float) -> list[Trace]:
    """One for each span of a side, with times from the span's start."""
    found = []
    for index, rows in predictions.groupby(spans_of_rows(prepared, predictions)):
        span = prepared.spans[int(str(index))]
        entry, rows = prepared.entries[span.recording], rows.sort_values("start_s")
        found.append(
            Trace(
                recording=entry.name + (f" from {span.start_s:.0f} s" if span.start_s else ""),
                patient=entry.patient or _UNKNOWN_PATIENT,
                duration_s=span.end_s - span.start_s,
                start_s=rows["start_s"].to_numpy() - span.start_s,
                window_s=row_s,
                probability=rows["p_seizure"].to_numpy(),
                seizures=_within(span, entry.seizures),
                ignored=_within(span, _ignored(prepared, span.recording)),
            )
        )
    return found
