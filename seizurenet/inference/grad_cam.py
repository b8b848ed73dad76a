"""Where in an image a convolutional network found its evidence (Selvaraju et al. 2017)."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.inference.scorer import Member
from seizurenet.models.encoders.network import EncoderNetwork


def grad_cam(member: Member, image: Tensor, signal: Tensor, label: int) -> Tensor | None:
    """For one window: (view, height, width) from 0 to 1, or None if it has no feature maps.

    A network that looks at each channel alone has a view for each; others have one. Of a network
    that predicts each second, it explains the middle one.
    """
    network = member.network
    if isinstance(network, EncoderNetwork):
        watched, has_maps = network.encoder, network.encoder.takes == "image"
    else:
        convolutions = sum(isinstance(layer, nn.Conv2d) for layer in network.modules())
        watched, has_maps = network, convolutions > 1 and "image" in member.contract.takes
    if not has_maps:
        return None
    maps: list[Tensor] = []

    def keep(layer: nn.Module, inputs: Any, output: Any) -> None:
        is_map = isinstance(output, Tensor) and output.ndim == 4 and min(output.shape[2:]) > 1
        if is_map and output.requires_grad:
            maps[:] = [output]

    hooks = [layer.register_forward_hook(keep) for layer in watched.modules()]
    try:
        # cuDNN refuses to differentiate an LSTM that is not training.
        with torch.enable_grad(), torch.backends.cudnn.flags(enabled=False):
            logits = member.logits(image.clone().requires_grad_(), signal)[0]
            logits = logits[len(logits) // 2] if logits.ndim == 2 else logits  # The middle second.
            if not maps:
                return None
            # Only differences between logits mean anything to a softmax.
            (slope,) = torch.autograd.grad(logits[label] - logits.mean(), maps, allow_unused=True)
    finally:
        for hook in hooks:
            hook.remove()
    if slope is None:
        return None
    # Weights are averaged over time only, since these networks treat each frequency differently.
    heat = (slope.mean(-1, keepdim=True) * maps[0].detach()).sum(1, keepdim=True).relu()
    if isinstance(network, EncoderNetwork):
        heat = network.over_image(heat[:, 0], image)
    else:
        heat = functional.interpolate(heat, image.shape[-2:], mode="bilinear")[:, 0]
    # Each of `Frames` has an image of its own.
    heat = heat.unflatten(0, (len(image), -1))[len(image) // 2]
    return heat / heat.max().clamp_min(1e-20)
