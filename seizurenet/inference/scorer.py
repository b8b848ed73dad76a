"""Raw windows to probabilities, rebuilt from a checkpoint alone."""

from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

from seizurenet import parts
from seizurenet.data.budget import bytes_of_one
from seizurenet.data.card import DataCard
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import KEY, Checkpoint
from seizurenet.models.base import Network, logits_of
from seizurenet.tasks.classifier import without_downloads
from seizurenet.transforms.pipeline import build_pipeline


class Scorer(nn.Module):
    """(batch, channel, time) in microvolts → calibrated probabilities (batch, class)."""

    def __init__(self, checkpoint: Checkpoint, card: DataCard, path: Path) -> None:
        super().__init__()
        self.transform = build_pipeline(card.transform, card.sampling_rate)
        self.window_bytes = bytes_of_one(self.transform, card.window_shape, batch_size=1)
        self.transform.load_state_dict(checkpoint[KEY]["transform_state"])
        part = without_downloads(parts.as_part(checkpoint[KEY]["task"]["network"]))
        weights = {
            key.removeprefix("network."): value
            for key, value in checkpoint["state_dict"].items()
            if key.startswith("network.")
        }
        _require_honest_size(part, weights, path)
        self.network = parts.build(part, **card.network_arguments())
        self.network.load_state_dict(weights)
        self.temperature = float(checkpoint["state_dict"]["temperature"])
        self.eval()
        if isinstance(self.network, Network):
            _fold_batch_norms(self.network)

    def logits(self, image: Tensor, signal: Tensor) -> Tensor:
        return logits_of(self.network, image, signal)

    def forward(self, signal: Tensor) -> Tensor:
        return (self.logits(self.transform(signal), signal) / self.temperature).softmax(-1)


def _fold_batch_norms(network: nn.Module) -> None:
    """Once trained, a batch norm can be part of the convolution before it, which saves a pass."""
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for at, (first, second) in enumerate(pairwise(list(layers))):
            if type(first) is nn.Conv2d and type(second) is nn.BatchNorm2d:
                layers[at], layers[at + 1] = fuse_conv_bn_eval(first, second), nn.Identity()


def _require_honest_size(part: parts.Part, weights: dict[str, Tensor], path: Path) -> None:
    """A few altered bytes must not make us allocate a network far larger than the file."""
    if not parts.is_own(part["class_path"]):
        return
    with torch.device("meta"):
        wanted = sum(value.numel() for value in parts.build(part).state_dict().values())
    if wanted != sum(value.numel() for value in weights.values()):
        raise SeizureNetError(f"{path}: its weights do not fit its network. Copy it again.")
