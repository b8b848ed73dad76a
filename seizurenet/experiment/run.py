"""A run, step by step. ``config.resolve`` comes before it."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from seizurenet import parts
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster.jobs import run_jobs
from seizurenet.experiment.cluster.shares import Shares, share_out, with_threads
from seizurenet.experiment.ensembles import Conclusion
from seizurenet.experiment.folds import plan_folds
from seizurenet.experiment.output.folder import RunFolder
from seizurenet.experiment.output.results import Outcome, is_finished, read_metrics, summary
from seizurenet.experiment.output.tracking import SUMMARY, Tracker, check_login, in_sweep
from seizurenet.experiment.output.trial import following
from seizurenet.experiment.plan import Training, plan_trainings, seed_runs
from seizurenet.experiment.recipe.config import make_data
from seizurenet.experiment.recipe.idle import warn_of_idle_for
from seizurenet.experiment.recipe.options import Config, is_several
from seizurenet.experiment.training import FoldTraining, build, dry_run
from seizurenet.io.writing import locked
from seizurenet.runtime.ranks import is_first, on_first, world_size
from seizurenet.tasks import Task

log = logging.getLogger("seizurenet")

_MOST_SEEDS = 1000


def run(
    config: Config, out: Path, resume: bool = False, overwrite: bool = False, jobs: int | None = 1
) -> Outcome:
    """With several processes, all of them call this. ``jobs=None`` chooses how many go at once."""
    # A fault in the recipe or the data shows here, before anything is written or replaced.
    folder = on_first(lambda: RunFolder(out, config, resume, overwrite))
    whole = _Run(folder)
    shares = whole.shares(jobs)
    with _locked(out):
        run_id = on_first(lambda: whole.begin(folder, shares, whole.trainings))
        config, tracker = folder.config, Tracker(folder.config, out, run_id, SUMMARY)
        is_trial = in_sweep() and is_several(config)
        logs = {each.tracked_as: each.folder for each in whole.trainings}
        with tracker if is_trial else nullcontext():
            with following(config, tracker, logs) if is_trial else nullcontext():
                failures = whole.train(whole.trainings, shares, run_id)
            outcome = on_first(lambda: whole.conclude(tracker))
            _require_none(failures)
    assert outcome is not None
    return outcome


def run_only(config: Config, out: Path, number: int) -> Outcome | None:
    """One of the run's trainings, while other commands do the rest. The last gets the outcome."""

    def in_turn(work: Any) -> Any:
        def alone() -> Any:
            with locked(out / ".lock"):
                return work()

        return on_first(alone)

    def opened() -> RunFolder:
        return RunFolder(out, config, resume=True, overwrite=False)

    def begin() -> str:
        folder = opened()  # Another task may have begun the run meanwhile.
        folder.check_same_data(whole.corpus.prepared)
        return whole.begin(folder, shares, [whole.trainings[number]])

    whole = _Run(in_turn(opened))
    if not 0 <= number < (count := len(whole.trainings)):
        raise SeizureNetError(
            f"--only is {number}, and this run has {count} training(s). Give 0 to {count - 1}."
        )
    shares = whole.shares(jobs=1)
    run_id = in_turn(begin)
    _require_none(whole.train([whole.trainings[number]], shares, run_id))
    return in_turn(lambda: whole.conclude(Tracker(config, out, run_id, SUMMARY)))


class _Run:
    def __init__(self, folder: RunFolder) -> None:
        """Prepares the data and tries one batch. It writes nothing."""
        self._config, self._out = config, out = folder.config, folder.path
        if config["seeds"] is not None and not 0 < config["seeds"] <= _MOST_SEEDS:
            raise SeizureNetError(f"--seeds is {config['seeds']}. Give 1 to {_MOST_SEEDS}.")
        on_first(lambda: check_login(config))
        self.corpus = corpus = make_data(config)
        on_first(corpus.prepare_data)
        folder.check_same_data(corpus.prepared)
        self._folds = plan_folds(config, corpus)
        corpus.prepared.announce()
        warn_of_idle_for(corpus.prepared, config)
        for part in config["baselines"].values():
            parts.build(part, sampling_rate=corpus.prepared.rate, seed=0)
        self.trainings = plan_trainings(config, self._folds, out)
        self._first = build(self.trainings[0].config, corpus, self._folds[0])
        dry_run(config, *self._first, out)

    def shares(self, jobs: int | None) -> Shares:
        if not is_several(self._config):
            return Shares.as_started()
        size = sum(parameter.numel() for parameter in self._first[1].parameters())
        return share_out(self._config["trainer"], jobs, len(self.trainings), size)

    def begin(self, folder: RunFolder, shares: Shares, trainings: Sequence[Training]) -> str:
        """Other seeds' folders are left alone: another task of an array may be writing there."""
        prepared, devices = self.corpus.prepared, len(shares.devices[0]) or world_size()
        run_id = folder.begin(prepared, devices)
        for place, config in seed_runs(self._config, self._out).items():
            if any(each.folder.is_relative_to(place) for each in trainings):
                own = RunFolder(place, config, resume=True, overwrite=False)
                own.check_same_data(prepared)
                own.begin(prepared, devices)
        return run_id

    def train(self, trainings: Sequence[Training], shares: Shares, run_id: str) -> dict[str, str]:
        """Those that are not finished. Gives the cause of each job's failure."""
        done = on_first(lambda: [each.folder for each in trainings if is_finished(each.folder)])
        for folder in done:
            log.info(f"{folder} is finished already.")
        missing = [each for each in trainings if each.folder not in done]
        train = partial(_train, self.corpus, self._out, run_id)
        if not shares.is_here:
            work = {each.name: partial(train, each) for each in missing}
            return run_jobs(work, shares, self._config["trainer"])
        for each in missing:
            number = self.trainings.index(each)
            if each.name:
                log.info(f"Training {each.name} ({number + 1} of {len(self.trainings)})")
            with with_threads(shares.threads):
                train(each, {}, None if each.name else self._first)
        return {}

    def conclude(self, tracker: Tracker) -> Outcome | None:
        """None while a training is missing."""
        data, task = self._first
        Conclusion(self._config, self._out, self._folds, data, task, tracker).write()
        if not is_finished(self._out):
            return None
        metrics = read_metrics(self._out)
        return Outcome(metrics, summary(task, metrics))


def _train(
    corpus: EEGDataModule,
    out: Path,
    run_id: str,
    training: Training,
    devices: dict[str, Any],
    built: tuple[EEGDataModule, Task] | None = None,
) -> None:
    config, folder = training.config, training.folder
    with _locked(folder) if training.name else nullcontext():
        on_first(lambda: _remove_scratch(folder))
        data, task = built or build(config, corpus, training.fold)
        with Tracker(config, out, run_id, training.tracked_as) as tracker:
            fold = FoldTraining(config, data, task, folder, tracker, devices)
            fold.train()
            fold.test()
            on_first(fold.write)


def _remove_scratch(folder: Path) -> None:
    for scratch in folder.rglob(".*.part"):
        scratch.unlink()


def _require_none(failures: dict[str, str]) -> None:
    if failures:
        causes = "; ".join(f"{name} failed ({cause})" for name, cause in failures.items())
        raise SeizureNetError(f"{causes}. Add --resume to train only what is missing.")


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
