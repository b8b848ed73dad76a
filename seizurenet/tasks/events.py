"""The stage that turns a classifier's probabilities into seizure events, and scores those."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.corpora.people import person_of
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import true_seconds
from seizurenet.data.splitting.tables import spans_of_rows
from seizurenet.detection.curve import Tested
from seizurenet.detection.pieces import UNKNOWN_PATIENT, predecessors, within
from seizurenet.detection.published import published_results
from seizurenet.detection.results import comparisons_of, score_always_on, score_traces
from seizurenet.detection.rule import DetectionRule, Trace
from seizurenet.detection.validation import Validation
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Event
from seizurenet.reports.event_picture import Excerpt, cut_excerpt
from seizurenet.tasks.results import Results


@dataclass
class EventStage:
    """Holds the detection rules. Those that are not given are fitted on validation data."""

    max_smoothing_s: float = 15.0
    false_alarms_per_day: float | None = None
    given: DetectionRule | None = None
    rule: DetectionRule | None = None
    baseline_rules: dict[str, DetectionRule] = field(default_factory=dict)
    validation: Validation | None = None
    """What ``rule`` was chosen on."""

    def __post_init__(self) -> None:
        if not (self.max_smoothing_s >= 0 and 0 <= (self.false_alarms_per_day or 0) < 1e9):
            raise SeizureNetError(
                "--model.max_smoothing_s and --model.false_alarms_per_day must be 0 or more."
            )

    def fit(self, prepared: PreparedCorpus, table: pd.DataFrame) -> dict[str, Any]:
        self.rule, chosen_by = self.given, "The detection rule was given in the recipe."
        if self.rule is None:
            self.validation = self._validation(prepared, table)
            self.rule, chosen_by = self.validation.tuned()
        return self.facts(chosen_by)

    def fit_baselines(
        self, prepared: PreparedCorpus, tables: Mapping[str, pd.DataFrame]
    ) -> dict[str, Any]:
        self.baseline_rules = {
            name: self._validation(prepared, each).tuned()[0] for name, each in tables.items()
        }
        return {"baseline_rules": self.facts("")["baseline_rules"]}

    def _validation(self, prepared: PreparedCorpus, table: pd.DataFrame) -> Validation:
        recordings = (
            prepared.recordings[prepared.index_of[n]] for n in table["recording"].unique()
        )
        content = hashlib.sha256("".join(each.content_hash for each in recordings).encode())
        limits = self.max_smoothing_s, self.false_alarms_per_day
        return Validation(content.hexdigest(), _traces(prepared, table), *limits)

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
    facts, tested = [each.training for each in results.folds], tested_traces(results)
    return score_traces(tested) | {
        "chosen_by": " ".join(dict.fromkeys(each["rule_chosen_by"] for each in facts)),
        "always_on": score_always_on(comparisons_of(tested)),
        "baselines": {
            name: score_traces(tested_traces(results, name))
            for name in results.baselines
            if all(name in each.get("baseline_rules", ()) for each in facts)
        },
        "published": _published(results),
    }


def _published(results: Results) -> dict[str, Any] | None:
    """SzCORE's results, where all of one public corpus was tested."""
    prepared, fold = results.data.prepared, results.folds[0]
    names = results.predictions["recording"].unique()
    people = {person_of(prepared.entries[prepared.index_of[name]]) for name in names}
    corpus, *others = {person.corpus for person in people}
    if others or not (rows := published_results(corpus, len(people), len(names))):
        return None
    seen = fold.training.get("seen", {})
    trained = bool(len(fold.fold.sides["train"]) or seen.get("recordings"))
    known = trained or seen.get("knows_patients")
    return {"corpus": corpus, "trained_on_it": trained if known else None, "rows": rows}


def read_excerpt(prepared: PreparedCorpus, name: str, start_s: float, length_s: float) -> Excerpt:
    """The EEG as the model got it."""
    cached = prepared.recordings[prepared.index_of[name]]
    place = cached.segments, prepared.rate, start_s, length_s
    samples = cut_excerpt(lambda first, stop: cached.read(first, stop).T, *place)
    return Excerpt(samples, prepared.preprocessing.channels or ())


def tested_traces(results: Results, baseline: str | None = None) -> list[Tested]:
    tested: list[Tested] = []
    for fold in results.folds:
        table = fold.baselines[baseline] if baseline else fold.predictions
        rule = fold.training["baseline_rules"][baseline] if baseline else fold.training["rule"]
        tested.append((_traces(results.data.prepared, table), DetectionRule(**rule)))
    return tested


def _ignored(prepared: PreparedCorpus, index: int) -> list[Event]:
    """A recording's gaps, its time without numbers, and that with a doubtful label."""
    segments, rate = prepared.recordings[index].segments, prepared.rate
    holes: list[Any] = [(a.start_s + a.count / rate, b.start_s) for a, b in pairwise(segments)]
    holes += [
        true_seconds(segments, rate, np.array(at)) for at in prepared.recordings[index].unusable
    ]
    return [*(Event(start, end - start) for start, end in holes), *prepared.entries[index].ignored]


def _traces(prepared: PreparedCorpus, predictions: pd.DataFrame) -> list[Trace]:
    """One for each span of a side, with times from the span's start."""
    found, before = [], predecessors(prepared.entries)
    seizure = [f"p_{name}" for name in list(prepared.classes)[1:]]
    for index, rows in predictions.groupby(spans_of_rows(prepared, predictions)):
        span = prepared.spans[int(str(index))]
        entry, rows = prepared.entries[span.recording], rows.sort_values("start_s")
        found.append(
            Trace(
                recording=entry.name,
                patient=entry.patient or UNKNOWN_PATIENT,
                duration_s=span.end_s - span.start_s,
                start_s=rows["start_s"].to_numpy() - span.start_s,
                window_s=prepared.length / prepared.rate,
                probability=rows[seizure].sum(axis=1).to_numpy(),
                seizures=within(entry.seizures, span.start_s, span.end_s),
                ignored=within(_ignored(prepared, span.recording), span.start_s, span.end_s),
                offset_s=span.start_s,
                follows="" if span.start_s else before.get(entry.name, ""),
            )
        )
    return found
