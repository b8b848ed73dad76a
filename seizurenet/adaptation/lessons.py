"""Batches of a few labelled recordings, drawn mostly from where the model is wrong."""

from collections.abc import Sequence

import numpy as np
import torch

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.sampling.windows import Batch, WindowSampler
from seizurenet.preprocessing.montage import places

UNLABELLED = -1
_MOST_CHANNELS, _REHEARSED_CHANNELS = 20, 8
_SEIZURE_SHARE = 0.375


class Lessons:
    """A batch has ``signal``, ``places``, and a ``label`` for each answer: (batch, answer).

    A model with context gets crops as ``detect`` sees them. Time that nobody has labelled is in
    them too, and is marked ``UNLABELLED``.

    Args:
        recordings: Those to learn from.
        wrong: For each of the corpus's windows, the model's probability that it is not what its
            label says: background, or a seizure.
    """

    def __init__(
        self,
        prepared: PreparedCorpus,
        recordings: Sequence[int],
        wrong: np.ndarray,
        sampler: WindowSampler,
        seed: int,
    ) -> None:
        kept = np.isin(prepared.windows.runs["recording"], recordings)
        windows = prepared.windows.where(kept)
        wrong = wrong[np.repeat(kept, prepared.windows.runs["count"])]
        self._prepared, self._windows, self._sampler = prepared, windows, sampler
        self._count = 4 * sampler.least_batch
        self._random = np.random.default_rng(seed)
        self._places = places(prepared.preprocessing.channels or [])
        self._labels = labels = windows.labels.clip(max=1)  # Any type is a seizure.
        self._runs, self._firsts = windows.locate(np.arange(len(windows)))
        self._rehearsed = [
            number
            for number in recordings
            if any(each.count >= windows.length for each in prepared.recordings[number].segments)
        ]
        odds = np.zeros(len(labels))
        for label, share in enumerate((1 - _SEIZURE_SHARE, _SEIZURE_SHARE)):
            if (own := labels == label).any():
                # Half by the mistakes, which may be seconds among days; half evenly.
                mistakes = wrong[own] ** 2 + 1e-12
                odds[own] = share * (mistakes / mistakes.sum() + 1 / own.sum())
        self._ends = odds.cumsum()

    def draw(self) -> Batch:
        # Evenly spaced among the odds, so that every batch has its share of each kind.
        spots = (np.arange(self._count) + self._random.random(self._count)) / self._count
        indices = self._ends.searchsorted(spots * self._ends[-1])
        chosen = zip(self._runs["recording"][indices], self._firsts[indices], strict=True)
        batch, starts = self._batch(list(chosen), _MOST_CHANNELS)
        numbers, labels = self._runs["recording"], batch["label"].numpy()
        for own, index, (start, stop) in zip(labels, indices, starts, strict=True):
            # A recording's windows follow each other, so those of the excerpt are near this one.
            near = np.arange(max(0, index - len(own) + 1), min(index + len(own), len(numbers)))
            near = near[numbers[near] == numbers[index]]
            near = near[(self._firsts[near] >= start) & (self._firsts[near] < stop)]
            own[(self._firsts[near] - start) // self._windows.length] = self._labels[near]
        return batch

    def draw_anywhere(self) -> Batch:
        """From all of the recordings' time, and without labels."""
        return self._batch([self._any_spot() for _ in range(self._count)], _REHEARSED_CHANNELS)[0]

    def _batch(
        self, spots: list[tuple[int, int]], channels: int
    ) -> tuple[Batch, list[tuple[int, int]]]:
        """Unlabelled, with each excerpt's first and last sample."""
        recordings, count = self._prepared.recordings, self._sampler.crops.length_s or 1
        found = [
            self._sampler.excerpt(recordings[n], at, channels, self._random) for n, at in spots
        ]
        rows = np.zeros((len(found), max(len(own) for *_, own in found)), np.int64)
        signal = np.zeros((*rows.shape, count * self._windows.length), np.float32)
        for at, (_, samples, own) in enumerate(found):
            signal[at, : len(own), : samples.shape[1]], rows[at, : len(own)] = samples, own
        signal *= np.exp(self._random.normal(0, 0.2, (len(signal), 1, 1))).astype(np.float32)
        label = np.full((len(signal), count), UNLABELLED)
        arrays = {"signal": signal, "label": label, "places": self._places[rows]}
        bounds = [(start, start + samples.shape[1]) for start, samples, _ in found]
        return {key: torch.from_numpy(value) for key, value in arrays.items()}, bounds

    def _any_spot(self) -> tuple[int, int]:
        """A recording, and the first sample of a window in it."""
        number, stride = int(self._random.choice(self._rehearsed)), self._windows.stride
        segments = self._prepared.recordings[number].segments
        room = np.array([each.count for each in segments]) - self._windows.length
        counts = (room // stride + 1).clip(min=0)
        at = self._random.choice(len(segments), p=counts / counts.sum())
        return number, segments[at].first + int(self._random.integers(counts[at])) * stride
