"""Weights & Biases. It is off unless asked for, and its failures never end a run."""

import logging
import os
import shlex
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from pytorch_lightning import Trainer
from pytorch_lightning.loggers import Logger, WandbLogger

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.output.record import (
    BestSoFar,
    files_to_upload,
    final_numbers,
    model_metadata,
    shared_config,
    tables_and_images,
)
from seizurenet.experiment.recipe.options import Config
from seizurenet.experiment.step_log import StepLog
from seizurenet.reports.report import Report
from seizurenet.runtime.ranks import is_first

log = logging.getLogger("seizurenet")

SUMMARY = "summary"
"""The part of a group that holds the whole run's results."""
# wandb's own waits for a server are 90 s at the start, and for ever at the end.
_WAITS_S = {"init_timeout": 30.0, "finish_timeout": 120.0}
_BY_STEP, _STEP = ("train_loss_step", "lr", "lr_last_group"), "trainer/global_step"


def in_sweep() -> bool:
    return bool(os.environ.get("WANDB_SWEEP_ID"))


def unsynced_runs(out: Path) -> list[Path]:
    """`wandb sync` leaves a mark beside each file that it has sent."""
    files = sorted(out.glob("wandb/offline-run-*/*.wandb"))
    return [file.parent for file in files if not Path(f"{file}.synced").exists()]


def _is_offline() -> bool:
    import wandb

    return wandb.setup().settings.mode in ("offline", "dryrun", "disabled")


def check_login(config: Config) -> None:
    if not config["wandb"]:
        return
    if any(sign in config["wandb"] for sign in "/\\#?%:"):
        raise SeizureNetError(f"--wandb {config['wandb']}: give the project's name alone.")
    import wandb

    try:
        # Unverified, since a server that is away is no reason to refuse the run.
        if _is_offline() or wandb.login(prompt=False, verify=False):
            return
        cause = "there is none"
    except wandb.Error as error:
        cause = f"wandb refuses yours ({error})"
    raise SeizureNetError(
        f"--wandb needs a login, and {cause}. Run `wandb login`, set WANDB_API_KEY, or "
        "set WANDB_MODE=offline."
    )


@contextmanager
def _staging_in(folder: str | None) -> Iterator[None]:
    """An artifact's files wait for `wandb sync` in the home folder, unless this names another."""
    was = os.environ.get("WANDB_DATA_DIR")
    os.environ.update({"WANDB_DATA_DIR": folder} if folder else {})
    try:
        yield
    finally:
        os.environ.pop("WANDB_DATA_DIR", None)
        os.environ.update({} if was is None else {"WANDB_DATA_DIR": was})


