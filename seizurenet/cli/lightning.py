"""`fit`, `validate` and `test`: LightningCLI, taking the same recipes as `run`."""

import logging
from pathlib import Path
from typing import Any

from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.cli import LightningArgumentParser, LightningCLI

from seizurenet.baselines.callback import BaselineCallback
from seizurenet.cli.arguments import LIGHTNING_COMMANDS
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.callbacks import WholeCheckpoints, as_list, selecting, with_progress
from seizurenet.experiment.cluster.hardware import fitted, suit_lightnings_slurm
from seizurenet.experiment.recipe.options import DEFAULT_TASK, Parser, add_recipe_options
from seizurenet.experiment.recipe.overrides import complete_parts, split_arguments
from seizurenet.inference.checkpoint import KEY, checkpoint_file, read_checkpoint, without_downloads
from seizurenet.runtime.memory import keep_freed_memory
from seizurenet.tasks import Task

log = logging.getLogger("seizurenet")


class _CLI(LightningCLI):
    @staticmethod
    def subcommands() -> dict[str, set[str]]:
        return {name: LightningCLI.subcommands()[name] for name in LIGHTNING_COMMANDS}

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        add_recipe_options(parser)

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        arguments, inside = split_arguments(args[1:])
        self.config = parser.parse_args([args[0], "--model", DEFAULT_TASK, *arguments])
        config = self.config[args[0]]
        complete_parts(config, inside)
        if ignored := [f"--{key}" for key in ("folds", "per_patient", "wandb") if config[key]]:
            log.warning(f"{' and '.join(ignored)} only `seizurenet run` obeys; going on without.")
        if config["ckpt_path"] not in (None, "best", "last", "hpc"):
            config["ckpt_path"] = str(checkpoint_file(Path(config["ckpt_path"])))
            task = read_checkpoint(Path(config["ckpt_path"]), trusted=True)[KEY]["task"]
            if not task["network"]:
                raise SeizureNetError(f"{config['ckpt_path']}: holds no network. Use `predict`.")
            model = config["model"]["init_args"]
            model["network"] = without_downloads(model["network"])

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        config = self.config_init[self.subcommand]
        arguments = fitted(vars(config["trainer"]))
        suit_lightnings_slurm(arguments)
        own = as_list(arguments["callbacks"])
        added = []
        if self.subcommand == "fit":
            for callback in selecting(config["selection"], None, weights_only=False):
                kind = EarlyStopping if isinstance(callback, EarlyStopping) else ModelCheckpoint
                off = kind is ModelCheckpoint and arguments["enable_checkpointing"] is False
                if not off and not any(isinstance(other, kind) for other in own):
                    added.append(callback)
        if self.subcommand == "test" and config["baselines"]:
            added.append(BaselineCallback(config["baselines"], config["baseline_windows"]))
        arguments["callbacks"] = own + added
        with_progress(arguments)
        if arguments["logger"] is False:
            # With no folder for logs, it would replace any config.yaml in the working folder.
            self.save_config_callback = None
        trainer = super().instantiate_trainer(**arguments)
        if not arguments["plugins"]:
            trainer.strategy.checkpoint_io = WholeCheckpoints()
        return trainer


def main(arguments: list[str]) -> int:
    keep_freed_memory()
    _CLI(
        Task,
        EEGDataModule,
        subclass_mode_model=True,
        parser_class=Parser,
        parser_kwargs={"prog": "seizurenet"},
        seed_everything_default=0,
        save_config_kwargs={"overwrite": True},
        # The network has no parameters until the data is known; the task makes the optimiser.
        auto_configure_optimizers=False,
        load_from_checkpoint_support=False,
        args=arguments,
    )
    return 0
