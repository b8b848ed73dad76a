"""What the image transforms share: safe input, work in pieces, and real-valued Fourier sums."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.parts import Rebuildable
from seizurenet.runtime.devices import without_tf32
from seizurenet.transforms.limits import require_within_limits

Size = int | Sequence[int]

# Far beyond any EEG, and its square summed over a window still fits in float32.
_LARGEST_SAMPLE = 1e12
_PIECE_BYTES = 2**21


class Transform(Rebuildable, nn.Module):
    """A module that a checkpoint can build again."""

    has_time_axis = True
    """False for a step after which the image's columns do not follow the window's time."""
    columns_per_s: int | None = None
    """Declared by a step that draws any number of whole seconds, with so many columns for each."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        instance = super().__new__(cls, *args, **kwargs)
        if cls.__module__.startswith("seizurenet."):  # A user's arguments may mean anything.
            declared = inspect.signature(cls.__init__).parameters
            defaults = {name: own.default for name, own in declared.items()}
            require_within_limits(cls.__name__, defaults | instance._given)
        return instance

    @staticmethod
    def by_second_defaults(sampling_rate: float) -> dict[str, Any]:
        """The default arguments for a network that predicts each second of a long crop."""
        return {}


def height_and_width(size: Size) -> tuple[int, int]:
    sides = (size, size) if isinstance(size, int) else tuple(size)
    if len(sides) != 2 or not all(isinstance(side, int) and 0 < side <= 2**17 for side in sides):
        raise SeizureNetError(
            f"An image of size {size} cannot be made or cannot fit in memory. "
            "Give a whole number from 1 to 131072, or [height, width]."
        )
    return sides[0], sides[1]


def samples_per_column(name: str, sampling_rate: float, columns_per_s: float) -> int:
    if columns_per_s % 1 or sampling_rate % columns_per_s:
        raise SeizureNetError(
            f"{name} cannot divide a second at {sampling_rate:g} Hz into {columns_per_s:g} equal "
            "columns. Give a whole number of columns that divides the sampling rate."
        )
    return int(sampling_rate // columns_per_s)


@contextmanager
def in_float32(tensor: Tensor) -> Iterator[None]:
    """Turns mixed precision and TF32 off: FFTs, sums of squares and scores need float32."""
    kind = tensor.device.type
    with (
        torch.autocast(kind, enabled=False) if kind != "meta" else nullcontext(),
        without_tf32() if tensor.is_cuda else nullcontext(),
    ):
        yield


def bounded(signal: Tensor) -> Tensor:
    return signal.float().clamp(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)


def no_image(signal: Tensor) -> Tensor:
    """What a network that takes only the signal gets in place of an image."""
    return signal.new_empty(signal.shape[0], 0, 0, 0)


def _on_eager_cpu(tensor: Tensor) -> bool:
    """The compiler arranges memory and loops itself."""
    return tensor.device.type == "cpu" and not torch.compiler.is_compiling()


def new_images(like: Tensor, *shape: int) -> Tensor:
    """Unfilled. NumPy asks for huge pages, without which first touching them takes most time."""
    if _on_eager_cpu(like) and type(like) is Tensor:
        return torch.from_numpy(np.empty(shape, np.float32))
    return like.new_empty(shape, dtype=torch.float32)


def pieces(rows: Tensor, row_bytes: int) -> list[slice]:
    """On a CPU, as many rows at a time as fit the processor's cache; elsewhere, all at once."""
    step = len(rows) or 1
    if _on_eager_cpu(rows):
        step = max(1, _PIECE_BYTES * torch.get_num_threads() // row_bytes)
    return [slice(first, first + step) for first in range(0, len(rows), step)]


def in_pieces(work: Callable[[Tensor], Tensor], rows: Tensor, out: Tensor, row_bytes: int) -> None:
    for piece in pieces(rows, row_bytes):
        out[piece] = work(rows[piece])


def power_of(values: Tensor) -> Tensor:
    """|z|², without the square root that ``abs`` takes."""
    squares = torch.view_as_real(values).square()
    return squares[..., 0] + squares[..., 1]


def write_power(values: Tensor, out: Tensor) -> None:
    """The same in two passes fewer, which spoils ``values``."""
    if values.requires_grad or torch.compiler.is_compiling():
        out.copy_(power_of(values))
    else:
        torch.add(*torch.view_as_real(values).square_().unbind(-1), out=out)


def fourier_basis(rows: Tensor, columns: Tensor, period: int) -> tuple[Tensor, Tensor]:
    """Cosine and sine of 2π · row · column / period. ONNX has no complex numbers."""
    angle = ((rows[:, None] * columns) % period).float() * (2 * math.pi / period)
    return angle.cos(), angle.sin()
