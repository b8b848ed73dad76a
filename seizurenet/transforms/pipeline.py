"""Transforms in sequence, built from a recipe's parts."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.parts import Part
from seizurenet.transforms.frames import Frames

Step = Part | str | nn.Module


def build_pipeline(steps: Sequence[Step], sampling_rate: float) -> nn.Sequential:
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


def by_second(steps: Sequence[Step], sampling_rate: float) -> list[Step]:
    """The steps as a network needs them that predicts each second of a long crop.

    Steps that give each second its own columns draw the whole crop. With any others, each second
    is drawn apart, as one of ``Frames``.
    """
    filled: list[Step] = []
    rate = sampling_rate
    for step in steps:
        if not isinstance(step, nn.Module):
            step = parts.as_part(step)
            if defaults := getattr(parts.locate(step["class_path"]), "by_second_defaults", None):
                step["init_args"] = defaults(rate) | step["init_args"]
        filled.append(step)
        rate = getattr(build_pipeline([step], rate)[0], "output_rate", rate)
    pipeline = build_pipeline(filled, sampling_rate).eval()
    if any(isinstance(step, Frames) for step in pipeline):
        return filled
    if all(getattr(step, "has_time_axis", True) for step in pipeline):
        with torch.no_grad():
            one, three = (pipeline(torch.zeros(1, 1, n * round(sampling_rate))) for n in (1, 3))
        if three.shape == (*one.shape[:-1], 3 * one.shape[-1]):
            return filled
    if any(getattr(step, "columns_per_s", None) for step in pipeline):
        raise SeizureNetError(
            "--data.transform must give each second of a crop the same number of columns. Leave "
            "out Resize, or put Frames first to draw each second apart."
        )
    return [parts.as_part("Frames"), *filled]


def has_time_axis(steps: Sequence[Part]) -> bool:
    """Whether the image's columns follow the time of the whole signal."""
    return all(getattr(parts.locate(step["class_path"]), "has_time_axis", True) for step in steps)


@torch.no_grad()
def fit_pipeline(pipeline: nn.Sequential, training_signals: Tensor) -> None:
    """Lets each step that has a ``fit`` method see its input for a sample of training windows."""
    for position, step in enumerate(pipeline):
        if callable(fit := getattr(step, "fit", None)):
            before = pipeline[:position].eval()
            fit(torch.cat([before(piece) for piece in training_signals.split(16)]))
