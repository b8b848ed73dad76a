"""The same networks for every channel, with the channels' verdicts pooled."""

from collections.abc import Sequence

import torch
from torch import Tensor

from seizurenet.models.base import planes_per_channel
from seizurenet.models.base_ensemble import BaseEnsemble, joint_logits
from seizurenet.models.compact_cnn import CompactCNN
from seizurenet.models.pooling import channel_weights, is_live, unless_flat
from seizurenet.models.waveform import StatisticsNet


class ChannelPool(BaseEnsemble):
    """(batch, channel, height, width) and the raw windows → (batch, class).

    A ``CompactCNN`` sees each channel's image, and a linear layer its statistics. Each takes a
    weighted mean over the channels, in which those that look least like the first class weigh
    most. Order does not matter, and a flat channel has no weight. The two learn as the members of
    an ``Ensemble`` do.

    Args:
        width: Filters in the CNN's first layer.
        channel_dropout: The share of channels hidden in training.
        slots: Outputs for each class's training recordings. Further recordings share them.
        dropout: The share of the last features that is dropped in training.
    """

    takes = ("image", "signal")
    gives = ("window", "member", "channel")

    def __init__(
        self,
        num_classes: int,
        image_size: Sequence[int],
        in_channels: int = 1,
        signal_channels: int = 1,
        width: int = 8,
        channel_dropout: float = 0.5,
        slots: int = 16,
        dropout: float = 0.2,
    ) -> None:
        super().__init__(num_classes, slots)
        self.channel_dropout = channel_dropout
        self.planes = planes_per_channel(self, in_channels, signal_channels)
        self.on_image = CompactCNN(self.planes, self._count, image_size, width, dropout)
        self.on_statistics = StatisticsNet(1, self._count, dropout)

    def _by_channel(self, image: Tensor, signal: Tensor) -> Tensor:
        """(member, batch, channel, class, 1 + slot)."""
        on_image = self.on_image(image.reshape(-1, self.planes, *image.shape[2:]))
        on_statistics = self.on_statistics(signal.flatten(0, 1)[:, None])
        outputs = torch.stack([on_image, on_statistics]).float()
        return outputs.view(2, -1, signal.shape[1], *self._outputs)

    def channel_logits(self, image: Tensor, signal: Tensor) -> Tensor:
        """(batch, channel, class)."""
        return joint_logits(self._by_channel(image, signal))

    def members(self, image: Tensor, signal: Tensor) -> Tensor:
        live = is_live(signal)
        if self.training and self.channel_dropout:
            # Hidden channels are not computed at all. Live ones are kept first.
            count = max(1, round(live.shape[1] * (1 - self.channel_dropout)))
            kept = (torch.rand(live.shape, device=live.device) + live).topk(count).indices
            windows = torch.arange(len(kept), device=kept.device)[:, None]
            live, signal = live[windows, kept], signal[windows, kept]
            image = image.unflatten(1, (-1, self.planes))[windows, kept].flatten(1, 2)
        outputs = self._by_channel(image, signal)
        weights = channel_weights(outputs[..., 0], live)
        return (weights[..., None, None] * outputs).sum(2)

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        return unless_flat(joint_logits(self.members(image, signal)), is_live(signal))
