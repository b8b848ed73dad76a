"""Bounds on the transforms' arguments, checked before a constructor can allocate for them."""

import math
from collections.abc import Mapping
from typing import Any

from seizurenet.errors import SeizureNetError

# Each is far beyond what EEG calls for. Constructors refuse what makes no sense within them.
_MOST = {"n_fft": 2**16, "mel_bands": 1024, "times": 64, "cycles": 200}
_LEAST = {"times": 1, "samples": 1, "cycles": 0.1}
_MOST_ROWS, _MOST_PIXELS = 2**13, 2**26
_LONGEST_WAVELET_S = 1000


def require_within_limits(transform: str, arguments: Mapping[str, Any]) -> None:
    def refuse(name: str, wanted: str) -> SeizureNetError:
        return SeizureNetError(f"{transform}: {name} is {arguments[name]}. Give {wanted}.")

    numbers = {
        name: float(min(value, 1e30))
        for name, value in arguments.items()
        if isinstance(value, int | float)
    }
    for name, value in numbers.items():
        if math.isnan(value):
            raise refuse(name, "a number")
        if value > _MOST.get(name, math.inf):
            raise refuse(name, f"at most {_MOST[name]}")
        if value < _LEAST.get(name, -math.inf):
            raise refuse(name, f"at least {_LEAST[name]}")
    sides = [numbers["size"]] * 2 if "size" in numbers else arguments.get("size")
    is_size = isinstance(sides, list | tuple) and all(
        isinstance(side, int | float) for side in sides
    )
    if sides and is_size and (sides[0] > _MOST_ROWS or math.prod(sides) > _MOST_PIXELS):
        raise SeizureNetError(
            f"{transform}: size is {arguments['size']}, for which one channel's image takes "
            f"{4 * math.prod(sides) / 2**30:.2g} GiB of memory. Give at most {_MOST_ROWS} rows "
            f"and {_MOST_PIXELS:,} pixels."
        )
    if 0 < numbers.get("min_hz", 0) < numbers.get("cycles", 0) / _LONGEST_WAVELET_S:
        least = numbers["cycles"] / _LONGEST_WAVELET_S
        raise refuse("min_hz", f"at least {least:.3g}, or its wavelet cannot fit in memory")
