"""Detected seizures against marked ones: counts, and the scores that follow from them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from seizurenet.detection.pieces import UNKNOWN_PATIENT, Comparison, Stretch, chains
from seizurenet.detection.spans import SZCORE, Spans, margins_cover, match, merged, spans_of
from seizurenet.metrics.intervals import (
    TOO_FEW,
    Floats,
    interval_of_ratio,
    number,
    poisson_interval,
    ratio,
)

_SHARED = ("sensitivity", "precision", "f1", "false_alarms_per_day")
METRICS = {"event": (*_SHARED, "delay_s"), "sample": _SHARED, "overlap": _SHARED}
_COUNTS = ("reference", "true_positives", "false_positives", "duration_s")
_WHY_UNDEFINED = {
    "sensitivity": "the reference holds no seizure",
    "precision": "nothing was detected",
    "f1": "the reference holds no seizure and nothing was detected",
    "false_alarms_per_day": "there is no whole second to score",
    "delay_s": "no seizure was detected",
}

Block = dict[str, Any]


def score_events(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    """Scores by event, sample and overlap: the mean over patients, and within it ``pooled``."""
    counted = [(chain[0], count_events(*chain)) for chain in chains(comparisons)]
    counts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for first, kinds in counted:
        for kind, found in kinds.items():
            counts[first.patient][kind].update(found)
    patients = {
        patient: {kind: _of_counts(counts[patient][kind], kind) for kind in METRICS}
        for patient in sorted(counts)
    }
    scores: dict[str, Any] = {}
    for kind in METRICS:
        own = [blocks[kind] for blocks in patients.values()]
        scores[kind] = _averaged(own, kind) | {"pooled": pooled(own, kind)}
        for block in (scores[kind], *own):
            _add_poisson_interval(block, kind)
    covered = margins_cover((each.duration_s, each.reference) for each in comparisons)
    scores |= {"patients": patients, "events_meaningful": not covered}
    if list(patients) == [UNKNOWN_PATIENT]:
        scores["recordings"] = {first.name: kinds for first, kinds in counted}
    return scores


def counted_by(scores: Mapping[str, Any]) -> str:
    """The scoring that tells best how many seizures were found and how many alarms were false."""
    return "event" if scores.get("events_meaningful", True) else "overlap"


def count_events(*chain: Comparison) -> dict[str, dict[str, int]]:
    """The counts of one recording, or of several that a seizure links."""
    stretch = Stretch(chain)
    seconds, scored = int(stretch.starts[-1]), int(stretch.scored.sum())
    if seconds < 1:
        return {kind: {} for kind in METRICS}
    seizures, alarms = stretch.seizures, spans_of(stretch.detected)
    reference, hypothesis = (
        Annotation(list(zip(starts.tolist(), ends.tolist(), strict=True)), 1, seconds)
        for starts, ends in (spans_of(stretch.marked), alarms)
    )
    event, sample = EventScoring(reference, hypothesis), SampleScoring(reference, hypothesis)
    found, marked, false = match(seizures, alarms, by_events=False).counts
    counts = {
        kind: dict(zip(_COUNTS, map(int, (*own, scored)), strict=True))
        for kind, own in (
            ("event", (event.refTrue, event.tp, event.fp)),
            ("sample", (sample.refTrue, sample.tp, sample.fp)),
            ("overlap", (marked, found, false)),
        )
    }
    delays = _delays(merged(seizures), alarms)
    counts["event"] |= {"delays": len(delays), "delay_sum_s": int(delays.sum())}
    return counts


def _delays(marked: Spans, detected: Spans) -> Floats:
    """From each onset to the first second of alarm within the seizure's tolerance, if any."""
    earliest, latest = marked[0] - SZCORE.toleranceStart, marked[1] + SZCORE.toleranceEnd
    first = np.append(detected[0], np.inf)[detected[1].searchsorted(earliest, "right")]
    return (np.maximum(first, earliest) - marked[0])[first < latest]


def fractions(groups: Sequence[Mapping[str, Any]], metric: str) -> tuple[Floats, Floats]:
    """A metric's numerator and denominator for each group's counts. Both add up over groups."""
    reference, hits, false, seconds, delays, delay_sum_s = (
        np.array([counts.get(name, 0) for counts in groups], dtype=float)
        for name in (*_COUNTS, "delays", "delay_sum_s")
    )
    return {
        "sensitivity": (hits, reference),
        "precision": (hits, hits + false),
        "f1": (2 * hits, reference + hits + false),
        "false_alarms_per_day": (false * 86_400, seconds),
        "delay_s": (delay_sum_s, delays),
    }[metric]


def _totals(groups: Sequence[Mapping[str, Any]], kind: str) -> dict[str, int]:
    names = _COUNTS + ("delays", "delay_sum_s") * (kind == "event")
    return {name: sum(counts.get(name, 0) for counts in groups) for name in names}


def _of_counts(counts: Mapping[str, int], kind: str) -> Block:
    scores = {metric: number(ratio(*fractions([counts], metric))[0]) for metric in METRICS[kind]}
    undefined = {metric: _WHY_UNDEFINED[metric] for metric in scores if scores[metric] is None}
    return {**scores, **_totals([counts], kind), "undefined": undefined}


def _over_patients(
    patients: Sequence[Block], kind: str, parts: Mapping[str, tuple[Floats, Floats]]
) -> Block:
    """Each metric as the ratio of two sums over the patients."""
    scores = {name: number(ratio(top.sum(), bottom.sum())) for name, (top, bottom) in parts.items()}
    intervals = {name: interval_of_ratio(*part) for name, part in parts.items()}
    undefined = {name: _WHY_UNDEFINED[name] for name in scores if scores[name] is None}
    if any(intervals[name] is None for name in scores.keys() - undefined):
        undefined["intervals"] = TOO_FEW
    return {
        **scores,
        **_totals(patients, kind),
        "intervals": intervals if len(patients) > 1 else None,
        "undefined": undefined,
    }


def _averaged(patients: Sequence[Block], kind: str) -> Block:
    """Patients count equally, as in SzCORE."""
    values = {
        metric: np.array([each[metric] for each in patients if each[metric] is not None])
        for metric in METRICS[kind]
    }
    return _over_patients(patients, kind, {m: (v, np.ones(len(v))) for m, v in values.items()})


def pooled(patients: Sequence[Block], kind: str) -> Block:
    """The scores of the patients' summed counts."""
    block = _over_patients(patients, kind, {m: fractions(patients, m) for m in METRICS[kind]})
    _add_poisson_interval(block, kind)
    return block


def _add_poisson_interval(block: Block, kind: str) -> None:
    """Resampling patients without a false alarm would claim that there can be none."""
    if kind == "sample":
        return
    block["hours"] = block["duration_s"] / 3600
    if (rate := block["false_alarms_per_day"]) is None:
        return
    low, high = (
        24 * count / block["hours"] for count in poisson_interval(block["false_positives"])
    )
    intervals = block["intervals"] = block.get("intervals") or {}
    if resampled := intervals.get("false_alarms_per_day"):
        intervals["false_alarms_per_day_by_patients"] = resampled
    # The mean of patients with unequal hours can lie outside the interval of their pooled count.
    intervals["false_alarms_per_day"] = [min(low, rate), max(high, rate)]
