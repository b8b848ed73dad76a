"""The options of a recipe, beside those that the Trainer, the data and the task declare."""

import inspect
import re
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from pytorch_lightning.cli import LightningArgumentParser

from seizurenet import tasks
from seizurenet.errors import SeizureNetError, suggestion

FORMAT = 1
DEFAULT_TASK = "seizurenet.tasks.Classifier"
Config = dict[str, Any]


@dataclass(frozen=True)
class Selection:
    """How the best epoch is chosen.

    Args:
        monitor: The validation figure that decides. Null takes the last epoch, which is better
            where the validation side is too small to tell epochs apart.
        patience: Stop after this many validations without a better figure, which is the loss
            if ``monitor`` is null. Null never stops early.
    """

    monitor: Literal["val_loss", "val_accuracy", "val_balanced_accuracy"] | None = "val_loss"
    patience: int | None = 15


class Parser(LightningArgumentParser):
    """Turns a complaint into one line, with a suggestion where a name was mistyped."""

    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        message = " ".join(str(message).split())
        # The parser of a nested class has already had its say.
        if nested := re.search(r"There is no option .*?(\?|--help`\.)", message):
            raise SeizureNetError(nested[0].replace("--fine_tuning", "--model.fine_tuning"))
        if nested := re.search(r"--(\S+ cannot be .*? Give: .*?\.)(?= - | Given|$)", message):
            is_whole = nested[1].startswith(("data.", "trainer.", "selection.", "model."))
            raise SeizureNetError(f"--{'' if is_whole else 'model.'}{nested[1]}")
        names = re.findall(
            r"(?:nrecognized arguments: -*|(?:[Oo]ption|[Kk]ey) ')([\w.-]+)", message
        )
        if names and re.search(r"nrecognized|not (expected|accept)|No action", message):
            group = re.search(r"Group '([\w.]+)'", message)
            name = f"{group[1]}.{names[-1]}" if group else names[-1]
            raise SeizureNetError(f"There is no option {name}.{self._nearest(name)}")
        keys = re.findall(r'Parser key "([\w.]+)"', message)
        given = re.search(r"(?:Given|Got) value: (.*?)(?: - | See `|$)", message)
        wanted = re.findall(r"Expected an? (?:<class '|typing.Literal)?([\w.]+|\[.*?\])", message)
        if keys and given and wanted and "import" not in message.lower():
            option = ".".join(dict.fromkeys(keys))
            kinds = " or ".join(dict.fromkeys(k for k in wanted if k != "NoneType"))
            raise SeizureNetError(f"--{option} cannot be {given[1]}. Give: {kinds}.")
        raise SeizureNetError(f"{message[:400]} See `seizurenet run --help`.")

    def _nearest(self, name: str) -> str:
        options = [o for a in self._actions for o in a.option_strings if not o.endswith("+")]
        for kind in (getattr(tasks, public) for public in tasks.__all__):
            group = "--model" if issubclass(kind, tasks.Task) else "--model.fine_tuning"
            options += [f"{group}.{field}" for field in inspect.signature(kind).parameters]
        by_end = {option.rpartition(".")[2].lstrip("-"): option for option in options}
        by_end["epochs"] = "--trainer.max_epochs"
        by_end["lr"], by_end["seed"] = "--model.learning_rate", "--seed"
        if "." in name and not name.endswith((".lr", ".epochs")):
            return suggestion(f"--{name}", options) or " See `seizurenet run --help`."
        end = suggestion(name.rpartition(".")[2], by_end).split()
        return f" Did you mean {by_end[end[-1][:-1]]}?" if end else " See `seizurenet run --help`."


def add_recipe_options(parser: LightningArgumentParser) -> None:
    add = parser.add_argument
    add("--format", type=int, default=FORMAT, help="The version of the recipe format.")
    add("--name", type=str | None, help="Names the report and the default folder.")
    add(
        "--folds",
        type=int | Literal["all"] | None,
        help="Cross-validate; all leaves one group out.",
    )
    add(
        "--per_patient",
        type=bool,
        default=False,
        help="Train a model for each patient. Needs --data.split seizure, recording or window.",
    )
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
