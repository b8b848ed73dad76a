"""Seizure detectors: by window, and by second from a long context."""

from typing import Any

import torch
from torch import Tensor, distributed, nn
from torch.nn import functional

from seizurenet.data.sampling.windows import Batch
from seizurenet.detection.rule import DetectionRule
from seizurenet.parts import as_group
from seizurenet.tasks.classification import Classifier
from seizurenet.tasks.events import EventStage
from seizurenet.tasks.losses import Mixed

_EVIDENCE_WEIGHT = 0.3
_MINED_SHARE = 1 / 16
_FALSE_ALARMS = "false_alarms"


class Detector(Classifier):
    """A ``Classifier`` with options for the rule that makes events of its probabilities.

    The rule is fitted on validation data and stored with the model. Data without unbroken
    recordings, such as clips or shuffled windows, is scored by window alone. Arguments that are
    not listed here are as for ``Classifier``.

    Args:
        max_smoothing_s: The rule may smooth the probabilities over this long, up to 60.
        false_alarms_per_day: Take the rule that finds most seizures within this budget.
            Default: the one with the best F1.
        rule: The network's rule, if it was chosen elsewhere, such as on other equipment.
    """

    def __init__(
        self,
        network: dict | str | nn.Module = "ChannelPool",
        *,
        max_smoothing_s: float = 15.0,
        false_alarms_per_day: float | None = None,
        rule: DetectionRule | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        rule = None if rule is None else as_group(DetectionRule, rule)
        self.events = EventStage(max_smoothing_s, false_alarms_per_day, given=rule, rule=rule)


class ContextDetector(Detector):
    """A ``Detector`` that trains on ``data.crops``, and returns to the background that fooled it.

    Each crop's most alarming second of background is noted, and the worst of an epoch are drawn
    again in the next. Mining so costs no pass of its own.
    """

    answers = "second"
    _alarms: tuple[Tensor, ...] = ()
    """In turn for each step: the logit of each crop's worst second, and its index."""

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        network: Any = self.network
        mixed = Mixed.of(batch, self._mixup)
        labels, inputs = self.targets(batch), (mixed.batch["image"], mixed.batch["signal"])
        if "evidence" in self.contract.gives:
            logits, evidence = network.with_evidence(*inputs)
            # Taught to find seizures by itself, the evidence can name an event's channels.
            pooled = (evidence.softmax(1) * evidence).sum(1)
            shares = mixed.mean(lambda own: (self.targets(own) > 0).float())
            extra = functional.binary_cross_entropy_with_logits(pooled, shares)
        else:
            logits, extra = self(*inputs), labels.new_zeros(())
        if mixed.partner:  # Background with a seizure blended in is no false alarm.
            labels = labels.maximum(self.targets(mixed.partner))
        self._note_alarms(logits.detach(), labels, batch["index"])
        loss = mixed.mean(lambda own: self.loss(logits, self.targets(own)))
        return self._logged("train_loss", loss, batch) + _EVIDENCE_WEIGHT * extra

    def _note_alarms(self, logits: Tensor, labels: Tensor, index: Tensor) -> None:
        counts = (index >= 0) & (labels.amax(1, keepdim=True) == 0)
        worst, second = seizure_log_odds(logits.float()).masked_fill(~counts, -torch.inf).max(1)
        self._alarms += (worst, index.gather(1, second[:, None])[:, 0])
        if len(self._alarms) > 16:
            # Many small tensors left between large ones would fragment the heap.
            self._alarms = (torch.cat(self._alarms[::2]), torch.cat(self._alarms[1::2]))

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_index: int) -> None:
        # Not at the epoch's end, which comes after its checkpoint.
        if not self.trainer.is_last_batch and batch_index + 1 < self.trainer.num_training_batches:
            return
        shares: list[Any] = [[torch.cat(self._alarms[at::2]).cpu() for at in (0, 1)]]
        if self.trainer.world_size > 1:
            mine, shares = shares[0], [None] * self.trainer.world_size
            distributed.all_gather_object(shares, mine)
        logits, indices = (torch.cat(each) for each in zip(*shares, strict=True))
        worst = logits.topk(max(1, round(_MINED_SHARE * int(logits.isfinite().sum()))))
        self.data.training_set.false_alarms = indices[
            worst.indices[worst.values.isfinite()]
        ].tolist()
        self._alarms = ()

    def evaluate(self, batch: Batch) -> Batch:
        return {"values": self(batch["image"], batch["signal"])[0, batch["second"]]}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint[_FALSE_ALARMS] = list(self.data.training_set.false_alarms)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if self._trainer is not None and self.trainer.state.fn == "fit":
            self.data.training_set.false_alarms = checkpoint.get(_FALSE_ALARMS, [])


def seizure_log_odds(logits: Tensor) -> Tensor:
    """A detector's first class is background, and all others are seizures."""
    return logits[..., 1:].logsumexp(-1) - logits[..., 0]
