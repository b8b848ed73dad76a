"""Long training crops, put together so that only the EEG itself tells seizure from background."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.utils.data import Dataset

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import Integers, WindowSet
from seizurenet.data.sampling.windows import Batch, Random
from seizurenet.data.settings import Crops
from seizurenet.io.recording import Samples
from seizurenet.preprocessing.montage import places

# Children's seizures are slower and larger than adults', so most changes go the other way.
_SEIZURE_SPEED, _SEIZURE_GAIN = (0.8, 1.6), (0.17, 1.2)
_BACKGROUND_SPEED, _BACKGROUND_GAIN = (0.85, 1.2), (0.35, 2.2)
_MIXED_SHARE, _SPARSE_SHARE = 0.6, 0.12


class Draw(NamedTuple):
    seed: int
    false_alarm: int = -1
    """The index of the training window to return to, if any."""


class _Runs:
    """Runs of background or seizures, drawn by corpus weight, with a corpus's patients alike."""

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet, label: int) -> None:
        self.numbers = np.flatnonzero(windows.runs["label"].clip(max=1) == label)
        runs = windows.runs[self.numbers]
        entries = [prepared.entries[index] for index in runs["recording"]]
        self.patients = np.array([entry.patient or entry.name for entry in entries])
        # A long seizure has more to teach than a short one, but not in proportion.
        weights = runs["count"] ** (0.5 if label else 1.0)
        sources = [str(entry.source) for entry in entries]
        for groups in (np.char.add(sources, self.patients), sources):
            group = np.unique(groups, return_inverse=True)[1]
            weights = weights / np.bincount(group, weights)[group]
        self._weights = weights * [entry.weight for entry in entries]
        self._ends = self._weights.cumsum()

    def draw(self, random: Random, patient: str | None = None) -> int:
        ends = self._ends
        if patient is not None and (own := self.patients == patient).any():
            ends = (self._weights * own).cumsum()
        return int(self.numbers[ends.searchsorted(random.random() * ends[-1], "right")])


