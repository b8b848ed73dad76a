"""From each channel's logits to a window's, whatever the channels' number and order."""

import torch
from torch import Tensor


def is_live(signal: Tensor) -> Tensor:
    """(batch, channel): whether the channel is not flat."""
    return signal.amax(-1) > signal.amin(-1)


def channel_weights(logits: Tensor, live: Tensor) -> Tensor:
    """(..., channel, class) → (..., channel). Those least like the first class weigh most."""
    evidence = logits[..., 1:].amax(-1) - logits[..., 0] if logits.shape[-1] > 1 else logits[..., 0]
    return evidence.masked_fill(~live, -1e9).softmax(-1)


def unless_flat(logits: Tensor, live: Tensor) -> Tensor:
    """With no signal at all there is no seizure to see."""
    nothing = -10.0 * (torch.arange(logits.shape[1], device=logits.device) > 0)
    return torch.where(live.any(1, keepdim=True), logits, nothing)
