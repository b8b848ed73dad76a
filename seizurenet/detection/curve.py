"""Seizures found against false alarms as the threshold moves, and the points read off that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.detection.pieces import UNKNOWN_PATIENT
from seizurenet.detection.rule import DetectionRule, Trace, smoothed
from seizurenet.detection.rule_search import Timeline, alarms_of
from seizurenet.detection.tuning import THRESHOLDS
from seizurenet.metrics.intervals import (
    FEWEST_GROUPS,
    TOO_FEW,
    Floats,
    all_weights,
    interval,
    number,
    ratio,
)

RATES = {f"sensitivity_at_{rate}": rate for rate in (1, 5, 24)}
"""The false alarms a day that each metric allows."""

Tested = tuple[Sequence[Trace], DetectionRule]
"""A fold's test recordings, and its rule."""


@dataclass
class Sweep:
    """Counts for each group: a patient, or a recording where patients are unknown."""

    groups: list[str]
    seizures: Floats
    seconds: Floats
    found: Floats
    """(group, threshold), for each of ``THRESHOLDS`` and then the rule's own, as ``false`` is.

    A threshold is NaN where the alarm is mostly on, since its few long events would look good.
    """
    false: Floats

    @classmethod
    def of(cls, counts: Mapping[str, Mapping[str, Any]]) -> "Sweep":
        """From ``counts`` in metrics.json."""
        groups, keys = sorted(counts), ("seizures", "seconds", "found", "false")
        return cls(groups, *(np.array([counts[g][key] for g in groups], float) for key in keys))

    def found_at(self, rate: float, weights: Floats) -> Floats:
        """(row of the groups' weights, group), at the best threshold within that rate."""
        allowed = 86_400 * (weights @ self.false) <= rate * (weights @ self.seconds)[:, None]
        best = np.where(allowed, weights @ self.found, -1).argmax(axis=1)
        # If none is allowed, that leaves the alarm that never sounds.
        return np.where(allowed.any(axis=1, keepdims=True), self.found.T[best], 0)

    def sensitivity_at(self, rate: float, weights: Floats) -> Floats:
        found = (weights * self.found_at(rate, weights)).sum(axis=1)
        return ratio(found, weights @ self.seizures)

    def allows(self, rate: float) -> bool:
        """Whether the hours are enough for one false alarm at that rate."""
        return bool(rate * self.seconds.sum() >= 86_400)


def score_curve(tested: Sequence[Tested], by_events: bool) -> dict[str, Any]:
    """The ``curve`` of metrics.json."""
    counts = _counts(tested, by_events)
    sweep = Sweep.of(counts)
    hits = ratio(sweep.found.sum(axis=0), sweep.seizures.sum())
    rates = ratio(86_400 * sweep.false.sum(axis=0), sweep.seconds.sum())
    *points, chosen = (
        {"sensitivity": number(hit), "false_alarms_per_day": number(rate)}
        for hit, rate in zip(hits, rates, strict=True)
    )
    points = [{"threshold": at} | point for at, point in zip(THRESHOLDS, points, strict=True)]
    return {"points": points, "chosen": chosen, **_read_off(sweep), "counts": counts}


def _read_off(sweep: Sweep) -> dict[str, Any]:
    values, intervals, undefined = dict.fromkeys(RATES), dict.fromkeys(RATES), {}
    for name, rate in RATES.items():
        if not sweep.seizures.any():
            undefined[name] = "the reference holds no seizure"
        elif not sweep.allows(rate):
            undefined[name] = (
                f"it needs {24 / rate:g} h of EEG, in which one false alarm is allowed"
            )
        else:
            values[name] = float(sweep.sensitivity_at(rate, np.ones((1, len(sweep.groups))))[0])
            if np.count_nonzero(sweep.seizures) < FEWEST_GROUPS:
                undefined["intervals"] = TOO_FEW
            else:
                resampled = sweep.sensitivity_at(rate, all_weights(len(sweep.groups)))
                intervals[name] = interval(resampled)
    return values | {"intervals": intervals, "undefined": undefined}


def _counts(tested: Sequence[Tested], by_events: bool) -> dict[str, dict[str, Any]]:
    known = any(trace.patient != UNKNOWN_PATIENT for traces, _ in tested for trace in traces)
    groups, rows = [], []
    for traces, rule in tested:
        timeline = Timeline(traces)
        groups += [chain[0].patient if known else chain[0].name for chain in timeline.chains]
        rows.append(_swept(timeline, rule, by_events))
    table = pd.DataFrame(np.concatenate(rows))
    sums = table.groupby(groups).sum().mask(table.isna().groupby(groups).any())
    counts: dict[str, dict[str, Any]] = {}
    for group, row in zip(sums.index, sums.to_numpy(), strict=True):
        seizures, seconds, *rest = (None if np.isnan(count) else int(count) for count in row)
        counts[group] = {"seizures": seizures, "seconds": seconds}
        counts[group] |= {"found": rest[::2], "false": rest[1::2]}
    return counts


def _swept(timeline: Timeline, rule: DetectionRule, by_events: bool) -> Floats:
    """A row for each chain: seizures, seconds, and then found and false for each threshold."""
    probability, columns = smoothed(timeline.probability, rule.smoothing_s), []
    for place, threshold in enumerate((*THRESHOLDS, rule.threshold)):
        alarms = alarms_of(probability, threshold, rule.min_duration_s)
        seizures, found, events, false = timeline.matches(alarms, by_events)
        is_out = place < len(THRESHOLDS) and timeline.mostly_on(alarms, by_events)
        for seconds in (seizures[0][found], events[0][false]):
            columns.append(timeline.by_chain(seconds) * (np.nan if is_out else 1))
    recorded = np.flatnonzero(np.isfinite(timeline.probability))
    return np.column_stack([timeline.by_chain(seizures[0]), timeline.by_chain(recorded), *columns])
