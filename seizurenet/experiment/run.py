"""A whole run: each fold in turn, then the pooled results."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pytorch_lightning import seed_everything

from seizurenet import parts
from seizurenet.data.datamodule import OPTIMISTIC, EEGDataModule
from seizurenet.data.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.config import make_data, make_task
from seizurenet.experiment.folder import RunFolder, fold_folders
from seizurenet.experiment.options import Config
from seizurenet.experiment.results import FoldResult, is_finished, read_metrics
from seizurenet.experiment.summary import Summary
from seizurenet.experiment.tracking import Tracker, check_login
from seizurenet.experiment.training import FoldTraining
from seizurenet.ranks import is_first, on_first
from seizurenet.tasks.classifier import Classifier

log = logging.getLogger("seizurenet")


def run(config: Config, out: Path, resume: bool = False, overwrite: bool = False) -> dict[str, Any]:
    """Gives the metrics. With several processes, all of them call this."""
    folder = on_first(lambda: RunFolder(out, config, resume, overwrite))
    on_first(lambda: check_login(config))
    data = make_data(config)
    on_first(data.prepare_data)
    folder.check_same_data(data.prepared)
    plan = data.splitter.plan(config["folds"], config["per_patient"])
    _announce(data)
    for part in config["baselines"].values():
        parts.build(part, sampling_rate=data.prepared.rate, seed=0)

    # A fault in the recipe shows now, before an earlier run is replaced or a folder is left.
    ready: list[Classifier | None] = [_turn_to(plan[0], data, config)]
    if ready[0] is not None:
        FoldTraining(config, data, out, Tracker(config, out, "", None)).dry_run(ready[0])
    with _locked(out):
        run_id = on_first(lambda: folder.begin(data.prepared))
        places = fold_folders(out, plan, config)
        pooled = places != [out]
        for number, (fold, place) in enumerate(zip(plan, places, strict=True)):
            if on_first(lambda place=place: is_finished(place)):  # type: ignore[misc]
                log.info(f"{place} is finished already.")
                ready.clear()
                continue
            if pooled:
                log.info(f"Training {place.relative_to(out)} ({number + 1} of {len(plan)})")
            task = ready.pop() if ready else _turn_to(fold, data, config)
            with Tracker(config, out, run_id, number if pooled else None) as tracker:
                _run_fold(config, data, task, place, tracker)

        def conclude() -> dict[str, Any]:
            if not is_finished(out):
                names = config["baselines"]
                results = [FoldResult.read(f, p, names) for f, p in zip(plan, places, strict=True)]
                summary = Summary(config, data, results)
                with Tracker(config, out, run_id, None) as tracker:
                    tracker.conclude(summary.write(out), summary.predictions, out)
            return read_metrics(out)

        return on_first(conclude)


def _announce(data: EEGDataModule) -> None:
    prepared = data.prepared
    log.info(
        f"{prepared.corpus.title}: {len(prepared.entries):,} recordings, "
        f"{len(prepared.windows):,} windows of {prepared.length / prepared.rate:.3g} s, "
        f"classes {', '.join(prepared.classes)}, split by {prepared.split}"
    )
    for note in prepared.notes + [OPTIMISTIC] * (prepared.split == "window"):
        log.warning(note)


def _turn_to(fold: Fold, data: EEGDataModule, config: Config) -> Classifier | None:
    seed_everything(config["seed_everything"], verbose=False)
    data.trainer = None
    data.use(fold)
    if not config["model"]:
        return None
    task = make_task(config)
    # The first rank downloads any pretrained weights, and the others then find them.
    on_first(lambda: task.prepare(data))
    task.prepare(data)
    return task


def _run_fold(
    config: Config, data: EEGDataModule, task: Classifier | None, place: Path, tracker: Tracker
) -> None:
    training = FoldTraining(config, data, place, tracker)
    if task is None:
        on_first(training.without_network)
    else:
        training.with_network(task)

    def finish() -> None:
        summary = Summary(config, data, [training.store()])
        metrics = summary.write(place, training.baseline_figures())
        tracker.conclude(metrics, summary.predictions, place)
        training.tidy()

    on_first(finish)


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
