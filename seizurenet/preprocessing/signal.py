"""A recording as a model sees it: fixed channels at one rate, filtered, read piece by piece."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.io.channels import Terms
from seizurenet.io.limits import MAX_DOWNSAMPLING, MAX_UPSAMPLING
from seizurenet.io.recording import Recording, Samples
from seizurenet.preprocessing import filters

_BLOCK_VALUES = 2**22
_LONGEST_BLOCK = 2**15


@dataclass(frozen=True)
class SampledSegment:
    """A part without a gap: its true start time, first stored sample and number of samples."""

    start_s: float
    first: int
    count: int


class _Source:
    """The recorded channels of one rate, and what they add to the signal's rows."""

    def __init__(
        self, recording: Recording, terms: Sequence[Terms | None], rate: float, target: float
    ) -> None:
        if not 1 / MAX_DOWNSAMPLING <= target / rate <= MAX_UPSAMPLING:
            raise SeizureNetError(
                f"{recording.source}: its {rate:g} Hz are too far from the {target:g} Hz wanted "
                "to resample. Check both rates."
            )
        own = [
            [term for term in row or () if recording.channels[term[0]].sampling_rate == rate]
            for row in terms
        ]
        self.recording = recording
        self.rows = [row for row, parts in enumerate(own) if parts]
        self.channels = list(dict.fromkeys(index for parts in own for index, _ in parts))
        place = {index: position for position, index in enumerate(self.channels)}
        self.sums = [[(place[index], weight) for index, weight in own[row]] for row in self.rows]
        self.as_recorded = self.sums == [[(position, 1.0)] for position in place.values()]
        self.ratio = filters.rate_ratio(rate, target)
        ends = [round(s * rate) for s in accumulate(s.duration_s for s in recording.segments)]
        self.bounds = [0, *ends[:-1], recording.channels[self.channels[0]].n_samples]
        self.counts = [round((b - a) * self.ratio) for a, b in pairwise(self.bounds)]

    def read(self, recorded_segment: int, start: int, stop: int) -> Samples:
        first = self.bounds[recorded_segment]
        recorded = self.recording.read(self.channels, first + start, first + stop)
        if self.as_recorded:
            return np.require(recorded, np.float32, ["OWNDATA", "WRITEABLE"])
        # Not a matrix product, in which 0 × NaN would spoil every channel.
        samples = np.zeros((len(self.rows), recorded.shape[1]), np.float32)
        for row, parts in zip(samples, self.sums, strict=True):
            for position, weight in parts:
                (np.add if weight > 0 else np.subtract)(row, recorded[position], out=row)
        return samples


class Signal:
    """Made by ``prepare``. Segments are stored end to end, and absent channels are zeros."""

    def __init__(
        self,
        recording: Recording,
        channels: Sequence[str],
        terms: Sequence[Terms | None],
        sampling_rate: float,
        taps: filters.Taps | None,
        average: bool,
        notes: Sequence[str],
    ) -> None:
        self.channels = tuple(channels)
        self.present = tuple(row is not None for row in terms)
        self.sampling_rate = sampling_rate
        self.notes = tuple(notes)
        self._taps, self._average = taps, average
        rates = {recording.channels[index].sampling_rate for row in terms for index, _ in row or ()}
        self._sources = [_Source(recording, terms, rate, sampling_rate) for rate in sorted(rates)]

        counts = [min(own) for own in zip(*(s.counts for s in self._sources), strict=True)]
        self._recorded_segments = [index for index, count in enumerate(counts) if count]
        firsts = [0, *accumulate(counts)]
        self.segments = tuple(
            SampledSegment(recording.segments[index].start_s, firsts[index], counts[index])
            for index in self._recorded_segments
        )
        self.n_samples = firsts[-1]

        self._untouched = taps is None and all(source.ratio == 1 for source in self._sources)
        per_sample = sum(len(s.channels) / min(float(s.ratio), 1) for s in self._sources)
        self._block = max(
            min(_LONGEST_BLOCK, int(_BLOCK_VALUES / per_sample)),
            256 if taps is None else 2 * len(taps),
        )
        self._latest: dict[tuple[int, int], Samples] = {}

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Stored samples ``start:stop`` in microvolts, as (channel, time)."""
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        pieces = np.empty((len(self.channels), max(stop - start, 0)), np.float32)
        at = start
        while at < stop:
            index = bisect_right(self.segments, at, key=lambda segment: segment.first) - 1
            segment = self.segments[index]
            inside = at - segment.first
            if self._untouched:
                end = min(inside + self._block, stop - segment.first, segment.count)
                piece = self._compute(index, inside, end)
            else:
                # Blocks lie on a fixed grid, so a sample is the same to the bit however asked for.
                number, skip = divmod(inside, self._block)
                piece = self._cached(index, number)[:, skip : skip + stop - at]
            pieces[:, at - start : at - start + piece.shape[1]] = piece
            at += piece.shape[1]
        return pieces

    def _cached(self, index: int, number: int) -> Samples:
        block = self._latest.get((index, number))
        if block is None:
            start = number * self._block
            block = self._compute(
                index, start, min(start + self._block, self.segments[index].count)
            )
            # The one before stays too, for reads that overlap.
            self._latest = dict([*list(self._latest.items())[-1:], ((index, number), block)])
        return block

    def _compute(self, index: int, start: int, stop: int) -> Samples:
        with np.errstate(all="ignore"):
            parts = [self._from(source, index, start, stop) for source in self._sources]
            samples = parts[0]
            if len(parts) > 1 or not all(self.present):
                samples = np.zeros((len(self.channels), stop - start), np.float32)
                for source, part in zip(self._sources, parts, strict=True):
                    samples[source.rows] += part
            if not (finite := np.isfinite(samples)).all():
                samples[~finite] = np.nan
            if self._average:
                rows = np.flatnonzero(self.present)
                total = np.zeros(stop - start)
                for row in rows:
                    np.add(total, samples[row], out=total, where=finite[row])
                samples[rows] -= total / finite[rows].sum(axis=0)
        return samples

    def _from(self, source: _Source, index: int, start: int, stop: int) -> Samples:
        recorded_segment = self._recorded_segments[index]
        if self._taps is None and source.ratio == 1:
            return source.read(recorded_segment, start, stop)
        return filters.process(
            lambda first, last: source.read(recorded_segment, first, last),
            source.bounds[recorded_segment + 1] - source.bounds[recorded_segment],
            self.segments[index].count,
            start,
            stop,
            source.ratio,
            self._taps,
        )
