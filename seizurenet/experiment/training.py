"""One fold: train, choose on validation data, test once, and store the model."""

import logging
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.loggers import CSVLogger
from scipy.special import softmax

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.baselines.explain import explain
from seizurenet.baselines.storage import dump_baselines
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.tables import window_table, with_probabilities
from seizurenet.detection.rule import tune_rule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.callbacks import WholeCheckpoints, as_list, selecting, with_progress
from seizurenet.experiment.config import trainer_arguments
from seizurenet.experiment.hardware import make_trainer
from seizurenet.experiment.options import Config, Selection
from seizurenet.experiment.results import FoldResult, detects, read_curves, traces
from seizurenet.experiment.tracking import Tracker
from seizurenet.inference import checkpoint as stored
from seizurenet.ranks import on_first
from seizurenet.tasks.classifier import Classifier
from seizurenet.tasks.hybrid import Hybrid
from seizurenet.tasks.outputs import Outputs

log = logging.getLogger("seizurenet")


class FoldTraining:
    def __init__(self, config: Config, data: EEGDataModule, folder: Path, tracker: Tracker) -> None:
        self._config, self._data, self._folder, self._tracker = config, data, folder, tracker
        self._baselines = BaselineCallback(config["baselines"], config["baseline_windows"])
        self._facts: dict[str, Any] = {}

    def dry_run(self, task: Classifier) -> None:
        """Shows a fault in the recipe now, and changes nothing."""
        trainer, data = self._trainer(), self._data
        batches = len(data.train_dataloader()) // trainer.world_size
        interval = self._config["trainer"]["val_check_interval"]
        if isinstance(interval, int) and interval > batches and trainer.check_val_every_n_epoch:
            raise SeizureNetError(
                f"--trainer.val_check_interval is {interval}, and an epoch has {batches} batches. "
                "Lower it."
            )
        try:
            with torch.no_grad():
                batch = data.with_images(data.dataset("train").__getitems__([0, 0]), training=True)
                task.loss(task.eval()(batch["image"], batch["signal"]), batch["label"])
        except SeizureNetError:
            raise
        except (RuntimeError, ValueError, IndexError, TypeError) as error:
            raise SeizureNetError(
                f"The network, or an augmentation, failed on images of {data.card.image_shape} "
                f"({str(error).partition(chr(10))[0]}). Check that --data.transform makes an "
                "image, and that --model.network and the augmentations suit it."
            ) from error
        finally:
            task.train()

    def with_network(self, task: Classifier) -> None:
        """Every rank takes part."""
        trainer, kept = self._trainer(), self._folder / "checkpoints"
        last = on_first(lambda: kept / "last.ckpt" if (kept / "last.ckpt").exists() else None)
        if last:
            stored.read_checkpoint(last, trusted=True)
            log.info(f"Resuming from {last}")
            self._tracker.catch_up(read_curves(self._folder))
        trainer.fit(task, datamodule=self._data, ckpt_path=last, weights_only=True)
        self._checkpoint = on_first(lambda: self._best(kept / "best.ckpt"))
        task.load_state_dict(self._checkpoint["state_dict"])

        loggers, trainer.loggers = trainer.loggers, []  # This pass is no point of a learning curve.
        trainer.validate(task, datamodule=self._data, verbose=False)
        trainer.loggers = loggers
        temperature = task.outputs["val"].best_temperature()
        self._checkpoint["state_dict"]["temperature"] = torch.tensor(temperature)
        trainer.test(task, datamodule=self._data, verbose=False)

        self._scores = {
            role: (outputs.indices, softmax(outputs.logits.astype(float) / temperature, 1))
            for role, outputs in task.outputs.items()
        }
        self._facts |= {
            "model": type(task.network).__name__,
            "validation": task.outputs["val"].summary(),
            "best_epoch": self._checkpoint["epoch"],
            "temperature": temperature,
            "parameters": sum(parameter.numel() for parameter in task.parameters()),
            "precision": str(trainer.precision),
            "devices": trainer.world_size,
            "seen_test_recordings": task.seen_test_recordings,
        }
        if isinstance(task, Hybrid):
            self._facts["reconstruction_error"] = float(task.outputs["test"].errors.mean())
            self._facts["pca_fitted_on"] = task.pca_fitted_on

    def _trainer(self) -> Trainer:
        arguments = trainer_arguments(self._config)
        if arguments["fast_dev_run"] or arguments["enable_checkpointing"] is False:
            raise SeizureNetError(
                "`run` tests the best checkpoint, so it needs checkpointing and no fast_dev_run. "
                "Use --trainer.max_epochs 1, or `seizurenet fit`."
            )
        selection = Selection(**self._config["selection"])
        arguments["callbacks"] = [
            *as_list(arguments["callbacks"]),
            *selecting(selection, self._folder / "checkpoints", weights_only=True),
            *([self._baselines] if self._config["baselines"] else []),
        ]
        with_progress(arguments)
        csv = CSVLogger(self._folder, name="logs")
        arguments["logger"] = [csv, self._tracker, *as_list(arguments["logger"])]
        arguments["default_root_dir"] = self._folder
        arguments["enable_model_summary"] = bool(arguments["enable_model_summary"])
        trainer = make_trainer(**arguments)
        trainer.strategy.checkpoint_io = WholeCheckpoints()
        return trainer

    @staticmethod
    def _best(path: Path) -> stored.Checkpoint:
        if not path.exists():
            raise SeizureNetError(
                "No epoch was validated, so there is no best one. Raise --trainer.max_epochs, and "
                "leave validation on."
            )
        checkpoint = stored.read_checkpoint(path, trusted=True)
        # Lightning's other entries hold the paths of this machine.
        keys = ("state_dict", "epoch", "global_step", "pytorch-lightning_version", stored.KEY)
        return {key: checkpoint[key] for key in keys}

    def without_network(self) -> None:
        """The baseline that is best on validation data stands for the run."""
        data = self._data
        figures = self._baselines.run(data)
        csv = CSVLogger(self._folder, name="logs")
        for logger in (csv, self._tracker):
            logger.log_metrics({**figures}, step=0)
        csv.save()
        runs = data.fold.sides["val"].runs
        labels = np.repeat(runs["label"], runs["count"])
        indices, scores = np.arange(len(labels)), self._baselines.predict(data, "val")
        summaries = {
            name: Outputs(indices, labels, np.log(each.clip(1e-7)), 0 * indices).summary()
            for name, each in scores.items()
        }
        best = max(
            summaries, key=lambda n: (summaries[n]["balanced_accuracy"], -summaries[n]["loss"])
        )
        tested = self._baselines.probabilities[best]
        self._scores = {"val": (indices, scores[best]), "test": (np.arange(len(tested)), tested)}
        self._facts |= {"model": best, "validation": summaries[best]}
        description = stored.describe(data.card, data.transform, None) | {"chosen_baseline": best}
        self._checkpoint = {
            "pytorch-lightning_version": pytorch_lightning.__version__,
            stored.KEY: description,
        }

    def store(self) -> FoldResult:
        """On the first rank: writes the model, and gives what the tables and the report need."""
        data, description = self._data, self._checkpoint[stored.KEY]
        prepared, fold, classes = data.prepared, data.fold, data.card.classes
        windows = {r: window_table(prepared, fold.sides[r], fold.number) for r in ("val", "test")}
        tables = {
            role: with_probabilities(windows[role].iloc[indices], probabilities, classes)
            for role, (indices, probabilities) in self._scores.items()
        }
        if detects(prepared):
            rule, chosen_by = tune_rule(traces(prepared, fold.sides["val"], tables["val"]))
            description["detection"] = asdict(rule)
            self._facts |= {"rule": asdict(rule), "rule_chosen_by": chosen_by}
        if pipelines := self._baselines.pipelines:
            content = bytearray(dump_baselines(pipelines))
            description["baselines"] = torch.frombuffer(content, dtype=torch.uint8)
            self._facts["baselines_fitted_on"] = self._baselines.fitted_on
        stored.write_checkpoint(self._folder / "model.ckpt", self._checkpoint)
        baselines = {
            name: with_probabilities(windows["test"], probabilities, classes)
            for name, probabilities in self._baselines.probabilities.items()
        }
        curves = read_curves(self._folder)
        return FoldResult(fold, self._folder, self._facts, tables["test"], baselines, curves)

    def baseline_figures(self) -> list[Any]:
        # Pipelines that share their first step would draw the same figures.
        unlike = {id(pipeline[0]): pipeline for pipeline in self._baselines.pipelines.values()}
        sample = self._baselines.sample(self._data, "train", 200) if unlike else None
        classes = self._data.card.classes
        return [f for p in unlike.values() if sample for f in explain(p, sample, classes)]

    def tidy(self) -> None:
        """The optimiser's state is of no use once the fold is finished, and can be large."""
        for name in ("best.ckpt", "last.ckpt"):
            (self._folder / "checkpoints" / name).unlink(missing_ok=True)
        if not any((self._folder / "checkpoints").glob("*")):
            shutil.rmtree(self._folder / "checkpoints", ignore_errors=True)
