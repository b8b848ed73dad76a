"""Gramian angular fields (Wang and Oates 2015), each as one batched product of rank 2."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, in_float32, new_images

# Keeps a rounded product inside [-1, 1] without a second pass over the image.
_SHRINK = 1 - 1e-6


class _GramianField(Transform):
    has_time_axis = False

    def __init__(self, size: int | None = None, scale_to: Sequence[float] = (-1.0, 1.0)) -> None:
        super().__init__()
        if len(scale_to) != 2 or not -1 <= scale_to[0] < scale_to[1] <= 1:
            raise SeizureNetError(f"scale_to is {scale_to}. Give a rising pair within [-1, 1].")
        if size is not None and (not isinstance(size, int) or size < 1):
            raise SeizureNetError(f"size is {size}. The image is square: give one whole number.")
        self.size = size
        self.scale_to = tuple(scale_to)

    @staticmethod
    def by_second_defaults(sampling_rate: float) -> dict[str, Any]:
        return {"size": min(32, round(sampling_rate))}

    def _partner(self, cosine: Tensor, sine: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            # Halved, so that the range of a huge window does not overflow.
            cosine, sine = self._angles(self._shortened(signal.float() / 2))
            left, right = torch.stack([cosine, sine], -1) * _SHRINK, self._partner(cosine, sine)
            if left.requires_grad or torch.compiler.is_exporting():
                return left @ right
            return torch.matmul(left, right, out=new_images(left, *cosine.shape, cosine.shape[-1]))

    def _shortened(self, signal: Tensor) -> Tensor:
        length = signal.shape[-1]
        if self.size is None or self.size == length:
            return signal
        if self.size > length:
            raise SeizureNetError(
                f"A Gramian field of size {self.size} needs as many samples, and the window has "
                f"{length}. Lower size, or add Resize after it."
            )
        edges = torch.arange(self.size + 1, device=signal.device) * length // self.size
        times = torch.arange(length, device=signal.device)[:, None]
        member = ((times >= edges[:-1]) & (times < edges[1:])).float()
        # Without the offset, rounding would give a flat window a pattern.
        return (signal - signal[..., :1]) @ (member / member.sum(0))

    def _angles(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        low, high = signal.amin(-1, keepdim=True), signal.amax(-1, keepdim=True)
        flat = high == low
        span = torch.where(flat, 1.0, high - low)
        bottom, top = self.scale_to
        # 1 + x and 1 - x, each from its own end, keep the sine exact near x = ±1.
        above = torch.where(flat, 1.0, 1 + bottom + (signal - low) / span * (top - bottom))
        below = torch.where(flat, 1.0, 1 - top + (high - signal) / span * (top - bottom))
        return (above - below) / 2, (above * below).sqrt()


class GASF(_GramianField):
    """Summation field cos(φi + φj): (batch, channel, time) → (batch, channel, size, size).

    Args:
        size: Average the window down to this many points first. Default: keep every sample.
        scale_to: The range that each window is scaled to. A flat window scales to zeros.
    """

    def _partner(self, cosine: Tensor, sine: Tensor) -> Tensor:
        return torch.stack([cosine, -sine], -2)


class GADF(_GramianField):
    """Difference field sin(φi - φj), with the shapes and arguments of ``GASF``."""

    def _partner(self, cosine: Tensor, sine: Tensor) -> Tensor:
        return torch.stack([-sine, cosine], -2)
