"""From window probabilities to seizure events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurenet.detection.pieces import Piece
from seizurenet.detection.spans import spans_of
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Event
from seizurenet.metrics.intervals import Floats, ratio


@dataclass(frozen=True)
class DetectionRule:
    """An event is a span of ``min_duration_s`` or more above ``threshold``, once smoothed."""

    threshold: float = 0.5
    smoothing_s: float = 0.0
    min_duration_s: float = 0.0

    def __post_init__(self) -> None:
        lengths = (self.smoothing_s, self.min_duration_s)
        if not 0 <= self.threshold <= 1 or not all(0 <= length < math.inf for length in lengths):
            raise SeizureNetError(
                f"{self} cannot be used. Give a threshold from 0 to 1, and durations of 0 or more."
            )

    def in_words(self) -> str:
        words = f"a probability above {self.threshold:g}"
        words += f", smoothed over {self.smoothing_s:g} s" if self.smoothing_s else ""
        return words + (f", for {self.min_duration_s:g} s or more" if self.min_duration_s else "")


@dataclass
class Trace(Piece):
    """The seizure probability of a recording's windows, in time order. There may be gaps."""

    start_s: NDArray[np.floating]
    window_s: float
    probability: NDArray[np.floating]
    seizures: Sequence[Event] = ()
    ignored: Sequence[Event] = ()
    """As in ``Comparison``."""


def probability_by_second(trace: Trace, smoothing_s: float) -> Floats:
    """The smoothed mean of the windows that cover each second's middle; NaN where none does."""
    probability = np.asarray(trace.probability, dtype=float)
    if not np.isfinite(probability).all():
        raise SeizureNetError(
            f"{trace.recording}: some seizure probabilities are not numbers. "
            "Check the signal's amplitudes, or train the model again."
        )
    n = math.ceil(trace.duration_s)
    start = np.asarray(trace.start_s, dtype=float)
    first, stop = np.ceil(start - 0.5), np.ceil(start + trace.window_s - 0.5)
    # A window of under a second may cover no middle; it counts for the second it lies in.
    brief = stop <= first
    first[brief] = np.floor(start[brief] + trace.window_s / 2)
    stop[brief] = first[brief] + 1
    opens, closes = first.clip(0, n).astype(np.intp), stop.clip(0, n).astype(np.intp)

    def over_open_windows(values: Floats | None) -> Floats:
        return (np.bincount(opens, values, n + 1) - np.bincount(closes, values, n + 1)).cumsum()[:n]

    return smoothed(ratio(over_open_windows(probability), over_open_windows(None)), smoothing_s)


def smoothed(values: Floats, smoothing_s: float) -> Floats:
    """A centred moving mean that stops at gaps."""
    if reach := int(min(smoothing_s // 2, len(values))):
        covered = np.isfinite(values)
        starts, ends = spans_of(covered)
        seconds = np.flatnonzero(covered)
        low = np.maximum(seconds - reach, np.repeat(starts, ends - starts))
        high = np.minimum(seconds + reach + 1, np.repeat(ends, ends - starts))
        total = np.append(0, np.nancumsum(values))
        values = values.copy()
        values[seconds] = (total[high] - total[low]) / (high - low)
    # The error of running sums must not carry a constant to and fro across a threshold.
    return values.round(8).clip(0, 1)


def find_events(trace: Trace, rule: DetectionRule) -> list[Event]:
    """In time order. An event's confidence is its mean probability."""
    probability = probability_by_second(trace, rule.smoothing_s)
    return [
        Event(
            onset=float(start),
            duration=float(min(end, trace.duration_s) - start),
            confidence=float(probability[start:end].mean()),
        )
        for start, end in zip(*spans_of(probability > rule.threshold), strict=True)
        if min(end, trace.duration_s) - start >= rule.min_duration_s
    ]
