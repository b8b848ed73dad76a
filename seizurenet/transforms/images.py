"""Steps from one image to another. Each takes and gives (batch, plane, height, width)."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.transforms.base import Size, Transform, height_and_width, in_float32


class LogScale(Transform):
    """Power to decibels.

    Args:
        floor: Added to the power first, so that a flat window stays finite.
    """

    def __init__(self, floor: float = 1e-6) -> None:
        super().__init__()
        if floor <= 0:
            raise SeizureNetError(f"LogScale's floor is {floor}. Give a positive number.")
        self.floor = floor

    def forward(self, image: Tensor) -> Tensor:
        return image.float().clamp_min(0).add_(self.floor).log10_().mul(10)


class Resize(Transform):
    """Bilinear resizing to ``size``, which averages where it shrinks."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        self.size = height_and_width(size)

    def forward(self, image: Tensor) -> Tensor:
        if image.shape[-2:] == self.size:
            return image
        with in_float32(image):
            return functional.interpolate(image.float(), self.size, mode="bilinear", antialias=True)


class Pseudocolour(Transform):
    """Each plane becomes three: red, green and blue, from 0 to 1.

    Args:
        colour_map: A Matplotlib colour map.
        limits: The values at the map's two ends. Default: each image's own least and greatest.
    """

    def __init__(self, colour_map: str = "jet", limits: Sequence[float] | None = None) -> None:
        from matplotlib import colormaps

        super().__init__()
        if colour_map not in colormaps:
            raise SeizureNetError(
                f"{colour_map} is not a Matplotlib colour map.{suggestion(colour_map, colormaps)}"
            )
        if limits is not None and (len(limits) != 2 or limits[0] >= limits[1]):
            raise SeizureNetError(f"Pseudocolour's limits are {limits}. Give a rising pair.")
        self.limits = limits
        colours = colormaps[colour_map].resampled(256)(range(256))[:, :3]
        self.colours: Tensor
        self.register_buffer("colours", torch.tensor(colours).float(), persistent=False)

    def forward(self, image: Tensor) -> Tensor:
        image = image.float()
        if self.limits is None:
            low = image.amin((-2, -1), keepdim=True)
            share = (image - low) / (image.amax((-2, -1), keepdim=True) - low).clamp_min(1e-30)
        else:
            share = (image - self.limits[0]) / (self.limits[1] - self.limits[0])
        level = (share * 256).clamp_(0, 255).int()
        coloured = functional.embedding(level, self.colours.to(image.device))
        return coloured.movedim(-1, 2).flatten(1, 2)


class Standardize(Transform):
    """Centres and scales by the training set's statistics, so that amplitude survives.

    Args:
        per_row: Give each row (frequency) its own mean and deviation.
    """

    def __init__(self, per_row: bool = False) -> None:
        super().__init__()
        self.per_row = per_row
        self.mean: Tensor
        self.std: Tensor
        self.register_buffer("mean", torch.zeros(1, 1))
        self.register_buffer("std", torch.ones(1, 1))

    def fit(self, images: Tensor) -> None:
        std, mean = torch.std_mean(images, (0, 1, 3) if self.per_row else None, correction=0)
        self.mean, self.std = mean.view(-1, 1), torch.where(std > 0, std, 1.0).view(-1, 1)

    def forward(self, image: Tensor) -> Tensor:
        return (image - self.mean.to(image.device)) / self.std.to(image.device)

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *args: Any) -> None:
        # The number of rows is known only once fitted.
        if f"{prefix}mean" in state:
            rows = len(state[f"{prefix}mean"])
            self.mean, self.std = self.mean.new_zeros(rows, 1), self.std.new_ones(rows, 1)
        super()._load_from_state_dict(state, prefix, *args)


class RepeatPlanes(Transform):
    """Copies a grey image ``times`` times, for networks that expect colour."""

    def __init__(self, times: int = 3) -> None:
        super().__init__()
        self.times = times

    def forward(self, image: Tensor) -> Tensor:
        return image.repeat(1, self.times, 1, 1)
