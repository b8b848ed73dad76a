"""Pictures of the raw traces: all channels of a window in one plane."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.transforms.base import Size, Transform, bounded, height_and_width, in_float32


class Raster(Transform):
    """Draws the traces as on paper: (batch, channel, time) → (batch, 1, height, width).

    Each channel has a lane, the first one in row 0. Ink is 1 and paper 0. A lane spans four times
    the training set's median deviation, so a large signal looks large. ``size`` is the image's.
    """

    def __init__(self, size: Size = (124, 124)) -> None:
        super().__init__()
        self.size = height_and_width(size)
        self.lane_microvolts: Tensor
        self.register_buffer("lane_microvolts", torch.tensor(100.0))

    def fit(self, signals: Tensor) -> None:
        spread = bounded(signals).std(-1)
        if (spread > 0).any():
            self.lane_microvolts = 4 * spread[spread > 0].median()

    def forward(self, signal: Tensor) -> Tensor:
        height, width = self.size
        with in_float32(signal):
            signal = bounded(signal)
            channels, length = signal.shape[1:]
            lanes = torch.arange(channels, device=signal.device)[:, None] + 0.5
            swing = (signal - signal.mean(-1, keepdim=True)) / self.lane_microvolts
            row = ((lanes - swing) * (height / channels) - 0.5).clamp(0, height - 1)
            # Neighbouring columns share a point, which joins their strokes.
            points = -(-length // width)
            row = functional.interpolate(row, width * points + 1, mode="linear", align_corners=True)
            bottom = functional.max_pool1d(row, points + 1, points)
            top = -functional.max_pool1d(-row, points + 1, points)
            middle, reach = (bottom + top)[:, :, None] / 2, (bottom - top)[:, :, None] / 2 + 1
            rows = torch.arange(height, device=signal.device)[:, None]
            ink = reach[:, 0] - (rows - middle[:, 0]).abs()
            for channel in range(1, channels):
                ink = ink.maximum(reach[:, channel] - (rows - middle[:, channel]).abs())
            return ink.clamp(0, 1)[:, None]


class ChannelMatrix(Transform):
    """The samples themselves as an image: (batch, channel, time) → (batch, 1, channel, time)."""

    def forward(self, signal: Tensor) -> Tensor:
        return bounded(signal)[:, None]
