"""Detected seizures against marked ones, scored as SzCORE scores them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from seizurenet.io.recording import Event
from seizurenet.metrics.intervals import (
    TOO_FEW,
    interval_of_mean,
    number,
    poisson_interval,
    ratio,
)

Mask = NDArray[np.bool_]
Spans = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Starts and ends in whole seconds, in order and apart."""

SZCORE = EventScoring.Parameters()

_SHARED = ("sensitivity", "precision", "f1", "false_alarms_per_day")
METRICS = {"event": (*_SHARED, "delay_s"), "sample": _SHARED}
_COUNTS = ("reference", "true_positives", "false_positives", "duration_s")
_WHY_UNDEFINED = {
    "sensitivity": "the reference holds no seizure",
    "precision": "nothing was detected",
    "f1": "the reference holds no seizure and nothing was detected",
    "false_alarms_per_day": "there is no whole second to score",
    "delay_s": "no seizure was detected",
}


@dataclass
class Comparison:
    recording: str
    patient: str
    duration_s: float
    reference: Sequence[Event]
    hypothesis: Sequence[Event]
    ignored: Sequence[Event] = ()
    """Gaps, and time that is neither seizure nor background. No alarm in it is true or false."""

    @property
    def scored(self) -> Mask:
        seconds = int(self.duration_s)
        return ~mask_by_second(self.ignored, seconds) | mask_by_second(self.reference, seconds)

    def always_on(self) -> "Comparison":
        starts, ends = spans_of(self.scored)
        return replace(self, hypothesis=list(map(Event, starts.tolist(), (ends - starts).tolist())))


def mask_by_second(events: Iterable[Event], n_seconds: int) -> Mask:
    """The union of events at 1 Hz. Times are rounded down, as SzCORE does."""
    mask = np.zeros(n_seconds, dtype=bool)
    for event in events:
        mask[max(0, int(event.onset)) : max(0, int(event.end))] = True
    return mask


def spans_of(mask: Mask) -> Spans:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def merged(spans: Spans) -> Spans:
    """With near neighbours joined, as event scoring sees them."""
    starts, ends = spans
    if not len(starts):
        return spans
    apart = starts[1:] - ends[:-1] >= SZCORE.minDurationBetweenEvents
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


def margins_cover(recordings: Iterable[tuple[float, Sequence[Event]]]) -> bool:
    """Whether an alarm nearly anywhere in the recordings with seizures would count as a hit.

    Each recording is its length and its seizures. Those without any say nothing of this.
    """
    before, after = SZCORE.toleranceStart, SZCORE.toleranceEnd
    masks = [
        mask_by_second(
            (Event(each.onset - before, before + each.duration + after) for each in seizures),
            int(duration_s),
        )
        for duration_s, seizures in recordings
        if seizures
    ]
    # By count too, so that one long recording cannot speak for many short ones.
    by_time = sum(2 * int(mask.sum()) - len(mask) for mask in masks)
    by_count = sum(1 if 2 * mask.sum() > len(mask) else -1 for mask in masks)
    return by_time > 0 or by_count > 0


def score_events(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    """Event and sample scores. Counts add up within a patient; patients then count equally."""
    counts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for comparison in comparisons:
        for kind, found in count_events(comparison).items():
            counts[comparison.patient][kind].update(found)
    patients = {
        patient: {kind: _of_patient(counts[patient][kind], kind) for kind in METRICS}
        for patient in sorted(counts)
    }
    averages = {
        kind: _averaged([scores[kind] for scores in patients.values()], kind) for kind in METRICS
    }
    for block in (averages["event"], *(scores["event"] for scores in patients.values())):
        _add_poisson_interval(block)
    covered = margins_cover((each.duration_s, each.reference) for each in comparisons)
    return {**averages, "patients": patients, "events_meaningful": not covered}


def _add_poisson_interval(block: dict[str, Any]) -> None:
    """Resampling patients without a false alarm would claim that there can be none."""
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


def count_events(comparison: Comparison) -> dict[str, dict[str, int]]:
    seconds = int(comparison.duration_s)
    if seconds < 1:
        return {kind: {} for kind in METRICS}
    marked = spans_of(mask_by_second(comparison.reference, seconds))
    scored = comparison.scored
    detected = spans_of(mask_by_second(comparison.hypothesis, seconds) & scored)
    reference, hypothesis = (
        Annotation(list(zip(starts.tolist(), ends.tolist(), strict=True)), 1, seconds)
        for starts, ends in (marked, detected)
    )
    counts = {
        kind: dict(zip(_COUNTS, map(int, (s.refTrue, s.tp, s.fp, scored.sum())), strict=True))
        for kind, s in (
            ("event", EventScoring(reference, hypothesis, SZCORE)),
            ("sample", SampleScoring(reference, hypothesis)),
        )
    }
    delays = _delays(merged(marked), detected)
    counts["event"] |= {"delays": len(delays), "delay_sum_s": int(delays.sum())}
    return counts


def _delays(marked: Spans, detected: Spans) -> NDArray[np.float64]:
    """From each onset to the first second of alarm within the seizure's tolerance, if any."""
    earliest, latest = marked[0] - SZCORE.toleranceStart, marked[1] + SZCORE.toleranceEnd
    first = np.append(detected[0], np.inf)[detected[1].searchsorted(earliest, "right")]
    return (np.maximum(first, earliest) - marked[0])[first < latest]


def fraction(counts: Counter[str], metric: str) -> tuple[int, int]:
    """A metric's numerator and denominator, which both add up over recordings."""
    reference, hits, false, seconds = (counts[name] for name in _COUNTS)
    return {
        "sensitivity": (hits, reference),
        "precision": (hits, hits + false),
        "f1": (2 * hits, reference + hits + false),
        "false_alarms_per_day": (false * 86_400, seconds),
        "delay_s": (counts["delay_sum_s"], counts["delays"]),
    }[metric]


def _of_patient(counts: Counter[str], kind: str) -> dict[str, Any]:
    scores = {metric: number(ratio(*fraction(counts, metric))) for metric in METRICS[kind]}
    undefined = {metric: _WHY_UNDEFINED[metric] for metric in scores if scores[metric] is None}
    return {**scores, **{name: counts[name] for name in _COUNTS}, "undefined": undefined}


def _averaged(patients: list[dict[str, Any]], kind: str) -> dict[str, Any]:
    scores: dict[str, float | None] = {}
    intervals: dict[str, list[float] | None] = {}
    undefined = {}
    for metric in METRICS[kind]:
        values = np.array([each[metric] for each in patients if each[metric] is not None])
        scores[metric] = number(ratio(values.sum(), len(values)))
        intervals[metric] = interval_of_mean(values)
        if not len(values):
            undefined[metric] = _WHY_UNDEFINED[metric]
        elif intervals[metric] is None:
            undefined["intervals"] = TOO_FEW
    return {
        **scores,
        **{name: sum(each[name] for each in patients) for name in _COUNTS},
        "intervals": intervals if len(patients) > 1 else None,
        "undefined": undefined,
    }
