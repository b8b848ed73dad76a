"""The image of a whole event, from a window that zeros fill up to a fixed length."""

import torch
from torch import Tensor, nn

from seizurenet.transforms.base import Size, Transform
from seizurenet.transforms.images import LogScale, Resize
from seizurenet.transforms.stft import STFT


class TrimmedSpectrogram(Transform):
    """Each window without its closing zeros, as an ``STFT`` in decibels resized to ``size``."""

    def __init__(self, sampling_rate: float, size: Size = 360) -> None:
        super().__init__()
        self.sampling_rate = sampling_rate
        self.steps = nn.Sequential(STFT(sampling_rate), LogScale(), Resize(size))

    @property
    def frequencies(self) -> Tensor:
        return self.steps[0].get_buffer("frequencies")

    def forward(self, signal: Tensor) -> Tensor:
        zeros = (signal != 0).any(1).flip(-1).int().argmax(-1).tolist()
        ends = (signal.shape[-1] - count for count in zeros)
        return torch.cat(
            [self.steps(one[None, :, :n]) for one, n in zip(signal, ends, strict=True)]
        )
