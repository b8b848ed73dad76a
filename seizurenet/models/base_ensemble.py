"""Networks made of members that each learn on their own loss, which keeps them different."""

from torch import Tensor, nn
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import Network


class BaseEnsemble(Network):
    """A class is often several kinds of EEG, so members also learn which recording they see.

    Each class has one output of its own, and a slot for each of its training recordings. The odds
    of its slots, added up, are a second verdict on the class.
    """

    def __init__(self, num_classes: int, slots: int) -> None:
        super().__init__()
        if slots < 1:
            raise SeizureNetError(f"--model.network.slots is {slots}. Give at least 1.")
        self._outputs = (num_classes, 1 + slots)
        self._count = num_classes * (1 + slots)

    @property
    def head(self) -> nn.Module:
        return nn.ModuleList(member.get_submodule("head") for member in self.children())

    def members(self, image: Tensor, signal: Tensor) -> Tensor:
        """For training: (member, batch, class, 1 + slot)."""
        raise NotImplementedError


def joint_logits(outputs: Tensor) -> Tensor:
    """(member, ..., class, 1 + slot) → (..., class)."""
    return (outputs[..., 0] + outputs[..., 1:].logsumexp(-1)).mean(0) / 2


def slot_loss(outputs: Tensor, labels: Tensor, sources: Tensor, class_weights: Tensor) -> Tensor:
    """``outputs`` is (window, class, 1 + slot). Recordings beyond the slots share them."""
    slots = outputs.shape[-1] - 1
    weights = class_weights[:, None].expand(-1, slots).flatten()
    targets = labels * slots + sources % slots
    return functional.cross_entropy(outputs[..., 1:].flatten(1), targets, weights)
