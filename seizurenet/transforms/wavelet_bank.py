"""Morlet power by convolution, for signals of any length.

The FFTs of ``CWT`` need a plan for each length, which ONNX cannot hold, and let every column depend
on the whole signal.
"""

import itertools
import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.transforms.base import pieces

REACH = 4.0
"""A wavelet ends this many standard deviations from its centre, in time and in frequency."""


class WaveletBank(nn.ModuleList):
    """(signal, time) → (signal, frequency, column): the mean power over each ``hop`` samples.

    ``frequencies`` rise, and are in cycles per sample.
    """

    def __init__(self, frequencies: Sequence[float], cycles: float, hop: int) -> None:
        def stride(frequency: float) -> int:
            """The longest step at which no spike falls between two points."""
            longest = max(1.0, cycles / (5 * frequency))
            return max(step for step in range(1, hop + 1) if hop % step == 0 and step <= longest)

        bands = itertools.groupby(frequencies, stride)
        super().__init__(_Band(list(own), cycles, step, hop // step) for step, own in bands)

    def forward(self, rows: Tensor) -> Tensor:
        if torch.compiler.is_exporting():
            return self._power(rows)
        return torch.cat([self._power(rows[piece]) for piece in pieces(rows, 32 * rows.shape[-1])])

    def _power(self, rows: Tensor) -> Tensor:
        return torch.cat([band(rows) for band in self], 1)


class _Band(nn.Module):
    """Neighbouring rows, computed at one stride."""

    kernels: Tensor

    def __init__(self, frequencies: list[float], cycles: float, stride: int, points: int) -> None:
        super().__init__()
        turn = 2 * math.pi * torch.tensor(frequencies, dtype=torch.float64)[:, None]
        self.stride, self.points = stride, points
        self.reach = math.ceil(REACH * cycles / (2 * math.pi * frequencies[0]) / stride)
        length = (2 * self.reach + 1) * stride
        phase = turn * (torch.arange(length) - (length - 1) / 2)
        bell = torch.where(
            phase.abs() <= (REACH + 1) * cycles, (-((phase / cycles) ** 2) / 2).exp(), 0
        )
        bell = (bell / bell.sum(1, keepdim=True)).repeat(2, 1)
        waves = torch.cat([phase.cos(), phase.sin()])
        kernels = (
            2 * bell * (waves - (bell * waves).sum(1, keepdim=True))
        )  # An offset gives nothing.
        # With the samples of one stride as planes, the convolution is several times as fast.
        kernels = kernels.float().unflatten(1, (1, -1, stride)).permute(0, 3, 1, 2)
        self.register_buffer("kernels", kernels, persistent=False)

    def forward(self, rows: Tensor) -> Tensor:
        planes = rows.unflatten(1, (1, -1, self.stride)).permute(0, 3, 1, 2)
        squares = functional.conv2d(planes, self.kernels, padding=(0, self.reach)).square()
        real, imaginary = functional.avg_pool2d(squares, (1, self.points))[:, :, 0].chunk(2, 1)
        return real + imaginary
