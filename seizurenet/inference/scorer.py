"""Raw windows to probabilities, rebuilt from a checkpoint alone."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval
from torch.overrides import TorchFunctionMode

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.models.base import Network, contract_of
from seizurenet.transforms.base import in_float32, no_image
from seizurenet.transforms.budget import bytes_of_one
from seizurenet.transforms.pipeline import build_pipeline


class Scorer(nn.Module):
    """(batch, channel, time) in microvolts → the mean of the members' probabilities or outputs."""

    def __init__(self, members: Sequence[Checkpoint]) -> None:
        super().__init__()
        self.members = [Member(member) for member in members]
        self._registered = nn.ModuleList(self.members)
        self.window_bytes = max(member.window_bytes for member in self.members)
        recipes = [member.card.transform for member in members]
        self._paths = _shared_steps(recipes, [member.transform for member in self.members])
        uses = Counter(step for path in self._paths for step in path)
        # Only the images at which members part are kept.
        self._kept = {
            step
            for path in self._paths
            for step, after in pairwise([*path, None])
            if uses[step] > max(1, uses[after])  # type: ignore[index]
        }
        self.eval()

    def images(self, signal: Tensor, also_unused: bool = False) -> Iterator[Tensor]:
        """Each member's image. The first steps that members have in common are computed once."""
        kept: dict[int, Tensor] = {}
        for member, path in zip(self.members, self._paths, strict=True):
            if not (member.contract.uses_image or also_unused):
                yield no_image(signal)
                continue
            done = max((at + 1 for at, step in enumerate(path) if step in kept), default=0)
            image = kept[path[done - 1]] if done else signal
            for step, module in list(zip(path, member.transform, strict=True))[done:]:
                image = module(image)
                if step in self._kept:
                    kept[step] = image
            yield image

    def forward(self, signal: Tensor) -> Tensor:
        members = zip(self.members, self.images(signal), strict=True)
        first, *others = [member(signal, image) for member, image in members]
        return sum(others, first) / len(self.members) if others else first


def _shared_steps(
    recipes: Sequence[Sequence[parts.Part]], pipelines: Sequence[nn.Sequential]
) -> list[list[int]]:
    """A number for each step of each pipeline, the same where it must give the same image."""
    numbers: dict[Any, int] = {}
    paths: list[list[int]] = []
    for recipe, pipeline in zip(recipes, pipelines, strict=True):
        path: list[int] = []
        paths.append(path)
        for part, module in zip(recipe, pipeline, strict=True):
            state = [(key, value.numpy().tobytes()) for key, value in module.state_dict().items()]
            key = (tuple(path), json.dumps(part, sort_keys=True), *state)
            path.append(numbers.setdefault(key, len(numbers)))
    return paths


class Member(nn.Module):
    """One network with its image and its calibration."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__()
        card, weights, self.outputs = (
            checkpoint.card,
            checkpoint.network_weights,
            checkpoint.task.outputs,
        )
        self.transform = build_pipeline(card.transform, card.sampling_rate)
        self.window_bytes = bytes_of_one(self.transform, card.window_shape, batch_size=1)
        self.transform.load_state_dict(checkpoint.transform_state)
        part = parts.without_downloads(parts.as_part(checkpoint.task.network or {}))
        # The margin is for layers that are built and then dropped: ImageNet's head, or the later
        # stages of an encoder.
        margin = 2**30 if part["init_args"].get("encoder") else 2**25
        limit = 2 * sum(value.numel() for value in weights.values()) + margin
        with _AllocationLimit(limit if parts.is_own(part["class_path"]) else math.inf):
            self.network = parts.build(part, **card.network_arguments(self.outputs))
        self.contract = contract_of(self.network)
        self.network.load_state_dict(weights)
        self.temperature = float(checkpoint.weights.get("temperature", 1))
        self.eval()
        if isinstance(self.network, Network):
            _fold_batch_norms(self.network)

    def logits(self, image: Tensor, signal: Tensor) -> Tensor:
        with in_float32(signal):
            return self.contract.call(self.network, image, signal)

    def forward(self, signal: Tensor, image: Tensor | None = None) -> Tensor:
        values = self.logits(self.transform(signal) if image is None else image, signal)
        return values if self.outputs else (values / self.temperature).softmax(-1)


def _fold_batch_norms(network: nn.Module) -> None:
    """Once trained, a batch norm can be part of the convolution before it, which saves a pass."""
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for at, (first, second) in enumerate(pairwise(list(layers))):
            if type(first) is nn.Conv2d and type(second) is nn.BatchNorm2d:
                layers[at], layers[at + 1] = fuse_conv_bn_eval(first, second), nn.Identity()


class _AllocationLimit(TorchFunctionMode):
    """A few altered bytes must not make us allocate a network far larger than the file.

    Building it on the meta device first would do, but imports torch's compiler, for seconds.
    """

    def __init__(self, values: float) -> None:
        super().__init__()
        self._left = values

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func in (torch.empty, torch.zeros, torch.ones) and args:
            self._left -= math.prod(args[0] if isinstance(args[0], Sequence) else args)
            if self._left < 0:
                raise SeizureNetError("its weights do not fit its network. Copy it again.")
        return func(*args, **kwargs or {})
