"""Choosing the best epoch, keeping the last one, and showing progress."""

import logging
import math
import sys
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint, ProgressBar, RichProgressBar
from pytorch_lightning.plugins.io import TorchCheckpointIO

from seizurenet.experiment.recipe.options import Selection
from seizurenet.inference.checkpoint import save_whole

log = logging.getLogger("seizurenet")


class WholeCheckpoints(TorchCheckpointIO):
    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        save_whole(Path(path), checkpoint)


class BestCheckpoint(ModelCheckpoint):
    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # A hybrid has nothing to compare until its last phase.
        if (self.monitor or "val_loss") in trainer.callback_metrics:
            super().on_train_epoch_end(trainer, pl_module)


class EpochLines(Callback):
    """A line an epoch, where standard error is a file and a bar would be clutter."""

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        figures = trainer.callback_metrics
        names = [n for n in ("train_loss", "val_loss", "val_accuracy") if n in figures] or figures
        shown = ", ".join(f"{name} {figures[name]:.3g}" for name in names)
        log.info(f"Epoch {trainer.current_epoch + 1}/{trainer.max_epochs}: {shown}")


class SetUpLine(Callback):
    """Says once what the work runs on, and for a fit the batch and the steps in force."""

    _told = False

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        each, steps = (
            getattr(trainer.train_dataloader, "batch_size", 0),
            trainer.estimated_stepping_batches,
        )
        batch = each * trainer.world_size * trainer.accumulate_grad_batches
        share = f" ({each} on each device)" if trainer.world_size > 1 else ""
        self._tell(
            trainer, "Training", f"{trainer.precision}: {steps:,} steps, batches of {batch}{share}"
        )

    def on_validation_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.state.fn != "fit":
            self._tell(trainer, "Scoring", "float32")

    on_test_start = on_validation_start

    def _tell(self, trainer: Trainer, work: str, how: str) -> None:
        device = trainer.strategy.root_device
        name = torch.cuda.get_device_name(device) if device.type == "cuda" else device.type.upper()
        nodes = f" on {trainer.num_nodes} nodes" if trainer.num_nodes > 1 else ""
        if not self._told:
            log.info(f"{work} on {trainer.world_size} × {name}{nodes} in {how}")
        self._told = True


class ScheduleByEpoch(Callback):
    """After resuming on other devices an epoch may have other steps; the schedule follows it."""

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        each = math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        for config in trainer.lr_scheduler_configs:
            if config.interval == "step" and trainer.current_epoch:
                config.scheduler.last_epoch = trainer.current_epoch * each


def selecting(selection: Selection, folder: Path | None, weights_only: bool) -> list[Callback]:
    """Early stopping, ``best.ckpt`` and then ``last.ckpt``, which so records both others."""
    watched = selection.monitor or "val_loss"
    mode = "min" if watched == "val_loss" else "max"
    common: dict[str, Any] = {
        "dirpath": folder,
        "enable_version_counter": False,
        "save_on_train_epoch_end": True,
    }
    callbacks: list[Callback] = [
        BestCheckpoint(
            filename="best",
            monitor=selection.monitor,
            mode=mode,
            save_weights_only=weights_only,
            **common,
        ),
        ModelCheckpoint(filename="last", **common),
    ]
    if selection.patience is not None:
        stop = EarlyStopping(watched, patience=selection.patience, mode=mode, strict=False)
        callbacks.insert(0, stop)
    return callbacks


def with_progress(arguments: dict[str, Any]) -> None:
    """Changes a Trainer's arguments so that progress goes to standard error."""
    arguments["callbacks"].append(SetUpLine())
    own = any(isinstance(callback, ProgressBar) for callback in arguments["callbacks"])
    if own or arguments.get("enable_progress_bar") is False:
        return
    arguments["enable_progress_bar"] = sys.stderr.isatty()
    bar = RichProgressBar(console_kwargs={"stderr": True}) if sys.stderr.isatty() else EpochLines()
    arguments["callbacks"].append(bar)


def as_list(value: Any) -> list[Any]:
    """A Trainer argument that may be one object, several, or a switch."""
    if value is None or isinstance(value, bool):
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
