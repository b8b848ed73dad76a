"""Power in the classical EEG bands."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import welch

from seizurenet.errors import SeizureNetError
from seizurenet.features.base import WindowFeatures

BAND_EDGES = (0.5, 2.0, 4.0, 8.0, 13.0, 20.0, 30.0, 45.0, 70.0)

_SEGMENT_S = 2.0
_SAMPLES_A_CHUNK = 2**20
_FLOOR = 1e-12


class BandPowers(WindowFeatures):
    """For each channel, each band's power in decibels, then each band's share of their sum.

    Args:
        sampling_rate: Hz.
        edges: Where each band begins, in Hz. The last band runs to half the sampling rate, and
            those that begin above it are left out.
    """

    def __init__(self, sampling_rate: float, edges: Sequence[float] = BAND_EDGES) -> None:
        self.sampling_rate = sampling_rate
        self.edges = edges

    def transform(self, X: np.ndarray) -> np.ndarray:
        windows = self._windows(X)
        edges = [edge for edge in self.edges if edge < self.sampling_rate / 2]
        if not edges or edges[0] < 0 or (np.diff(self.edges) <= 0).any():
            raise SeizureNetError(
                f"edges is {list(self.edges)}. Give rising frequencies, the first between 0 and "
                f"{self.sampling_rate / 2:g} Hz."
            )
        step = max(1, _SAMPLES_A_CHUNK // windows[0].size)
        chunks = (windows[first : first + step] for first in range(0, len(windows), step))
        return np.concatenate([self._powers(chunk, edges) for chunk in chunks])

    def _powers(self, windows: np.ndarray, edges: list[float]) -> np.ndarray:
        # A short window is padded to a whole segment, so that narrow bands still hold a bin.
        segment = max(2, round(_SEGMENT_S * self.sampling_rate))
        hz, density = welch(
            windows.astype(np.float64),
            self.sampling_rate,
            nperseg=min(segment, windows.shape[-1]),
            nfft=segment,
        )
        member = np.digitize(hz, edges)[:, None] == np.arange(1, len(edges) + 1)
        power = density @ (member * hz[1]) + _FLOOR
        features = np.concatenate([10 * np.log10(power), power / power.sum(-1, keepdims=True)], -1)
        return features.reshape(len(windows), -1)
