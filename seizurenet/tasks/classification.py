"""A class for each window."""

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
from seizurenet.tasks.results import Outputs, Results

_TEMPERATURES = (0.25, 8.0)
_PRIOR_LOG_SPREAD = 0.3


class Classifier(Task):
    """Learns each window's class by cross-entropy, and calibrates its probabilities afterwards.

    On long recordings with seizure times it also fits a rule that makes events of them.
    Arguments that are not listed here are as for ``Task``.

    Args:
        class_weighting: Weigh each class by the inverse of its share of the training windows.
        label_smoothing: As in cross-entropy.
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
    ) -> None:
        super().__init__(
            network,
            learning_rate=learning_rate,
            weight_decay=weight_decay,
            schedule=schedule,
            fine_tuning=fine_tuning,
        )
        if not 0 <= label_smoothing < 1:
            raise SeizureNetError("--model.label_smoothing must lie from 0 up to 1.")
        self.class_weighting, self.label_smoothing = class_weighting, label_smoothing
        self.register_buffer("temperature", torch.ones(()))
        self.events = EventStage()

    def build(self, card: DataCard) -> None:
        super().build(card)
        self.register_buffer("class_weights", torch.ones(len(card.classes)), persistent=False)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if self.class_weighting and not self.data.loading.balanced:
            counts = self.data.fold.sides["train"].class_counts(len(self.card.classes))
            self.class_weights = self.class_weights.new_tensor(counts.mean() / counts.clip(1))

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return functional.cross_entropy(
            outputs.float(), targets, self.class_weights, label_smoothing=self.label_smoothing
        )

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        if "member" not in self.contract.gives:
            return super().training_step(batch, batch_index)
        network: Any = self.network
        outputs = network.members(batch["image"], batch["signal"])
        labels, sources = (x.repeat(len(outputs)) for x in (self.targets(batch), batch["source"]))
        outputs = outputs.flatten(0, 1)
        on_slots = slot_loss(outputs, labels, sources, self.class_weights)
        # Only the loss on classes compares with val_loss.
        return self._logged("train_loss", self.loss(outputs[..., 0], labels), batch) + on_slots

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        """The loss weighs classes equally, so that a rare class decides as much as a common one."""
        logits, labels = outputs.values, outputs.targets
        losses = -log_softmax(logits, 1)[np.arange(len(labels)), labels]
        right = logits.argmax(1) == labels
        classes = [labels == label for label in np.unique(labels)]
        return {
            "loss": float(np.mean([losses[members].mean() for members in classes])),
            "accuracy": float(right.mean()),
            "balanced_accuracy": float(np.mean([right[members].mean() for members in classes])),
        }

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
