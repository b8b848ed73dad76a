"""A network that sees half a minute of every channel, and answers for each second."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import Network, channels_last, convolution_block, with_channels_last

_FLAT_UV = 0.02
_NOTHING = -30.0
_SURROUNDINGS_S = 10
_RANKS = 4


class ContextNet(Network):
    """Spectrograms (batch, channel, row, 2 × seconds) and the signal → (batch, second, 2).

    One encoder turns each channel into a vector and a logit of evidence for each second. The head
    sees the vectors' mean, their mean weighted by evidence, and the four greatest evidences, which
    tell a field from one bad electrode if there are channels enough. So their order does not
    matter, and a flat one counts for nothing. An answer depends on at most 32 s on either side.

    Args:
        width: Features of a channel's second.
        dropout: The share of the pooled features that is dropped in training.
    """

    takes = ("image", "signal")
    gives = ("second", "evidence")

    def __init__(self, image_size: Sequence[int], width: int = 64, dropout: float = 0.1) -> None:
        super().__init__()
        if image_size[1] != 2:
            raise SeizureNetError(
                "ContextNet needs windows of 1 s with two columns of image each. Use the "
                "context-detector recipe, with RhythmSpectrogram as its transform."
            )
        self.on_image = nn.Sequential(
            convolution_block(3, 16, (2, 1), (5, 3)),
            convolution_block(16, 24, 2),
            convolution_block(24, 32, (2, 1)),
        )
        self.join = convolution_block(32 * -(-image_size[0] // 8), width, 1, (1, 1))
        self.in_time = nn.ModuleList(_in_time(width, width, step) for step in (1, 2, 4, 8))
        self.evidence, self.dropout = nn.Linear(width, 1), nn.Dropout(dropout)
        self.across = nn.Sequential(
            _in_time(2 * width + _RANKS + 1, width, 1), _in_time(width, width, 2)
        )
        self.head = nn.Linear(width, 1)

    def _encode(self, image: Tensor) -> Tensor:
        """(channel, row, column) → (channel, second, feature)."""
        level = image.mean(1, keepdim=True)
        seconds = channels_last((image[..., None, ::2] + image[..., None, 1::2]) / 2)
        size, reach = (1, 2 * _SURROUNDINGS_S + 1), (0, _SURROUNDINGS_S)
        around = functional.avg_pool2d(seconds, size, 1, reach, count_include_pad=False)[:, :, 0]
        change = (image.unflatten(-1, (-1, 2)) - around[..., None]).flatten(-2)
        # The spectrum's shape and its change ignore the gain. Only the last plane shows it.
        planes = [(image - level) / 1.5, change / 1.5, (level / 3 - 1).expand_as(image)]
        maps = self.on_image(torch.stack(planes, -1).permute(0, 3, 1, 2))
        features = self.join(_as_row(maps.permute(0, 3, 2, 1).flatten(2)))
        for layer in self.in_time:
            features = features + layer(features)
        return features[:, :, 0].transpose(1, 2)

    def with_evidence(self, image: Tensor, signal: Tensor) -> tuple[Tensor, Tensor]:
        """The logits, and each channel's own logit of a seizure, (batch, channel, second)."""
        features = self._encode(image.flatten(0, 1)).unflatten(0, image.shape[:2])
        live = signal.unflatten(-1, (features.shape[2], -1)).abs().mean(-1) > _FLAT_UV
        evidence = self.evidence(features)[..., 0].float().masked_fill(~live, _NOTHING)
        share = 1 / live.sum(1, keepdim=True).clamp(min=1)
        weights = evidence.softmax(1), live * share
        means = torch.cat([(each[..., None] * features).sum(1) for each in weights], -1)
        pooled = torch.cat([self.dropout(means), _greatest(evidence, live), 4 * share.mT], -1)
        logit = self.head(self.across(_as_row(pooled))[:, :, 0].transpose(1, 2))
        logit = logit.masked_fill(~live.any(1)[..., None], _NOTHING)
        return torch.cat([torch.zeros_like(logit), logit], -1), evidence

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        return self.with_evidence(image, signal)[0]


def _greatest(evidence: Tensor, live: Tensor) -> Tensor:
    """(batch, second, rank). The least stands in for channels that are missing."""
    least = evidence.masked_fill(~live, -_NOTHING).amin(1, keepdim=True) * live.any(1, keepdim=True)
    filled = torch.cat([torch.where(live, evidence, least), least.expand(-1, _RANKS, -1)], 1)
    return filled.topk(_RANKS, 1).values.transpose(1, 2)


def _as_row(features: Tensor) -> Tensor:
    """(batch, second, feature) as an image of one row, on which convolutions are fastest."""
    return features[:, None].permute(0, 3, 1, 2)


def _in_time(inputs: int, outputs: int, step: int) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, (1, 3), 1, (0, step), (1, step), bias=False)
    return with_channels_last(nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(True)))
