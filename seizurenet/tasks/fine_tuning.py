"""Which layers learn, when, and from which start."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from torch import nn

from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.models.encoders.network import EncoderNetwork
from seizurenet.parts import describe, plain


@dataclass(frozen=True)
class FineTuning:
    """How a pretrained network is adapted. The head always learns, at the full rate.

    Args:
        frozen: The share of the other layers, counted from the input, that starts frozen.
            Frozen batch-norm layers keep their statistics too.
        unfreeze_at: Epochs. At each, an equal part of the frozen layers is unfrozen, top first.
        backbone_lr_factor: The learning rate of all but the head, as a share of the head's.
        start_from: A SeizureNet checkpoint to take the weights from. With other classes, the head
            starts anew.
        layer_decay: Each block learns at this share of the rate of the block above it.
    """

    frozen: float = 0.0
    unfreeze_at: list[int] | None = None
    backbone_lr_factor: float = 1.0
    start_from: str | None = None
    layer_decay: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.frozen <= 1 or self.backbone_lr_factor < 0:
            raise SeizureNetError(
                "--model.fine_tuning.frozen must lie from 0 to 1, and backbone_lr_factor must not "
                "be negative."
            )
        if not 0 < self.layer_decay <= 1:
            raise SeizureNetError("--model.fine_tuning.layer_decay must be above 0, and at most 1.")

    def rate_shares(self, network: nn.Module) -> list[tuple[list[nn.Parameter], float]]:
        """Groups of parameters, from the head down, each with its share of the learning rate."""
        head = {*head_of(network).parameters()}
        blocks = _blocks(network) if self.layer_decay < 1 else [[*network.parameters()]]
        # A parameter that two blocks share stays in the lower one.
        place = {p: at for at, block in reversed([*enumerate(blocks)]) for p in block}
        below: dict[int, list[nn.Parameter]] = {}
        for parameter in network.parameters():
            if parameter not in head:
                below.setdefault(place[parameter], []).append(parameter)
        groups = [below[at] for at in sorted(below, reverse=True)] or [[]]
        return [([p for p in network.parameters() if p in head], 1.0)] + [
            (group, self.backbone_lr_factor * self.layer_decay**depth)
            for depth, group in enumerate(groups, 1)
        ]

    def frozen_layers(self, network: nn.Module, epoch: float) -> list[nn.Module]:
        head = {*head_of(network).modules()}
        layers = [layer for layer in _layers(network) if layer not in head]
        stages = self.unfreeze_at or []
        unfrozen = sum(epoch >= start for start in stages) / max(len(stages), 1)
        return layers[: round(len(layers) * self.frozen * (1 - unfrozen))]

    def freeze(self, network: nn.Module, epoch: float) -> None:
        """Touches only the layers that were ever frozen, so that a user's own freezing holds."""
        frozen = self.frozen_layers(network, epoch)
        for layer in self.frozen_layers(network, -1):
            for parameter in layer.parameters(recurse=False):
                parameter.requires_grad_(layer not in frozen)
            layer.training = network.training and layer not in frozen


def _layers(network: nn.Module) -> list[nn.Module]:
    return [layer for layer in network.modules() if any(True for _ in layer.parameters(False))]


def _blocks(module: nn.Module) -> list[list[nn.Parameter]]:
    """From the input up: as timm groups its own models, and else the items of each Sequential."""
    if hasattr(module, "group_matcher"):
        from timm.models import group_parameters

        matcher = module.group_matcher(coarse=False)  # type: ignore[operator]
        groups = group_parameters(module, matcher, return_values=True)
        return [groups[at] for at in sorted(groups)]
    is_list = isinstance(module, nn.Sequential | nn.ModuleList)
    blocks = [[*module.parameters(recurse=False)]]
    for child in module.children():
        is_whole = is_list and not any(map(_holds_blocks, child.modules()))
        for block in [[*child.parameters()]] if is_whole else _blocks(child):
            # A normalisation belongs to the layer before it.
            blocks += [[]] * any(parameter.ndim > 1 for parameter in block)
            blocks[-1] = blocks[-1] + block
    return [block for block in blocks if block]


def _holds_blocks(module: nn.Module) -> bool:
    """Whether it is a backbone or a stage of one, and no single block."""
    is_list = isinstance(module, nn.Sequential | nn.ModuleList)
    kinds = {type(child) for child in module.children()}
    is_stage = is_list and len(kinds) == 1 and all([*c.children()] for c in module.children())
    return is_stage or hasattr(module, "group_matcher")


def head_of(network: nn.Module) -> nn.Module:
    head = getattr(network, "head", None)
    return head if isinstance(head, nn.Module) else _layers(network)[-1]


def _is_same_kind(checkpoint: Checkpoint, network: nn.Module) -> bool:
    return (checkpoint.task.network or {}).get("class_path") == describe(network)["class_path"]


def take_weights(
    network: nn.Module, data: EEGDataModule, path: Path, outputs: Sequence[str] | None
) -> DataCard:
    """Loads a checkpoint's weights, and gives the card of the data that they come from."""
    checkpoint = Checkpoint.read_start(path)
    if checkpoint.card.transform == plain(data.card.transform):
        # The weights know images on the scale that they were trained on.
        data.transform.load_state_dict(checkpoint.transform_state)
    stored, was, now = checkpoint.network_weights, checkpoint.outputs, outputs or data.card.classes
    head = {*head_of(network).parameters()} if was != list(now) else set()
    anew = {name for name, parameter in network.named_parameters() if parameter in head}
    if isinstance(network, EncoderNetwork) and not _is_same_kind(checkpoint, network):
        anew |= {key for key in network.state_dict() if not key.startswith("encoder.")}
    wanted = {key: value for key, value in network.state_dict().items() if key not in anew}
    for key, value in wanted.items():
        if key not in stored or stored[key].shape != value.shape:
            raise SeizureNetError(
                f"{path}: its network differs from this one at {key}. Use the network, transform "
                "and channels that it was trained with; `seizurenet run --start_from` does that."
            )
    network.load_state_dict({key: stored[key] for key in wanted}, strict=False)
    return checkpoint.card
