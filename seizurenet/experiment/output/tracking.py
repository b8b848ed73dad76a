"""Weights & Biases. It is off unless asked for, and its failures never end a run."""

import copy
import logging
import os
import shlex
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pytorch_lightning.loggers import Logger

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.options import Config, is_several
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.runtime.ranks import is_first

log = logging.getLogger("seizurenet")

SUMMARY = "summary"
"""The part of a group that holds the whole run's results."""
# wandb's own waits for a server are 90 s at the start, and for ever at the end.
_WAITS_S = {"init_timeout": 30.0, "finish_timeout": 120.0}
_PRIVATE = {
    "root",
    "same_people",
    "recordings",
    "patients",
    "seizure_table",
    "weights",
    "default_root_dir",
    "dirpath",
    "save_dir",
}
# W&B's own charts, for a task's tables of these names: the chart, its fields and its titles.
_CHARTS: dict[str, tuple[str, dict[str, str], dict[str, str]]] = {
    "confusion_matrix": (
        "wandb/confusion_matrix/v1",
        {name: name for name in ("Actual", "Predicted", "nPredictions")},
        {"title": "Confusion matrix"},
    ),
    "roc": (
        "wandb/area-under-curve/v0",
        {"x": "fpr", "y": "tpr", "class": "class"},
        {"title": "ROC", "x-axis-title": "1 - specificity", "y-axis-title": "Sensitivity"},
    ),
}


def _is_offline() -> bool:
    import wandb

    return wandb.setup().settings.mode in ("offline", "dryrun", "disabled")


def check_login(config: Config) -> None:
    if not config["wandb"]:
        return
    if os.environ.get("WANDB_SWEEP_ID") and is_several(config):
        raise SeizureNetError(
            "A sweep's trial is one W&B run, so it cannot have folds or seeds. Drop them."
        )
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


def _withheld(value: Any) -> Any:
    if isinstance(value, dict):
        private = {k for k, v in value.items() if v and (k in _PRIVATE or k.endswith("_from"))}
        return {k: "withheld" if k in private else _withheld(v) for k, v in value.items()}
    return [_withheld(item) for item in value] if isinstance(value, list) else value


class Tracker(Logger):
    """One W&B run, open within ``with``: the whole run's, or that ``part`` of its group."""

    def __init__(self, config: Config, out: Path, run_id: str, part: str) -> None:
        super().__init__()
        self._config, self._out, self._id, self._part = config, out, run_id, part
        self._run: Any = None
        self._steps: list[Callable[[], object]] = []
        self._offline = self._has_failed = False

    @property
    def name(self) -> str:
        return "wandb"

    @property
    def version(self) -> str:
        return self._id

    def __enter__(self) -> Self:
        if self._config["wandb"] and is_first():
            self._offline = _is_offline()
            self._do(self._start)
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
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
        part = self._part and f"-{self._part}"
        # Under a sweep, the agent has chosen the run.
        place = {"id": self._id + part, "project": config["wandb"], "name": group + part}
        waits: dict[str, Any] = {
            key: wait for key, wait in _WAITS_S.items() if f"WANDB_{key.upper()}" not in os.environ
        }
        self._run = wandb.init(
            **({} if os.environ.get("WANDB_SWEEP_ID") else place),
            group=group if part else None,
            job_type="summary" if self._part == SUMMARY else "train",
            dir=self._out,
            config=copy.deepcopy(config) if config["wandb_share_data"] else _withheld(config),
            resume=None if self._offline else "allow",
            mode="offline" if self._offline and not _is_offline() else None,
            # The console, the command line and the working folder all show file names.
            settings=wandb.Settings(
                console="off",
                x_disable_meta=True,
                disable_git=True,
                save_code=False,
                quiet=True,
                finish_timeout_raises=True,
                **waits,
            ),
        )
        self._run.define_metric("*", step_metric="epoch")

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        """The whole recipe was logged at the start."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if self._run is not None:
            row = dict(metrics)
            self._do(lambda: self._run.log(row))

    def catch_up(self, curves: pd.DataFrame) -> None:
        """Offline, a resumed run starts a new file, which then needs the earlier epochs too."""
        if self._run is not None and self._offline:
            for _, row in curves.iterrows():
                self.log_metrics({str(name): value for name, value in row.dropna().items()})

    def conclude(self, metrics: dict[str, Any], tracked: dict[str, Any], folder: Path) -> None:
        if self._run is not None:
            self._do(lambda: self._run.log(_figures(metrics) | _charts(tracked)))
            self._do(lambda: self._upload(folder))

    def _upload(self, folder: Path) -> None:
        import wandb

        artifact = wandb.Artifact(f"model-{self._run.id}", "model")
        with tempfile.TemporaryDirectory() as scratch:
            if self._config["wandb_share_data"]:
                names = (
                    "model.ckpt",
                    "report.html",
                    "predictions.csv",
                    "split.csv",
                    "metrics.json",
                )
                paths = [folder / name for name in names if (folder / name).exists()]
            elif self._config["model"] and (folder / "model.ckpt").exists():
                # A fitted SVM or k-NN holds its training windows' features.
                checkpoint = Checkpoint.read(folder, trusted=True)
                paths = [Path(scratch) / "model.ckpt"]
                replace(checkpoint, baselines=None).write(paths[0])
            else:
                return
            for path in paths:
                artifact.add_file(str(path))
            self._run.log_artifact(artifact)


def _figures(metrics: dict[str, Any]) -> dict[str, Any]:
    figures = {f"best_val_{name}": value for name, value in metrics["validation"].items()}
    return figures | {"optimistic": metrics["optimistic"], "simulated": metrics["simulated"]}


def _charts(tracked: dict[str, Any]) -> dict[str, Any]:
    import wandb

    logged = dict(tracked)
    for name, frame in tracked.items():
        if isinstance(frame, pd.DataFrame):
            rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            logged[name] = table = wandb.Table(list(frame), rows)
            if chart := _CHARTS.get(name):
                logged[name] = wandb.plot_table(chart[0], table, *chart[1:])
    return logged
