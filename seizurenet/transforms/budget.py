"""Refuses windows and images that cannot fit in memory, before any is made."""

import copy
import math

import psutil
import torch
from torch import nn
from torch.utils._pytree import tree_leaves

from seizurenet.errors import SeizureNetError
from seizurenet.parts import Rebuildable

# A training step holds intermediate images, activations and their gradients besides the batch.
_WORKING_COPIES = 8


def bytes_of_one(transform: nn.Sequential, window_shape: tuple[int, int], batch_size: int) -> int:
    """The size of the largest tensor that one window becomes."""
    size = _fitting_bytes(window_shape, batch_size)
    tensor = torch.zeros(1, *window_shape)
    for step in transform:
        # The meta device needs no memory, but its first use takes seconds of imports.
        device = "cpu" if _is_surely_small(tensor, step) else "meta"
        try:
            with torch.no_grad(), torch.random.fork_rng(devices=[]):
                tensor = copy.deepcopy(step).to(device)(tensor.to(device))
        except SeizureNetError:
            raise
        except Exception:
            break  # A user's transform may need real values; it then fails or fits as it runs.
        size = max(size, _fitting_bytes(tensor.shape[1:], batch_size))
    return size


def _is_surely_small(tensor: torch.Tensor, step: nn.Module) -> bool:
    """A step makes of each row at most a square, with no side above a size that it was given."""
    sides = [*tensor.shape, *(tree_leaves(step._given) if isinstance(step, Rebuildable) else ())]
    side = max(side for side in sides if isinstance(side, int))
    return not tensor.is_meta and math.prod(tensor.shape[:-1]) * side**2 < 2**28


def _fitting_bytes(shape: tuple[int, ...], batch_size: int) -> int:
    size = 4 * math.prod(shape)
    needed, there = size * batch_size * _WORKING_COPIES, psutil.virtual_memory().total
    if needed > there:
        raise SeizureNetError(
            f"A batch of {batch_size} windows or images of {' × '.join(map(str, shape))} needs "
            f"about {needed / 2**30:.0f} GiB of memory, and there are {there / 2**30:.0f}. "
            "Lower the window's length, the transform's size or --data.batch_size."
        )
    return size
