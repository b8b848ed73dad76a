"""A network on the samples themselves, and its union with the one on their image."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.models.base import Network, channels_last, convolution_block
from seizurenet.models.compact_cnn import CompactCNN
from seizurenet.transforms.augmentation import RandomCrop
from seizurenet.transforms.base import bounded, in_float32

_DIFFERENCES = 3
_CROPS, _CROP_SHARE, _SHORTEST_CROP = 2, 0.275, 128
_SMALLEST_SPREAD = 1e-6


class WaveformCNN(nn.Module):
    """(batch, channel, time) → (batch, class). It sees the shape and sign that power hides.

    The signal and its first three differences are each scaled to unit spread, and the spreads go to
    the head, so amplitude is kept apart from shape. The head sees the mean of every layer.
    """

    def __init__(self, signal_channels: int, num_classes: int, width: int, dropout: float) -> None:
        super().__init__()
        planes = signal_channels * (1 + _DIFFERENCES)
        widths = (planes, width, width, 2 * width, 2 * width, 2 * width)
        # Two-dimensional layers of height 1 have faster kernels than one-dimensional ones.
        self.blocks = nn.ModuleList(
            convolution_block(inputs, outputs, (1, 2), (1, 7 if depth else 9))
            for depth, (inputs, outputs) in enumerate(pairwise(widths))
        )
        self.scale = nn.Sequential(nn.BatchNorm1d(sum(widths)), nn.Dropout(dropout))
        self.head = nn.Linear(sum(widths), num_classes)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            planes = [bounded(signal)]
            for _ in range(_DIFFERENCES):
                planes.append(functional.pad(planes[-1][..., 1:] - planes[-1][..., :-1], (1, 0)))
            joined = torch.cat(planes, 1)
            joined = joined - joined.mean(-1, keepdim=True)
            spread = joined.square().mean(-1, keepdim=True).sqrt().clamp_min(_SMALLEST_SPREAD)
            maps, means = channels_last((joined / spread)[:, :, None]), [spread[..., 0].log()]
        for block in self.blocks:
            maps = block(maps)
            means.append(maps.mean((2, 3)).float())
        return self.head(self.scale(torch.cat(means, 1)))


class DualCNN(Network):
    """A ``CompactCNN`` on the image and a network on the raw window → (batch, class).

    Each is trained on its own loss, and their logits are averaged: they err on different windows.

    Args:
        width: Filters in the image network's first layer; the waveform network has twice as many.
        pairs: How many of each there are.
    """

    def __init__(
        self,
        in_channels: int,
        num_classes: int,
        image_size: Sequence[int],
        signal_channels: int = 1,
        width: int = 16,
        pairs: int = 1,
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.on_image = nn.ModuleList(
            CompactCNN(in_channels, num_classes, image_size, width, dropout) for _ in range(pairs)
        )
        self.on_signal = nn.ModuleList(
            WaveformCNN(signal_channels, num_classes, 2 * width, dropout) for _ in range(pairs)
        )

    @property
    def head(self) -> nn.Module:
        return nn.ModuleList(m.get_submodule("head") for m in (*self.on_image, *self.on_signal))

    def members(self, image: Tensor, signal: Tensor) -> Tensor:
        """For training: (verdict, batch, class)."""
        # Many short crops teach the waveform network more than a few whole windows do.
        length = signal.shape[-1]
        crop = RandomCrop(min(length, max(_SHORTEST_CROP, round(_CROP_SHARE * length))))
        logits = [member(crop(signal.repeat(_CROPS, 1, 1))) for member in self.on_signal]
        logits += [member(image) for member in self.on_image]
        return torch.cat(logits).float().unflatten(0, (-1, len(image)))

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        logits = [member(signal) for member in self.on_signal]
        return torch.stack(logits + [member(image) for member in self.on_image]).float().mean(0)
