"""One of Lightning's stages alone, in Lightning's own folders: no folds, and no report."""

import logging
import secrets
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import EarlyStopping, LambdaCallback, ModelCheckpoint
from pytorch_lightning.utilities import rank_zero_only

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.callbacks import (
    as_list,
    keep_checkpoints_whole,
    selecting,
    with_progress,
)
from seizurenet.experiment.cluster.hardware import fitted, make_trainer, suit_lightnings_slurm
from seizurenet.experiment.compiling import Compile
from seizurenet.experiment.output.tracking import Tracker, check_login, with_tracking
from seizurenet.experiment.own_callbacks import check_callbacks, refusing_misuse
from seizurenet.experiment.recipe.batch import batch_for_device
from seizurenet.experiment.recipe.config import as_yaml, make_data, trainer_arguments
from seizurenet.experiment.recipe.options import Config, Selection
from seizurenet.experiment.training import build, conclude_fit
from seizurenet.inference.checkpoint import Checkpoint, checkpoint_file, save_whole
from seizurenet.io.writing import write_text
from seizurenet.parts import without_downloads
from seizurenet.tasks import Task

log = logging.getLogger("seizurenet")


def run_stage(stage: str, config: Config) -> None:
    if not config["model"]:
        raise SeizureNetError(f"`{stage}` needs a network. Use `seizurenet run` for baselines.")
    only_for_run = ("folds", "seeds", "per_patient")
    ignored = [f"--{key}" for key in only_for_run if config[key]]
    if stage == "fit" and batch_for_device(config) != config["data"]["batch_size"]:
        ignored.append("--gpu_batch_size")
    if ignored:
        log.warning(f"{' and '.join(ignored)} only `seizurenet run` obeys; going on without.")
    options = {key: config[key] for key in ("ckpt_path", "weights_only")}
    if options["ckpt_path"] not in (None, "best", "last", "hpc"):
        path = options["ckpt_path"] = checkpoint_file(Path(options["ckpt_path"]))
        if not Checkpoint.read(path, trusted=True).task.network:
            raise SeizureNetError(f"{path}: holds no network. Use `predict`.")
        model = config["model"]["init_args"]
        model |= {"network": without_downloads(model["network"])} if "network" in model else {}
    check_login(config)
    trainer, corpus = _trainer(stage, config), make_data(config)
    data, task = build(config, corpus, corpus.fold)
    check_callbacks(trainer, task)
    # Lightning starts the other ranks itself, and they have not joined this one yet.
    wanted = {"name": config["name"] or stage, "wandb": rank_zero_only(lambda: config["wandb"])()}
    tracker = Tracker(config | wanted, Path(trainer.default_root_dir), secrets.token_hex(4), "")
    with tracker, refusing_misuse():
        trainer.loggers = [*trainer.loggers, *[tracker] * bool(config["wandb"])]
        with_tracking(trainer, config)
        if stage == "fit":
            trainer.fit(task, datamodule=data, **options)
            _conclude(trainer, task, data, tracker)
        else:
            getattr(trainer, stage)(task, datamodule=data, verbose=config["verbose"], **options)


def _conclude(trainer: Trainer, task: Task, data: EEGDataModule, tracker: Tracker) -> None:
    """The calibration and the detection rule join the best epoch, as in `run`."""
    best = Path(getattr(trainer.checkpoint_callback, "best_model_path", ""))
    if not (trainer.enable_validation and trainer.strategy.broadcast(best.is_file())):
        return
    facts = {"best_epoch": conclude_fit(trainer, task, data, best).lightning["epoch"]}
    if trainer.is_global_zero:
        save_whole(best, torch.load(best, weights_only=False) | task.checkpoint(data).as_dict())
        facts |= {f"best_val_{k}": v for k, v in task.validation_figures(task.outputs).items()}
        tracker.log_metrics(facts)
        tracker.upload(best, facts | {"model": task.network_name, "classes": data.card.classes})


def _trainer(stage: str, config: Config) -> Trainer:
    def save_config(trainer: Trainer, *_: Any, **__: Any) -> None:
        # With no folder for logs, it would replace any config.yaml in the working folder.
        if trainer.loggers and (folder := trainer.log_dir) and trainer.is_global_zero:
            write_text(Path(folder) / "config.yaml", as_yaml(config))

    arguments = fitted(trainer_arguments(config))
    suit_lightnings_slurm(arguments)
    own = as_list(arguments["callbacks"])
    added: list[Any] = [] if arguments["fast_dev_run"] else [LambdaCallback(setup=save_config)]
    has_saver = any(isinstance(callback, ModelCheckpoint) for callback in own)
    saves = not has_saver and arguments["enable_checkpointing"] is not False
    choosing = selecting(Selection(**config["selection"]), None, False, own)
    for callback in choosing if stage == "fit" else ():
        if isinstance(callback, EarlyStopping) or saves:
            added.append(callback)
    if stage == "test" and config["baselines"]:
        added.append(BaselineCallback(config["baselines"], config["baseline_windows"]))
    arguments["callbacks"] = own + added + [Compile()] * config["compile"]
    with_progress(arguments)
    trainer = make_trainer(**arguments)
    keep_checkpoints_whole(trainer)
    return trainer
