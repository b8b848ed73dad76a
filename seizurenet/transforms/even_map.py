"""What the time-frequency maps with evenly spaced rows share."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import (
    Size,
    Transform,
    bounded,
    height_and_width,
    in_pieces,
    new_images,
)


class EvenMap(Transform):
    _first_row = 0
    """The lowest frequency, in steps between rows."""

    def __init__(self, sampling_rate: float, size: Size = (128, 128)) -> None:
        super().__init__()
        if not sampling_rate > 0:
            raise SeizureNetError(f"sampling_rate is {sampling_rate}. Give a positive number.")
        self.sampling_rate = sampling_rate
        self.size = height_and_width(size)
        self.frequencies: Tensor
        steps = torch.arange(self.size[0]) + self._first_row
        frequencies = steps * (sampling_rate / 2 / self.size[0])
        self.register_buffer("frequencies", frequencies, persistent=False)

    @staticmethod
    def by_second_defaults(sampling_rate: float) -> dict[str, Any]:
        return {"size": [32, 16]}

    def _of_each_channel(
        self, signal: Tensor, draw: Callable[[Tensor], Tensor], row_bytes: int
    ) -> Tensor:
        """``draw`` gets rows of samples with their mean removed."""
        rows = bounded(signal).flatten(0, -2)
        rows = rows - rows[:, :1]  # so that a flat window gives exact zeros
        image = new_images(rows, len(rows), *self.size)
        in_pieces(draw, rows - rows.mean(-1, keepdim=True), image, row_bytes)
        return image.reshape(*signal.shape[:-1], *self.size)
