"""What a run asks of any kind of problem."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.sampling.windows import Batch
from seizurenet.data.splitting.tables import window_table
from seizurenet.errors import SeizureNetError
from seizurenet.reports.report import Report
from seizurenet.reports.text import text_table
from seizurenet.tasks.results import Outputs, Results
from seizurenet.tasks.training import NetworkTraining
from seizurenet.transforms.base import in_float32

_LOOSE_BATCHES = 8


class Task(NetworkTraining):
    """A kind of problem. A run calls these hooks in their order here.

    A new task sets ``output_names``, and writes ``targets`` and ``loss``. The others have defaults.

    Args:
        network: A part (a name, or class_path with init_args) or an ``nn.Module``. It is built when
            the data is known, and gets each of in_channels, num_classes, image_size, image_range,
            signal_channels, signal_samples, channel_names and sampling_rate that it names.
        learning_rate: The peak rate.
        weight_decay: The optimiser's.
        schedule: ``cosine`` falls from the peak rate to zero, after the warm-up.
        fine_tuning: What starts frozen, when it is unfrozen, and how fast each block learns.
        optimizer: A torch optimiser, as a part: a name, or class_path with init_args.
        lr_scheduler: A torch scheduler, as a part, in place of ``schedule``.
        lr_scheduler_interval: Default: step for OneCycleLR and CyclicLR, and epoch for the others.
        warm_up: The share of the steps over which the rate rises. Default: 0.1 for ``cosine``,
            and none otherwise.
        loss: A class or function of outputs and targets, as a part, in place of the task's own.
    """

    scores_baselines = False
    """Baselines are classifiers of windows, so only some tasks can stand beside them."""
    outputs: Outputs
    """Those of the last validation or test."""
    fitted: dict[str, Any]
    """What ``fit_afterwards`` gave."""
    _batches: tuple[Batch, ...] = ()

    def targets(self, batch: Batch) -> Tensor:
        """What the network should give, from ``signal``, ``image`` and ``label`` on the device."""
        return batch["label"]

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """The mean over a batch. ``outputs`` is (window, output)."""
        if self._given_loss:
            return self._given_loss(outputs, targets)
        raise SeizureNetError(f"{type(self).__name__} has no loss. Write one, or use Classifier.")

    def evaluate(self, batch: Batch) -> Batch:
        """What is kept of each validation or test window: its ``values``, and anything else."""
        return {"values": self(batch["image"], batch["signal"])}

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        """Logged after each epoch as ``val_NAME``. By default ``loss`` chooses the best epoch."""
        arrays = (outputs.values, outputs.targets)
        return {"loss": float(self.loss(*(torch.from_numpy(a).to(self.device) for a in arrays)))}

    def fit_afterwards(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        """Fits on the outputs of ``Trainer.validate``, and gives facts for ``training``."""
        return {}

    def fit_baselines(self, baselines: BaselineCallback, data: EEGDataModule) -> dict[str, Any]:
        """The same for the fitted baselines, if the task ``scores_baselines``."""
        return {}

    def stored_facts(self, data: EEGDataModule) -> dict[str, Any]:
        """For ``evaluate``, which fits nothing: those facts again, as they were restored."""
        return {}

    def test_facts(self, outputs: Outputs) -> dict[str, Any]:
        """Further facts for ``training``, from the test's outputs."""
        return {}

    def predictions(self, outputs: Outputs, data: EEGDataModule) -> pd.DataFrame:
        """predictions.csv: a row a window, with ``NAME`` and ``true_NAME`` for each output."""
        table = window_table(data.prepared, data.fold.sides[outputs.role], data.fold.number)
        table, names = table.iloc[outputs.indices], self.output_names or data.card.classes
        for prefix, values in (("", outputs.values), ("true_", outputs.targets)):
            columns = values.reshape(len(table), -1).T
            table = table.assign(**{prefix + n: c for n, c in zip(names, columns, strict=False)})
        return table

    def score(self, results: Results) -> dict[str, Any]:
        """Entries for metrics.json. The figures under ``window`` are the run's headline."""
        names, table = self.output_names or results.classes, results.predictions
        errors = [(table[n] - table[f"true_{n}"]).abs() for n in names if f"true_{n}" in table]
        return {"window": {"n": len(table), "mean_absolute_error": float(np.mean(errors))}}

    def report(self, results: Results, metrics: dict[str, Any]) -> Report:
        """The task's part of report.html. ``Report.add`` gives it a section."""
        figures = {k: v for k, v in metrics["window"].items() if isinstance(v, float)}
        return Report(
            headline={name.replace("_", " ").capitalize(): v for name, v in figures.items()},
            tracked={f"test/window/{name}": value for name, value in figures.items()},
        )

    def summary(self, metrics: dict[str, Any]) -> str:
        """What ``run`` prints at its end."""
        window = metrics["window"]
        return text_table(("model", *window), [(metrics["model"], *window.values())])

    def batch_loss(self, batch: Batch) -> Tensor:
        outputs = self(batch["image"], batch["signal"])
        wanted = (len(batch["signal"]), len(self.output_names or self.card.classes))
        if (len(outputs), outputs.shape[-1]) != wanted or outputs.ndim != self.contract.dimensions:
            raise SeizureNetError(
                f"The network gives {tuple(outputs.shape)} for {wanted[0]} windows of {wanted[1]} "
                "classes or outputs. It must give (batch, class); name num_classes in its "
                "constructor to be told the count."
            )
        return self.loss(outputs.float(), self.targets(batch))

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        return self._logged("train_loss", self.batch_loss(batch), batch)

    def _logged(self, name: str, loss: Tensor, batch: Batch) -> Tensor:
        # Only the epoch's mean is logged: reading each step's would wait for the device.
        if self._trainer is not None:
            size = len(batch["label"])
            self.log(name, loss, on_step=False, on_epoch=True, batch_size=size, sync_dist=True)
        return loss

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        # In float32, as `predict` computes them.
        with in_float32(batch["signal"]):
            kept = {"indices": batch["index"], "targets": self.targets(batch)}
            self._batches += (kept | self.evaluate(batch),)
        if len(self._batches) == _LOOSE_BATCHES:
            # Many small tensors left between large ones would fragment the heap.
            self._batches = (self.take_kept(),)

    def take_kept(self) -> Batch:
        """All that the steps have kept since the last call."""
        batches, self._batches = self._batches, ()
        return {key: torch.cat([each[key] for each in batches]) for key in batches[0]}

    def test_step(self, batch: Batch, batch_index: int) -> None:
        self.validation_step(batch, batch_index)

    def predict_step(self, batch: Batch, batch_index: int) -> Tensor:
        with in_float32(batch["signal"]):
            return self.evaluate(batch)["values"]

    def on_validation_epoch_end(self) -> None:
        self._conclude("val")
        if self.trainer.state.fn == "validate" and self.data.card is self.card:
            self.fitted = self.fit_afterwards(self.outputs, self.data)

    def on_test_epoch_end(self) -> None:
        self._conclude("test")

    def _conclude(self, role: Any) -> None:
        self.outputs = Outputs.gathered(role, self.take_kept(), self.trainer.world_size)
        if not np.isfinite(self.outputs.values).all():
            raise SeizureNetError(
                "Training diverged: the network's outputs are not finite. "
                "Lower --model.learning_rate, or use --trainer.precision 32-true."
            )
        figures = self.validation_figures(self.outputs)
        self.log_dict({f"{role}_{k}": v for k, v in figures.items()}, prog_bar=True, sync_dist=True)
