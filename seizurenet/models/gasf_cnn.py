"""The custom CNN of Thanaraj et al. 2020."""

from collections.abc import Sequence

from torch import Tensor, nn

from seizurenet.models.base import Network, channels_last, require_side, with_channels_last


class GasfCNN(Network):
    """(batch, plane, height, width) → (batch, class); 48,359,042 parameters as published."""

    takes = ("image",)

    def __init__(
        self, in_channels: int = 3, num_classes: int = 2, image_size: Sequence[int] = (224, 224)
    ) -> None:
        super().__init__()
        require_side(self, image_size, 13, min(image_size))
        layers = nn.Sequential(
            nn.Conv2d(in_channels, 32, 3),
            nn.ReLU(inplace=True),
            nn.Conv2d(32, 64, 3, stride=2),
            nn.ReLU(inplace=True),
            nn.Conv2d(64, 64, 3, stride=2),
            nn.ReLU(inplace=True),
            nn.BatchNorm2d(64),
            nn.MaxPool2d(2),
        )
        self.features = with_channels_last(layers)
        height, width = (((side - 3) // 2 - 1) // 4 for side in image_size)
        self.dense = nn.Sequential(
            nn.Linear(64 * height * width, 1024), nn.Sigmoid(), nn.Linear(1024, 512), nn.Sigmoid()
        )
        self.head = nn.Linear(512, num_classes)

    def forward(self, image: Tensor) -> Tensor:
        maps = self.features(channels_last(image))
        return self.head(self.dense(maps.permute(0, 2, 3, 1).flatten(1)))
