"""Runs baselines on the very split that the network has."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pytorch_lightning import Callback, LightningModule, Trainer
from sklearn.pipeline import Pipeline

from seizurenet.baselines.explain import explain
from seizurenet.baselines.fitting import Sample, fit_baselines, predict_all
from seizurenet.corpora.corpus import Role
from seizurenet.data.card import with_probabilities
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.splitting.tables import window_table
from seizurenet.errors import SeizureNetError
from seizurenet.parts import as_part
from seizurenet.runtime.ranks import on_first

_SAMPLE_BYTES = 2**29
_WINDOWS_AT_ONCE = 256


class BaselineCallback(Callback):
    """When a test ends, fits each baseline on the training split and scores it on the test split.

    ``Trainer.test`` gives ``NAME/test_accuracy`` among its figures. The first rank does the work,
    and holds ``pipelines`` and ``probabilities`` afterwards.

    Args:
        baselines: A part for each name, such as ``{"forest": "band_power_forest"}``.
        max_windows: Fit on a seeded sample of at most this many windows.
    """

    def __init__(self, baselines: Mapping[str, Any], max_windows: int = 5000) -> None:
        self._parts = {name: as_part(part) for name, part in baselines.items()}
        self._max_windows = max_windows
        self.pipelines: dict[str, Pipeline] = {}
        self.probabilities: dict[str, np.ndarray] = {}
        """(test window, class) for each baseline."""
        self.fitted_on = 0
        self._fitted_for: EEGDataModule | None = None

    def on_test_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        data = getattr(trainer, "datamodule", None)
        if not isinstance(data, EEGDataModule):
            raise SeizureNetError("BaselineCallback needs datamodule=EEGDataModule(...).")
        pl_module.log_dict(on_first(lambda: self.run(data.served)), sync_dist=True)

    def run(self, data: EEGDataModule) -> dict[str, float]:
        """Needs no Trainer. Gives each baseline's test accuracy."""
        if self._fitted_for is not data:
            self.fit(data)
        self.probabilities = self.predict(data, "test")
        labels = data.fold.sides["test"].labels
        return {
            f"{name}/test_accuracy": float((scores.argmax(1) == labels).mean())
            for name, scores in self.probabilities.items()
        }

    def fit(self, data: EEGDataModule) -> None:
        """Reads no test data."""
        train = self.sample(data, "train", self._max_windows)
        self.fitted_on = len(train.labels)
        self.pipelines = fit_baselines(
            self._parts,
            train,
            self.sample(data, "val", self._max_windows),
            sampling_rate=data.prepared.rate,
            seed=data.seed,
        )
        self._fitted_for = data

    def tables(self, data: EEGDataModule, role: Role) -> dict[str, pd.DataFrame]:
        """Each baseline's predictions for one side."""
        windows = window_table(data.prepared, data.fold.sides[role], data.fold.number)
        scores = self.probabilities if role == "test" else self.predict(data, role)
        return {
            name: with_probabilities(windows, probabilities, data.card.classes)
            for name, probabilities in scores.items()
        }

    def figures(self, data: EEGDataModule) -> list[Any]:
        # Pipelines that share their first step would draw the same figures.
        unlike = {id(pipeline[0]): pipeline for pipeline in self.pipelines.values()}
        sample = self.sample(data, "train", 200) if unlike else None
        return [f for p in unlike.values() if sample for f in explain(p, sample, data.card.classes)]

    def sample(self, data: EEGDataModule, role: Role, limit: int) -> Sample:
        dataset = data.dataset(role)
        fitting = _SAMPLE_BYTES // dataset.read(np.arange(1))[0].nbytes
        indices = data.sample(role, min(limit, fitting))
        windows, labels = dataset.read(indices)
        spans = data.fold.sides[role].locate(indices)[0]["span"]
        groups = np.unique(data.splitter.span_groups, return_inverse=True)[1][spans]
        return Sample(windows, labels, groups)

    def predict(self, data: EEGDataModule, role: Role) -> dict[str, np.ndarray]:
        if not self.pipelines:
            return {}
        n_classes = len(data.card.classes)
        parts = [
            predict_all(self.pipelines, windows, n_classes)
            for windows in data.dataset(role).in_order(_WINDOWS_AT_ONCE)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in self.pipelines}
