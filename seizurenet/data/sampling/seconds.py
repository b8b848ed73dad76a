"""The sampler of seconds: a network sees a long stretch, and gives a prediction for each second."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch.utils.data import Dataset

from seizurenet.data.preparation.cache import Cached
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.preparation.windows import Integers, WindowSet, position
from seizurenet.data.sampling.crops import CropDataset
from seizurenet.data.sampling.windows import (
    Batch,
    Block,
    Input,
    Random,
    WindowDataset,
    WindowSampler,
)
from seizurenet.io.recording import Samples
from seizurenet.preprocessing.signal import SampledSegment, Signal
from seizurenet.transforms.pipeline import Step, by_second

_BLOCK_S = 400


class SecondSampler(WindowSampler):
    """Its windows are whole seconds, so ``length`` is also the sampling rate."""

    answers = "second"
    least_batch = 2
    margin_s = 32
    surroundings = 8
    always_balanced = True

    def training(
        self, prepared: PreparedCorpus, windows: WindowSet, balanced: bool, random_crop: bool
    ) -> CropDataset:
        return CropDataset(prepared, windows, self.crops)

    def image_steps(self, steps: Sequence[Step]) -> Sequence[Step]:
        return by_second(steps, self.length)

    def singly(self, prepared: PreparedCorpus, windows: WindowSet) -> WindowDataset:
        return SurroundedDataset(prepared, windows)

    def in_order(self, prepared: PreparedCorpus, windows: WindowSet) -> "BlockDataset":
        return BlockDataset(self, prepared, windows)

    def blocks(self, segments: Sequence[SampledSegment], most: int = 0) -> Iterator[Block]:
        """On a fixed grid from each segment's start, so that no option can change a result."""
        rate, margin = self.length, self.margin_s * self.length
        for low, high in (self._bounds(segments, each.first) for each in segments):
            for first in range(low, high, _BLOCK_S * rate):
                stop = min(first + _BLOCK_S * rate, high)
                yield Block(
                    max(first - margin, low), min(stop + margin, high), range(first, stop, rate)
                )

    def _bounds(self, segments: Sequence[SampledSegment], sample: int) -> tuple[int, int]:
        """Of the whole seconds without a gap around a sample."""
        segment = next(each for each in reversed(segments) if each.first <= sample)
        return segment.first, segment.first + segment.count // self.length * self.length

    def for_baseline(self, samples: Samples, offsets: Integers) -> Samples:
        margin = self.surroundings * self.length
        padded = np.pad(_clean(samples, self.length), ((0, 0), (margin, margin)))
        return sliding_window_view(padded, 2 * margin + self.length, 1).swapaxes(0, 1)[offsets]

    def for_network(self, samples: Samples, offsets: Integers) -> Input:
        """Flat channels are not worth a network's time, but it needs at least one channel."""
        samples = _clean(samples, self.length)
        rows = np.flatnonzero(live) if (live := samples.any(1)).any() else np.zeros(1, np.intp)
        return Input(samples[None, rows], rows, offsets // self.length)

    def around(self, signal: Signal, firsts: Integers) -> Input:
        """Only the seconds near the first: an event may be hours long."""
        (low, high), margin = self._bounds(signal.segments, firsts[0]), self.margin_s * self.length
        start, stop = max(low, firsts[0] - margin), min(high, firsts[0] + margin + self.length)
        near = firsts[(firsts >= start) & (firsts < stop)]
        return self.for_network(signal.read(start, stop), near - start)

    def excerpt(
        self, recording: Cached, first: int, channels: int, random: Random
    ) -> tuple[int, Samples, Integers]:
        rate, seconds = self.length, self.crops.length_s or 0
        low, high = self._bounds(recording.segments, first)
        start = first - rate * int(random.integers(seconds // 5, seconds - seconds // 5))
        start = max(low, min(start, high - seconds * rate))
        samples = recording.read(start, min(start + seconds * rate, high)).T
        signal, rows, _ = self.for_network(samples, np.arange(0))
        chosen = random.permutation(len(rows))[:channels]
        return start, signal[0, chosen], rows[chosen]

    def example(self, channels: int) -> tuple[tuple[int, int], dict[int, Any]]:
        axes = {1: torch.export.Dim("channel"), 2: self.length * torch.export.Dim("seconds")}
        return (6, 50 * self.length), axes


def _clean(samples: Samples, rate: int) -> Samples:
    """(channel, whole seconds), in which a channel's second that holds NaN has gone flat."""
    return without_nan(samples.reshape(len(samples), -1, rate)).reshape(len(samples), -1)


class BlockDataset(Dataset[Batch]):
    """A batch is one block, since blocks differ in length and channels.

    ``signal`` is (1, channel, time). ``second`` says which of its seconds are wanted, and
    ``index`` and ``label`` are theirs.
    """

    batch_size = 1

    def __init__(
        self, sampler: SecondSampler, prepared: PreparedCorpus, windows: WindowSet
    ) -> None:
        self._sampler, self._recordings, self._windows = sampler, prepared.recordings, windows
        runs, firsts = windows.locate(np.arange(len(windows)))
        order = np.lexsort((firsts, runs["recording"]))
        self._blocks: list[tuple[int, Block, Integers]] = []
        for own in np.split(order, np.flatnonzero(np.diff(runs["recording"][order])) + 1):
            recording, starts = int(runs["recording"][own[0]]), firsts[own]
            for block in sampler.blocks(self._recordings[recording].segments):
                low, high = starts.searchsorted([block.firsts.start, block.firsts.stop])
                self._blocks += [(recording, block, own[low:high])] if high > low else []

    def __len__(self) -> int:
        return len(self._blocks)

    def standing_for(self, indices: Integers, seed: int) -> tuple[Integers, int]:
        """The blocks in which a seizure starts, and others of as many seconds; and their sum."""
        runs, random = self._windows.runs, np.random.default_rng(seed)
        onsets = (runs["count"].cumsum() - runs["count"])[runs["label"] > 0]
        chosen = np.array([np.isin(own, onsets).any() for *_, own in self._blocks])
        sizes = np.array([len(own) for *_, own in self._blocks])
        others = random.permutation(np.flatnonzero(~chosen))
        chosen[others[: sizes[others].cumsum().searchsorted(len(indices)) + 1]] = True
        return np.flatnonzero(chosen), int(sizes[chosen].sum())

    def __getitem__(self, number: int) -> Batch:
        recording, block, indices = self._blocks[number]
        runs, firsts = self._windows.locate(indices)
        samples = self._recordings[recording].read(block.start, block.stop).T
        signal, _, seconds = self._sampler.for_network(samples, firsts - block.start)
        arrays = {"signal": signal, "index": indices, "second": seconds, "label": runs["label"]}
        return {key: torch.from_numpy(np.array(value)) for key, value in arrays.items()}

    def __getitems__(self, numbers: Sequence[int]) -> Batch:
        (number,) = numbers
        return self[number]


class SurroundedDataset(WindowDataset):
    """Each second in the middle of a longer window, which is flat beyond a gap or its span."""

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet) -> None:
        super().__init__(prepared, windows)
        self._spans = prepared.spans

    def read(self, indices: Integers, crops: np.ndarray | None = None) -> tuple[Samples, Integers]:
        rate, (runs, firsts) = self.windows.length, self.windows.locate(indices)
        margin = SecondSampler.surroundings * rate
        shape = (len(indices), self._recordings[0].n_channels, 2 * margin + rate)
        signal = np.zeros(shape, np.float32)
        for window, run, first in zip(signal, runs, firsts.tolist(), strict=True):
            recording, span = self._recordings[run["recording"]], self._spans[run["span"]]
            segment = next(each for each in reversed(recording.segments) if each.first <= first)
            low = max(segment.first, position(segment, rate, span.start_s))
            high = min(segment.first + segment.count, position(segment, rate, span.end_s))
            before = min(margin, max(int(first - low), 0) // rate * rate)
            after = min(margin + rate, max(int(high - first) // rate, 1) * rate)
            samples = recording.read(first - before, first + after).T
            window[:, margin - before : margin + after] = _clean(samples, rate)
        return signal, runs["label"].copy()
