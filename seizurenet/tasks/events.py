"""The stage that turns a classifier's probabilities into seizure events, and scores those."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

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
from seizurenet.tasks.results import Results

_UNKNOWN_PATIENT = "all"
_Tested = tuple[list[Trace], DetectionRule]
"""A fold's test recordings, and its rule."""


@dataclass
class EventStage:
    """Holds the detection rules. Those that are not given are fitted on validation data."""

    max_smoothing_s: float = 15.0
    false_alarms_per_day: float | None = None
    given: DetectionRule | None = None
    rule: DetectionRule | None = None
    baseline_rules: dict[str, DetectionRule] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (self.max_smoothing_s >= 0 and 0 <= (self.false_alarms_per_day or 0) < 1e9):
            raise SeizureNetError(
                "--model.max_smoothing_s and --model.false_alarms_per_day must be 0 or more."
            )

    def fit(self, prepared: PreparedCorpus, table: pd.DataFrame) -> dict[str, Any]:
        self.rule, chosen_by = self.given, "The detection rule was given in the recipe."
        if self.rule is None:
            self.rule, chosen_by = self._tuned(prepared, table)
        return self.facts(chosen_by)

    def fit_baselines(
        self, prepared: PreparedCorpus, tables: Mapping[str, pd.DataFrame]
    ) -> dict[str, Any]:
        self.baseline_rules = {
            name: self._tuned(prepared, each)[0] for name, each in tables.items()
        }
        return {"baseline_rules": self.facts("")["baseline_rules"]}

    def _tuned(self, prepared: PreparedCorpus, table: pd.DataFrame) -> tuple[DetectionRule, str]:
        return tune_rule(_traces(prepared, table), self.max_smoothing_s, self.false_alarms_per_day)

    def facts(self, chosen_by: str) -> dict[str, Any]:
        return {
            "rule": asdict(self.rule or DetectionRule()),
            "rule_chosen_by": chosen_by if self.rule else "That is an untuned default.",
            "baseline_rules": {name: asdict(rule) for name, rule in self.baseline_rules.items()},
        }


def has_events(prepared: PreparedCorpus) -> bool:
    """Clips and shuffled windows are scored by window alone."""
    return prepared.labelling == "detection" and prepared.split != "window"


def score_detection(results: Results) -> dict[str, Any]:
    facts, tested = [each.training for each in results.folds], _tested(results)
    always_on = score_events([each.always_on() for each in _comparisons(tested)])
    return _event_scores(tested) | {
        "chosen_by": " ".join(dict.fromkeys(each["rule_chosen_by"] for each in facts)),
        "always_on": {kind: always_on[kind] for kind in ("event", "sample")},
        "baselines": {
            name: _event_scores(_tested(results, name))
            for name in results.baselines
            if all(name in each.get("baseline_rules", ()) for each in facts)
        },
    }


def found_events(results: Results) -> list[tuple[Trace, list[Event]]]:
    return [(t, find_events(t, rule)) for traces, rule in _tested(results) for t in traces]


def _tested(results: Results, baseline: str | None = None) -> list[_Tested]:
    tested = []
    for fold in results.folds:
        table = fold.baselines[baseline] if baseline else fold.predictions
        rule = fold.training["baseline_rules"][baseline] if baseline else fold.training["rule"]
        tested.append((_traces(results.data.prepared, table), DetectionRule(**rule)))
    return tested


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


def _traces(prepared: PreparedCorpus, predictions: pd.DataFrame) -> list[Trace]:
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
                window_s=prepared.length / prepared.rate,
                probability=rows["p_seizure"].to_numpy(),
                seizures=_within(span, entry.seizures),
                ignored=_within(span, _ignored(prepared, span.recording)),
            )
        )
    return found
