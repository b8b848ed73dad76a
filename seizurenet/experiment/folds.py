"""The folds that a recipe asks for."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from seizurenet.corpora.corpus import Role
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.preparation.windows import WindowSet
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.options import Config
from seizurenet.inference.checkpoint import Checkpoint

LIMITS: dict[Role, str] = {"val": "limit_val_batches", "test": "limit_test_batches"}


def plan_folds(config: Config, data: EEGDataModule) -> list[Fold]:
    """The Trainer's limits cut the sides themselves, so tables and counts show what is used."""
    plan = data.splitter.plan(config["folds"], config["per_patient"], _seen(config, data))
    for role, option in LIMITS.items():
        limit = config["trainer"][option]
        if limit is None:
            continue
        if limit <= 0:
            raise SeizureNetError(
                f"--trainer.{option} is {limit}, and `run` needs its {role} data. Give more than "
                "0, or use `seizurenet fit`."
            )
        before = sum(len(fold.sides[role]) for fold in plan)
        for number, fold in enumerate(plan):
            side = fold.sides[role]
            share = limit if isinstance(limit, float) else limit * data.batch_size / len(side)
            kept = _evenly(side, share, by_span=data.prepared.split != "window")
            plan[number] = replace(fold, sides=fold.sides | {role: kept})
        if (used := sum(len(fold.sides[role]) for fold in plan)) < before:
            data.prepared.notes.append(
                f"--trainer.{option} {limit}: {used:,} of the {before:,} {role} windows are used."
            )
    return plan


def _seen(config: Config, data: EEGDataModule) -> Collection[str]:
    """The recordings that --data.seen.leave_out keeps out of the test set."""
    if not data.seen.leave_out:
        return ()
    arguments = config["model"]["init_args"] if config["model"] else {}
    start = arguments.get("fine_tuning", {}).get("start_from") or arguments.get("autoencoder_from")
    if not start:
        raise SeizureNetError(
            "--data.seen.leave_out is for a model that has learnt from some patients already. "
            "Give --start_from, or leave the option out."
        )
    overlap = data.overlap(Checkpoint.read(Path(start), trusted=True).card)
    if note := overlap.unseen(data.prepared)[1]:
        data.prepared.notes.append(note)
    return overlap.certain.keys()


def _evenly(side: WindowSet, share: float, by_span: bool) -> WindowSet:
    """Whole spans, since events need unbroken time; that share of those with each class."""
    runs = side.runs
    unit = np.unique(runs["span"], return_inverse=True)[1] if by_span else np.arange(len(runs))
    kept = np.zeros(unit.max() + 1, bool)
    classes = np.zeros(len(kept), np.int64)
    np.bitwise_or.at(classes, unit, 1 << runs["label"] % 63)
    for kind in np.unique(classes):
        alike = np.flatnonzero(classes == kind)
        count = np.clip(round(share * len(alike)), 1, len(alike))
        kept[alike[((np.arange(count) + 0.5) * len(alike) / count).astype(int)]] = True
    return side.where(kept[unit])
