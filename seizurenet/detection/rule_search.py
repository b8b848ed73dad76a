"""The search over detection rules."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from seizurenet.detection.pieces import chains
from seizurenet.detection.rule import Trace, probability_by_second
from seizurenet.detection.spans import (
    SZCORE,
    Mask,
    Matches,
    Spans,
    bridged,
    mask_by_second,
    match,
    merged,
    spans_of,
)
from seizurenet.metrics.intervals import Floats

# So much lies between recordings that neither merging nor tolerance reaches across.
_PADDING_S = int(SZCORE.minDurationBetweenEvents + SZCORE.toleranceStart + SZCORE.toleranceEnd)
_AS_GOOD = 0.99


def _running(mask: Mask) -> NDArray[np.intp]:
    return np.append(0, mask.cumsum())


def _within(spans: Spans, running: NDArray[np.intp]) -> int:
    return int((running[spans[1]] - running[spans[0]]).sum())


class Timeline:
    """Recordings end to end, a value a second."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self.chains = chains(traces)
        n = sum(int(trace.duration_s) + _PADDING_S for trace in traces)
        self.seizure, self.probability = np.zeros(n, dtype=bool), np.full(n, np.nan)
        at, seams, self._chain_starts = 0, [], []
        for chain in self.chains:
            self._chain_starts.append(at)
            for trace in chain:
                seconds = int(trace.duration_s)
                self.seizure[at : at + seconds] = mask_by_second(trace.seizures, seconds)
                self.probability[at : at + seconds] = probability_by_second(trace, 0)[:seconds]
                # One second without a probability keeps the smoothing within its file.
                at += seconds + 1
                seams.append(at)
            at += _PADDING_S - 1
        self.background = np.isfinite(self.probability) & ~self.seizure

        self.days = np.isfinite(self.probability).sum() / 86_400

        self._seizures = bridged(spans_of(self.seizure), seams)
        between = self.background.copy()
        for start, end in zip(*merged(self._seizures), strict=True):
            between[start:end] = False
        self._seizure_s = _running(self.seizure)
        self._background_s = _running(self.background)
        self._between_s = _running(between)

    def sample_f1(self, alarms: Spans) -> float:
        alarm_s = (alarms[1] - alarms[0]).sum()
        return float(2 * _within(alarms, self._seizure_s) / (self._seizure_s[-1] + alarm_s))

    def matches(self, alarms: Spans, by_events: bool) -> Matches:
        return match(self._seizures, alarms, by_events)

    def by_chain(self, seconds: NDArray[np.intp]) -> NDArray[np.intp]:
        """How many of these seconds, which are in order, lie in each chain."""
        return np.diff(seconds.searchsorted(self._chain_starts), append=len(seconds))

    def event_f1(self, alarms: Spans) -> float:
        found, seizures, false = self.matches(alarms, by_events=True).counts
        return 2 * found / (seizures + found + false)

    def mostly_on(self, alarms: Spans, by_events: bool) -> bool:
        if 2 * _within(alarms, self._background_s) >= max(self._background_s[-1], 1):
            return True
        # An alarm that flickers once a minute is always on once its events are merged.
        return by_events and 2 * _within(merged(alarms), self._between_s) > self._between_s[-1]

    def score(self, alarms: Spans, by_events: bool, budget: float | None) -> float:
        """From 0 to 1, and -1 for an alarm that is ruled out."""
        if self.mostly_on(alarms, by_events):
            return -1.0
        if budget is not None:
            found, seizures, false = self.matches(alarms, by_events).counts
            return found / seizures if false <= budget * self.days else -1.0
        f1 = self.sample_f1(alarms)
        return (f1 * self.event_f1(alarms)) ** 0.5 if by_events else f1


def alarms_of(probability: Floats, threshold: float, min_duration_s: float) -> Spans:
    starts, ends = spans_of(probability > threshold)
    kept = ends - starts >= min_duration_s
    return starts[kept], ends[kept]


def search(
    smoothed: Iterable[Floats],
    min_durations_s: Sequence[float],
    thresholds: Sequence[float],
    score: Callable[[Spans], float],
) -> tuple[tuple[int, int, int], float] | None:
    """The places of the chosen smoothing, duration and threshold, and the best score."""
    scores = np.array(
        [
            [[score(alarms_of(plane, at, least)) for at in thresholds] for least in min_durations_s]
            for plane in smoothed
        ]
    )
    best = float(scores.max())
    return None if best < 0 else (_middle(scores >= _AS_GOOD * best, thresholds), best)


def _middle(plateau: Mask, thresholds: Sequence[float]) -> tuple[int, int, int]:
    """The middle of the widest run of good thresholds: a rule at the edge is the first to fail."""
    centre = np.argwhere(plateau).mean(axis=0)
    runs = [
        (start - end, abs(plane - centre[0]) + abs(row - centre[1]), plane, row, start, end)
        for plane, row in np.ndindex(plateau.shape[:2])
        for start, end in zip(*spans_of(plateau[plane, row]), strict=True)
    ]
    *_, plane, row, start, end = min(runs)
    good = np.array(thresholds[start:end])
    return plane, row, int(start + np.abs(good - (good[0] + good[-1]) / 2).argmin())
