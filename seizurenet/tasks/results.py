"""What a task is given to fit on and to score."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from torch import Tensor, distributed

from seizurenet.corpora.corpus import Role
from seizurenet.data.card import with_probabilities
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.splitting.splits import Fold
from seizurenet.data.splitting.tables import spans_of_rows


@dataclass(frozen=True)
class Outputs:
    """One side's windows, each once, in the order of their indices."""

    role: Role
    indices: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    """Whatever else ``Task.evaluate`` gave."""

    @classmethod
    def gathered(cls, role: Role, own: dict[str, Tensor], world_size: int) -> "Outputs":
        shares: list[Any] = [{key: value.cpu().numpy() for key, value in own.items()}]
        if world_size > 1:
            mine, shares = shares[0], [None] * world_size
            distributed.all_gather_object(shares, mine)
        joined = {key: np.concatenate([share[key] for share in shares]) for key in own}
        return cls.of(role, joined)

    @classmethod
    def of(cls, role: Role, joined: dict[str, np.ndarray]) -> "Outputs":
        once = np.unique(joined["indices"], return_index=True)[1]
        kept = {key: column[once] for key, column in joined.items()}
        return cls(role, kept.pop("indices"), kept.pop("targets"), kept.pop("values"), kept)


@dataclass
class FoldResult:
    fold: Fold
    folder: Path
    training: dict[str, Any]
    """Facts of the fit, as under ``training`` in metrics.json."""
    predictions: pd.DataFrame
    baselines: dict[str, pd.DataFrame]
    model: Path | None = None
    """Where it is not the folder's own."""


@dataclass
class Results:
    """The tests of one fold, or of several pooled."""

    data: EEGDataModule
    folds: Sequence[FoldResult]
    seeds: Sequence[Path] = ()
    """The folders with each seed's own results, where these are their ensemble's."""
    logs: Sequence[Path] = ()
    """The folders with the learning curves, where they are not the folds' own."""
    ensemble: dict[str, Any] | None = None
    """Facts of model.ckpt, where it is one."""

    @property
    def classes(self) -> list[str]:
        return list(self.data.prepared.classes)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return pd.concat([each.predictions for each in self.folds], ignore_index=True)

    @cached_property
    def baselines(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.concat([each.baselines[name] for each in self.folds], ignore_index=True)
            for name in self.folds[0].baselines
        }

    def groups(self, table: pd.DataFrame) -> list[str]:
        """What an interval resamples for each row: its group; in the window split, its file."""
        names = np.array(self.data.splitter.span_groups, object)
        return names[spans_of_rows(self.data.prepared, table)].tolist()


def mean_predictions(members: Sequence[pd.DataFrame], classes: list[str]) -> pd.DataFrame:
    """An ensemble's table, from its members' tables of the same windows."""
    first = members[0]
    differing = [
        name
        for name in first.select_dtypes("floating")
        if not all(first[name].equals(table[name]) for table in members[1:])
    ]
    mean = first.assign(**{n: np.mean([table[n] for table in members], 0) for n in differing})
    probabilities = [f"p_{name}" for name in classes]
    if not differing or not {"predicted", *probabilities} <= set(mean):
        return mean
    return with_probabilities(mean, mean[probabilities].to_numpy(), classes)
