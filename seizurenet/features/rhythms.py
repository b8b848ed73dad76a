"""Band powers and statistics of a second and its surroundings, for any number of channels."""

import numpy as np
from scipy import fft

from seizurenet.errors import SeizureNetError
from seizurenet.features.base import WindowFeatures

_EDGES_HZ = (1, 3, 5, 8, 13, 20, 30, 41)
_RHYTHM_HZ = slice(2, 15)
_FLAT_UV = 0.02
_WINDOWS_A_CHUNK = 32


class PooledRhythms(WindowFeatures):
    """Features of each channel, then their greatest, median and least value over the channels.

    A second has its power, each band's share of it, its strongest rhythm's frequency and share,
    its line length and its crest factor. A channel has their mean over the middle 3 s, and their
    mean and spread over the window. Flat seconds and channels are left out, so padding is unseen.
    """

    any_channels = True

    def __init__(self, sampling_rate: float) -> None:
        self.sampling_rate = sampling_rate

    def transform(self, X: np.ndarray) -> np.ndarray:
        windows, rate = self._windows(X), round(self.sampling_rate)
        count = windows.shape[-1] // rate
        if not count or rate < 2 * _EDGES_HZ[-1]:
            raise SeizureNetError(
                f"needs windows of 1 s or more, at {2 * _EDGES_HZ[-1]} Hz or more. Raise "
                "--data.windows.length_s or --data.preprocessing.sampling_rate."
            )
        seconds = windows[..., : count * rate].reshape(*windows.shape[:2], count, rate)
        firsts = range(0, len(seconds), _WINDOWS_A_CHUNK)
        return np.concatenate([_pooled(seconds[at : at + _WINDOWS_A_CHUNK]) for at in firsts])


def _of_seconds(seconds: np.ndarray) -> np.ndarray:
    """(second, time) → (second, feature)."""
    spectrum = fft.rfft(seconds * np.hanning(seconds.shape[1]).astype(np.float32))
    power = np.abs(spectrum[:, : _EDGES_HZ[-1]]) ** 2 + 1e-6
    bands = np.add.reduceat(power, _EDGES_HZ[:-1], 1)
    total, rhythms, sizes = bands.sum(1), power[:, _RHYTHM_HZ], np.abs(seconds)
    size, line = sizes.mean(1), np.abs(np.diff(seconds)).mean(1) + 1e-6
    ratios = [total, *bands.T / total, rhythms.max(1) / total, line / size, sizes.max(1) / size]
    return np.stack([*np.log(ratios), rhythms.argmax(1) + _RHYTHM_HZ.start], -1)


def _pooled(seconds: np.ndarray) -> np.ndarray:
    seconds = seconds - seconds.mean(-1, keepdims=True)
    live = np.abs(seconds).mean(-1) > _FLAT_UV
    found = _of_seconds(seconds[live])
    values = np.zeros((*live.shape, found.shape[1]), np.float32)
    values[live] = found

    def mean(values: np.ndarray, part: slice = slice(None)) -> np.ndarray:
        weights = live[..., part, None]
        return (values[:, :, part] * weights).sum(2) / np.maximum(weights.sum(2), 1)

    half, whole = live.shape[2] // 2, mean(values)
    middle = mean(values, slice(max(half - 1, 0), half + 2))
    spread = np.sqrt(mean((values - whole[:, :, None]) ** 2))
    features = np.concatenate([middle, whole, spread], -1)
    features[~live[..., half]] = np.inf
    features.sort(1)
    last = np.maximum(live[..., half].sum(1) - 1, 0)
    ranked = [features[np.arange(len(last)), rank] for rank in (last, last // 2, 0 * last)]
    return np.nan_to_num(np.concatenate(ranked, -1), posinf=0)
