"""Flaws of a signal, found while it streams past."""

from collections.abc import Sequence

import numpy as np

from seizurenet.io.recording import Samples

_SATURATED_SHARE = 0.02
_VOLTS_BELOW = 0.01
MISSING_CHANNEL = "a missing channel"
LOOKS_LIKE_VOLTS = "amplitudes so small that they look like volts (if so, give the unit as V)"


class SignalCheck:
    """Feed it successive chunks of (channel, time).

    Args:
        present: Which channels the file holds.
        flexible: Whether one channel with numbers is enough for a sample to be usable.
    """

    def __init__(self, present: Sequence[bool], flexible: bool) -> None:
        self._present = np.asarray(present)
        self._flexible = flexible
        self._seen = 0
        self._has_nan = False
        # Row 0 follows each channel's greatest value, and row 1 its negated least.
        self._extreme = np.full((2, self._present.sum()), -np.inf)
        self._at_extreme = np.zeros_like(self._extreme)
        self._count, self._variation = np.zeros((2, self._present.sum()))
        self.unusable: list[list[int]] = []

    def add(self, chunk: Samples) -> None:
        chunk = chunk if self._present.all() else chunk[self._present]
        bad = np.isnan(chunk)
        count = chunk.shape[1] - bad.sum(1)
        if bad.any():
            self._has_nan = True
            self._mark(np.asarray(bad.all(0) if self._flexible else bad.any(0)))
        for row, signed in enumerate((chunk, -chunk)):
            extreme = np.fmax(np.fmax.reduce(signed, 1), self._extreme[row])
            self._at_extreme[row] *= extreme == self._extreme[row]
            self._at_extreme[row] += (signed == extreme[:, None].astype(np.float32)).sum(1)
            self._extreme[row] = extreme
        values = np.where(bad, 0.0, chunk.astype(np.float64))
        values -= (values.sum(1) / np.maximum(count, 1))[:, None]
        values[bad] = 0
        self._variation += np.einsum("ct,ct->c", values, values)
        self._count += count
        self._seen += chunk.shape[1]

    def _mark(self, unusable: np.ndarray) -> None:
        edges = np.flatnonzero(np.diff(unusable, prepend=False, append=False)) + self._seen
        self.unusable += edges.reshape(-1, 2).tolist()

    @property
    def _live(self) -> np.ndarray:
        return self._extreme[0] > -self._extreme[1]

    @property
    def amplitude(self) -> float:
        """The median standard deviation of the channels that are not flat."""
        spread = np.sqrt(self._variation[self._live] / self._count[self._live])
        return float(np.median(spread)) if len(spread) else 0.0

    @property
    def flaws(self) -> list[str]:
        railed = self._at_extreme.max(0) > np.maximum(_SATURATED_SHARE * self._count, 10)
        found = {
            "samples that are not numbers": self._has_nan,
            MISSING_CHANNEL: not self._present.all(),
            "a flat channel": (~self._live & (self._count > 0)).any(),
            "a saturated channel": (railed & self._live).any(),
            LOOKS_LIKE_VOLTS: 0 < self.amplitude < _VOLTS_BELOW,
        }
        return [flaw for flaw, is_found in found.items() if is_found]


def without_nan(windows: Samples) -> Samples:
    """A channel that holds NaN counts as missing from that window, which is to say flat."""
    broken = np.isnan(windows).any(-1, keepdims=True)
    return np.where(broken, np.float32(0), windows) if broken.any() else windows
