"""Short frames of a long signal, for images that have no time axis."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform


class Frames(Transform):
    """One frame for each second: (batch, channel, time) → (batch × second, channel, frame).

    The steps after it draw each frame as they would a window. A detector that predicts each second
    adds this step itself where its transform needs it, so name it only to set ``length_s``.

    Args:
        sampling_rate: Hz.
        length_s: Whole seconds in a frame. It is centred on its second, and is zero beyond the
            signal's ends.

    Example:
        >>> Frames(128, length_s=2)(torch.zeros(4, 18, 10 * 128)).shape
        torch.Size([40, 18, 256])
    """

    has_time_axis = False

    def __init__(self, sampling_rate: float, length_s: int = 1) -> None:
        super().__init__()
        if sampling_rate % 1 or not isinstance(length_s, int) or not 1 <= length_s <= 60:
            raise SeizureNetError(
                f"Frames of {length_s} s at {sampling_rate:g} Hz are not possible. Give whole "
                "numbers for both, and from 1 to 60 s."
            )
        self.sampling_rate, self.length_s = sampling_rate, length_s

    def forward(self, signal: Tensor) -> Tensor:
        rate, more = int(self.sampling_rate), self.length_s - 1
        padded = functional.pad(signal, (more * rate // 2, (more * rate + 1) // 2))
        seconds = padded.unflatten(-1, (-1, rate)).transpose(1, 2)
        count = seconds.shape[1] - more
        return torch.cat([seconds[:, i : i + count] for i in range(more + 1)], -1).flatten(0, 1)
