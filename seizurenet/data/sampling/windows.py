"""From window indices to batches of raw samples, the same for a seed however a run is stopped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset, DistributedSampler

from seizurenet.corpora.corpus import Entry
from seizurenet.data.preparation.cache import Cached
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.preparation.windows import Integers, WindowSet, position
from seizurenet.data.settings import Loading
from seizurenet.io.recording import Samples

Batch = dict[str, Tensor]
"""``signal`` (batch, channel, time), ``label``, ``index``, ``source``; on the device, ``image``."""

_Draw = tuple[int, float]
"""A window's index, and where in its run a random crop starts, from 0 to 1; or -1 for none."""


class WindowDataset(Dataset[Batch]):
    def __init__(
        self, windows: WindowSet, recordings: Sequence[Cached], successor: Mapping[int, int]
    ) -> None:
        self.windows, self._recordings, self._successor = windows, recordings, successor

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
    dataset = WindowDataset(prepared.windows, prepared.recordings, prepared.successor)
    first = round(position(segment, prepared.rate, start_s))
    length, after = prepared.length, segment.first + segment.count - first
    before, after = (
        max(0, min(margin, n // length)) for n in (first - segment.first, after - length)
    )
    samples = dataset.samples(index, first - before * length, (before + 1 + after) * length).T
    padding = ((margin - before) * length, (margin - after) * length)
    return np.pad(without_nan(samples), ((0, 0), padding))


def as_it_is(batch: Any) -> Any:
    """The dataset fetches whole batches, so there is nothing to collate."""
    return batch


# Both samplers are DistributedSamplers so that Lightning leaves them as they are.
class TrainingSampler(DistributedSampler[Any]):
    def __init__(
        self,
        dataset: WindowDataset,
        loading: Loading,
        count: int,
        random_crop: bool,
        seed: int,
        rank: int,
        world_size: int,
        entries: Sequence[Entry] = (),
    ) -> None:
        super().__init__(dataset, world_size, rank, seed=seed)
        self._entries = entries
        self._windows, self._balanced, self._crop = dataset.windows, loading.balanced, random_crop
        self.num_samples = -(-count // world_size)

    def __iter__(self) -> Iterator[_Draw]:
        random = np.random.default_rng([self.seed, self.epoch])
        total = self.num_samples * self.num_replicas
        labels = self._windows.runs["label"]
        pools = (
            [labels == label for label in np.unique(labels)] if self._balanced else [labels >= 0]
        )
        drawn = [part for pool in pools for part in self._from(pool, total / len(pools), random)]
        # A rank's share must not fall into step with the classes or corpora.
        indices = random.permutation(np.concatenate(drawn))[:total] if drawn[1:] else drawn[0]
        crops = random.random(total) if self._crop else np.full(total, -1.0)
        share = slice(self.rank, None, self.num_replicas)
        return zip(indices[share].tolist(), crops[share].tolist(), strict=True)

    def _from(self, pool: np.ndarray, count: float, random: np.random.Generator) -> list[Integers]:
        """Windows of the runs in ``pool``. The corpora that have some share them by weight."""
        runs, corpora = self._windows.runs, [(e.source, e.weight) for e in self._entries]
        held = sorted({corpora[index] for index in runs["recording"][pool]}) if corpora else []
        if len(held) < 2:
            shares = [(pool, 1.0)]
        else:
            names = np.array([name for name, _ in corpora])[runs["recording"]]
            total = sum(weight for _, weight in held)
            shares = [(pool & (names == name), weight / total) for name, weight in held]
        return [
            self._windows.among(
                own, _draw(random, runs["count"][own].sum(), math.ceil(count * share))
            )
            for own, share in shares
        ]


def _draw(random: np.random.Generator, population: int, count: int) -> Integers:
    """Nothing is drawn again before everything has been drawn once."""
    sizes = [min(population, count - done) for done in range(0, count, population)]
    return np.concatenate([random.choice(population, size, replace=False) for size in sizes])


class EvaluationSampler(DistributedSampler[Any]):
    """Every rank gets as many windows; the repeats are dropped after gathering."""

    def __init__(self, indices: range | Integers, rank: int, world_size: int) -> None:
        super().__init__(indices, world_size, rank, shuffle=False)  # type: ignore[arg-type]
        self._indices = indices

    def __iter__(self) -> Iterator[int]:
        own = range(self.rank, self.total_size, self.num_replicas)
        return (int(self._indices[i % len(self._indices)]) for i in own)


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
