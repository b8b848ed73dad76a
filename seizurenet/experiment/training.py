"""One fold: train and choose on validation data, test once, and write."""

import logging
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning
import torch
from pytorch_lightning import Trainer, seed_everything
from pytorch_lightning.loggers import CSVLogger, Logger

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.baselines.storage import dump_baselines
from seizurenet.corpora.corpus import Role
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.callbacks import (
    as_list,
    choice_in_words,
    keep_checkpoints_whole,
    selecting,
    with_progress,
)
from seizurenet.experiment.cluster.hardware import make_trainer
from seizurenet.experiment.compiling import Compile
from seizurenet.experiment.folds import LIMITS
from seizurenet.experiment.output.logs import read_logs
from seizurenet.experiment.output.reopening import FINISHED, go_on_from_finished
from seizurenet.experiment.output.results import untested, write_results
from seizurenet.experiment.output.tracking import Tracker, with_tracking
from seizurenet.experiment.own_callbacks import AVERAGING, check_callbacks, refusing_misuse
from seizurenet.experiment.recipe.config import make_task, trainer_arguments
from seizurenet.experiment.recipe.options import Config, Selection
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.inference.ensemble import write_model
from seizurenet.runtime.ranks import on_first
from seizurenet.tasks import Task
from seizurenet.tasks.classification import BestBaseline, Classifier
from seizurenet.tasks.results import FoldResult, Outputs, Results

log = logging.getLogger("seizurenet")


def build(config: Config, corpus: EEGDataModule, fold: Fold) -> tuple[EEGDataModule, Task]:
    """A fold's data and task, each from the seed, whatever was built before."""
    seed_everything(config["seed_everything"], verbose=False)
    data = corpus.on(fold)
    data.seed = config["seed_everything"]
    data.setup()
    task = make_task(config)
    # The first rank downloads any pretrained weights, and the others then find them.
    on_first(lambda: task.prepare(data))
    task.prepare(data)
    return data, task


def _trainer(config: Config, folder: Path, *loggers: Logger) -> Trainer:
    arguments = trainer_arguments(config)
    if arguments["fast_dev_run"] or arguments["enable_checkpointing"] is False:
        raise SeizureNetError(
            "`run` tests the best checkpoint, so it needs checkpointing and no fast_dev_run. "
            "Use --trainer.max_epochs 1, or `seizurenet fit`."
        )
    own, selection = as_list(arguments["callbacks"]), Selection(**config["selection"])
    arguments["callbacks"] = own + selecting(selection, folder / "checkpoints", True, own)
    for option in LIMITS.values():
        # The fold itself was cut down to these. Lightning would take its first recordings.
        arguments[option] = 1.0 if arguments[option] else arguments[option]
    arguments["callbacks"] += [Compile()] * config["compile"]
    with_progress(arguments)
    arguments["logger"] = [CSVLogger(folder, name="logs"), *loggers, *as_list(arguments["logger"])]
    arguments["default_root_dir"] = folder
    arguments["enable_model_summary"] = bool(arguments["enable_model_summary"])
    trainer = make_trainer(**arguments)
    keep_checkpoints_whole(trainer)
    return trainer


def dry_run(config: Config, data: EEGDataModule, task: Task, folder: Path) -> None:
    """Shows a fault in the recipe now, and changes nothing."""
    if not config["model"]:
        return
    if config["baselines"] and not task.scores_baselines:
        raise SeizureNetError(
            f"Baselines are classifiers, and {type(task).__name__} cannot be set beside them. "
            "Add --baselines null."
        )
    trainer = _trainer(config, folder)
    check_callbacks(trainer, task)
    data.trainer = trainer
    batches, data.trainer = len(data.train_dataloader()), None
    interval = config["trainer"]["val_check_interval"]
    if isinstance(interval, int) and interval > batches and trainer.check_val_every_n_epoch:
        raise SeizureNetError(
            f"--trainer.val_check_interval is {interval}, and an epoch has {batches} batches. "
            "Lower it."
        )
    try:
        with torch.no_grad():
            batch = data.with_images(data.training_set.__getitems__([0, 0]), training=True)
            task.eval().batch_loss(batch)
    except SeizureNetError:
        raise
    except (RuntimeError, ValueError, IndexError, TypeError) as error:
        raise SeizureNetError(
            f"The network, an augmentation or the loss failed on images of {data.card.image_shape} "
            f"({str(error).partition(chr(10))[0]}). Check that --data.transform makes an "
            "image, and that --model.network and the augmentations suit it."
        ) from error
    finally:
        task.train()


