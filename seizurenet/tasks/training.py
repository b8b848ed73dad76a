"""How every task's network is built, optimised and stored."""

import logging
import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.inference import checkpoint as stored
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
        return data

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
            network = parts.build(stored.without_downloads(self._part) if start else self._part)
        if not isinstance(network, nn.Module):
            raise SeizureNetError(f"{self._part['class_path']} is not a torch.nn.Module.")
        self.card, self.network, self.contract = card, network, contract_of(network)
        by_second = (self.answers == "second", "second" in self.contract.gives, card.context_s > 0)
        if len(set(by_second)) > 1:
            raise SeizureNetError(
                "ContextDetector, a network that answers for each second and --data.crops.length_s "
                "need one another. Start from the context-detector recipe for all three, or from "
                "another for none."
            )

    def prepare(self, data: EEGDataModule) -> None:
        """Builds the network for this data, once."""
        if not hasattr(self, "network"):
            data.setup()
            self.build(data.card)
            self._take_weights(data)

    def setup(self, stage: str) -> None:
        self.prepare(self.data)
        if stage == "fit":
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
        self._seen_before = hashes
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

    def describe(self, data: EEGDataModule) -> dict[str, Any]:
        """SeizureNet's part of a checkpoint: with the weights, all that prediction needs."""
        kind = type(self)
        is_own = kind.__module__.startswith("seizurenet.")
        task = {
            "name": kind.__name__ if is_own else f"{kind.__module__}.{kind.__qualname__}",
            "network": stored.without_downloads(self._part) if hasattr(self, "network") else None,
            "outputs": self.output_names,
            "takes_weights": self.takes_weights,
            "stopped": self._trainer is not None and self.trainer.should_stop,
        }
        description = stored.describe(data.card, data.transform, task)
        description["data"]["trained_on"] = sorted({*data.card.trained_on, *self._seen_before})
        return description

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[stored.KEY] = self.describe(self.data)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        description = stored.migrated(checkpoint[stored.KEY])
        card, network = DataCard.from_dict(description["data"]), description["task"]["network"]
        if self._trainer is None:
            self._rebuild(network, card)
            return
        stored.require_same_input(card, self.data.card)
        self.data.transform.load_state_dict(description["transform_state"])
        if self.trainer.state.fn == "fit":
            self.trainer.should_stop = description["task"]["stopped"]
            return
        if network["class_path"] == self._part["class_path"]:
            # Some arguments, such as the images' range, came from the data that it trained on.
            self._rebuild(network, card)
        if self.trainer.state.fn == "test":
            self.note_seen(self.data, card.trained_on, "The checkpoint")

    def _rebuild(self, network: parts.Part, card: DataCard) -> None:
        if not isinstance(self._wanted[0], nn.Module):
            self._wanted = [network]
        self.build(card)
