"""The S-transform (Stockwell, Mansinha and Lowe 1996), as a bank of Gaussian filters."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.transforms.base import in_float32, power_of
from seizurenet.transforms.even_map import EvenMap


class STransform(EvenMap):
    """Stockwell power: (batch, channel, time) → (batch, channel, height, width).

    Rows rise evenly to half the sampling rate; ``frequencies`` gives each in Hz. The Gaussian
    window of a row has a deviation of one period. A sine of amplitude A gives A² in its row. The
    window's mean is removed, and it is taken as zero for its own length beyond its ends.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times). A column is the mean over its samples.
    """

    _first_row = 1

    def forward(self, signal: Tensor) -> Tensor:
        height, width = self.size
        length = signal.shape[-1]
        padded = 1 << (2 * length - 1).bit_length()
        with in_float32(signal):
            bins = torch.arange(padded // 2 + 1, device=signal.device) / padded
            centres = torch.arange(1, height + 1, device=signal.device)[:, None] / (2 * height)
            exponent = -2 * torch.pi**2 * (bins / centres - 1).square()
            # The far tails would be subnormal numbers, which are very slow on a CPU.
            filters = torch.where(exponent > -25, 2 * exponent.exp(), 0.0)

            def power(piece: Tensor) -> Tensor:
                spectrum = torch.fft.rfft(piece, padded)
                voices = torch.fft.ifft(spectrum[:, None] * filters, padded).narrow(-1, 0, length)
                return functional.adaptive_avg_pool1d(power_of(voices), width)

            return self._of_each_channel(signal, power, row_bytes=8 * height * padded)
