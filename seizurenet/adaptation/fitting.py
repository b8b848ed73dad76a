"""Correct a network where labels contradict it, and hold it to its old answers elsewhere.

The data that it learnt from is not at hand. Simulated seizures and artefacts, laid over the new
background, stand in for it: without them, rejected alarms alone would teach it to stay silent.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet import parts
from seizurenet.adaptation.lessons import UNLABELLED, Lessons
from seizurenet.data.loading import Batch
from seizurenet.detection.rule import DetectionRule
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import KEY, Checkpoint
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.scorer import Scorer
from seizurenet.progress import track
from seizurenet.transforms.simulation import (
    SimulatedArtefacts,
    SimulatedEquipment,
    SimulatedSeizures,
)

# In log odds. An answer is moved only this far past the threshold: each step further costs
# seizures that resemble a rejected alarm.
_MARGIN = 0.75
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
    predictor: Predictor, checkpoint: Checkpoint, lessons: Lessons, settings: Settings
) -> dict[str, Tensor]:
    """The checkpoint's ``state_dict``, adapted. A Trainer would have nothing to do here."""
    old, rate, device = predictor.scorer, predictor.card.sampling_rate, predictor.device
    assert old is not None
    torch.manual_seed(settings.seed)
    network = _trainable(predictor, checkpoint).to(device)
    simulate = nn.Sequential(
        SimulatedSeizures(rate, share=0.75), SimulatedArtefacts(rate), SimulatedEquipment(rate)
    )
    threshold = torch.tensor((predictor.rule or DetectionRule()).threshold).logit(1e-4).item()
    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    for step in track(range(settings.steps), "Adapting"):
        warm_up, decay = min(1, (step + 1) / 10), 1 - step / settings.steps
        optimizer.param_groups[0]["lr"] = settings.learning_rate * warm_up * decay
        real = {key: value.to(device) for key, value in lessons.draw().items()}
        loss = _loss(network, old, threshold, real, rehearsal=False)
        if (rehearsed := _rehearsal(real, simulate)) is not None:
            loss = loss + _REHEARSAL_WEIGHT * _loss(
                network, old, threshold, rehearsed, rehearsal=True
            )
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
    weights = {f"network.{key}": value.cpu() for key, value in network.state_dict().items()}
    if not all(value.isfinite().all() for value in weights.values()):
        raise SeizureNetError("Adapting diverged. Lower --learning-rate.")
    return checkpoint["state_dict"] | weights


def _trainable(predictor: Predictor, checkpoint: Checkpoint) -> nn.Module:
    """In evaluation mode: a few recordings must not replace the batch norms' statistics."""
    network = parts.build(checkpoint[KEY]["task"]["network"], **predictor.card.network_arguments())
    stored = checkpoint["state_dict"].items()
    network.load_state_dict({k[8:]: value for k, value in stored if k.startswith("network.")})
    return network.eval()


@torch.no_grad()
def _rehearsal(real: Batch, simulate: nn.Module) -> Batch | None:
    """Up to half a batch of its background, with a label of 1 where a simulated seizure shows."""
    calm = torch.nonzero(real["label"].amax(1) == 0)[:, 0]
    if not len(calm):
        return None
    chosen = calm[torch.randperm(len(calm))[: len(real["label"]) // 2]]
    batch = {key: value[chosen] for key, value in real.items()}
    made = simulate(batch | {"label": torch.zeros_like(batch["label"])})
    shows = made["label"] > 0
    shows = shows.any(1, keepdim=True) if batch["label"].shape[1] == 1 else shows
    return made | {"label": torch.where(shows, 1, batch["label"])}


def _loss(
    network: nn.Module, old: Scorer, threshold: float, batch: Batch, rehearsal: bool
) -> Tensor:
    """``threshold`` is the rule's, in log odds."""
    signal, label = batch["signal"], batch["label"]

    def log_odds(logits: Tensor) -> Tensor:
        return logits.diff().reshape(label.shape) / old.temperature

    with torch.no_grad():
        image = old.transform(signal)
        before = log_odds(old.logits(image, signal))
    # A simulated seizure is to get its old answer, and so teaches nothing new.
    seizure = before if rehearsal else before.clamp(min=threshold + _MARGIN)
    target = torch.where(label == 1, seizure, before.clamp(max=threshold - _MARGIN))
    now = log_odds(old.contract.call(network, image, signal))
    # Not cross-entropy, under which sure answers drift freely until they are unsure.
    losses = functional.huber_loss(now, target, reduction="none")
    # Each class counts once, however few its seconds.
    counts = torch.stack([(label == 0).sum(), (label == 1).sum()]).clamp(min=1)
    return (losses * (label != UNLABELLED) / counts[label.clamp(min=0)]).sum()
