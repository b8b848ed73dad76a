"""What an encoder is given, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


@dataclass(frozen=True)
class EncoderInput:
    """One channel of a window, or of a tile of a long crop."""

    planes: int
    image_size: Sequence[int]
    image_range: Sequence[float]
    has_time_axis: bool
    samples: int
    sampling_rate: float


class Encoder(nn.Module):
    """One channel's image (n, plane, row, column) or signal (n, 1, time) → (n, step, feature).

    The steps divide the input's time evenly. An encoder that gives one vector has one step.
    """

    takes = "image"
    """Or ``signal``."""
    features: int
    any_length = False
    """Whether it takes a long image whole. It must then give a step for every two columns."""
    title = ""
    """Its name in reports."""
    start_note: str | None = None
    stored_arguments: dict[str, Any] = {}  # noqa: RUF012
    """The arguments of its network that a checkpoint must hold in order to build it offline."""

    @property
    def new_layers(self) -> list[nn.Module]:
        """Those that pretrained weights do not cover."""
        return []

    def size_of(self, inputs: Tensor) -> int:
        """The values in one of these inputs, once it is resized."""
        return inputs[0].numel()


def as_steps(maps: Tensor) -> Tensor:
    """(n, feature, row, step) → (n, step, feature). The same pattern in another row differs."""
    return maps.permute(0, 3, 2, 1).flatten(2)


def resampling(inputs: int, outputs: int, device: torch.device | None = None) -> Tensor:
    """The matrix (output, input) that averages evenly spaced values down, or interpolates them."""
    identity = torch.eye(inputs, device=device)[None]
    if inputs >= outputs:
        return functional.adaptive_avg_pool1d(identity, outputs)[0].T
    return functional.interpolate(identity, outputs, mode="linear")[0].T
