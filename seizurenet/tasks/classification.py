"""A class for each window."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import torch
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.card import DataCard, with_probabilities
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.sampling.windows import Batch
from seizurenet.data.splitting.tables import window_table
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.metrics.classification import score_by_patient, score_predictions
from seizurenet.metrics.validation import validation_metrics
from seizurenet.models.base_ensemble import slot_loss
from seizurenet.reports.classification import classification_report, classification_text
from seizurenet.reports.detection import add_detection
from seizurenet.reports.report import Report
from seizurenet.reports.text import curve_text, event_text, rivals_of
from seizurenet.tasks.base import Task
from seizurenet.tasks.events import (
    EventStage,
    has_events,
    read_excerpt,
    score_detection,
    tested_traces,
)
from seizurenet.tasks.examples import pick_examples
from seizurenet.tasks.fine_tuning import FineTuning
from seizurenet.tasks.losses import Mixed, weights_in_order
from seizurenet.tasks.results import Outputs, Results

log = logging.getLogger("seizurenet")

_TEMPERATURES = (0.25, 8.0)
_PRIOR_LOG_SPREAD = 0.3


class Classifier(Task):
    """Learns each window's class by cross-entropy, and calibrates its probabilities afterwards.

    On long recordings with seizure times it also fits a rule that makes events of them.
    Arguments that are not listed here are as for ``Task``.

    Args:
        class_weighting: Weigh each class by the inverse of its share of the training windows.
        class_weights: A weight for each class, by name or in their order, in place of those.
        label_smoothing: As in cross-entropy.
        mixup: Train on blends of two windows, whose shares come from Beta(mixup, mixup).
    """

    scores_baselines = True
    temperature: Tensor
    _temperature = 0.0
    """Once fitted, before it is rounded to float32."""
    class_weights: Tensor

    def __init__(
        self,
        network: dict | str | nn.Module = "CompactCNN",
        *,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.05,
        schedule: Literal["cosine", "constant"] = "cosine",
        class_weighting: bool = True,
        label_smoothing: float = 0.0,
        fine_tuning: FineTuning = FineTuning(),
        class_weights: list[float] | dict[str, float] | None = None,
        mixup: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            network,
            learning_rate=learning_rate,
            weight_decay=weight_decay,
            schedule=schedule,
            fine_tuning=fine_tuning,
            **kwargs,
        )
        if not 0 <= label_smoothing < 1:
            raise SeizureNetError("--model.label_smoothing must lie from 0 up to 1.")
        if not 0 <= mixup < np.inf:
            raise SeizureNetError(f"--model.mixup is {mixup}. Give 0 for none, or such as 0.2.")
        self._refuse_overridden("training_step", ["mixup"] * (mixup > 0))
        self.class_weighting, self.label_smoothing = class_weighting, label_smoothing
        self._class_weights, self._mixup = class_weights, mixup
        self.register_buffer("temperature", torch.ones(()))
        self.events = EventStage()

    def build(self, card: DataCard) -> None:
        if len(card.classes) < 2:
            raise SeizureNetError(
                "The data has no labels, and a classifier needs two classes. Give labelled data, "
                "or learn an encoder from this with the recipe pretrain."
            )
        super().build(card)

    def _build_loss(self, **offered: Any) -> None:
        self._weigh(weights_in_order(self._class_weights, self.card.classes))

    def _weigh(self, weights: Any) -> None:
        tensor = torch.tensor(weights, dtype=self.temperature.dtype, device=self.temperature.device)
        self.register_buffer("class_weights", tensor, persistent=False)
        super()._build_loss(weight=tensor, label_smoothing=self.label_smoothing)
        if not (given := self._given_loss):
            return
        asked = {"weight": self._class_weights, "label_smoothing": self.label_smoothing}
        if lost := next((name for name in given.left_out if asked[name]), None):
            option = "class_weights" if lost == "weight" else lost
            raise SeizureNetError(
                f"--model.{option} cannot reach {given.name}, which has a {lost} of its own or "
                "takes none. Leave one of them out."
            )
        if "weight" in given.left_out and len(set(weights)) > 1 and self.trainer.state.fn == "fit":
            log.warning(f"{given.name} is not given the class weights of --model.class_weighting.")

    def setup(self, stage: str) -> None:
        super().setup(stage)
        is_balanced = self.data.loading.balanced or self.data.sampler.always_balanced
        if self.class_weighting and not is_balanced and self._class_weights is None:
            counts = self.data.fold.sides["train"].class_counts(len(self.card.classes))
            self._weigh(counts.mean() / counts.clip(1))

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        outputs = outputs.float()
        if outputs.ndim > 2:  # A prediction for each second.
            outputs, targets = outputs.flatten(0, -2), targets.flatten()
        if self._given_loss:
            return self._given_loss(outputs, targets)
        return functional.cross_entropy(
            outputs, targets, self.class_weights, label_smoothing=self.label_smoothing
        )

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        mixed = Mixed.of(batch, self._mixup)
        if "member" in self.contract.gives:
            return self._members_step(mixed)
        if not self._mixup:
            return super().training_step(batch, batch_index)
        logits = self(mixed.batch["image"], mixed.batch["signal"])
        loss = mixed.mean(lambda own: self.loss(logits, self.targets(own)))
        return self._logged("train_loss", loss, batch)

    def _members_step(self, mixed: Mixed) -> Tensor:
        network: Any = self.network
        outputs = network.members(mixed.batch["image"], mixed.batch["signal"])
        count, outputs = len(outputs), outputs.flatten(0, 1)

        def on_slots(own: Batch) -> Tensor:
            labels, sources = (x.repeat(count) for x in (self.targets(own), own["source"]))
            return slot_loss(outputs, labels, sources, self.class_weights)

        extra = mixed.mean(on_slots)
        loss = mixed.mean(lambda own: self.loss(outputs[..., 0], self.targets(own).repeat(count)))
        # Only the loss on classes compares with val_loss.
        return self._logged("train_loss", loss, mixed.batch) + extra

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        """The loss weighs classes equally, so that a rare class decides as much as a common one."""
        return validation_metrics(outputs.values, outputs.targets)

    def fit_afterwards(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        self._temperature = best_temperature(outputs.values, outputs.targets)
        self.temperature = self.temperature.new_tensor(self._temperature)
        return {"temperature": self._temperature} | self._fit_events(outputs, data)

    def _fit_events(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        if not has_events(data.prepared):
            return {}
        return self.events.fit(data.prepared, self.predictions(outputs, data))

    def fit_baselines(self, baselines: BaselineCallback, data: EEGDataModule) -> dict[str, Any]:
        if not has_events(data.prepared):
            return {}
        return self.events.fit_baselines(data.prepared, baselines.tables(data, "val"))

    def stored_facts(self, data: EEGDataModule) -> dict[str, Any]:
        return (
            self.events.facts("That is the model's own rule.") if has_events(data.prepared) else {}
        )

    def checkpoint(self, data: EEGDataModule) -> Checkpoint:
        rule, others = self.events.rule, self.events.baseline_rules
        return replace(super().checkpoint(data), rule=rule, baseline_rules=others)

    def restore(self, checkpoint: Checkpoint) -> None:
        super().restore(checkpoint)
        self._temperature = 0.0
        self.events.rule = self.events.given or checkpoint.rule
        self.events.baseline_rules = checkpoint.baseline_rules

    def predict_step(self, batch: Batch, batch_index: int) -> Tensor:
        """Probabilities, (window, class)."""
        return (super().predict_step(batch, batch_index) / self.temperature).softmax(-1)

    def probabilities(self, outputs: Outputs) -> np.ndarray:
        return softmax(
            outputs.values.astype(float) / (self._temperature or float(self.temperature)), -1
        )

    def predictions(self, outputs: Outputs, data: EEGDataModule) -> pd.DataFrame:
        table = window_table(data.prepared, data.fold.sides[outputs.role], data.fold.number)
        probabilities = self.probabilities(outputs)
        return with_probabilities(table.iloc[outputs.indices], probabilities, data.card.classes)

    def score(self, results: Results) -> dict[str, Any]:
        prepared, classes = results.data.prepared, results.classes

        def blocks(table: pd.DataFrame) -> dict[str, Any]:
            groups = results.groups(table)
            return score_predictions(table, classes, groups, clips=prepared.corpus.is_clips)

        scores = blocks(results.predictions)
        scores["baselines"] = {name: blocks(table) for name, table in results.baselines.items()}
        if prepared.seizure_types:
            scores["seizure_types"] = prepared.seizure_types
        if prepared.patients_known:
            scores["patients"] = score_by_patient(results.predictions, classes)
        if has_events(prepared):
            scores["detection"] = score_detection(results)
        return scores

    def report(self, results: Results, metrics: dict[str, Any]) -> Report:
        examples, mistakes = pick_examples(results)
        tables = (results.predictions, results.baselines)
        if "detection" not in metrics:
            return classification_report(metrics, *tables, examples, mistakes)
        # The patients have their rows among the events.
        report = classification_report(metrics | {"patients": {}}, *tables, examples, mistakes)
        read = partial(read_excerpt, results.data.prepared)
        add_detection(report, metrics, tested_traces(results), read)
        return report

    def summary(self, metrics: dict[str, Any]) -> str:
        if not (detection := metrics.get("detection")):
            return classification_text(metrics)
        rivals = rivals_of(metrics["model"], detection)
        events = (
            f"{event_text(rivals, detection)}\n{curve_text(detection.get('curve', {}))}".strip()
        )
        return f"{classification_text(metrics)}\n\n{events}"


class BestBaseline(Classifier):
    """A run without a network. Its outputs are the probabilities of the baseline that it chose."""

    takes_weights = False

    def prepare(self, data: EEGDataModule) -> None:
        """It has no network to build."""

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        logits = np.log(outputs.values.clip(1e-7))
        return super().validation_figures(replace(outputs, values=logits))

    def fit_afterwards(self, outputs: Outputs, data: EEGDataModule) -> dict[str, Any]:
        return self._fit_events(outputs, data)

    def probabilities(self, outputs: Outputs) -> np.ndarray:
        return outputs.values


def best_temperature(logits: np.ndarray, labels: np.ndarray) -> float:
    """The divisor of the logits that makes these labels likeliest (Guo et al. 2017)."""
    logits, truth = logits.astype(float), (np.arange(len(labels)), labels)

    def loss(temperature: float) -> float:
        # The prior keeps a small or flawless validation set from asking for certainty.
        prior = (np.log(temperature) / _PRIOR_LOG_SPREAD) ** 2 / 2
        return prior - log_softmax(logits / temperature, 1)[truth].sum()

    return float(minimize_scalar(loss, bounds=_TEMPERATURES, method="bounded").x)
