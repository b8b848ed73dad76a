"""The S-transform (Stockwell, Mansinha and Lowe 1996), as a bank of Gaussian filters."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import (
    Size,
    Transform,
    bounded,
    height_and_width,
    in_float32,
    in_pieces,
    power_of,
)


class STransform(Transform):
    """Stockwell power: (batch, channel, time) → (batch, channel, height, width).

    Rows rise evenly to half the sampling rate; ``frequencies`` gives each in Hz. The Gaussian
    window of a row has a deviation of one period. A sine of amplitude A gives A² in its row. The
    window's mean is removed, and it is taken as zero for its own length beyond its ends.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times). A column is the mean over its samples.
    """

    def __init__(self, sampling_rate: float, size: Size = (128, 128)) -> None:
        super().__init__()
        if not sampling_rate > 0:
            raise SeizureNetError(f"sampling_rate is {sampling_rate}. Give a positive number.")
        self.sampling_rate = sampling_rate
        self.size = height_and_width(size)
        self.frequencies: Tensor
        frequencies = torch.arange(1, self.size[0] + 1) * (sampling_rate / 2 / self.size[0])
        self.register_buffer("frequencies", frequencies, persistent=False)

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
                piece = piece - piece[:, :1]  # so that a flat window gives exact zeros
                spectrum = torch.fft.rfft(piece - piece.mean(-1, keepdim=True), padded)
                voices = torch.fft.ifft(spectrum[:, None] * filters, padded).narrow(-1, 0, length)
                return functional.adaptive_avg_pool1d(power_of(voices), width)

            rows = bounded(signal).flatten(0, -2)
            image = rows.new_empty(len(rows), height, width)
            in_pieces(power, rows, image, row_bytes=8 * height * padded)
            return image.reshape(*signal.shape[:-1], height, width)
