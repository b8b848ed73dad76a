"""The options of a recipe, beside those that the Trainer, the data and the task declare."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import torch
import yaml
from jsonargparse.typing import register_type
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks.timer import Interval
from pytorch_lightning.cli import LightningArgumentParser

from seizurenet.data.datamodule import EEGDataModule
from seizurenet.parts import locate

FORMAT = 1
DEFAULT_TASK = "seizurenet.tasks.Classifier"
Config = dict[str, Any]
Monitor = Literal["val_loss", "val_accuracy", "val_balanced_accuracy", "val_auc", "val_f1"]
# Lightning's callbacks have these among their defaults, which config.yaml must hold.
yaml.SafeDumper.add_representer(Interval, lambda dumper, each: dumper.represent_str(each.value))
register_type(torch.device, str, torch.device, (ValueError, RuntimeError, TypeError))


@dataclass(frozen=True)
class Selection:
    """How the best epoch is chosen.

    Args:
        monitor: The validation figure that decides. Null takes the last epoch, which is better
            where the validation side is too small to tell epochs apart.
        patience: Stop after this many validations without a better figure, which is the loss
            if ``monitor`` is null. Null never stops early.
    """

    monitor: Monitor | None = "val_loss"
    patience: int | None = 15


def is_several(config: Config) -> bool:
    """Whether the run trains several models, each in a folder of its own."""
    return bool(config["seeds"] or config["folds"] or config["per_patient"])


@cache
def parser_for(task: str | None, for_lightning: bool = False) -> LightningArgumentParser:
    """Every option of a recipe with this task. It is the only parser of recipes."""
    parser = LightningArgumentParser(
        prog="seizurenet run RECIPE", description="The options of a recipe.", exit_on_error=False
    )
    add = parser.add_argument
    add("-c", "--config", action="config", help="Another file of options.")
    add("--seed_everything", type=int | bool, default=0, help="Also --seed.")
    parser.add_class_arguments(EEGDataModule, "data", instantiate=False)
    if task:
        parser.add_class_arguments(locate(task), "model", instantiate=False, fail_untyped=False)
    # Whether Lightning's annotation of these tries int or float first depends on what was imported
    # before it, through typing's cache. One batch would then become 1.0, which is all of them.
    limits = [f"limit_{role}_batches" for role in ("train", "val", "test", "predict")]
    parser.add_class_arguments(Trainer, "trainer", instantiate=False, skip={*limits})
    for name in limits:
        meaning = "How many batches to use (an integer), or what share of them (a float)."
        add(f"--trainer.{name}", type=int | float | None, help=meaning)
    _add_run_options(parser)
    if for_lightning:
        add("--ckpt_path", type=str | None, help="A checkpoint, or best, last or hpc.")
        add("--weights_only", type=bool | None, help="As in torch.load.")
        add("--verbose", type=bool, default=True, help="Print the results of validate and test.")
    return parser


def _add_run_options(parser: LightningArgumentParser) -> None:
    add = parser.add_argument
    add("--format", type=int, default=FORMAT, help="The version of the recipe format.")
    add(
        "--data_hash",
        type=str | None,
        help="A run stores its data's hash here. Running it again on other data then warns.",
    )
    add("--name", type=str | None, help="Names the report and the default folder.")
    add(
        "--folds",
        type=int | Literal["all"] | None,
        help="Cross-validate; all leaves one group out.",
    )
    add(
        "--seeds",
        type=int | None,
        help="Repeat the run on one split with this many seeds, and make an ensemble of them.",
    )
    add(
        "--per_patient",
        type=bool,
        default=False,
        help="Train a model for each patient. Needs --data.split seizure, recording or window.",
    )
    add(
        "--test",
        type=bool,
        default=True,
        help="False ends the run after validation, so that tuning leaves the test set unseen.",
    )
    add(
        "--gpu_batch_size",
        type=int | None,
        help="On a GPU the batch may grow to this, with fewer steps and a higher learning rate.",
    )
    add("--compile", type=bool, default=False, help="Use torch.compile for the training steps.")
    add("--baselines", type=dict | None, help="A part for each name, scored beside the network.")
    add("--baseline_windows", type=int, default=5000, help="The most windows that they fit on.")
    add("--wandb", type=str | None, metavar="PROJECT", help="Log to Weights & Biases.")
    add(
        "--wandb_share_data",
        type=bool,
        default=False,
        help="Also upload the report and tables, which show EEG, file names and patient ids.",
    )
    parser.add_class_arguments(Selection, "selection")
    parser.set_defaults({"trainer.max_epochs": 30, "trainer.num_sanity_val_steps": 0})
