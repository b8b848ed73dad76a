"""What the networks share."""

import inspect
from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.parts import Rebuildable


class Network(Rebuildable, nn.Module):
    """Takes ``image`` (batch, plane, height, width) and gives logits (batch, class).

    One whose ``forward`` names ``signal`` also gets the raw windows (batch, channel, time).
    """


def logits_of(network: nn.Module, image: Tensor, signal: Tensor) -> Tensor:
    if not isinstance(network, Network):
        image = image.contiguous()  # A user's network may take views of it.
    takes_signal = _takes_signal(type(network).forward)
    return network(image, signal=signal) if takes_signal else network(image)


@cache
def _takes_signal(forward: Callable[..., Tensor]) -> bool:
    return "signal" in inspect.signature(forward).parameters


def channels_last(image: Tensor) -> Tensor:
    """The layout in which convolutions run nearly twice as fast."""
    return image.contiguous(memory_format=torch.channels_last)


def convolution_block(
    inputs: int,
    outputs: int,
    stride: int | tuple[int, int],
    kernel: tuple[int, int] = (3, 3),
) -> nn.Sequential:
    padding = (kernel[0] // 2, kernel[1] // 2)
    block = nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, padding, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )
    return with_channels_last(block)


def with_channels_last(layers: nn.Sequential) -> nn.Sequential:
    return layers.to(memory_format=torch.channels_last)


def require_side(network: nn.Module, image_size: object, smallest: int, side: int) -> None:
    if side < smallest:
        raise SeizureNetError(
            f"{type(network).__name__} needs images of at least {smallest} × {smallest}, and these "
            f"are {image_size}. Add Resize to --data.transform."
        )
