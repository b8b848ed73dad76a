"""Networks on the samples, which show the shape and sign that an image of power hides."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.models.base import channels_last, convolution_block
from seizurenet.transforms.base import bounded, in_float32, pieces
from seizurenet.transforms.stft import STFT

_PLANES = 4
_OCTAVES, _MOMENTS, _FRAME = 6, 4, 256
_SMALLEST_SPREAD = 1e-6


def _shape_and_size(signal: Tensor) -> tuple[Tensor, Tensor]:
    """The signal and its first three differences at unit spread, and the logs of their spreads."""
    missing = 2 * _PLANES - signal.shape[-1]
    planes = [functional.pad(signal, (0, missing)) if missing > 0 else signal]
    for _ in range(_PLANES - 1):
        planes.append(planes[-1][..., 1:] - planes[-1][..., :-1])
    joined = torch.cat([plane[..., : planes[-1].shape[-1]] for plane in planes], 1)
    joined -= joined.mean(-1, keepdim=True)
    spread = torch.linalg.vector_norm(joined, dim=-1) / joined.shape[-1] ** 0.5
    spread = spread.clamp_min(_SMALLEST_SPREAD)
    return joined * spread.reciprocal()[..., None], spread.log()


def _moments(signal: Tensor) -> Tensor:
    shape, size = _shape_and_size(signal)
    squares = shape * shape
    skew = (squares * shape).mean(-1)
    kurtosis = torch.linalg.vector_norm(squares, dim=-1).square() / shape.shape[-1]
    return torch.cat([size, skew.asinh(), kurtosis.log1p(), shape.abs().mean(-1)], 1)


def _moments_in_pieces(signal: Tensor) -> Tensor:
    if torch.compiler.is_exporting():
        return _moments(signal)
    row_bytes = 8 * _PLANES * signal.shape[1] * signal.shape[2]
    return torch.cat([_moments(signal[piece]) for piece in pieces(signal, row_bytes)])


class WaveformCNN(nn.Module):
    """(batch, channel, time) → (batch, output). The head sees the mean of every layer."""

    def __init__(self, channels: int, outputs: int, width: int, dropout: float) -> None:
        super().__init__()
        widths = (channels * _PLANES, width, width, 2 * width, 2 * width, 2 * width)
        # Two-dimensional layers of height 1 have faster kernels than one-dimensional ones.
        self.blocks = nn.ModuleList(
            convolution_block(few, many, (1, 2), (1, 7 if depth else 9))
            for depth, (few, many) in enumerate(pairwise(widths))
        )
        self.scale = nn.Sequential(nn.BatchNorm1d(sum(widths)), nn.Dropout(dropout))
        self.head = nn.Linear(sum(widths), outputs)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            shape, size = _shape_and_size(bounded(signal))
        maps, means = channels_last(shape[:, :, None]), [size]
        for block in self.blocks:
            maps = block(maps)
            # Taken in the maps' own layout, and as a sum, it is several times as fast.
            means.append(maps.permute(0, 2, 3, 1).sum((1, 2)).float() / maps.shape[-1])
        return self.head(self.scale(torch.cat(means, 1)))


class StatisticsNet(nn.Module):
    """(batch, channel, time) → (batch, output), from the spectrum and each octave's moments."""

    def __init__(self, channels: int, outputs: int, dropout: float) -> None:
        super().__init__()
        self.spectrogram = STFT(sampling_rate=1, n_fft=_FRAME, hop_length=_FRAME // 2)
        count = channels * (_FRAME // 2 + 1 + _OCTAVES * _PLANES * _MOMENTS)
        self.scale = nn.Sequential(nn.BatchNorm1d(count), nn.Dropout(dropout))
        self.head = nn.Linear(count, outputs)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            signal = bounded(signal)
            signal = signal - signal.mean(-1, keepdim=True)
            values = [(self.spectrogram(signal).mean(-1).flatten(1) + _SMALLEST_SPREAD).log()]
            for _ in range(_OCTAVES):
                values.append(_moments_in_pieces(signal))
                if signal.shape[-1] > 1:  # Ten times as fast as avg_pool1d.
                    signal = (signal[..., :-1:2] + signal[..., 1::2]) * 0.5
        return self.head(self.scale(torch.cat(values, 1)))
