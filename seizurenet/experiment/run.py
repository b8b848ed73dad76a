"""A run, step by step. ``config.resolve`` comes before it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from seizurenet import parts
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.folds import plan_folds
from seizurenet.experiment.output.folder import RunFolder, fold_folders
from seizurenet.experiment.output.results import (
    Outcome,
    is_finished,
    read_fold,
    read_metrics,
    summary,
    write_results,
)
from seizurenet.experiment.output.tracking import Tracker, check_login
from seizurenet.experiment.recipe.config import make_data
from seizurenet.experiment.recipe.options import Config
from seizurenet.experiment.training import FoldTraining, build, dry_run
from seizurenet.runtime.ranks import is_first, on_first, world_size
from seizurenet.tasks.results import Results

log = logging.getLogger("seizurenet")


def run(config: Config, out: Path, resume: bool = False, overwrite: bool = False) -> Outcome:
    """With several processes, all of them call this."""
    # A fault in the recipe or the data shows here, before anything is written or replaced.
    folder = on_first(lambda: RunFolder(out, config, resume, overwrite))
    config = folder.config
    on_first(lambda: check_login(config))
    corpus, plan = _prepare(config, folder)
    data, task = build(config, corpus, plan[0])
    dry_run(config, data, task, out)

    with _locked(out):
        run_id = on_first(lambda: folder.begin(data.prepared, world_size()))
        places = fold_folders(out, plan, config)
        pooled = places != [out]
        for number, (fold, place) in enumerate(zip(plan, places, strict=True)):
            if on_first(lambda place=place: is_finished(place)):  # type: ignore[misc]
                log.info(f"{place} is finished already.")
                continue
            if pooled:
                log.info(f"Training {place.relative_to(out)} ({number + 1} of {len(plan)})")
            data, task = build(config, corpus, fold) if number else (data, task)
            with Tracker(config, out, run_id, number if pooled else None) as tracker:
                training = FoldTraining(config, data, task, place, tracker)
                training.train()
                training.test()
                on_first(training.write)

        def pool() -> dict[str, Any]:
            if not is_finished(out):
                folds = [read_fold(f, p, config) for f, p in zip(plan, places, strict=True)]
                with Tracker(config, out, run_id, None) as tracker:
                    write_results(out, config, task, Results(data, folds), tracker)
            return read_metrics(out)

        metrics = on_first(pool)
    return Outcome(metrics, summary(task, metrics))


def _prepare(config: Config, folder: RunFolder) -> tuple[EEGDataModule, list[Fold]]:
    data = make_data(config)
    on_first(data.prepare_data)
    folder.check_same_data(data.prepared)
    plan = plan_folds(config, data)
    data.prepared.announce()
    for part in config["baselines"].values():
        parts.build(part, sampling_rate=data.prepared.rate, seed=0)
    return data, plan


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    lock = FileLock(out / ".lock")

    def claim() -> None:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise SeizureNetError(
                f"{out}: another run is using it. Choose another --out."
            ) from None

    on_first(claim)
    try:
        yield
    finally:
        if is_first():
            lock.release()
            (out / ".lock").unlink(missing_ok=True)
