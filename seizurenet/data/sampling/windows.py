"""The sampler of windows: a network sees one at a time, and gives one prediction for it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor
from torch.utils.data import Dataset

from seizurenet.data.preparation.cache import Cached
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.preparation.windows import Integers, WindowSet, position
from seizurenet.data.settings import Crops
from seizurenet.io.recording import Samples
from seizurenet.preprocessing.signal import SampledSegment, Signal
from seizurenet.transforms.pipeline import Step

Batch = dict[str, Tensor]
"""``signal`` (batch, channel, time), ``label``, ``index``, ``source``; on the device, ``image``."""

Random = np.random.Generator

_Draw = tuple[int, float]
"""A window's index, and where in its run a random crop starts, from 0 to 1; or -1 for none."""


class Block(NamedTuple):
    """Samples ``start:stop`` are read to predict the windows that begin at ``firsts``."""

    start: int
    stop: int
    firsts: range


class Input(NamedTuple):
    """What a network gets, the channels in it, and which of its predictions were asked for."""

    signal: Samples
    rows: Integers
    kept: Integers | slice


class WindowDataset(Dataset[Batch]):
    batch_size: int | None = None
    """Where the dataset decides it."""

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet) -> None:
        self.windows = windows
        self._recordings, self._successor = prepared.recordings, prepared.successor

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, index: int) -> Batch:
        return {key: value[0] for key, value in self.__getitems__([index]).items()}

    def __getitems__(self, draws: Sequence[_Draw] | Sequence[int]) -> Batch:
        table = np.array([draw if isinstance(draw, tuple) else (draw, -1) for draw in draws])
        indices = table[:, 0].astype(np.int64)
        signal, labels = self.read(indices, table[:, 1])
        arrays = {"signal": signal, "label": labels, "index": indices}
        arrays["source"] = self.windows.sources(indices)
        return {key: torch.from_numpy(value) for key, value in arrays.items()}

    def read(self, indices: Integers, crops: np.ndarray | None = None) -> tuple[Samples, Integers]:
        runs, starts = self.windows.locate(indices)
        if crops is not None:
            anywhere = runs["earliest"] + crops * (runs["latest"] - runs["earliest"] + 1)
            starts = np.where(crops < 0, starts, anywhere.astype(np.int64))
        each_channel = self.windows.runs["channel"][0] >= 0
        n_channels = 1 if each_channel else self._recordings[0].n_channels
        signal = np.empty((len(indices), n_channels, self.windows.length), np.float32)
        places = zip(runs[["recording", "channel"]].tolist(), starts.tolist(), strict=True)
        for window, ((recording, channel), start) in zip(signal, places, strict=True):
            samples = self.samples(recording, start, self.windows.length)
            window[:] = samples[:, channel] if each_channel else samples.T
        return without_nan(signal), runs["label"].copy()

    def in_order(self, size: int) -> Iterator[Samples]:
        for first in range(0, len(self), size):
            yield self.read(np.arange(first, min(first + size, len(self))))[0]

    def standing_for(self, indices: Integers, seed: int) -> tuple[Integers, int]:
        """The items that stand for a validation sample of windows, and their windows' count."""
        return indices, len(indices)

    def samples(self, recording: int, start: int, count: int) -> Samples:
        samples = self._recordings[recording].read(start, start + count)
        if len(samples) == count:
            return samples
        rest = self.samples(self._successor[recording], 0, count - len(samples))
        return np.concatenate([samples, rest])


