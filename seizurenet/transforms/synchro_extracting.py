"""The synchro-extracting transform (Yu, Yu and Xu 2017): a spectrogram cut down to its ridges."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.transforms.base import in_float32, power_of
from seizurenet.transforms.even_map import EvenMap


class SynchroExtracting(EvenMap):
    """Power on the ridges: (batch, channel, time) → (batch, channel, height, width).

    Of a spectrogram with a Gaussian window of 2 · height samples, it keeps each cell whose
    instantaneous frequency lies in the cell's own row, and sets the others to zero. Rows rise
    evenly from 0 Hz; ``frequencies`` gives each. A sine of amplitude A gives A² in its row. The
    window's mean is removed, and it is taken as zero beyond its ends.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times). A column is the mean over its samples.
    """

    def forward(self, signal: Tensor) -> Tensor:
        height, width = self.size
        with in_float32(signal):
            offsets = torch.arange(-height, height, device=signal.device).float()
            deviation = height / 4
            window = (-0.5 * (offsets / deviation).square()).exp()
            window = window * (2 / window.sum())
            slope = -offsets / deviation**2 * window
            half_row = torch.pi / (2 * height)  # radians a sample

            def ridges(piece: Tensor) -> Tensor:
                piece = functional.pad(piece, (height, height - 1))
                frames = piece.unfold(-1, 2 * height, 1)
                plain = torch.fft.rfft(frames * window).narrow(-1, 0, height)
                derived = torch.fft.rfft(frames * slope).narrow(-1, 0, height)
                power = power_of(plain)
                # A cell is Im(derived / plain) from its instantaneous frequency. Multiplied out,
                # an empty cell needs no division by zero.
                distance = (derived.imag * plain.real - derived.real * plain.imag).abs()
                kept = power * (distance < half_row * power)
                return functional.adaptive_avg_pool1d(kept.transpose(1, 2), width)

            return self._of_each_channel(signal, ridges, row_bytes=16 * height * signal.shape[-1])