class FoldTraining:
    """Every rank trains and tests. The first holds the results, and writes."""

    def __init__(
        self,
        config: Config,
        data: EEGDataModule,
        task: Task,
        folder: Path,
        tracker: Tracker,
        devices: dict[str, Any],
    ) -> None:
        """``devices`` are Trainer arguments that choose a job's share. The results omit them."""
        self._on_devices = config | {"trainer": config["trainer"] | devices}
        self._config, self._data, self._task = config, data, task
        self._folder, self._tracker = folder, tracker
        self._baselines = BaselineCallback(config["baselines"], config["baseline_windows"])
        self._lightning = {"pytorch-lightning_version": pytorch_lightning.__version__}
        self._chosen_baseline: str | None = None

    def train(self) -> None:
        task = self._task
        if self._config["model"]:
            self._facts = self._fit_network()
        else:
            self._facts, task.outputs = on_first(self._choose_baseline)
            task.fitted = task.fit_afterwards(task.outputs, self._data)
        self._facts |= {"validation": task.validation_figures(task.outputs), **task.fitted}

    def _fit_network(self) -> dict[str, Any]:
        task, kept = self._task, self._folder / "checkpoints"
        trainer = self._trainer = _trainer(self._on_devices, self._folder, self._tracker)
        with_tracking(trainer, self._config)
        start = self._resumed_from(kept)
        with refusing_misuse():
            trainer.fit(task, datamodule=self._data, ckpt_path=start, weights_only=True)
        best, is_tested = kept / "best.ckpt", self._config["test"]
        self._lightning = conclude_fit(trainer, task, self._data, best, is_tested).lightning
        return {
            "model": task.network_name,
            "best_epoch": self._lightning["epoch"],
            "parameters": sum(parameter.numel() for parameter in task.parameters()),
            "precision": str(trainer.precision),
            "devices": trainer.world_size,
            **task.overlap_facts,
        }

    def _resumed_from(self, kept: Path) -> Path | None:
        starts = (kept / "last.ckpt", kept / FINISHED)
        if not (start := on_first(lambda: next(filter(Path.exists, starts), None))):
            return None
        if start.name == FINISHED:
            log.info(f"Going on from {self._folder / 'model.ckpt'}")
            go_on_from_finished(self._trainer, self._folder)
            steps = self._trainer.global_step
        else:
            steps = _require_whole(kept).lightning["global_step"]
            log.info(f"Resuming from {start}")
        self._tracker.catch_up(read_logs(self._folder, steps) if self._config["wandb"] else ())
        return start

    def _choose_baseline(self) -> tuple[dict[str, Any], Outputs]:
        """The one that is best on validation data stands for the run."""
        log.info("Fitting the baselines on the CPU")
        outputs = self._fit_baselines()
        scores = {name: self._task.validation_figures(each) for name, each in outputs.items()}
        asked = str(self._config["selection"]["monitor"]).removeprefix("val_")
        by = asked if asked in ("accuracy", "auc", "f1") else "balanced_accuracy"
        best = max(scores, key=lambda n: (scores[n].get(by, 0), -scores[n]["loss"]))
        self._chosen_baseline = best
        return {"model": best}, outputs[best]

    def _fit_baselines(self) -> dict[str, Outputs]:
        """Gives each one's validation outputs."""
        self._baselines.fit(self._data)
        probabilities = self._baselines.predict(self._data, "val")
        return {name: self._as_outputs("val", each) for name, each in probabilities.items()}

    def _validate_baselines(self) -> dict[str, Any]:
        score = BestBaseline().validation_figures
        return {"baselines_validation": {n: score(o) for n, o in self._fit_baselines().items()}}

    def _as_outputs(self, role: Role, probabilities: np.ndarray) -> Outputs:
        labels = self._data.fold.sides[role].labels
        return Outputs(role, np.arange(len(labels)), labels, probabilities)

    def test(self) -> None:
        """With ``--test false``, no test window is read."""
        if not self._config["test"]:
            if self._config["model"] and self._config["baselines"]:
                self._facts |= on_first(self._validate_baselines)
        elif self._config["model"]:
            if self._config["baselines"]:
                self._trainer.callbacks.append(self._baselines)  # type: ignore[attr-defined]
            self._trainer.test(self._task, datamodule=self._data, verbose=False)
        elif chosen := self._chosen_baseline:
            accuracies, csv = self._baselines.run(self._data), CSVLogger(self._folder, name="logs")
            for logger in (csv, self._tracker):
                logger.log_metrics({**accuracies}, step=0)
            csv.save()
            self._task.outputs = self._as_outputs("test", self._baselines.probabilities[chosen])

    def write(self) -> None:
        task, data, baselines = self._task, self._data, self._baselines
        tested = self._config["test"]
        facts = self._facts | (task.test_facts(task.outputs) if tested else {})
        facts |= task.fit_baselines(baselines, data) if baselines.pipelines else {}
        checkpoint = task.checkpoint(data)
        if baselines.pipelines:
            checkpoint = replace(checkpoint, baselines=dump_baselines(baselines.pipelines))
            facts["baselines_fitted_on"] = baselines.fitted_on
        chosen = self._chosen_baseline
        checkpoint = replace(checkpoint, chosen_baseline=chosen, lightning=self._lightning)
        validation = task.events.validation if isinstance(task, Classifier) else None
        write_model(self._folder, checkpoint, [validation] if validation else [])

        result = untested(data.fold, self._folder, facts)
        if tested:
            tables = task.predictions(task.outputs, data), baselines.tables(data, "test")
            result = FoldResult(data.fold, self._folder, facts, *tables)
        results = Results(data, [result])
        further = baselines.figures(data)
        write_results(self._folder, self._config, task, results, self._tracker, further)
        # The optimiser's state is of no use once the fold is finished, and can be large.
        for name in ("best.ckpt", "last.ckpt", FINISHED):
            (self._folder / "checkpoints" / name).unlink(missing_ok=True)
        if not any((self._folder / "checkpoints").glob("*")):
            shutil.rmtree(self._folder / "checkpoints", ignore_errors=True)


