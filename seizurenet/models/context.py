"""Any encoder on each channel, and a prediction for each second from half a minute around it."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import convolution_block, planes_per_channel, with_channels_last
from seizurenet.models.encoders.base import EncoderInput, resampling
from seizurenet.models.encoders.choice import EncoderChoice, Wanted
from seizurenet.models.encoders.network import EncoderNetwork

_FLAT_UV = 0.02
_NOTHING = -30.0
_RANKS = 4
# A backbone's maps keep the time within a tile. Other encoders may give one vector for it.
_BACKBONE_TILE_S, _TILE_S = 20, 4
_BACKBONE_STRIDE = 8
_RENAMED = {"on_image.": "encoder.layers.", "head.": "classifier."}


class ContextNet(EncoderNetwork):
    """Images (batch, channel, row, column) and their signal → (batch, second, class).

    One encoder gives each channel a vector for each second, and from those around it a logit of
    evidence. The head sees the vectors' mean, their mean weighted by evidence, and the four
    greatest evidences, which tell a field from one bad electrode if there are channels enough. So
    their order does not matter, and a flat one counts for nothing. Class 0 is background, and the
    others are kinds of seizure.

    An image without a time axis comes as ``Frames`` gives it: (batch × second, channel, row,
    column). The encoder's arguments that are not listed here are as for ``WindowNet``.

    Args:
        image_size: Rows and columns of one second's image.
        width: Features of a channel's second.
        dropout: The share of the pooled features that is dropped in training.
        max_stride: As for ``WindowNet``. Default: 8, because later stages blur time.
        tile_s: The seconds that the encoder sees at once. Default: 20 for a backbone, 4 for a
            braindecode network or your own, and all of them for the small encoder.

    Example:
        >>> signal = 30 * torch.randn(2, 18, 40 * 128)
        >>> ContextNet((40, 2))(RhythmSpectrogram(128)(signal), signal).shape
        torch.Size([2, 40, 2])
    """

    takes = ("image", "signal")
    gives = ("second", "evidence")

    def __init__(
        self,
        image_size: Sequence[int],
        width: int = 64,
        dropout: float = 0.1,
        *,
        encoder: Wanted = None,
        pretrained: bool = True,
        weights: str | None = None,
        input_size: int | None = None,
        max_stride: int | None = None,
        options: dict[str, Any] | None = None,
        hub_config: dict[str, Any] | None = None,
        tile_s: int | None = None,
        num_classes: int = 2,
        in_channels: int = 1,
        image_range: Sequence[float] = (0.0, 1.0),
        has_time_axis: bool = True,
        signal_channels: int = 1,
        sampling_rate: float = 128.0,
    ) -> None:
        super().__init__()
        choice = EncoderChoice(
            encoder, pretrained, weights, input_size, max_stride, options, hub_config
        ).resolved()
        if tile_s is not None and not (isinstance(tile_s, int) and 1 <= tile_s <= 400):
            raise SeizureNetError(f"--model.network.tile_s is {tile_s}. Give 1 to 400 seconds.")
        if num_classes < 2:
            raise SeizureNetError("ContextNet needs the class background and at least one other.")
        self.planes = planes_per_channel(self, in_channels, signal_channels)
        self.tile_s = tile_s or (_BACKBONE_TILE_S if choice.is_backbone else _TILE_S)
        (rows, self.columns), self.rate = image_size, round(sampling_rate)
        size = (rows, self.columns * (self.tile_s if has_time_axis else 1))
        samples = self.tile_s * self.rate
        given = EncoderInput(self.planes, size, image_range, has_time_axis, samples, sampling_rate)
        self.encoder = choice.build(given, _BACKBONE_STRIDE)
        self._by_frame = not has_time_axis and self.encoder.takes == "image"
        if tile_s and self._by_frame:
            raise SeizureNetError(
                "--model.network.tile_s does not apply to an image without a time axis. Leave it "
                "out, and set length_s of the transform Frames."
            )
        self._whole = self.encoder.any_length and not tile_s and self.columns % 2 == 0
        self._names_encoder = encoder is not None
        self.join = convolution_block(self.encoder.features, width, 1, (1, 1))
        self.in_time = nn.ModuleList(_in_time(width, width, step) for step in (1, 2, 4, 8))
        self.evidence, self.dropout = nn.Linear(width, 1), nn.Dropout(dropout)
        self.across = nn.Sequential(
            _in_time(2 * width + _RANKS + 1, width, 1), _in_time(width, width, 2)
        )
        self.classifier = nn.Linear(width, num_classes - 1)

    @property
    def head(self) -> nn.Module:
        # The default encoder is never trained apart from the layers above it.
        return super().head if self._names_encoder else self.classifier

    @staticmethod
    def with_current_keys(state: dict[str, Any], prefix: str) -> dict[str, Any]:
        """A state dict from before the encoder was a part, with today's names."""
        state = dict(state)
        for old, new in _RENAMED.items():
            for key in [key for key in state if key.startswith(prefix + old)]:
                state.setdefault(prefix + new + key.removeprefix(prefix + old), state.pop(key))
        return state

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *args: Any) -> None:
        current = self.with_current_keys(state, prefix)
        state.clear()
        state.update(current)
        super()._load_from_state_dict(state, prefix, *args)

    def over_image(self, maps: Tensor, image: Tensor) -> Tensor:
        if self._whole or self._by_frame:
            return super().over_image(maps, image)
        size = (image.shape[2], self.tile_s * self.columns)
        tiles = functional.interpolate(maps[:, None], size, mode="bilinear")[:, 0]
        tiles = tiles.unflatten(0, (image.shape[1] // self.planes, -1))
        return tiles.transpose(1, 2).flatten(2)[..., : image.shape[3]]

    def _by_second(self, image: Tensor, signal: Tensor) -> Tensor:
        """The encoder's features, (batch × channel, second, feature)."""
        batch, channels, seconds = *signal.shape[:2], signal.shape[2] // self.rate
        images = image.unflatten(1, (-1, self.planes)).flatten(0, 1)
        if self._by_frame:
            features = self._encoded(images).mean(1).unflatten(0, (batch, seconds, channels))
            return features.transpose(1, 2).flatten(0, 1)
        if self._whole:
            steps = self._encoded(images)
            return (
                steps if self.columns == 2 else steps.unflatten(1, (-1, self.columns // 2)).mean(2)
            )
        if self.encoder.takes == "signal":
            return self._by_tile(signal.flatten(0, 1)[:, None], seconds, self.rate)
        return self._by_tile(images, seconds, self.columns)

    def _by_tile(self, inputs: Tensor, seconds: int, per_second: int) -> Tensor:
        """At one size, any architecture fits, and behaves on a long block as on a training crop."""
        count, length = (seconds + self.tile_s - 1) // self.tile_s, inputs.shape[-1]
        # The last tile is filled by mirroring: a repeated column would look like a steady rhythm.
        places = torch.arange(count * self.tile_s * per_second, device=inputs.device)
        places = places % (2 * places.new_full((), length))
        mirrored = inputs.index_select(-1, places.minimum(2 * length - 1 - places))
        tiles = mirrored.unflatten(-1, (count, self.tile_s * per_second)).movedim(-2, 1)
        steps = self._encoded(tiles.flatten(0, 1))
        features = resampling(steps.shape[1], self.tile_s, steps.device) @ steps
        features = features.unflatten(0, (-1, count)).flatten(1, 2)
        return features.index_select(1, torch.arange(seconds, device=inputs.device))

    def _pooled(self, image: Tensor, signal: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Each second's features; and each channel's evidence, and whether it is live."""
        features = self.join(_as_row(self._by_second(image, signal)))
        for layer in self.in_time:
            features = features + layer(features)
        features = features[:, :, 0].transpose(1, 2).unflatten(0, signal.shape[:2])
        live = signal.unflatten(-1, (features.shape[2], -1)).abs().mean(-1) > _FLAT_UV
        evidence = self.evidence(features)[..., 0].float().masked_fill(~live, _NOTHING)
        share = 1 / live.sum(1, keepdim=True).clamp(min=1)
        weights = evidence.softmax(1), live * share
        means = torch.cat([(each[..., None] * features).sum(1) for each in weights], -1)
        pooled = torch.cat([self.dropout(means), _greatest(evidence, live), 4 * share.mT], -1)
        return self.across(_as_row(pooled))[:, :, 0].transpose(1, 2), evidence, live

    def embed(self, image: Tensor, signal: Tensor) -> Tensor:
        """(batch, second, width)."""
        return self._pooled(image, signal)[0]

    def with_evidence(self, image: Tensor, signal: Tensor) -> tuple[Tensor, Tensor]:
        """The logits, and each channel's own logit of a seizure, (batch, channel, second)."""
        features, evidence, live = self._pooled(image, signal)
        logits = self.classifier(features).masked_fill(~live.any(1)[..., None], _NOTHING)
        return torch.cat([torch.zeros_like(logits[..., :1]), logits], -1), evidence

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
