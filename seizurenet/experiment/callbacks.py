"""Choosing the best epoch, keeping the last one, and showing progress."""

import logging
import sys
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint, ProgressBar, RichProgressBar
from pytorch_lightning.plugins.io import TorchCheckpointIO

from seizurenet.experiment.options import Selection
from seizurenet.inference.checkpoint import write_checkpoint

log = logging.getLogger("seizurenet")


class WholeCheckpoints(TorchCheckpointIO):
    """Writes beside the target and renames, so a kill or a full disk leaves the old file whole."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        write_checkpoint(Path(path), checkpoint)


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
