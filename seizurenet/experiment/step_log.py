"""The loss and learning rates of each step, and the speed of each epoch, for a tracker."""

import time
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor

_STEPS_AT_ONCE = 50


class StepLog(Callback):
    """Losses wait on the device and are read many at once: reading each would stall a GPU."""

    def __init__(self, every: int | None) -> None:
        self._every = every or 1
        self._rows: list[tuple[int, dict[str, float]]] = []
        self._losses: list[Tensor] = []
        self._loss: Any = 0
        self._rates: dict[str, float] = {}
        self._samples, self._seconds, self._since = 0, 0.0, 0.0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        count = sum(parameter.numel() for parameter in pl_module.parameters())
        _log(trainer, {"parameters": count}, trainer.global_step)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._samples, self._seconds, self._since = 0, 0.0, time.perf_counter()

    def on_before_optimizer_step(
        self, trainer: Trainer, pl_module: LightningModule, optimizer: Any
    ) -> None:
        first, *_, last = [float(group["lr"]) for group in optimizer.param_groups] * 2
        self._rates = {"lr": first} | ({"lr_last_group": last} if last != first else {})

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        self._samples += len(batch["label"]) * trainer.world_size
        if outputs and "loss" in outputs:  # Lightning has divided it by the batches of a step.
            self._loss = self._loss + outputs["loss"].detach().float()
        if not self._rates:
            return
        if trainer.global_step % self._every == 0 and isinstance(self._loss, Tensor):
            self._rows.append((trainer.global_step - 1, self._rates))
            self._losses.append(self._loss)
        self._loss, self._rates = 0, {}
        if len(self._rows) == _STEPS_AT_ONCE:
            self._send(trainer)

    def on_validation_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._send(trainer)
        self._seconds += time.perf_counter() - self._since

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._since = time.perf_counter()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.on_validation_start(trainer, pl_module)
        row = {"samples_per_second": self._samples / self._seconds, "epoch": trainer.current_epoch}
        _log(trainer, row, max(trainer.global_step - 1, 0))

    def _send(self, trainer: Trainer) -> None:
        losses = torch.stack(self._losses).tolist() if self._losses else []
        for (step, rates), loss in zip(self._rows, losses, strict=True):
            _log(trainer, {"train_loss_step": loss} | rates, step)
        self._rows, self._losses = [], []


def _log(trainer: Trainer, row: dict[str, Any], step: int) -> None:
    for logger in trainer.loggers:
        logger.log_metrics(row, step)
