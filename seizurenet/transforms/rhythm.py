"""A long spectrogram with two columns to each second, for networks that answer by the second."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, bounded, fourier_basis, in_float32, power_of

_FINE_HZ, _TOP_HZ, _BAND_HZ = 16, 40, 3
# In µV²/Hz, below the noise of any amplifier, so that rounding in a flat channel cannot show.
_FLOOR = 1e-3


class RhythmSpectrogram(Transform):
    """(batch, channel, whole seconds) → log power (batch, channel, 40, 2 × seconds).

    Frames of 2 s give rows 0.5 Hz apart up to 16 Hz, where a seizure's rhythm glides. Above that,
    each row is a band of 3 Hz, up to 40 Hz. Power is multiplied by frequency, which levels EEG.
    """

    columns_per_s = 2
    window: Tensor
    rows: Tensor

    def __init__(self, sampling_rate: float) -> None:
        super().__init__()
        if sampling_rate % 2 or sampling_rate < 2 * _TOP_HZ:
            raise SeizureNetError(
                f"RhythmSpectrogram needs an even sampling rate of {2 * _TOP_HZ} Hz or more, not "
                f"{sampling_rate:g} Hz. Set --data.preprocessing.sampling_rate 128."
            )
        self.sampling_rate, self.hop = sampling_rate, int(sampling_rate) // 2
        window = torch.hann_window(4 * self.hop)
        window *= (2 / (sampling_rate * window.square().sum())).sqrt()
        hz = torch.arange(1, 2 * _TOP_HZ + 1) / 2
        row = torch.where(
            hz <= _FINE_HZ, 2 * hz, 2 * _FINE_HZ + ((hz - _FINE_HZ) / _BAND_HZ).ceil()
        )
        rows = functional.one_hot(row.long() - 1).float()
        self.frequencies = (hz @ rows / rows.sum(0)).tolist()
        self.register_buffer("window", window, persistent=False)
        self.register_buffer("rows", rows / rows.sum(0) * hz[:, None], persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            padded = functional.pad(bounded(signal), (3 * self.hop // 2, (3 * self.hop + 1) // 2))
            return (self._power(padded) @ self.rows + _FLOOR).log().transpose(-1, -2)

    def _power(self, padded: Tensor) -> Tensor:
        size, bins = len(self.window), len(self.rows)
        if not torch.compiler.is_exporting():
            frames = padded.unfold(-1, size, self.hop) * self.window
            return power_of(torch.fft.rfft(frames)[..., 1 : bins + 1])
        hops = padded.unflatten(-1, (-1, self.hop))
        frames = torch.cat([hops[..., i : hops.shape[-2] - 3 + i, :] for i in range(4)], -1)
        basis = fourier_basis(torch.arange(size), torch.arange(1, bins + 1), size)
        cosine, sine = ((frames * self.window) @ part for part in basis)
        return cosine.square() + sine.square()