class Tracker(Logger):
    """One W&B run, open within ``with``: the whole run's, or that ``part`` of its group."""

    def __init__(self, config: Config, out: Path, run_id: str, part: str) -> None:
        super().__init__()
        self._config, self._out, self._id, self._part = config, out, run_id, part
        self._run: Any = None
        self._steps: list[Callable[[], object]] = []
        self._offline = self._has_failed = False
        self._depth, self._best = 0, BestSoFar(config)

    @property
    def name(self) -> str:
        return "wandb"

    @property
    def version(self) -> str:
        return self._id

    def __enter__(self) -> Self:
        self._depth += 1
        # A sweep's trial is one run, in which ``trial.following`` reports the folds and seeds.
        is_own_run = self._part in ("", SUMMARY) or not in_sweep()
        if self._depth == 1 and self._config["wandb"] and is_first() and is_own_run:
            self._offline = _is_offline()
            self._do(self._start)
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._depth -= 1
        if self._depth:
            return
        if self._run is not None:
            self._do(lambda: self._run.finish(exit_code=int(kind is not None)))
        if self._run is not None and self._offline:
            folder = shlex.quote(self._run.settings.sync_dir)
            log.info(f"The W&B run is recorded offline. Send it with `wandb sync {folder}`.")
        self._run = None

    def _do(self, step: Callable[[], object]) -> None:
        """When the server fails, all steps are done again offline: wandb's file lacks artifacts."""
        self._steps.append(step)
        try:
            step()
        except Exception as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            if not self._offline:
                log.warning(f"W&B's server failed ({cause}), so the run goes on offline.")
                steps, self._steps, self._offline = self._steps, [], True
                for again in (self._abandon, *steps):
                    self._do(again)
            elif not self._has_failed:
                log.warning(f"W&B failed ({cause}). The run goes on, and its folder will be whole.")
                self._has_failed = True

    def _abandon(self) -> None:
        import wandb

        run, self._run = self._run, None
        if run is not None:
            with suppress(TimeoutError):
                run.finish()
        wandb.teardown()  # Its service holds on to the id, also of a run that never started.

    def _start(self) -> None:
        import wandb

        config, group = self._config, f"{self._config['name']}-{self._id}"
        part, wanted = self._part and f"-{self._part}", os.environ.get
        place = {
            "id": (wanted("WANDB_RUN_ID") or self._id) + part,
            "project": config["wandb"],
            "name": (wanted("WANDB_NAME") or group) + part,
            "group": wanted("WANDB_RUN_GROUP") or (group if part else None),
        }
        job = "summary" if self._part == SUMMARY and not in_sweep() else "train"
        waits: dict[str, Any] = {
            key: wait for key, wait in _WAITS_S.items() if f"WANDB_{key.upper()}" not in os.environ
        }
        self._run = wandb.init(
            **({} if in_sweep() else place),  # The agent has chosen the run.
            job_type=wanted("WANDB_JOB_TYPE") or job,
            dir=self._out,
            config=shared_config(config),
            resume=None if self._offline else "allow",
            mode="offline" if self._offline and not _is_offline() else None,
            # The console, the command line and the working folder all show file names.
            settings=wandb.Settings(
                console="off",
                x_disable_meta=True,
                disable_git=True,
                save_code=False,
                x_save_requirements=False,
                quiet=True,
                finish_timeout_raises=True,
                **waits,
            ),
        )
        self._run.define_metric("*", step_metric="epoch")
        for name in _BY_STEP:
            self._run.define_metric(name, step_metric=_STEP)

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        """The whole recipe was logged at the start."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if self._run is not None:
            row = {**metrics, **self._best.after(metrics)} | ({} if step is None else {_STEP: step})
            self._do(lambda: self._run.log(row))

    def catch_up(self, rows: Iterable[dict[str, float]]) -> None:
        """Offline, a resumed run starts a new file, which then needs the earlier rows too."""
        for row in rows if self._run is not None else ():
            step = int(row.pop("step"))
            self.log_metrics(row, step) if self._offline else self._best.after(row)

    def conclude(self, metrics: dict[str, Any], report: Report, folder: Path) -> None:
        if self._run is None:
            return
        numbers = final_numbers(metrics, report)
        self._send(lambda: self._run.log(numbers | tables_and_images(self._config, report)))
        self.upload(folder / "model.ckpt", model_metadata(metrics, report))

    def upload(self, model: Path, metadata: dict[str, Any]) -> None:
        def log_artifact() -> None:
            import wandb

            artifact = wandb.Artifact(f"model-{self._run.id}", "model", metadata=metadata)
            with tempfile.TemporaryDirectory() as scratch:
                paths = files_to_upload(self._config, model, Path(scratch))
                for path in paths:
                    artifact.add_file(str(path))
            if paths:
                self._run.log_artifact(artifact, aliases=["best", "latest"])

        self._send(log_artifact)

    def _send(self, step: Callable[[], object]) -> None:
        def staged() -> None:
            with _staging_in(self._run.settings.sync_dir if self._offline else None):
                step()

        if self._run is not None:
            self._do(staged)


def with_tracking(trainer: Trainer, config: Config) -> None:
    """Gives a user's own WandbLogger the recipe, and any tracker the steps and the speed."""
    for logger in trainer.loggers:
        if isinstance(logger, WandbLogger):
            logger.log_hyperparams(shared_config(config))
    every = config["trainer"]["log_every_n_steps"]
    if every or config["wandb"] or not isinstance(config["trainer"]["logger"], bool | None):
        trainer.callbacks.insert(0, StepLog(every))  # type: ignore[attr-defined]
