"""Transforms in sequence, built from a recipe's parts."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.parts import Part


def build_pipeline(steps: Sequence[Part | str | nn.Module], sampling_rate: float) -> nn.Sequential:
    modules = []
    for step in steps:
        module = (
            step if isinstance(step, nn.Module) else parts.build(step, sampling_rate=sampling_rate)
        )
        if not isinstance(module, nn.Module):
            raise SeizureNetError(f"{step} is not a torch.nn.Module, so it cannot be a transform.")
        if abs(getattr(module, "sampling_rate", sampling_rate) - sampling_rate) > 1e-3:
            raise SeizureNetError(
                f"{type(module).__name__} is set to {module.sampling_rate} Hz, but the data is at "
                f"{sampling_rate:g} Hz. Leave its sampling_rate out, or resample the data with "
                "--data.preprocessing.sampling_rate."
            )
        modules.append(module)
        sampling_rate = getattr(module, "output_rate", sampling_rate)
    return nn.Sequential(*modules)


@torch.no_grad()
def fit_pipeline(pipeline: nn.Sequential, training_signals: Tensor) -> None:
    """Lets each step that has a ``fit`` method see its input for a sample of training windows."""
    for position, step in enumerate(pipeline):
        if callable(fit := getattr(step, "fit", None)):
            before = pipeline[:position].eval()
            fit(torch.cat([before(piece) for piece in training_signals.split(16)]))
