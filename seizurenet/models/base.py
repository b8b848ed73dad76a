"""What the networks share."""

import inspect
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.parts import Rebuildable


class Network(Rebuildable, nn.Module):
    """Declares ``takes`` and ``gives`` beside its ``forward``, as ``Contract`` describes them."""

    takes: tuple[str, ...]
    gives: tuple[str, ...] = ("window",)

    def train(self, mode: bool = True) -> Self:
        # Some backbones cache what they derive from their weights until `train(True)`, which
        # Lightning never calls. Each validation would otherwise use the first one's.
        super().train(True)
        return super().train(mode)


@dataclass(frozen=True)
class Contract:
    takes: tuple[str, ...]
    """In order: ``image`` (batch, plane, height, width), ``signal`` (batch, channel, time)."""
    gives: tuple[str, ...]
    """``window``: ``forward`` gives (batch, class). ``channel``: ``channel_logits`` gives
    (batch, channel, class). ``member``: ``members`` gives an ensemble's outputs for training.
    ``reconstruction``: the method of that name rebuilds an image, for the report.
    ``second``, in place of ``window``: ``forward`` gives (batch, second, class). ``evidence``:
    ``with_evidence`` gives that, and each channel's logit of a seizure (batch, channel, second)."""
    is_plain: bool = False
    uses_image: bool = True
    """If not, none is made, and any ``image`` that the network takes is empty."""

    @property
    def dimensions(self) -> int:
        return 3 if "second" in self.gives else 2

    def call(self, network: nn.Module, image: Tensor, signal: Tensor) -> Tensor:
        if self.is_plain:
            image = image.contiguous()  # A user's network may take views of it.
        first, *others = self.takes
        inputs = {"image": image, "signal": signal}
        return network(inputs[first], **{name: inputs[name] for name in others})


def contract_of(network: nn.Module) -> Contract:
    """Adapts any module. One that declares nothing gets the image, and any ``signal`` it names."""
    # A subclass with a forward of its own is not bound by what its parent declared.
    owner = next(kind for kind in type(network).__mro__ if {"forward", "takes"} & set(vars(kind)))
    takes = vars(owner).get("takes")
    if takes is None:
        names_signal = "signal" in inspect.signature(network.forward).parameters
        takes = ("image", "signal") if names_signal else ("image",)
    if not takes or set(takes) - {"image", "signal"}:
        raise SeizureNetError(
            f'{owner.__name__}.takes is {takes!r}. Give a tuple of "image", "signal" or both.'
        )
    gives = getattr(network, "gives", Network.gives)
    uses_image = "image" in takes and getattr(network, "uses_image", True)
    return Contract(tuple(takes), tuple(gives), not isinstance(network, Network), uses_image)


def without_dropout(network: nn.Module) -> nn.Module:
    """Evaluation mode, but fit for gradients: cuDNN has none for a recurrent layer in that mode."""
    for layer in network.eval().modules():
        if isinstance(layer, nn.RNNBase):
            layer.train().dropout = 0.0
    return network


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


def trial(module: nn.Module, *shape: int, with_gradient: bool = False) -> Any:
    """A new module's output for two inputs of this shape. Its statistics stay as they are."""
    modes = [(layer, layer.training) for layer in module.modules()]
    try:
        with torch.set_grad_enabled(with_gradient):
            return module.eval()(torch.linspace(-1, 1, shape[-1]).repeat(2, *shape[:-1], 1))
    finally:
        module.train()
        for layer, mode in modes:
            layer.training = mode


def cause_of(error: Exception) -> str:
    """Another library's error, short enough for one of our messages."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:160] or '?'}"


def planes_per_channel(network: nn.Module, in_channels: int, signal_channels: int) -> int:
    if in_channels % signal_channels:
        raise SeizureNetError(
            f"{type(network).__name__} needs an image of each channel. Use STFT, CWT or GASF, not "
            "a transform that draws all channels into one image."
        )
    return in_channels // signal_channels


def require_side(network: nn.Module, image_size: object, smallest: int, side: int) -> None:
    if side < smallest:
        raise SeizureNetError(
            f"{type(network).__name__} needs images of at least {smallest} × {smallest}, and these "
            f"are {image_size}. Add Resize to --data.transform."
        )
