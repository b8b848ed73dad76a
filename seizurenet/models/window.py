"""Any encoder on each channel, and one prediction for the window."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from seizurenet.models.base import planes_per_channel
from seizurenet.models.encoders.base import EncoderInput
from seizurenet.models.encoders.choice import EncoderChoice, Wanted
from seizurenet.models.encoders.network import EncoderNetwork
from seizurenet.models.pooling import channel_weights, is_live, unless_flat


class WindowNet(EncoderNetwork):
    """(batch, channel, height, width) and the raw windows → (batch, class), on any montage.

    One encoder sees each channel. The head takes a weighted mean over the channels, in which those
    that look least like the first class weigh most. Their order does not matter, and a flat channel
    has no weight.

    Args:
        encoder: ``small`` (the default), a name as for ``Backbone`` with its prefix,
            ``braindecode/NAME``, or a module of your own: ``module.Class``, or a part.
        pretrained: Start a backbone from its published weights. They download once.
        weights: Take the encoder's weights from here instead: a backbone's file, or a braindecode
            network's folder or ``hf-hub:OWNER/NAME``.
        input_size: The side that images are resized to for a backbone. Default: their own size,
            where the backbone takes it.
        max_stride: Stop after the backbone's last stage that shrinks an image at most so many
            times. Default: use all stages.
        options: Arguments for timm, torchvision or braindecode, such as ``drop_path_rate``.
        hub_config: What a checkpoint keeps of a hub's config.json, so that it loads offline.
        dropout: The share of the encoder's features that is dropped in training.

    Example:
        >>> network = WindowNet(2, (32, 64), encoder="timm/resnet18", pretrained=False)
        >>> network(torch.rand(4, 19, 32, 64), torch.randn(4, 19, 512)).shape
        torch.Size([4, 2])
    """

    takes = ("image", "signal")
    gives = ("window", "channel")

    def __init__(
        self,
        num_classes: int,
        image_size: Sequence[int],
        *,
        encoder: Wanted = None,
        pretrained: bool = True,
        weights: str | None = None,
        input_size: int | None = None,
        max_stride: int | None = None,
        options: dict[str, Any] | None = None,
        hub_config: dict[str, Any] | None = None,
        dropout: float = 0.2,
        in_channels: int = 1,
        image_range: Sequence[float] = (0.0, 1.0),
        has_time_axis: bool = True,
        signal_channels: int = 1,
        signal_samples: int = 512,
        sampling_rate: float = 128.0,
    ) -> None:
        super().__init__()
        self.planes = planes_per_channel(self, in_channels, signal_channels)
        given = EncoderInput(
            self.planes, image_size, image_range, has_time_axis, signal_samples, sampling_rate
        )
        self.encoder = (
            EncoderChoice(encoder, pretrained, weights, input_size, max_stride, options, hub_config)
            .resolved()
            .build(given)
        )
        self.dropout = nn.Dropout(dropout)
        self.classifier = nn.Linear(self.encoder.features, num_classes)

    def _features(self, image: Tensor, signal: Tensor) -> Tensor:
        """(batch, channel, feature)."""
        by_channel = image.unflatten(1, (-1, self.planes))
        inputs = signal[:, :, None] if self.encoder.takes == "signal" else by_channel
        return self._encoded(inputs.flatten(0, 1)).mean(1).unflatten(0, signal.shape[:2])

    def channel_logits(self, image: Tensor, signal: Tensor) -> Tensor:
        """(batch, channel, class)."""
        return self.classifier(self.dropout(self._features(image, signal))).float()

    def embed(self, image: Tensor, signal: Tensor) -> Tensor:
        features = self._features(image, signal)
        weights = channel_weights(self.classifier(features), is_live(signal))
        return (weights[..., None] * features).sum(1)

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        logits, live = self.channel_logits(image, signal), is_live(signal)
        return unless_flat((channel_weights(logits, live)[..., None] * logits).sum(1), live)
