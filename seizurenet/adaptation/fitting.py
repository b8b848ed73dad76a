"""Correct a network where labels contradict it, and hold it to its old answers elsewhere.

The data that it learnt from is not at hand. Any time of the new recordings stands in for it, with
simulated seizures and artefacts laid over it. Without the seizures, rejected alarms alone would
teach the network to stay silent. Without the quiet time, they would draw all answers towards
their own target, just under the threshold.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet import parts
from seizurenet.adaptation.lessons import UNLABELLED, Lessons
from seizurenet.data.sampling.windows import Batch
from seizurenet.detection.rule import DetectionRule
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.scorer import Scorer
from seizurenet.models.base import without_dropout
from seizurenet.runtime.progress import track
from seizurenet.tasks.detection import seizure_log_odds
from seizurenet.transforms.simulation import (
    SimulatedArtefacts,
    SimulatedEquipment,
    SimulatedSeizures,
)

# In log odds. A wrong answer is moved only this far past the threshold: each step further costs
# false alarms that resemble a seizure, or seizures that resemble a rejected alarm.
_ABOVE, _BELOW = 0.75, 1.25
_REHEARSAL_WEIGHT = 2


@dataclass(frozen=True)
class Settings:
    steps: int
    learning_rate: float
    seed: int

    def __post_init__(self) -> None:
        if not (self.steps > 0 and 0 < self.learning_rate < 1 and 0 <= self.seed < 2**32):
            raise SeizureNetError(
                "--steps must be above 0, --learning-rate between 0 and 1, and --seed from 0 to "
                "4294967295."
            )


def fitted_weights(
    predictor: Predictor, lessons: Lessons, settings: Settings
) -> list[dict[str, Tensor]]:
    """Each member's ``state_dict``, adapted. A Trainer would have nothing to do here.

    The members learn together, since it is their mean that must be right.
    """
    old, rate, device = predictor.scorer, predictor.card.sampling_rate, predictor.device
    assert old is not None
    torch.manual_seed(settings.seed)
    members = predictor.checkpoint.members
    networks = nn.ModuleList(map(_trainable, members)).to(device)
    band = predictor.card.preprocessing.bandpass_hz or (None, None)
    simulate = nn.Sequential(
        SimulatedSeizures(rate, share=0.6),
        SimulatedArtefacts(rate),
        SimulatedEquipment(rate, bandpass_hz=band),
    ).to(device)
    threshold = torch.tensor((predictor.rule or DetectionRule()).threshold).logit(1e-4).item()
    optimizer = torch.optim.Adam(networks.parameters(), settings.learning_rate)
    for step in track(range(settings.steps), "Adapting"):
        warm_up, decay = min(1, (step + 1) / 10), 1 - step / settings.steps
        optimizer.param_groups[0]["lr"] = settings.learning_rate * warm_up * decay
        real, anywhere = (
            {key: value.to(device) for key, value in batch.items()}
            for batch in (lessons.draw(), lessons.draw_anywhere())
        )
        now, before = _log_odds(old, networks, real)
        loss = _loss(now, _corrected(before, real["label"], threshold), real["label"])
        rehearsal = _rehearsal_loss(old, networks, anywhere, simulate, threshold)
        optimizer.zero_grad()
        (loss + _REHEARSAL_WEIGHT * rehearsal).backward()
        nn.utils.clip_grad_norm_(networks.parameters(), 1.0)
        optimizer.step()
    if not all(value.isfinite().all() for value in networks.cpu().state_dict().values()):
        raise SeizureNetError("Adapting diverged. Lower --learning-rate.")
    return [
        member.weights | network.state_dict(prefix="network.")
        for member, network in zip(members, networks, strict=True)
    ]


def _trainable(checkpoint: Checkpoint) -> nn.Module:
    """In evaluation mode: a few recordings must not replace the batch norms' statistics."""
    network = parts.build(checkpoint.task.network or {}, **checkpoint.card.network_arguments())
    network.load_state_dict(checkpoint.network_weights)
    return without_dropout(network)


def _log_odds(old: Scorer, networks: nn.ModuleList, batch: Batch) -> tuple[Tensor, Tensor]:
    """The networks' answers and the old ones, in the shape of the labels."""
    signal, shape = batch["signal"], batch["label"].shape
    now, before = [], []
    with torch.no_grad():
        images = list(old.images(signal))
    for member, network, image in zip(old.members, networks, images, strict=True):
        with torch.no_grad():
            before.append(member.logits(image, signal) / member.temperature)
        now.append(member.contract.call(network, image, signal) / member.temperature)
    return _of_mean(now).reshape(shape), _of_mean(before).reshape(shape)


def _of_mean(logits: list[Tensor]) -> Tensor:
    """The log odds of a seizure of any type, by the members' mean probabilities."""
    return seizure_log_odds(torch.stack(logits).log_softmax(-1).logsumexp(0))


def _corrected(before: Tensor, label: Tensor, threshold: float) -> Tensor:
    """``threshold`` is the rule's, in log odds."""
    seizure = before.clamp(min=threshold + _ABOVE)
    return torch.where(label == 1, seizure, before.clamp(max=threshold - _BELOW))


def _rehearsal_loss(
    old: Scorer, networks: nn.ModuleList, batch: Batch, simulate: nn.Module, threshold: float
) -> Tensor:
    """Asks for the old answers, and so needs no labels and teaches nothing new."""
    shape = batch["label"].shape
    with torch.no_grad():
        alarm = old(batch["signal"])[..., 1:].sum(-1).logit(1e-7).reshape(shape) > threshold
        made = simulate(batch | {"label": torch.zeros_like(batch["label"])})
    shows = made["label"].amax(1, keepdim=True) if shape[1] == 1 else made["label"]
    now, before = _log_odds(old, networks, made | {"label": shows})
    # Under an alarm the answer may fall, because that may be of a kind that was rejected.
    return _loss(now, torch.where(alarm, before.minimum(now.detach()), before), shows)


def _loss(now: Tensor, target: Tensor, label: Tensor) -> Tensor:
    # Not cross-entropy, under which sure answers drift freely until they are unsure.
    losses = functional.huber_loss(now, target, reduction="none")
    # Each class counts once, however few its seconds.
    counts = torch.stack([(label == 0).sum(), (label == 1).sum()]).clamp(min=1)
    return (losses * (label != UNLABELLED) / counts[label.clamp(min=0)]).sum()
