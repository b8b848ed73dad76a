"""How every task's network is built, optimised and stored."""

import copy
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.images import Trained
from seizurenet.data.sampling import sampler_of
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint, StoredTask, require_same_input
from seizurenet.models.base import contract_of
from seizurenet.runtime.ranks import is_first
from seizurenet.tasks.fine_tuning import FineTuning, head_of, take_weights

log = logging.getLogger("seizurenet")

_WARM_UP = 0.1


class NetworkTraining(LightningModule):
    """The half of ``Task`` that is the same for every kind of problem."""

    output_names: tuple[str, ...] | None = None
    """What the network gives for a window. None means a logit for each class of the data."""
    answers = "window"
    """Or ``second``: what its network gives, as ``Contract`` describes it."""
    takes_weights = True
    """Whether ``run --start_from`` can go on from this task's checkpoints."""
    recipe_arguments: dict[str, Any] | None = None
    """Its options, where it was made from a recipe."""
    trained: Trained | None = None
    """What it brings to any data that it meets, once its network is built."""

    def __init__(
        self,
        # A bare dict keeps LightningCLI from building the network before the data is known.
        network: dict | str | nn.Module = "CompactCNN",
        *,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.05,
        schedule: Literal["cosine", "constant"] = "cosine",
        fine_tuning: FineTuning = FineTuning(),
    ) -> None:
        super().__init__()
        if learning_rate <= 0 or weight_decay < 0:
            raise SeizureNetError(
                "--model.learning_rate must be above 0, and weight_decay at least 0."
            )
        self._wanted = [network]  # In a list, a module is not registered twice.
        self.learning_rate, self.weight_decay, self.schedule = learning_rate, weight_decay, schedule
        self.fine_tuning = fine_tuning
        self.seen_test_recordings = 0
        self._seen_before: list[str] = []

    @property
    def data(self) -> EEGDataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, EEGDataModule):
            raise SeizureNetError(f"{type(self).__name__} needs datamodule=EEGDataModule(...).")
        return data.served

    @property
    def network_name(self) -> str:
        return str(getattr(self.network, "title", type(self.network).__name__))

    @property
    def has_idle_parameters(self) -> bool:
        return bool(self.fine_tuning.unfreeze_at)

    def build(self, card: DataCard) -> None:
        network, known = self._wanted[0], card.network_arguments(self.output_names)
        if isinstance(network, nn.Module):
            self._part = parts.describe(network, known)
        else:
            self._part = parts.with_defaults(network, **known)
            start = self.fine_tuning.start_from
            network = parts.build(parts.without_downloads(self._part) if start else self._part)
        if not isinstance(network, nn.Module):
            raise SeizureNetError(f"{self._part['class_path']} is not a torch.nn.Module.")
        self.card, self.network, self.contract = card, network, contract_of(network)
        if len({self.answers, self.contract.gives[0], sampler_of(card).answers}) > 1:
            raise SeizureNetError(
                "ContextDetector, a network that predicts each second and --data.crops.length_s "
                "need one another. Start from the context-detector recipe for all three, or from "
                "another for none."
            )

    def prepare(self, data: EEGDataModule) -> None:
        """Builds the network for the first data that it meets."""
        if self.trained is None:
            self.build(data.card)
            self._take_weights(data)
            self.trained = Trained(data.card, copy.deepcopy(data.transform.state_dict()))

    def setup(self, stage: str) -> None:
        self.prepare(self.data)
        if stage == "test" and self.data.card is not self.card:
            self.note_seen(self.data, [*self.card.trained_on, *self._seen_before], "The task")
        if stage == "fit":
            self._seen_before = [*self._seen_before, *self.data.card.trained_on]
            # DDP must see every layer that will ever learn.
            self.fine_tuning.freeze(self.network, math.inf)
            options = getattr(self.trainer.strategy, "_ddp_kwargs", None)
            if self.has_idle_parameters and options is not None:
                options["find_unused_parameters"] = True

    def _take_weights(self, data: EEGDataModule) -> None:
        if self.fine_tuning.start_from:
            path = Path(self.fine_tuning.start_from)
            self.note_seen(data, take_weights(self.network, data, path, self.output_names), path)
            return
        note = getattr(self.network, "start_note", None)
        if note and note not in data.prepared.notes:  # Each fold builds its own network.
            data.prepared.notes.append(note)

    def note_seen(self, data: EEGDataModule, hashes: list[str], path: Path | str) -> None:
        self._seen_before = [*self._seen_before, *hashes]
        recordings, seen = data.prepared.recordings, set(hashes)
        tested = np.unique(data.fold.sides["test"].runs["recording"])
        self.seen_test_recordings = sum(recordings[i].content_hash in seen for i in tested)
        if self.seen_test_recordings and is_first():
            log.warning(
                f"{path} was trained on {self.seen_test_recordings} of the {len(tested)} "
                "test recordings, counting its validation data, so the test figures will be "
                "optimistic."
            )

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        """The network's outputs, before any calibration."""
        return self.contract.call(self.network, image, signal)

    def on_train_epoch_start(self) -> None:
        # An epoch's randomness must not depend on where the run was stopped before it.
        entropy = [self.data.seed, self.current_epoch, self.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self.fine_tuning.freeze(self.network, self.current_epoch)

    def configure_optimizers(self) -> Any:
        head = {*head_of(self.network).parameters()}
        rest = [parameter for parameter in self.network.parameters() if parameter not in head]
        rate = self.learning_rate * self.fine_tuning.backbone_lr_factor
        groups: list[dict[str, Any]] = [
            {"params": [parameter for parameter in self.network.parameters() if parameter in head]},
            {"params": rest, "lr": rate},
        ]
        return self._optimizer(groups, lambda step: self._rate(step, self._total_steps(step)))

    def _total_steps(self, step: int) -> float:
        # Asking at step 0 would start the loader before a resumed run knows its epoch.
        return self.trainer.estimated_stepping_batches if step else math.inf

    def _rate(self, step: int, total: float) -> float:
        if self.schedule == "constant" or (step and math.isinf(total)):
            return 1.0
        done = min(step / max(total, 1), 1.0)
        if done < _WARM_UP:
            return 0.04 + 0.96 * done / _WARM_UP
        return (1 + math.cos(math.pi * (done - _WARM_UP) / (1 - _WARM_UP))) / 2

    def _optimizer(self, groups: list[dict[str, Any]], rates: Any) -> Any:
        fused = self.device.type in ("cpu", "cuda") and not self.trainer.gradient_clip_val
        optimizer = torch.optim.AdamW(
            groups, self.learning_rate, weight_decay=self.weight_decay, fused=fused
        )
        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, rates)
        return [optimizer], [{"scheduler": scheduler, "interval": "step"}]

    def checkpoint(self, data: EEGDataModule) -> Checkpoint:
        """The task as it is now."""
        kind, card = type(self), self.trained.card if self.trained else data.card
        is_own = kind.__module__.startswith("seizurenet.")
        network = None
        if self.trained:
            network = parts.without_downloads(self._part)
            own = network["init_args"] | getattr(self.network, "stored_arguments", {})
            network = network | {"init_args": own}
        task = StoredTask(
            name=kind.__name__ if is_own else f"{kind.__module__}.{kind.__qualname__}",
            network=network,
            outputs=list(self.output_names) if self.output_names else None,
            takes_weights=self.takes_weights,
            stopped=self._trainer is not None and self.trainer.should_stop,
            arguments=None if is_own else self.recipe_arguments,
        )
        card = replace(card, trained_on=sorted({*card.trained_on, *self._seen_before}))
        return Checkpoint(card, task, self.state_dict(), data.transform.state_dict())

    def restore(self, checkpoint: Checkpoint) -> None:
        """All but the weights. Some of the network's arguments came from its training data."""
        network = checkpoint.task.network
        if network is None or (self._trainer and self.trainer.state.fn == "fit"):
            return  # A fit's strategy holds the network already.
        is_same = not self.trained or network["class_path"] == self._part["class_path"]
        if is_same and not isinstance(self._wanted[0], nn.Module):
            self._wanted = [network]
        self.build(checkpoint.card)
        self.trained = Trained(checkpoint.card, checkpoint.transform_state)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint |= replace(
            self.checkpoint(self.data), weights=checkpoint["state_dict"]
        ).as_dict()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stored = Checkpoint.from_dict(checkpoint)
        if self._trainer is None:
            self.restore(stored)
            return
        data = self.data
        require_same_input(stored.card, data.card)
        data.transform.load_state_dict(stored.transform_state)
        self.restore(stored)
        self.trainer.should_stop = stored.task.stopped and self.trainer.state.fn == "fit"
        # This data fits the checkpoint, so it need not be prepared again.
        self.card, self.trained = data.card, Trained(data.card, stored.transform_state)
        self._seen_before = [*self._seen_before, *stored.card.trained_on]
        if self.trainer.state.fn == "test":
            self.note_seen(data, stored.card.trained_on, "The checkpoint")