class CropDataset(Dataset[Batch]):
    """Crops of the training side's seconds. Nothing outside that side is read.

    A batch holds ``signal``, and for each second its ``label`` and the ``index`` of its window, or
    -1 where it was filled in. ``places`` says where each channel's two electrodes are.
    """

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet, crops: Crops) -> None:
        assert crops.length_s
        self.false_alarms: list[int] = []
        """Training windows to return to. The task fills it for each epoch."""
        self._recordings, self._windows, self.crops = prepared.recordings, windows, crops
        self._rate, self._length = windows.length, crops.length_s * windows.length
        self._places = places(prepared.preprocessing.channels or [])
        self._channels = min(crops.channels, len(self._places))
        self._background, self._seizures = (_Runs(prepared, windows, label) for label in (0, 1))
        self._patients = [entry.patient or entry.name for entry in prepared.entries]
        runs = windows.runs
        self._first_index = runs["count"].cumsum() - runs["count"]
        self._stop = runs["first"] + runs["count"] * self._rate
        joined = (runs["span"][1:] == runs["span"][:-1]) & (runs["first"][1:] == self._stop[:-1])
        for at in np.flatnonzero(joined):
            segments = self._recordings[runs["recording"][at]].segments
            joined[at] = all(segment.first != self._stop[at] for segment in segments)
        self._segment = np.append(0, np.cumsum(~joined))
        """Runs of one number follow each other without a break."""

    def __len__(self) -> int:
        return max(1, len(self._windows) * self._rate // self._length)

    def draws(self, random: Random, total: int) -> list[Draw]:
        seeds = random.integers(2**62, size=total)
        mined = random.random(total) < self.crops.mined_share
        windows = np.where(mined, random.choice(self.false_alarms or [-1], total), -1)
        return list(map(Draw, seeds.tolist(), windows.tolist()))

    def __getitem__(self, seed: int) -> Batch:
        return {key: value[0] for key, value in self.__getitems__([seed]).items()}

    def __getitems__(self, draws: Sequence[Draw] | Sequence[int]) -> Batch:
        crops = [self._crop(draw if isinstance(draw, Draw) else Draw(draw)) for draw in draws]
        return {key: torch.from_numpy(np.stack([each[key] for each in crops])) for key in crops[0]}

    def _crop(self, draw: Draw) -> dict[str, np.ndarray]:
        random, length, rate = np.random.default_rng(draw.seed), self._length, self._rate
        is_seizure = draw.false_alarm < 0 and random.random() < self.crops.seizure_share
        run, middle = self._aim(random, is_seizure, draw.false_alarm)
        low, high, offset = self._bounds(run)
        if not is_seizure:
            # Background is cut and filled out as often as seizures are, so a splice means nothing.
            before, after = random.uniform(0.05, 0.45, 2) * length
            low = max(low, int(middle - before)) if random.random() < 0.35 else low
            high = min(high, int(middle + after)) if random.random() < 0.2 else high
        middle = np.clip(
            middle + random.uniform(-0.3, 0.3) * length, low - length / 4, high + length / 4
        )
        speed = _log_uniform(random, *(_SEIZURE_SPEED if is_seizure else _BACKGROUND_SPEED))
        times = middle + (np.arange(length) - length / 2) * speed
        first, stop = times.searchsorted([low, high - 1])
        recording = int(self._windows.runs["recording"][run])
        most = self._channels
        if random.random() < _SPARSE_SHARE:
            most = round(_log_uniform(random, 1, most))
        span = int(times[first]), int(times[stop - 1]) + 2
        real, rows = self._read(random, recording, *span, most)
        signal = np.zeros((len(rows), length), np.float32)
        signal[:, first:stop] = _interpolated(real, times[first:stop] - int(times[first]))

        level = _level(real)
        for side, count in ((1, first), (-1, length - stop)):
            if count:
                fade = min(int(_log_uniform(random, 0.25, 2) * rate), (stop - first) // 2)
                patient = self._patients[recording] if random.random() < 0.5 else None
                filling = self._other(random, count + fade, patient)
                filling *= level * _log_uniform(random, 0.25, 1.3)
                _splice(signal[:, ::side], filling[:, ::side], fade)
        if random.random() < _MIXED_SHARE:
            # With another person's background under it, a noise floor names no source.
            signal += self._other(random, length) * (level * _log_uniform(random, 0.2, 1))
        signal *= _log_uniform(random, *(_SEIZURE_GAIN if is_seizure else _BACKGROUND_GAIN))
        signal[len(set(rows)) :] = 0

        seconds = times[rate // 2 :: rate]
        is_real = (seconds >= low) & (seconds < high)
        index = np.where(is_real, (seconds - offset) // rate, 0).astype(np.int64)
        label = self._windows.locate(index)[0]["label"] * is_real
        index[~is_real] = -1
        return {"signal": signal, "label": label, "index": index, "places": self._places[rows]}

    def _aim(self, random: Random, is_seizure: bool, false_alarm: int) -> tuple[int, float]:
        """A run, and the sample in it that the crop is to hold."""
        runs = self._windows.runs
        if false_alarm >= 0:
            run = int(self._first_index.searchsorted(false_alarm, "right")) - 1
            second = false_alarm - self._first_index[run] + 0.5
        else:
            run = (self._seizures if is_seizure else self._background).draw(random)
            # A seizure's start is its subtlest part.
            second = runs["count"][run] * random.random() ** (1.5 if is_seizure else 1)
        return run, runs["first"][run] + second * self._rate

    def _bounds(self, run: int) -> tuple[int, int, int]:
        """The samples around a run that have no break, and where window 0 would lie among them."""
        first, stop = self._segment.searchsorted(self._segment[run] + np.arange(2))
        low = int(self._windows.runs["first"][first])
        return low, int(self._stop[stop - 1]), low - int(self._first_index[first]) * self._rate

    def _read(
        self, random: Random, recording: int, start: int, stop: int, most: int
    ) -> tuple[Samples, Integers]:
        """At most so many channels, drawn at random and repeated to fill a crop; their rows."""
        samples = self._recordings[recording].read(start, stop)
        probe = samples[:: max(1, len(samples) // 16)]
        live = np.flatnonzero((np.abs(probe) > 0).any(0))
        rows = np.resize(random.permutation(live if len(live) else 1)[:most], self._channels)
        chosen = samples.T[rows]
        chosen[np.isnan(chosen)] = 0
        return chosen, rows

    def _other(self, random: Random, count: int, patient: str | None = None) -> Samples:
        """So many samples of background, at a level of 1."""
        pieces, runs = [], self._windows.runs
        while count:
            run = self._background.draw(random, patient)
            size = min(count, self._stop[run] - runs["first"][run])
            start = random.integers(runs["first"][run], self._stop[run] - size + 1)
            recording = runs["recording"][run]
            piece, _ = self._read(random, recording, start, start + size, self._channels)
            pieces.append(piece / _level(piece))
            count -= size
        return np.concatenate(pieces, 1)


def _log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _level(samples: Samples) -> float:
    sizes = np.sort(np.abs(samples[:, ::16]).mean(1))
    return float(sizes[len(sizes) // 2]) + 1e-3


def _interpolated(samples: Samples, times: np.ndarray) -> Samples:
    whole = times.astype(np.intp)
    before, after = samples.take(whole, 1), samples.take(whole + 1, 1, mode="clip")
    return before + (after - before) * (times - whole).astype(np.float32)


def _splice(signal: Samples, filling: Samples, fade: int) -> None:
    """Writes ``filling`` over the start of ``signal``, at even power through its last samples."""
    turn, count = np.linspace(0, np.pi / 2, fade, dtype=np.float32), filling.shape[1]
    signal[:, count - fade : count] *= np.sin(turn)
    filling[:, count - fade :] *= np.cos(turn)
    signal[:, :count] += filling
