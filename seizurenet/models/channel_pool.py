"""One network for every channel, with the channels' verdicts pooled."""

from collections.abc import Sequence

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import Network
from seizurenet.models.compact_cnn import CompactCNN


class ChannelPool(Network):
    """(batch, channel, height, width) and the raw windows → (batch, class).

    The result is a weighted mean of the channels' logits, in which the channels that look least
    like the first class weigh most. Order does not matter, and a flat channel has no weight.

    Args:
        width: Filters in the first layer of the ``CompactCNN`` that looks at each channel.
        channel_dropout: The share of channels hidden from it in training.
    """

    def __init__(
        self,
        num_classes: int,
        image_size: Sequence[int],
        in_channels: int = 1,
        signal_channels: int = 1,
        width: int = 8,
        channel_dropout: float = 0.5,
    ) -> None:
        super().__init__()
        if in_channels % signal_channels:
            raise SeizureNetError(
                "ChannelPool needs an image of each channel. Use STFT, CWT or GASF, not a "
                "transform that draws all channels into one image."
            )
        self.channel_dropout = channel_dropout
        self.planes = in_channels // signal_channels
        self.viewer = CompactCNN(self.planes, num_classes, image_size, width)

    @property
    def head(self) -> torch.nn.Linear:
        return self.viewer.head

    def channel_logits(self, image: Tensor) -> Tensor:
        """(batch, channel, class)."""
        each = self.viewer(image.reshape(-1, self.planes, *image.shape[2:]))
        return each.float().unflatten(0, (image.shape[0], -1))

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        live = signal.amax(-1) > signal.amin(-1)
        if self.training and self.channel_dropout:
            # Hidden channels are not computed at all. Live ones are kept first.
            count = max(1, round(live.shape[1] * (1 - self.channel_dropout)))
            kept = (torch.rand(live.shape, device=live.device) + live).topk(count).indices
            windows = torch.arange(len(kept), device=kept.device)[:, None]
            live = live[windows, kept]
            image = image.unflatten(1, (-1, self.planes))[windows, kept].flatten(1, 2)
        logits = self.channel_logits(image)
        evidence = logits[..., 1:].amax(-1) - logits[..., 0]
        weights = evidence.masked_fill(~live, -1e9).softmax(1)
        pooled = (weights[..., None] * logits).sum(1)
        # With no signal at all there is no seizure to see.
        nothing = -10.0 * (torch.arange(pooled.shape[1], device=pooled.device) > 0)
        return torch.where(live.any(1, keepdim=True), pooled, nothing)
