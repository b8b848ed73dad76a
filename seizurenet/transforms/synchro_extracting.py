"""The synchro-extracting transform (Yu, Yu and Xu 2017): a spectrogram cut down to its ridges."""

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


class SynchroExtracting(Transform):
    """Power on the ridges: (batch, channel, time) → (batch, channel, height, width).

    Of a spectrogram with a Gaussian window of 2 · height samples, it keeps each cell whose
    instantaneous frequency lies in the cell's own row, and sets the others to zero. Rows rise
    evenly from 0 Hz; ``frequencies`` gives each. A sine of amplitude A gives A² in its row. The
    window's mean is removed, and it is taken as zero beyond its ends.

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
        frequencies = torch.arange(self.size[0]) * (sampling_rate / 2 / self.size[0])
        self.register_buffer("frequencies", frequencies, persistent=False)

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
                piece = piece - piece[:, :1]  # so that a flat window gives exact zeros
                piece = functional.pad(piece - piece.mean(-1, keepdim=True), (height, height - 1))
                frames = piece.unfold(-1, 2 * height, 1)
                plain = torch.fft.rfft(frames * window).narrow(-1, 0, height)
                derived = torch.fft.rfft(frames * slope).narrow(-1, 0, height)
                power = power_of(plain)
                # A cell is Im(derived / plain) from its instantaneous frequency. Multiplied out,
                # an empty cell needs no division by zero.
                distance = (derived.imag * plain.real - derived.real * plain.imag).abs()
                kept = power * (distance < half_row * power)
                return functional.adaptive_avg_pool1d(kept.transpose(1, 2), width)

            rows = bounded(signal).flatten(0, -2)
            image = rows.new_empty(len(rows), height, width)
            in_pieces(ridges, rows, image, row_bytes=16 * height * signal.shape[-1])
            return image.reshape(*signal.shape[:-1], height, width)
