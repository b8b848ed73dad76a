"""A loss that the recipe names, the focal loss, and mixup."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.data.sampling.windows import Batch
from seizurenet.errors import SeizureNetError
from seizurenet.tasks.late_parts import LatePart, factory_of, named_by


class FocalLoss(nn.Module):
    """Cross-entropy that counts for less where the prediction is right already (Lin et al. 2017).

    torchvision's focal loss is for independent sigmoids, and this one is for a softmax.

    Args:
        gamma: Each window's loss is scaled by (1 - p) ** gamma, where p is the probability of its
            true class. With 0, this is cross-entropy.
        weight: A weight for each class. A ``Classifier`` passes its own.
        label_smoothing: As in cross-entropy.

    Returns:
        The weighted mean over logits (window, class) and labels (window,).

    Example:
        >>> Classifier(loss=FocalLoss(gamma=1.5))
    """

    weight: Tensor | None

    def __init__(
        self, gamma: float = 2.0, weight: Tensor | None = None, label_smoothing: float = 0.0
    ) -> None:
        super().__init__()
        if gamma < 0:
            raise SeizureNetError(f"--model.loss.gamma is {gamma}. Give 0 or more.")
        self.gamma, self.label_smoothing = gamma, label_smoothing
        self.register_buffer("weight", None if weight is None else torch.as_tensor(weight).float())

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        losses = functional.cross_entropy(
            logits, labels, self.weight, reduction="none", label_smoothing=self.label_smoothing
        )
        true = logits.softmax(1).gather(1, labels[:, None])[:, 0]
        # At 0, the gradient of a power below 1 is infinite.
        total = ((1 - true).clamp(min=1e-7) ** self.gamma * losses).sum()
        return total / (len(labels) if self.weight is None else self.weight.gather(0, labels).sum())


class GivenLoss:
    """A class, a function or a module. It is no part of the task's state, nor of its checkpoint."""

    def __init__(self, wanted: LatePart, **offered: Any) -> None:
        """It gets each of ``offered`` that it names; ``left_out`` lists the others."""
        self._function: Any = wanted
        self.name, taken = type(wanted).__name__, {}
        if not isinstance(wanted, nn.Module):
            kind, given = factory_of("loss", wanted)
            taken = {k: v for k, v in named_by(kind, **offered).items() if k not in given}
            for name in {"weight", "pos_weight"} & set(given):
                given[name] = given[name] and torch.as_tensor(given[name]).float()
            try:
                make = kind if isinstance(kind, type) else partial(partial, kind)
                self.name, self._function = kind.__name__, make(**taken | given)
            except (TypeError, ValueError) as error:
                raise SeizureNetError(f"--model.loss: {error}. Correct its arguments.") from error
        self.left_out = [name for name in offered if name not in taken]
        if isinstance(self._function, nn.Module) and any(
            parameter.requires_grad for parameter in self._function.parameters()
        ):
            raise SeizureNetError(
                f"--model.loss {self.name} has parameters, which would not be trained. Put them "
                "into the network."
            )

    def __call__(self, outputs: Tensor, targets: Tensor) -> Tensor:
        if isinstance(self._function, nn.Module):
            self._function.to(outputs.device)
        elif keywords := getattr(self._function, "keywords", None):
            keywords |= {k: v.to(outputs.device) for k, v in keywords.items() if torch.is_tensor(v)}
        loss = self._function(outputs, targets)
        if not isinstance(loss, Tensor) or loss.ndim:
            raise SeizureNetError(f"--model.loss {self.name} must give one number, a batch's mean.")
        return loss


@dataclass(frozen=True)
class Mixed:
    """Mixup (Zhang et al. 2018): each window's image and signal, blended with the previous one's.

    timm's Mixup gives soft labels, which only some losses take. Blending the losses suits any
    loss, and a label for each second.
    """

    batch: Batch
    """With the blended inputs, and the targets of the window that has the greater share."""
    partner: Batch | None = None
    share: float = 1.0

    @classmethod
    def of(cls, batch: Batch, alpha: float) -> "Mixed":
        if not alpha:
            return cls(batch)
        drawn = float(torch.distributions.Beta(alpha, alpha).sample())  # On the host.
        share = max(drawn, 1 - drawn)
        partner = {key: value.roll(1, 0) for key, value in batch.items()}
        if "image" in batch:  # Frames give a window several images in a row.
            partner["image"] = batch["image"].roll(len(batch["image"]) // len(batch["signal"]), 0)
        inputs = [key for key in ("image", "signal") if key in batch]
        blended = {key: partner[key].lerp(batch[key], share) for key in inputs}
        return cls(batch | blended, partner, share)

    def mean(self, loss_against: Callable[[Batch], Tensor]) -> Tensor:
        """The loss against the targets of both windows, each by its share."""
        if self.partner is None:
            return loss_against(self.batch)
        return loss_against(self.partner).lerp(loss_against(self.batch), self.share)


def weights_in_order(given: list[float] | dict[str, float] | None, classes: list[str]) -> Any:
    """A class that a mapping leaves out weighs 1."""
    if isinstance(given, dict):
        named = {str(name): weight for name, weight in given.items()}
        given = [named.pop(name, 1.0) for name in classes] + [*named.values()]
    weights = [1.0] * len(classes) if given is None else given
    if len(weights) != len(classes) or not all(0 < weight < math.inf for weight in weights):
        raise SeizureNetError(
            f"--model.class_weights needs a weight above 0 for each of {', '.join(classes)}, and "
            "for no other class. Give them in that order, or by name."
        )
    return weights
