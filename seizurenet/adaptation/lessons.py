"""Batches of a few labelled recordings, drawn mostly from where the model is wrong."""

from collections.abc import Sequence

import numpy as np
import torch

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.preparation.windows import Integers
from seizurenet.data.sampling.blocks import clean_seconds, live_rows
from seizurenet.data.sampling.windows import Batch, WindowDataset
from seizurenet.preprocessing.montage import places

UNLABELLED = -1
_CROPS, _WINDOWS = 8, 32
_MOST_CHANNELS, _REHEARSED_CHANNELS = 20, 8
_SEIZURE_SHARE = 0.375


class Lessons:
    """A batch has ``signal``, ``places``, and a ``label`` for each answer: (batch, answer).

    A model with context gets crops as ``detect`` sees them. Time that nobody has labelled is in
    them too, and is marked ``UNLABELLED``.

    Args:
        recordings: Those to learn from.
        wrong: For each of the corpus's windows, the model's probability of the other class.
    """

    def __init__(
        self,
        prepared: PreparedCorpus,
        recordings: Sequence[int],
        wrong: np.ndarray,
        context_s: int,
        seed: int,
    ) -> None:
        kept = np.isin(prepared.windows.runs["recording"], recordings)
        windows = prepared.windows.where(kept)
        wrong = wrong[np.repeat(kept, prepared.windows.runs["count"])]
        self._prepared, self._windows, self._context_s = prepared, windows, context_s
        self._random = np.random.default_rng(seed)
        self._places = places(prepared.preprocessing.channels or [])
        self._labels = labels = windows.labels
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
        count = _CROPS if self._context_s else _WINDOWS
        # Evenly spaced among the odds, so that every batch has its share of each kind.
        spots = (np.arange(count) + self._random.random(count)) / count
        indices = self._ends.searchsorted(spots * self._ends[-1])
        if self._context_s:
            chosen = zip(self._runs["recording"][indices], self._firsts[indices], strict=True)
            signal, rows, bounds = self._crops(list(chosen), _MOST_CHANNELS)
            return self._batch(signal, self._crop_labels(indices, bounds), rows)
        dataset = WindowDataset(self._windows, self._prepared.recordings, {})
        signal, labels = dataset.read(indices, self._random.random(count))
        return self._batch(signal, labels[:, None], np.indices(signal.shape[:2])[1])

    def draw_anywhere(self) -> Batch:
        """From all of the recordings' time, and without labels."""
        spots = [self._any_spot() for _ in range(_CROPS if self._context_s else _WINDOWS // 2)]
        label = np.full((len(spots), self._context_s or 1), UNLABELLED)
        if self._context_s:
            signal, rows, _ = self._crops(spots, _REHEARSED_CHANNELS)
            return self._batch(signal, label, rows)
        recordings, length = self._prepared.recordings, self._windows.length
        signal = without_nan(np.stack([recordings[n].read(at, at + length).T for n, at in spots]))
        rows = np.indices(signal.shape[:2])[1]
        if self._runs["channel"][0] >= 0:
            rows = self._random.integers(signal.shape[1], size=(len(signal), 1))
        return self._batch(np.take_along_axis(signal, rows[..., None], 1), label, rows)

    def _batch(self, signal: np.ndarray, label: np.ndarray, rows: np.ndarray) -> Batch:
        gains = np.exp(self._random.normal(0, 0.2, (len(signal), 1, 1))).astype(np.float32)
        arrays = {"signal": signal * gains, "label": label, "places": self._places[rows]}
        return {key: torch.from_numpy(value) for key, value in arrays.items()}

    def _any_spot(self) -> tuple[int, int]:
        """A recording, and the first sample of a window in it."""
        number, stride = int(self._random.choice(self._rehearsed)), self._windows.stride
        segments = self._prepared.recordings[number].segments
        room = np.array([each.count for each in segments]) - self._windows.length
        counts = (room // stride + 1).clip(min=0)
        at = self._random.choice(len(segments), p=counts / counts.sum())
        return number, segments[at].first + int(self._random.integers(counts[at])) * stride

    def _crops(self, spots: list[tuple[int, int]], channels: int) -> tuple[np.ndarray, ...]:
        rate, seconds = self._windows.length, self._context_s
        signal = np.zeros((len(spots), channels, seconds * rate), np.float32)
        rows = np.zeros(signal.shape[:2], np.int64)
        used, bounds = 1, np.zeros((len(spots), 2), np.int64)
        for at, (number, first) in enumerate(spots):
            recording = self._prepared.recordings[number]
            segment = next(each for each in reversed(recording.segments) if each.first <= first)
            end = segment.first + segment.count // rate * rate
            start = first - rate * int(self._random.integers(seconds // 5, seconds - seconds // 5))
            start = max(segment.first, min(start, end - seconds * rate))
            stop = min(start + seconds * rate, end)
            samples = clean_seconds(recording.read(start, stop).T, rate)
            live = self._random.permutation(live_rows(samples))[:channels]
            signal[at, : len(live), : stop - start], rows[at, : len(live)] = samples[live], live
            used, bounds[at] = max(used, len(live)), (start, stop)
        return signal[:, :used], rows[:, :used], bounds

    def _crop_labels(self, indices: Integers, bounds: Integers) -> Integers:
        """Of the crops around these windows."""
        rate, seconds, numbers = self._windows.length, self._context_s, self._runs["recording"]
        label = np.full((len(indices), seconds), UNLABELLED)
        for own, index, (start, stop) in zip(label, indices, bounds, strict=True):
            # A recording's windows follow each other, so those of the crop are near this one.
            near = np.arange(max(0, index - seconds), min(index + seconds, len(self._labels)))
            near = near[numbers[near] == numbers[index]]
            near = near[(self._firsts[near] >= start) & (self._firsts[near] < stop)]
            own[(self._firsts[near] - start) // rate] = self._labels[near]
        return label