def _require_whole(kept: Path) -> Checkpoint:
    """Gives the last epoch's."""
    for path in filter(Path.exists, (kept / "best.ckpt", kept / "last.ckpt")):
        try:
            last = Checkpoint.read(path, trusted=True)
        except SeizureNetError as error:
            if isinstance(error.__cause__, SeizureNetError):
                raise  # It is whole, but of a later release.
            raise SeizureNetError(
                f"{path}: is damaged or cut short, so training cannot go on from it. Remove the "
                f"folder {kept}, and --resume trains this model from its first epoch."
            ) from error
    return last


def conclude_fit(
    trainer: Trainer, task: Task, data: EEGDataModule, best: Path, is_tested: bool = False
) -> Checkpoint:
    """Goes back to the best epoch, and has the task fit on all of its validation outputs."""
    if not on_first(best.exists):
        raise SeizureNetError(
            "No epoch was validated, so there is no best one. Raise --trainer.max_epochs, and "
            "leave validation on."
        )
    checkpoint = on_first(lambda: Checkpoint.read(best, trusted=True))
    task.load_state_dict(checkpoint.weights)
    log.info(choice_in_words(trainer, best, checkpoint.lightning["epoch"], is_tested))
    # They would swap in the average of the last epoch.
    trainer.callbacks = [c for c in trainer.callbacks if not isinstance(c, AVERAGING)]  # type: ignore[attr-defined]
    loggers, trainer.loggers = trainer.loggers, []  # This pass is no point of a learning curve.
    trainer.validate(task, datamodule=data, verbose=False)
    trainer.loggers = loggers
    return checkpoint