def window_at(prepared: PreparedCorpus, name: str, start_s: float, margin: int = 0) -> Samples:
    """All channels of the window that a row of predictions names, and ``margin`` on each side."""
    index = prepared.index_of[name]
    segments = prepared.recordings[index].segments
    segment = [each for each in segments if each.start_s <= start_s + 1e-5][-1]
    dataset = WindowDataset(prepared, prepared.windows)
    first = round(position(segment, prepared.rate, start_s))
    length, after = prepared.length, segment.first + segment.count - first
    before, after = (
        max(0, min(margin, n // length)) for n in (first - segment.first, after - length)
    )
    samples = dataset.samples(index, first - before * length, (before + 1 + after) * length).T
    padding = ((margin - before) * length, (margin - after) * length)
    return np.pad(without_nan(samples), ((0, 0), padding))


class TrainingWindows(WindowDataset):
    def __init__(
        self, prepared: PreparedCorpus, windows: WindowSet, balanced: bool, random_crop: bool
    ) -> None:
        super().__init__(prepared, windows)
        self._balanced, self._crop = balanced, random_crop
        self._corpora = [(entry.source, entry.weight) for entry in prepared.entries]

    def draws(self, random: Random, total: int) -> list[_Draw]:
        labels = self.windows.runs["label"]
        pools = (
            [labels == label for label in np.unique(labels)] if self._balanced else [labels >= 0]
        )
        drawn = [part for pool in pools for part in self._from(pool, total / len(pools), random)]
        # A rank's share must not fall into step with the classes or corpora.
        indices = random.permutation(np.concatenate(drawn))[:total] if drawn[1:] else drawn[0]
        crops = random.random(total) if self._crop else np.full(total, -1.0)
        return list(zip(indices.tolist(), crops.tolist(), strict=True))

    def _from(self, pool: np.ndarray, count: float, random: Random) -> Iterator[Integers]:
        """Windows of the runs in ``pool``. The corpora that have some share them by weight."""
        runs = self.windows.runs
        held = sorted({self._corpora[index] for index in runs["recording"][pool]})
        names = np.array([name for name, _ in self._corpora])[runs["recording"]]
        for name, weight in held:
            own, share = pool & (names == name), weight / sum(each for _, each in held)
            size, wanted = runs["count"][own].sum(), math.ceil(count * share)
            # Nothing is drawn again before everything has been drawn once.
            rounds = [min(size, wanted - done) for done in range(0, wanted, size)]
            positions = [random.choice(size, each, replace=False) for each in rounds]
            yield self.windows.among(own, np.concatenate(positions))


@dataclass(frozen=True)
class WindowSampler:
    """What a network sees at once: in training, in validation, and in a new recording."""

    length: int
    stride: int
    each_channel: bool
    crops: Crops

    answers = "window"
    least_batch = 8
    """What batch normalisation needs on each device."""
    margin_s = 0
    """How far a network may look to either side of a window."""
    surroundings = 0
    """How many windows on either side a baseline and a report see."""
    always_balanced = False

    def training(
        self, prepared: PreparedCorpus, windows: WindowSet, balanced: bool, random_crop: bool
    ) -> Any:
        """A dataset whose ``draws`` make an epoch."""
        return TrainingWindows(prepared, windows, balanced, random_crop)

    def image_steps(self, steps: Sequence[Step]) -> Sequence[Step]:
        """The transform, completed for what this sampler gives it."""
        return steps

    def singly(self, prepared: PreparedCorpus, windows: WindowSet) -> WindowDataset:
        return WindowDataset(prepared, windows)

    def in_order(self, prepared: PreparedCorpus, windows: WindowSet) -> Any:
        return WindowDataset(prepared, windows)

    def blocks(self, segments: Sequence[SampledSegment], most: int) -> Iterator[Block]:
        """A recording's windows, ``most`` at a time."""
        for each in segments:
            grid = range(each.first, each.first + each.count - self.length + 1, self.stride)
            for part in (grid[at : at + most] for at in range(0, len(grid), most)):
                yield Block(part[0], part[-1] + self.length, part)

    def for_baseline(self, samples: Samples, offsets: Integers) -> Samples:
        """The windows that start at ``offsets`` in a block's samples."""
        windows = sliding_window_view(samples, self.length, 1).swapaxes(0, 1)[offsets]
        windows = np.ascontiguousarray(without_nan(windows))
        return windows.reshape(-1, 1, self.length) if self.each_channel else windows

    def for_network(self, samples: Samples, offsets: Integers) -> Input:
        return Input(self.for_baseline(samples, offsets), np.arange(len(samples)), slice(None))

    def around(self, signal: Signal, firsts: Integers) -> Input:
        """A few windows of a recording, which may lie far apart."""
        windows = np.stack([signal.read(at, at + self.length) for at in firsts])
        return Input(without_nan(windows), np.arange(windows.shape[1]), slice(None))

    def excerpt(
        self, recording: Cached, first: int, channels: int, random: Random
    ) -> tuple[int, Samples, Integers]:
        """Unaltered EEG that holds the window at ``first``: its start, samples and channels."""
        samples = without_nan(recording.read(first, first + self.length).T)
        rows = np.arange(len(samples))
        rows = random.choice(rows, 1) if self.each_channel else rows
        return first, samples[rows], rows

    def example(self, channels: int) -> tuple[tuple[int, int], dict[int, Any]]:
        """For export: an input's shape, and the axes that may vary beside the batch."""
        return (channels, self.length), {}


def seeded_sample(windows: WindowSet, limit: int, seed: int, balanced: bool) -> Integers:
    """All indices, or ``limit`` of them in order, with every class among them."""
    if len(windows) <= limit:
        return np.arange(len(windows))
    random = np.random.default_rng(seed)
    counts = windows.class_counts(0)
    shares = (counts > 0) / np.count_nonzero(counts) if balanced else counts / counts.sum()
    sizes = np.minimum(counts, np.maximum(2, (limit * shares).astype(int)))
    chosen = [
        windows.among(windows.runs["label"] == label, random.choice(count, size, replace=False))
        for label, (count, size) in enumerate(zip(counts, sizes, strict=True))
    ]
    return np.sort(np.concatenate(chosen))
