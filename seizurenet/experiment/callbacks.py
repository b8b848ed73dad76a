"""Choosing the best epoch, keeping the last one, and showing progress."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import (
    EarlyStopping,
    ModelCheckpoint,
    ProgressBar,
    RichProgressBar,
    StochasticWeightAveraging,
    WeightAveraging,
)
from pytorch_lightning.plugins.io import TorchCheckpointIO

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.options import Selection
from seizurenet.inference.checkpoint import save_whole

log = logging.getLogger("seizurenet")


class WholeCheckpoints(TorchCheckpointIO):
    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        save_whole(Path(path), checkpoint)


def keep_checkpoints_whole(trainer: Trainer) -> None:
    """Unless --trainer.plugins gave another way to write them."""
    if type(trainer.strategy.checkpoint_io) is TorchCheckpointIO:
        trainer.strategy.checkpoint_io = WholeCheckpoints()


class BestCheckpoint(ModelCheckpoint):
    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # A hybrid has nothing to compare until its last phase.
        logged = [name for name in trainer.callback_metrics if name.startswith("val_")]
        if (self.monitor or "val_loss") in logged:
            super().on_train_epoch_end(trainer, pl_module)
        elif "val_loss" in logged:
            raise SeizureNetError(
                f"--selection.monitor {self.monitor}: this task and validation set give only "
                f"{', '.join(logged)}. Choose one of those."
            )


class LastCheckpoint(ModelCheckpoint):
    """Beside a user's own, whose state Lightning tells from ours by the name of the class."""


class AveragedCheckpoint(BestCheckpoint):
    """StochasticWeightAveraging puts its average in place after the last epoch's checkpoint."""

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.best_model_path:
            progress = trainer.fit_loop.epoch_progress.current
            progress.completed -= 1  # The checkpoint names its last epoch, and not the next.
            trainer.save_checkpoint(self.best_model_path, self.save_weights_only)
            progress.completed += 1


def choice_in_words(trainer: Trainer, best: Path, epoch: int, is_tested: bool) -> str:
    """Why training ended, and which epoch is kept. Epochs count from 1, as in the progress."""
    words, fate = "", "Testing" if is_tested else "Keeping"
    for stop in trainer.early_stopping_callbacks:
        if stop.wait_count >= max(stop.patience, 1):
            words = (
                f"Stopped early after epoch {trainer.current_epoch} of {trainer.max_epochs}: "
                f"{stop.monitor} did not improve in {stop.patience} validations. "
            )
    savers: list[Any] = trainer.checkpoint_callbacks
    saver = next(
        (c for c in savers if Path(getattr(c, "best_model_path", "")).name == best.name), None
    )
    if isinstance(saver, AveragedCheckpoint):
        return f"{fate} the averaged weights, so --selection does not apply."
    why = f"which had the best {saver.monitor}" if saver and saver.monitor else "the last"
    return f"{words}{fate} epoch {epoch + 1}, {why}."


class EpochLines(Callback):
    """A line an epoch, where standard error is a file and a bar would be clutter."""

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        figures = trainer.callback_metrics
        watched = [getattr(saver, "monitor", "") for saver in trainer.checkpoint_callbacks]
        wanted = dict.fromkeys(["train_loss", "val_loss", "val_accuracy", *watched])
        names = [name for name in wanted if name in figures] or figures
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


def selecting(
    selection: Selection, folder: Path | None, weights_only: bool, own: Sequence[Callback] = ()
) -> list[Callback]:
    """Early stopping, ``best.ckpt`` and then ``last.ckpt``, which so records both others."""

    def has(kind: type) -> bool:
        return any(isinstance(callback, kind) for callback in own)

    best, last = BestCheckpoint, LastCheckpoint if has(ModelCheckpoint) else ModelCheckpoint
    if has(StochasticWeightAveraging):
        best, selection = AveragedCheckpoint, Selection(None, None)
    # Only a whole checkpoint holds the moving average that was validated.
    weights_only &= not has(WeightAveraging)
    watched = selection.monitor or "val_loss"
    mode = "min" if watched == "val_loss" else "max"
    common: dict[str, Any] = {
        "dirpath": folder,
        "enable_version_counter": False,
        "save_on_train_epoch_end": True,
    }
    callbacks: list[Callback] = [
        best(
            filename="best",
            monitor=selection.monitor,
            mode=mode,
            save_weights_only=weights_only,
            **common,
        ),
        last(filename="last", **common),
    ]
    if selection.patience is not None and not has(EarlyStopping):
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
