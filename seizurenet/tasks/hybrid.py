"""The three phases of Khan, Jan and Koo 2023 in one ``fit``: autoencoder, PCA, LSTM."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.corpora.corpus import Role
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.sampling.windows import Batch
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint, refusing_damage
from seizurenet.models.autoencoder_lstm import AutoencoderLSTM
from seizurenet.reports.classification import EXAMPLES
from seizurenet.reports.report import Report
from seizurenet.tasks.classification import Classifier
from seizurenet.tasks.late_parts import LatePart
from seizurenet.tasks.optimisation import ADAMW, Group, steps_per_epoch
from seizurenet.tasks.results import Outputs, Results
from seizurenet.transforms.base import in_float32

_REMEMBERED_WINDOWS = 50_000


class Hybrid(Classifier):
    """Trains an ``AutoencoderLSTM``. ``val_loss`` is logged only once the LSTM is learning.

    Arguments that are not listed here are as for ``Classifier``. ``loss`` is the LSTM's. Each phase
    has its own schedule, so it takes no ``lr_scheduler``.

    Args:
        network: As for ``Classifier``.
        autoencoder_epochs: Epochs of the first phase; never more than half of the run.
        autoencoder_from: Take the autoencoder from this checkpoint, and skip the first phase.
        pca_windows: The PCA and the scaling are fitted on a seeded sample of at most this many.
        autoencoder_learning_rate: The first phase's peak rate; ``learning_rate`` is the LSTM's.
    """

    network: AutoencoderLSTM
    takes_weights = False

    def __init__(
        self,
        network: dict | str | nn.Module = "AutoencoderLSTM",
        *,
        autoencoder_epochs: int = 10,
        autoencoder_from: str | None = None,
        pca_windows: int = 2000,
        autoencoder_learning_rate: float = 3e-3,
        learning_rate: float = 1e-2,
        weight_decay: float = 0.0,
        schedule: Literal["cosine", "constant"] = "cosine",
        class_weighting: bool = True,
        class_weights: list[float] | dict[str, float] | None = None,
        optimizer: LatePart = ADAMW,
        warm_up: float | None = None,
        loss: LatePart = None,
    ) -> None:
        super().__init__(
            network,
            learning_rate=learning_rate,
            weight_decay=weight_decay,
            schedule=schedule,
            class_weighting=class_weighting,
            class_weights=class_weights,
            optimizer=optimizer,
            warm_up=warm_up,
            loss=loss,
        )
        if autoencoder_epochs < 1 or pca_windows < 2:
            raise SeizureNetError(
                "Give --model.autoencoder_epochs ≥ 1 and --model.pca_windows ≥ 2."
            )
        self.autoencoder_epochs, self.autoencoder_from = autoencoder_epochs, autoencoder_from
        self.pca_windows, self.autoencoder_learning_rate = pca_windows, autoencoder_learning_rate
        self.pca_fitted_on = 0
        self._values: dict[Role, Tensor] = {}

    @property
    def has_idle_parameters(self) -> bool:
        return True

    @property
    def needs_images(self) -> bool:
        return not self._values

    def _take_weights(self, data: EEGDataModule) -> None:
        if not isinstance(self.network, AutoencoderLSTM):
            raise SeizureNetError("Hybrid trains only AutoencoderLSTM. Use Classifier for others.")
        if self.autoencoder_from:
            path = Path(self.autoencoder_from)
            checkpoint = Checkpoint.read_start(path)
            wanted = ("network.encoder.", "network.decoder.")
            with refusing_damage(path):
                keys = [key for key in self.state_dict() if key.startswith(wanted)]
                self.load_state_dict({key: checkpoint.weights[key] for key in keys}, False)
                # The autoencoder knows images on the scale that it was trained on.
                scale = (checkpoint.task.network or {})["init_args"]["image_range"]
            self.network.scale_from(scale)
            self._part["init_args"]["image_range"] = scale
            if data.prepared.split != "window":
                self.note_seen(data, checkpoint.card, "the autoencoder")

    def _autoencoder_steps(self) -> int:
        if self.autoencoder_from:
            return 0
        each_epoch = steps_per_epoch(self.trainer)
        half = self.trainer.estimated_stepping_batches / 2
        return max(1, int(min(self.autoencoder_epochs * each_epoch, half)))

    def on_train_start(self) -> None:
        self._advance()
        if self.pca_fitted_on and not self._values:
            self._remember_values()

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self._advance()

    def on_train_end(self) -> None:
        self._values = {}

    def _advance(self) -> None:
        """The second phase, which is one step between the two others."""
        if self.pca_fitted_on or self.global_step < self._autoencoder_steps():
            return
        # Every rank takes the same sample of the whole training set.
        sample = self.data.sample("train", self.pca_windows)
        encoded = list(self._encoded("train", sample))
        codes, statistics = map(torch.cat, zip(*encoded, strict=True))
        with in_float32(codes):
            self.network.fit_projection(codes, statistics)
        if self.trainer.world_size > 1:
            for buffer in self.network.buffers():
                torch.distributed.broadcast(buffer, 0)
        self.pca_fitted_on = len(sample)
        whole = len(sample) == len(self.data.fold.sides["train"])
        self._remember_values(encoded if whole else None)

    def _encoded(self, role: Role, indices: np.ndarray) -> Iterator[tuple[Tensor, Tensor]]:
        dataset, size = self.data.dataset(role), self.data.batch_size
        for first in range(0, len(indices), size):
            signal = torch.from_numpy(dataset.read(indices[first : first + size])[0]).to(
                self.device
            )
            with torch.no_grad(), in_float32(signal):
                image = self.data.with_images({"signal": signal})["image"]
                encoded = self.network.encode(image, signal)
            yield encoded

    def _remember_values(self, training: list[tuple[Tensor, Tensor]] | None = None) -> None:
        """The encoder no longer changes, so a small set need be encoded only once."""
        sides = self.data.fold.sides
        if self.data.augments or len(sides["train"]) + len(sides["val"]) > _REMEMBERED_WINDOWS:
            return
        for role in ("train", "val"):
            known = training if role == "train" else None
            batches = known or self._encoded(role, np.arange(len(sides[role])))
            self._values[role] = torch.cat([self.network.values(*batch) for batch in batches])

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        if not self.pca_fitted_on:
            unit = self.network.unit_images(batch["image"])
            loss = functional.mse_loss(self.network.reconstruct(unit).float(), unit)
            return self._logged("reconstruction_loss", loss, batch)
        if self._values:
            values = self._values["train"][batch["index"]]
        else:
            with torch.no_grad():
                values = self.network.values(*self.network.encode(batch["image"], batch["signal"]))
        loss = self.loss(self.network.classify(values), batch["label"])
        return self._logged("train_loss", loss, batch)

    def evaluate(self, batch: Batch) -> Batch:
        if self._values:
            return {"values": self.network.classify(self._values["val"][batch["index"]])}
        unit = self.network.unit_images(batch["image"])
        errors = (self.network.reconstruct(unit) - unit).square().reshape(len(batch["index"]), -1)
        return super().evaluate(batch) | {"errors": errors.mean(1)}

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        if self.pca_fitted_on:
            return super().validation_figures(outputs)
        return {"reconstruction_loss": float(outputs.extras["errors"].mean())}

    def test_facts(self, outputs: Outputs) -> dict[str, Any]:
        error = float(outputs.extras["errors"].mean())
        return {"reconstruction_error": error, "pca_fitted_on": self.pca_fitted_on}

    def score(self, results: Results) -> dict[str, Any]:
        facts = [each.training for each in results.folds]
        error = max(float(np.mean([each["reconstruction_error"] for each in facts])), 1e-20)
        fitted = sum(each["pca_fitted_on"] for each in facts)
        windows = sum(len(each.fold.sides["train"]) for each in results.folds)
        return super().score(results) | {
            "reconstruction": {"psnr_db": -10 * math.log10(error), "peak": 1.0},
            "notes": [f"The PCA was fitted on {fitted:,} of {windows:,} training windows."]
            * (windows > 0),
        }

    def report(self, results: Results, metrics: dict[str, Any]) -> Report:
        report, psnr = super().report(results, metrics), metrics["reconstruction"]["psnr_db"]
        report.curves["Reconstruction loss"] = {"reconstruction_loss": "Autoencoder"}
        report.add(EXAMPLES, f"The reconstructions have a PSNR of {psnr:.1f} dB, for a peak of 1.")
        return report

    def _parameter_groups(self) -> list[Group]:
        # A phase's idle layers get no gradient, so the optimiser leaves them alone.
        network = self.network
        first = [*network.encoder.parameters(), *network.decoder.parameters()]
        last = [*network.lstm.parameters(), *network.head.parameters()]
        return [
            {"params": first, "lr": self.autoencoder_learning_rate},
            {"params": last, "lr": self.learning_rate},
        ]

    def _rate(self, step: int, total: float) -> float:
        """Each phase has a schedule of its own."""
        first = self._autoencoder_steps() if step else 1
        if step < first:
            return super()._rate(step, first)
        return super()._rate(step - first, total - first)

    def checkpoint(self, data: EEGDataModule) -> Checkpoint:
        checkpoint = super().checkpoint(data)
        return replace(checkpoint, task=replace(checkpoint.task, pca_fitted_on=self.pca_fitted_on))

    def restore(self, checkpoint: Checkpoint) -> None:
        super().restore(checkpoint)
        self.pca_fitted_on = checkpoint.task.pca_fitted_on
