"""Windows, held as evenly spaced runs so that their index stays small on any corpus."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurenet.data.preparation.stages import Span, without
from seizurenet.preprocessing.signal import SampledSegment

Integers = NDArray[np.int64]

RUN = np.dtype(
    [
        (field, np.int64)
        for field in (
            "recording",
            "channel",  # -1 for all
            "label",
            "span",  # the one that a split keeps on one side
            "first",  # the first window's first sample
            "count",
            "earliest",  # a random crop may start from here
            "latest",  # to here
        )
    ]
)


@dataclass(frozen=True)
class WindowSet:
    runs: np.ndarray
    length: int
    stride: int

    @cached_property
    def _ends(self) -> Integers:
        return np.cumsum(self.runs["count"])

    def __len__(self) -> int:
        return int(self._ends[-1]) if len(self.runs) else 0

    def where(self, keep: NDArray[np.bool_]) -> "WindowSet":
        return WindowSet(self.runs[keep], self.length, self.stride)

    def locate(self, indices: Integers) -> tuple[np.ndarray, Integers]:
        """Each window's run, and its first sample."""
        position = np.searchsorted(self._ends, indices, side="right")
        runs = self.runs[position]
        return runs, runs["first"] + (indices - self._ends[position] + runs["count"]) * self.stride

    @cached_property
    def _sources(self) -> Integers:
        numbers = np.zeros(len(self.runs), np.int64)
        for label in np.unique(self.runs["label"]):
            own = self.runs["label"] == label
            numbers[own] = np.unique(self.runs["recording"][own], return_inverse=True)[1]
        return numbers

    def sources(self, indices: Integers) -> Integers:
        """Each window's recording, numbered from 0 among those that hold its class."""
        return self._sources[np.searchsorted(self._ends, indices, side="right")]

    def thinned(self, limits: Iterable[tuple[NDArray[np.bool_], int]]) -> "WindowSet":
        """Of each choice of runs, at most so many windows. The sample is the same in every run."""
        random, untouched = np.random.default_rng(0), np.ones(len(self.runs), bool)
        kept = []
        for chosen, most in limits:
            if (count := self.runs["count"][chosen].sum()) > most:
                untouched &= ~chosen
                kept.append(self.singly(self.among(chosen, random.choice(count, most, False))).runs)
        if not kept:
            return self
        runs = np.concatenate([self.runs[untouched], *kept])
        return WindowSet(np.sort(runs, order=["recording", "first"]), self.length, self.stride)

    def singly(self, indices: Integers | None = None) -> "WindowSet":
        """The same windows, or some of them, each a run of its own."""
        runs, starts = self.locate(np.arange(len(self)) if indices is None else indices)
        runs["first"] = runs["earliest"] = runs["latest"] = starts
        runs["count"] = 1
        return WindowSet(runs, self.length, self.stride)

    @property
    def labels(self) -> Integers:
        return np.repeat(self.runs["label"], self.runs["count"])

    def class_counts(self, n_classes: int) -> Integers:
        return np.bincount(self.runs["label"], self.runs["count"], n_classes).astype(np.int64)

    def among(self, chosen: NDArray[np.bool_], positions: Integers) -> Integers:
        """The indices of the windows that stand at these positions among the chosen runs."""
        counts = np.where(chosen, self.runs["count"], 0)
        ends = np.cumsum(counts)
        run = np.searchsorted(ends, positions, side="right")
        return self._ends[run] - (ends[run] - positions)


def cut(
    segment: SampledSegment,
    holes: Sequence[Sequence[float]],
    span: Span,
    labels: Sequence[Span],
    *,
    rate: float,
    length: int,
    stride: int,
    by_centre: bool,
) -> Iterator[tuple[str, int, int, int, int]]:
    """Runs inside one span of a gap-free segment, as (label, first, count, earliest, latest).

    Windows lie on a grid from the segment's start, as in prediction, and clear of ``holes``. One
    takes the label at its centre, or else must lie wholly inside its label's span.
    """
    low, high = (position(segment, rate, at) for at in (span.start_s, span.end_s))
    whole = max(low, segment.first), min(high, segment.first + segment.count)
    before, after = (length / 2, length / 2 + 1e-3) if by_centre else (0, length)
    for start, end in without(whole, holes):
        for label in labels:
            low = max(start, position(segment, rate, label.start_s) - before)
            high = min(end - length, position(segment, rate, label.end_s) - after)
            if low > high:
                continue
            earliest, latest = math.ceil(low), math.floor(high)
            first = earliest + (segment.first - earliest) % stride
            if first <= latest:
                yield label.name, first, (latest - first) // stride + 1, earliest, latest


def position(segment: SampledSegment, rate: float, seconds: float) -> float:
    """Where a true time falls among the stored samples, seen from one segment."""
    return round(segment.first + (seconds - segment.start_s) * rate, 4)


def true_seconds(segments: Sequence[SampledSegment], rate: float, samples: Integers) -> np.ndarray:
    firsts = np.array([segment.first for segment in segments])
    starts = np.array([segment.start_s for segment in segments])
    inside = np.searchsorted(firsts, samples, side="right") - 1
    return starts[inside] + (samples - firsts[inside]) / rate
