"""Which layers learn, when, and from which start."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from torch import nn

from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.parts import plain


@dataclass(frozen=True)
class FineTuning:
    """How a pretrained network is adapted. The head always learns, at the full rate.

    Args:
        frozen: The share of the other layers, counted from the input, that starts frozen.
            Frozen batch-norm layers keep their statistics too.
        unfreeze_at: Epochs. At each, an equal part of the frozen layers thaws, the top ones first.
        backbone_lr_factor: The learning rate of all but the head, as a share of the head's.
        start_from: A SeizureNet checkpoint to take the weights from. With other classes, the head
            starts anew.
    """

    frozen: float = 0.0
    unfreeze_at: list[int] | None = None
    backbone_lr_factor: float = 1.0
    start_from: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.frozen <= 1 or self.backbone_lr_factor < 0:
            raise SeizureNetError(
                "--model.fine_tuning.frozen must lie from 0 to 1, and backbone_lr_factor must not "
                "be negative."
            )

    def frozen_layers(self, network: nn.Module, epoch: float) -> list[nn.Module]:
        head = {*head_of(network).modules()}
        layers = [layer for layer in _layers(network) if layer not in head]
        stages = self.unfreeze_at or []
        thawed = sum(epoch >= start for start in stages) / max(len(stages), 1)
        return layers[: round(len(layers) * self.frozen * (1 - thawed))]

    def freeze(self, network: nn.Module, epoch: float) -> None:
        """Touches only the layers that were ever frozen, so that a user's own freezing holds."""
        frozen = self.frozen_layers(network, epoch)
        for layer in self.frozen_layers(network, -1):
            for parameter in layer.parameters(recurse=False):
                parameter.requires_grad_(layer not in frozen)
            layer.training = network.training and layer not in frozen


def _layers(network: nn.Module) -> list[nn.Module]:
    return [layer for layer in network.modules() if any(True for _ in layer.parameters(False))]


def head_of(network: nn.Module) -> nn.Module:
    head = getattr(network, "head", None)
    return head if isinstance(head, nn.Module) else _layers(network)[-1]


def take_weights(
    network: nn.Module, data: EEGDataModule, path: Path, outputs: Sequence[str] | None
) -> list[str]:
    """Loads a checkpoint's weights, and gives the hashes of the recordings that it has seen."""
    checkpoint = Checkpoint.read(path, trusted=True)
    if checkpoint.card.transform == plain(data.card.transform):
        # The weights know images on the scale that they were trained on.
        data.transform.load_state_dict(checkpoint.transform_state)
    stored, was, now = checkpoint.network_weights, checkpoint.outputs, outputs or data.card.classes
    head = {*head_of(network).parameters()} if was != list(now) else set()
    anew = {name for name, parameter in network.named_parameters() if parameter in head}
    wanted = {key: value for key, value in network.state_dict().items() if key not in anew}
    for key, value in wanted.items():
        if key not in stored or stored[key].shape != value.shape:
            raise SeizureNetError(
                f"{path}: its network differs from this one at {key}. Use the network, transform "
                "and channels that it was trained with; `seizurenet run --start_from` does that."
            )
    network.load_state_dict({key: stored[key] for key in wanted}, strict=False)
    return checkpoint.card.trained_on
