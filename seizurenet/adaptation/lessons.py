"""Batches of a few labelled recordings, drawn mostly from where the model is wrong."""

import numpy as np
import torch

from seizurenet.data.blocks import clean_seconds, live_rows
from seizurenet.data.loading import Batch, WindowDataset
from seizurenet.data.prepared import PreparedCorpus
from seizurenet.data.windows import Integers, WindowSet
from seizurenet.preprocessing.montage import places

UNLABELLED = -1
_CROPS, _WINDOWS, _MOST_CHANNELS = 8, 32, 20
_SEIZURE_SHARE = 0.375


class Lessons:
    """A batch has ``signal``, ``places``, and a ``label`` for each answer: (batch, answer).

    A model with context gets crops as ``detect`` sees them. Time that nobody has labelled is in
    them too, as context alone.

    Args:
        wrong: For each window, the probability that the model gives to the other class.
    """

    def __init__(
        self,
        prepared: PreparedCorpus,
        windows: WindowSet,
        wrong: np.ndarray,
        context_s: int,
        seed: int,
    ) -> None:
        self._prepared, self._windows, self._context_s = prepared, windows, context_s
        self._random = np.random.default_rng(seed)
        self._places = places(prepared.preprocessing.channels or [])
        self._labels = labels = windows.labels
        self._runs, self._firsts = windows.locate(np.arange(len(windows)))
        odds = np.zeros(len(labels))
        for label, share in enumerate((1 - _SEIZURE_SHARE, _SEIZURE_SHARE)):
            if (own := labels == label).any():
                # Half by the mistakes, which may be seconds among days; half evenly.
                mistakes = wrong[own] ** 2 + 1e-12
                odds[own] = share * (mistakes / mistakes.sum() + 1 / own.sum())
        self._ends = odds.cumsum()

    def draw(self) -> Batch:
        count = _CROPS if self._context_s else _WINDOWS
        # Evenly spaced among the odds, so that every batch has its share of each kind.
        spots = (np.arange(count) + self._random.random(count)) / count
        indices = self._ends.searchsorted(spots * self._ends[-1])
        signal, label, rows = self._crops(indices) if self._context_s else self._singly(indices)
        gains = np.exp(self._random.normal(0, 0.2, (count, 1, 1)))
        arrays = {"signal": signal * gains.astype(np.float32), "label": label}
        return {
            k: torch.from_numpy(v) for k, v in (arrays | {"places": self._places[rows]}).items()
        }

    def _singly(self, indices: Integers) -> tuple[np.ndarray, ...]:
        dataset = WindowDataset(self._windows, self._prepared.recordings, {})
        signal, labels = dataset.read(indices, self._random.random(len(indices)))
        return signal, labels[:, None], np.tile(np.arange(signal.shape[1]), (len(indices), 1))

    def _crops(self, indices: Integers) -> tuple[np.ndarray, ...]:
        rate, seconds = self._windows.length, self._context_s
        signal = np.zeros((len(indices), _MOST_CHANNELS, seconds * rate), np.float32)
        label = np.full((len(indices), seconds), UNLABELLED)
        rows = np.zeros(signal.shape[:2], np.int64)
        used = 1
        for at, index in enumerate(indices):
            number, first = self._runs["recording"][index], self._firsts[index]
            recording = self._prepared.recordings[number]
            segment = next(each for each in reversed(recording.segments) if each.first <= first)
            end = segment.first + segment.count // rate * rate
            start = first - rate * self._random.integers(seconds // 5, seconds - seconds // 5)
            start = max(segment.first, min(start, end - seconds * rate))
            stop = min(start + seconds * rate, end)
            samples = clean_seconds(recording.read(start, stop).T, rate)
            live = self._random.permutation(live_rows(samples))[:_MOST_CHANNELS]
            signal[at, : len(live), : stop - start], rows[at, : len(live)] = samples[live], live
            used = max(used, len(live))
            # A recording's windows follow each other, so those of the crop are near this one.
            near = np.arange(max(0, index - seconds), min(index + seconds, len(self._labels)))
            near = near[self._runs["recording"][near] == number]
            near = near[(self._firsts[near] >= start) & (self._firsts[near] < stop)]
            label[at, (self._firsts[near] - start) // rate] = self._labels[near]
        return signal[:, :used], label, rows[:, :used]
