"""The options of a recipe, shared by `run` and by LightningCLI's own commands."""

import inspect
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn

import yaml
from jsonargparse import get_loader
from pytorch_lightning.cli import LightningArgumentParser

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.experiment import recipes
from seizurenet.io.text.decoding import read_text
from seizurenet.parts import as_part
from seizurenet.tasks import Classifier, FineTuning, Hybrid

FORMAT = 1
DEFAULT_TASK = "seizurenet.tasks.Classifier"
TRAINER_DEFAULTS = {"trainer.max_epochs": 30, "trainer.num_sanity_val_steps": 0}
Config = dict[str, Any]

_STEP_LISTS = ("transform", "augment", "augment_images")
_ALIASES = {"--seed": "--seed_everything", "--sampling-rate": "--data.sampling_rate"}
_INSIDE_A_PART = re.compile(
    r"--(model\.(init_args\.)?network|data\.(transform|augment|augment_images)|baselines)\..+"
    r"|--model\.(init_args\.)?network"
)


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
            raise SeizureNetError(f"--model.{nested[1]}")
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
        options += [f"--model.fine_tuning.{field}" for field in FineTuning.__annotations__]
        for task in (Classifier, Hybrid):
            options += [f"--model.{field}" for field in inspect.signature(task).parameters]
        options += ["--out", "--resume", "--overwrite", "--start_from", "--seed"]
        by_end = {option.rpartition(".")[2].lstrip("-"): option for option in options}
        by_end["epochs"] = "--trainer.max_epochs"
        by_end["lr"] = "--model.learning_rate"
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


def read_recipe(recipe: str) -> Config:
    path = recipes.find(recipe)
    # Text copied from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)^[ \xa0]+|[:,-]\xa0", lambda m: m[0].replace("\xa0", " "), read_text(path))
    try:
        content = get_loader("yaml")(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())[:200]
        remedy = "Indent with spaces, not tabs" if re.search(r"(?m)^ *\t", text) else "Correct it"
        raise SeizureNetError(f"{path}: is not valid YAML ({cause}). {remedy}.") from error
    if not isinstance(content, dict) or not _is_small(content):
        raise SeizureNetError(f"{path}: is not a recipe. Start from `seizurenet recipes NAME`.")
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise SeizureNetError(f"{path}: has format {content['format']}. Upgrade SeizureNet.")
    if "seed" in content:
        content["seed_everything"] = content.pop("seed")
    if isinstance(model := content.get("model"), dict) and "class_path" not in model:
        arguments = model.get("init_args", model)
        content["model"] = {"class_path": DEFAULT_TASK, "init_args": arguments}
    if isinstance(model, dict) and isinstance(arguments := content["model"].get("init_args"), dict):
        _spell_out(arguments, path)
    return {"name": path.stem} | content


def _spell_out(model_arguments: Config, path: Path) -> None:
    """jsonargparse looks into a network's class_path, and knows only whole ones."""
    if isinstance(model_arguments.get("network"), dict):
        try:
            model_arguments["network"] = as_part(model_arguments["network"])
        except SeizureNetError as error:
            raise SeizureNetError(f"{path}: {error}") from error


def _is_small(content: Any) -> bool:
    """YAML aliases can make a short file stand for a huge or endless structure."""
    waiting = [content]
    for _ in range(100_000):
        if not waiting:
            return True
        item = waiting.pop()
        if isinstance(item, dict | list):
            waiting += item.values() if isinstance(item, dict) else item
    return False


def as_argument(config: Config) -> str:
    return json.dumps(config, default=str)


def _pairs(arguments: Sequence[str]) -> Iterator[list[str]]:
    """Each option with the words that follow it."""
    group: list[str] = []
    for word in arguments:
        if word.startswith("--") or word in ("-c", "-h"):
            yield from [group] if group else []
            option, equals, value = word.partition("=")
            group = [_ALIASES.get(option, option), *([value] if equals else [])]
        else:
            group.append(word)
    yield from [group] if group else []


def split_arguments(arguments: Sequence[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """Those for the parser, and those that reach inside a part, which it cannot look into."""
    for_parser, inside = [], []
    for option, *values in _pairs(arguments):
        if _INSIDE_A_PART.fullmatch(option):
            if len(values) != 1:
                raise SeizureNetError(f"{option} takes one value. Write a list as '[1, 2]'.")
            inside.append((option[2:], values[0]))
        elif option in ("--config", "-c") and len(values) == 1:
            for_parser += [option, as_argument(read_recipe(values[0]))]
        elif option.startswith("--model.") and values == ["null"]:
            # In a nested option, jsonargparse would read it as the word None.
            nested: Any = None
            for key in reversed(option.replace(".init_args", "").split(".")[1:]):
                nested = {key: nested}
            for_parser += ["--model", json.dumps({"init_args": nested})]
        elif option == "--data.windows.samples" and values != ["null"]:
            for_parser += ["--data.windows.length_s", "null", option, *values]
        elif option == "--data.patients" and values[1:]:
            for_parser += [option, json.dumps(values)]
        elif option == "--print_config" and values:
            for_parser.append(f"{option}={values[0]}")
        else:
            for_parser += [option, *values]
    return for_parser, inside


def complete_parts(config: Any, inside: Sequence[tuple[str, str]]) -> None:
    """Writes each part of a parsed config in full, and applies the overrides inside parts.

    They read ``model.network.width``, ``data.transform.0.size`` or ``baselines.NAME.trees``.
    """
    model = config["model"]["init_args"] if config.get("model") else {}
    if model.get("network") is not None:
        model["network"] = as_part(model["network"])
    for name in _STEP_LISTS:
        if config["data"][name] is not None:
            config["data"][name] = [as_part(step) for step in config["data"][name]]
    baselines = {str(k): as_part(v) for k, v in (config.get("baselines") or {}).items() if v}
    for option, text in inside:
        value, keys = get_loader("yaml")(text), [k for k in option.split(".") if k != "init_args"]
        try:
            if keys[0] == "baselines" and len(keys) == 2:
                baselines[keys[1]] = as_part(value) if value else {}
                continue
            if keys == ["model", "network"] and model:
                model["network"] = as_part(value)
                continue
            if keys[0] == "data":
                part, keys = config["data"][keys[1]][int(keys[2])], keys[3:]
            else:
                part, keys = (model if keys[0] == "model" else baselines)[keys[1]], keys[2:]
            (key,) = keys
        except (KeyError, IndexError, TypeError, ValueError) as error:
            if isinstance(error, SeizureNetError):
                raise
            raise SeizureNetError(
                f"--{option} names no argument of a part of this recipe. Write it as "
                "--model.network.ARG, --data.transform.POSITION.ARG or --baselines.NAME.ARG."
            ) from error
        if key == "class_path":
            part.update(as_part(value))
        else:
            part["init_args"][key] = value
    config["baselines"] = {name: part for name, part in baselines.items() if part}


def absolute(path: Any) -> str | None:
    return None if path is None else str(Path(path).expanduser().resolve())
