"""The default network."""

import math
from collections.abc import Sequence

from torch import Tensor, nn

from seizurenet.models.base import Network, channels_last, convolution_block


class CompactCNN(Network):
    """Four convolutions, then the mean over time: (batch, plane, height, width) → (batch, class).

    Rows are not pooled, because a rhythm means something else at another frequency.

    Args:
        width: Filters in the first layer. The later ones have two and four times as many.
        dropout: The share of the last features that is dropped in training.
    """

    takes = ("image",)

    def __init__(
        self,
        in_channels: int,
        num_classes: int,
        image_size: Sequence[int],
        width: int = 16,
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.features = nn.Sequential(
            convolution_block(in_channels, width, (1, 2)),
            convolution_block(width, 2 * width, 2),
            convolution_block(2 * width, 4 * width, 2),
            convolution_block(4 * width, 4 * width, (2, 1)),
        )
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(4 * width * math.ceil(image_size[0] / 8), num_classes)

    def forward(self, image: Tensor) -> Tensor:
        # Taken in the maps' own layout, the mean is several times as fast.
        means = self.features(channels_last(image)).permute(0, 2, 3, 1).mean(2)
        return self.head(self.dropout(means.mT.flatten(1)))
