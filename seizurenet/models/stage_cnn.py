"""The four-layer CNN of Dutta, Manohar and Krishnappa 2024."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional

from seizurenet.models.base import Network, channels_last, require_side, with_channels_last


class StageCNN(Network):
    """(batch, plane, height, width) → (batch, class); 634,240 parameters for two classes."""

    takes = ("image",)

    def __init__(
        self, in_channels: int = 3, num_classes: int = 2, image_size: Sequence[int] = (124, 124)
    ) -> None:
        super().__init__()
        require_side(self, image_size, 44, min(image_size))
        layers = nn.Sequential()
        for inputs, padding in ((in_channels, 1), (32, 0), (32, 0), (32, 0)):
            # Pooling before the ReLU gives the same values for a quarter of the work.
            layers.extend([nn.Conv2d(inputs, 32, 3, padding=padding), nn.MaxPool2d(2), nn.ReLU()])
        self.features = with_channels_last(layers)
        height, width = ((side - 28) // 16 for side in image_size)
        self.dense = nn.Sequential(
            nn.Linear(32 * height * width, 511),
            nn.ReLU(),
            nn.Dropout(0.5),
            nn.Linear(511, 32),
            nn.ReLU(),
            nn.Dropout(0.5),
        )
        self.head = nn.Linear(32, 1 if num_classes == 2 else num_classes)

    def forward(self, image: Tensor) -> Tensor:
        logits = self.head(self.dense(self.features(channels_last(image)).flatten(1)))
        # A softmax over (0, z) is the paper's single sigmoid output.
        return functional.pad(logits, (1, 0)) if self.head.out_features == 1 else logits
