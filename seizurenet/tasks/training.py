"""How every task's network is built, optimised and stored."""

import copy
import logging
import math
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.callbacks import StochasticWeightAveraging, WeightAveraging
from pytorch_lightning.loggers import WandbLogger
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.images import Trained
from seizurenet.data.overlap import merged_facts, overlap_warnings
from seizurenet.data.sampling import sampler_of
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint, StoredTask, require_same_input
from seizurenet.models.base import contract_of
from seizurenet.reports.privacy import model_name
from seizurenet.runtime.ranks import is_first
from seizurenet.tasks.distributed import suit_strategy
from seizurenet.tasks.fine_tuning import FineTuning, take_weights
from seizurenet.tasks.late_parts import LatePart
from seizurenet.tasks.losses import GivenLoss
from seizurenet.tasks.optimisation import ADAMW, Group, Optimisation, Schedule

log = logging.getLogger("seizurenet")

_OBEYING = {
    f"seizurenet.tasks.{name}"
    for name in (
        *("training.NetworkTraining", "base.Task"),
        *("classification.Classifier", "detection.ContextDetector"),
    )
}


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
    _schedule: Schedule | None = None
    _given_loss: GivenLoss | None = None

    def __init__(
        self,
        # A bare dict keeps LightningCLI from building the network before the data is known.
        network: dict | str | nn.Module = "CompactCNN",
        *,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.05,
        schedule: Literal["cosine", "constant"] = "cosine",
        fine_tuning: FineTuning = FineTuning(),
        optimizer: LatePart = ADAMW,
        lr_scheduler: LatePart = None,
        lr_scheduler_interval: Literal["epoch", "step"] | None = None,
        warm_up: float | None = None,
        loss: LatePart = None,
    ) -> None:
        super().__init__()
        if learning_rate <= 0 or weight_decay < 0:
            raise SeizureNetError(
                "--model.learning_rate must be above 0, and weight_decay at least 0."
            )
        self._wanted = [network]  # In a list, a module is not registered twice.
        self.learning_rate, self.weight_decay, self.schedule = learning_rate, weight_decay, schedule
        fine_tuning = parts.as_group(FineTuning, fine_tuning)
        self.fine_tuning, self._wanted_loss = fine_tuning, [loss]
        self._optimisation = Optimisation(
            weight_decay, schedule, optimizer, lr_scheduler, lr_scheduler_interval, warm_up
        )
        by_layer = ["fine_tuning.layer_decay"] * (fine_tuning.layer_decay != 1)
        self._refuse_overridden("configure_optimizers", self._optimisation.chosen + by_layer)
        self._refuse_overridden("loss", ["loss"] * (loss is not None))
        self.overlap_facts: dict[str, Any] = {"seen_test_recordings": 0}
        """What its test data shares with all that it had learnt from before."""
        self._earlier_data: list[DataCard] = []

    def _refuse_overridden(self, hook: str, options: list[str]) -> None:
        """A task's own hook would ignore these options."""
        owner = next(kind for kind in type(self).__mro__ if hook in vars(kind))
        if options and f"{owner.__module__}.{owner.__name__}" not in _OBEYING:
            raise SeizureNetError(
                f"{owner.__name__} has a {hook} of its own, so --model.{options[0]} does not "
                "apply. Leave it out."
            )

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
    def needs_images(self) -> bool:
        """A user's task may read the image even where its network does not."""
        return self.contract.uses_image or not type(self).__module__.startswith("seizurenet.")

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
        self._build_loss()

    def _build_loss(self, **offered: Any) -> None:
        if (wanted := self._wanted_loss[0]) is not None:
            self._given_loss = GivenLoss(wanted, **offered)

    def prepare(self, data: EEGDataModule) -> None:
        """Builds the network for the first data that it meets."""
        if self.trained is None:
            self.build(data.card)
            self._take_weights(data)
            if self._optimisation.chosen:
                self._optimisation.check(self._parameter_groups())
            self.trained = Trained(data.card, copy.deepcopy(data.transform.state_dict()))

    def setup(self, stage: str) -> None:
        self.prepare(self.data)
        if stage == "test" and self.data.card is not self.card:
            self.note_seen(self.data, self.card.after(*self._earlier_data), "the task")
        if stage == "fit":
            self._earlier_data.append(self.data.card)
            # DDP must see every layer that will ever learn.
            self.fine_tuning.freeze(self.network, math.inf)
            suit_strategy(self.trainer, self.network, self.has_idle_parameters)
            for callback in self.trainer.callbacks:  # type: ignore[attr-defined]
                if isinstance(callback, StochasticWeightAveraging | WeightAveraging):
                    # It copied the task before the network was built.
                    callback.setup(self.trainer, self, stage)

    def _take_weights(self, data: EEGDataModule) -> None:
        if self.fine_tuning.start_from:
            path = Path(self.fine_tuning.start_from)
            self.note_seen(
                data, take_weights(self.network, data, path, self.output_names), model_name(path)
            )
            return
        note = getattr(self.network, "start_note", None)
        if note and note not in data.prepared.notes:  # Each fold builds its own network.
            data.prepared.notes.append(note)

    def note_seen(self, data: EEGDataModule, card: DataCard, name: str) -> None:
        """Warns where the test data holds patients of the model that has this card and name."""
        self._earlier_data.append(card)
        tested = np.unique(data.fold.sides["test"].runs["recording"])
        self.overlap_facts = data.overlap(card).facts(data.prepared, tested)
        seen = merged_facts([self.overlap_facts])
        if seen["recordings"] and data.seen.leave_out and len(data.fold.sides["train"]):
            raise SeizureNetError(
                "--data.seen.leave_out works in run, evaluate and adapt. Use those."
            )
        for warning in overlap_warnings(seen, name) if is_first() else ():
            log.warning(warning)

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        """The network's outputs, before any calibration."""
        return self.contract.call(self.network, image, signal)

    def on_fit_start(self) -> None:
        # A command gives a WandbLogger the whole recipe. In Python, the objects stand for it.
        for logger in self.loggers if self.recipe_arguments is None else ():
            if isinstance(logger, WandbLogger):
                logger.log_hyperparams(self._as_recipe())

    def _as_recipe(self) -> dict[str, Any]:
        data, trainer = self.data, self.trainer
        kinds: Any = type(self).__mro__
        names = {name for kind in kinds for name in signature(kind.__init__).parameters}
        given = {name.lstrip("_"): v for name, v in vars(self).items() if name.lstrip("_") in names}
        given |= vars(self._optimisation) | {"network": self._part, "loss": self._wanted_loss[0]}
        given |= {"fine_tuning": vars(self.fine_tuning)}
        own = {"classes": data.card.classes, "batch_size": data.batch_size}
        settings = ("max_epochs", "max_steps", "precision", "world_size", "gradient_clip_val")
        recipe = {
            "seed_everything": data.seed,
            "model": {"class_path": type(self).__name__, "init_args": given},
            "data": data.card.data_options() | own | {"loading": vars(data.loading)},
            "trainer": {name: getattr(trainer, name) for name in settings},
        }
        return parts.plain(recipe)

    def on_train_epoch_start(self) -> None:
        # An epoch's randomness must not depend on where the run was stopped before it.
        entropy = [self.data.seed, self.current_epoch, self.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self.fine_tuning.freeze(self.network, self.current_epoch)
        if self._schedule:
            self._schedule.begin_epoch(self.trainer)

    def _parameter_groups(self) -> list[Group]:
        shares = self.fine_tuning.rate_shares(self.network)
        return [{"params": own, "lr": self.learning_rate * share} for own, share in shares]

    def _rate(self, step: int, total: float) -> float:
        return self._optimisation.rate(step, total)

    def configure_optimizers(self) -> Any:
        # Lightning cannot clip the gradients of a fused optimiser in mixed precision.
        fast = "foreach" if self.trainer.gradient_clip_val else "fused"
        optimizer = self._optimisation.make_optimizer(
            self._parameter_groups(), fast if self.device.type in ("cpu", "cuda") else None
        )
        self._schedule = Schedule(self._optimisation, optimizer, self._rate)
        return [optimizer], [self._schedule.for_lightning(self.trainer)]

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        if not (self._schedule and self._schedule.holds(scheduler)):
            super().lr_scheduler_step(scheduler, metric)

    def on_validation_end(self) -> None:
        if self._schedule and self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
            self._schedule.after_validation(self.trainer)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_schedule": None}  # It holds the Trainer.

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
        card = card.after(*self._earlier_data)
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
        if stored.others:
            raise SeizureNetError(
                "The checkpoint is an ensemble, and a Trainer holds one network. Give one of its "
                "members, or use `seizurenet evaluate` or seizurenet.load."
            )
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
        self._earlier_data.append(stored.card)
        if self.trainer.state.fn == "test":
            self.note_seen(data, stored.card, "the checkpoint")
