"""A recipe with its overrides, resolved into plain values; and the objects that it describes."""

import copy
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import Namespace
from pytorch_lightning import seed_everything

from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.sampling import sampler_of
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.files import read_recipe
from seizurenet.experiment.recipe.idle import refuse_idle
from seizurenet.experiment.recipe.options import DEFAULT_TASK, Config, parser_for
from seizurenet.experiment.recipe.overrides import (
    STEP_LISTS,
    Overrides,
    complete_parts,
    task_parts,
    task_path,
)
from seizurenet.experiment.recipe.parsing import Option, parse
from seizurenet.inference.checkpoint import Checkpoint, checkpoint_file
from seizurenet.parts import as_part, check, locate, plain
from seizurenet.tasks import Task
from seizurenet.tasks.classification import BestBaseline

_WINDOW_NET = "seizurenet.models.WindowNet"


def resolve(
    recipe: str,
    overrides: Sequence[str] = (),
    start_from: Path | None = None,
    trusted: bool = False,
) -> Config:
    written: Config = {"model": {}} | read_recipe(recipe)
    if start_from is None:
        return resolved(recipe, written, overrides)
    _continue(written, start_from, trusted)
    inherited = copy.deepcopy(written)
    config = resolved(recipe, written, overrides)
    _drop_what_no_longer_holds(config, inherited)
    return config


def resolve_for_model(card: DataCard, root: Path, overrides: Sequence[str]) -> Config:
    """The options with which a checkpoint's model reads the data under ``root``."""
    for word in (word for word in overrides if word.startswith("--")):
        if not word.startswith(("--data.", "--sampling-rate", "--seizure", "--skip-outside")):
            raise SeizureNetError(f"{word}: the model is given, so only --data options apply.")
    written: Config = {"name": f"Evaluation on {root.resolve().name}", "data": {"root": str(root)}}
    _read_as_trained(written, card)
    return resolved("The checkpoint", written, overrides, "evaluate")


def resolved(recipe: str, written: Config, words: Sequence[str], command: str = "run") -> Config:
    given = Overrides(recipe, written, words)
    parser = parser_for(given.task, command in ("fit", "validate", "test"))
    known = {action.dest for action in parser._actions}
    lost = [o for o in given.inherited if o.name.startswith("model.") and o.name not in known]
    parsed = parse(parser, [option for option in given.options if option not in lost])
    config = yaml.safe_load(parser.dump(parsed, skip_unset=False))
    model = given.task and {"class_path": given.task, "init_args": config.pop("model", {})}
    config = {key: config[key] for key in ("seed_everything", "data")} | {"model": model} | config
    complete_parts(config, [option for option in given.inside if option not in lost])
    steps = [step for name in STEP_LISTS for step in config["data"][name] or ()]
    check([config["model"] and _parts_of(config), steps, config["baselines"]])
    if isinstance(config["seed_everything"], bool):  # As LightningCLI takes it.
        config["seed_everything"] *= secrets.randbits(31)
    config["data"]["root"] = absolute(config["data"]["root"])
    for name, value in (config["data"]["corpora"] or {}).items():
        corpus = config["data"]["corpora"][name] = (
            value if isinstance(value, dict) else {"root": value}
        )
        if not config["data"]["root"] and isinstance(corpus.get("root"), str):
            corpus["root"] = absolute(corpus["root"])
    if not config["model"] and not config["baselines"]:
        raise SeizureNetError(f"{recipe}: has neither a model nor baselines. Add one.")
    if not 0 <= config["seed_everything"] < 2**32:
        raise SeizureNetError("--seed must lie from 0 to 4294967295.")
    refuse_idle(command, config, given.typed)
    return config


def _continue(recipe: Config, path: Path, trusted: bool) -> None:
    """Takes the network, and the way that it sees a recording, from one of our checkpoints."""
    checkpoint = Checkpoint.read(path, trusted)
    card, task = checkpoint.card, checkpoint.task
    if not (task.takes_weights and task.network) or recipe["model"] is None:
        raise SeizureNetError(
            f"{path}: --start_from needs a recipe with a network, and a checkpoint whose network "
            f"can be trained further; this one is of the task {task.name}. Train anew, or see "
            "that task's own options."
        )
    from_data = card.network_arguments().keys() - {"image_range"}
    arguments = {k: v for k, v in task.network["init_args"].items() if k not in from_data}
    model = recipe["model"].setdefault("init_args", {})
    model.setdefault("fine_tuning", {})["start_from"] = absolute(checkpoint_file(path))
    kind: Any = locate(task_path(recipe["model"].get("class_path", DEFAULT_TASK)))
    has_other_head = kind.answers != sampler_of(card).answers
    if task.network["class_path"] == _WINDOW_NET and (has_other_head or task.outputs):
        # The encoder alone carries over, to this recipe's own head and windows.
        head = as_part("ContextNet" if kind.answers == "second" else "WindowNet")
        own = as_part(model.get("network") or head)
        kept = own["init_args"] if own["class_path"] == head["class_path"] else {}
        of_encoder = {"encoder": None} | {k: v for k, v in arguments.items() if k != "dropout"}
        model["network"] = head | {"init_args": kept | of_encoder}
        options = plain(card.data_options())
        shared = ("transform", "any_channels", "preprocessing")
        recipe.setdefault("data", {}).update({key: options[key] for key in shared})
        return
    model["network"] = task.network | {"init_args": arguments}
    if has_other_head:
        recipe["model"]["class_path"] = task.name
    _read_as_trained(recipe, card)


def _drop_what_no_longer_holds(config: Config, inherited: Config) -> None:
    """What the checkpoint took from its data is taken anew where options change the image."""
    model = (config["model"] or {}).get("init_args", {})
    data, was = config["data"], inherited["data"]
    if not (model.get("fine_tuning") or {}).get("start_from"):
        raise SeizureNetError(
            "--start_from would have no effect with this --model, which takes no weights. Leave "
            "one of them out."
        )
    steps, rate = data["transform"] or [], data["preprocessing"]["sampling_rate"]
    same_rate = rate == was["preprocessing"]["sampling_rate"]
    if same_rate and steps == was["transform"]:
        return
    for step in steps * (not same_rate):
        step["init_args"].pop("sampling_rate", None)
    own, old = (m["network"]["init_args"] for m in (model, inherited["model"]["init_args"]))
    if own.get("image_range") == old.get("image_range"):
        own.pop("image_range", None)


def _read_as_trained(recipe: Config, card: DataCard) -> None:
    data, own = recipe.setdefault("data", {}), plain(card.data_options())
    crops = {key: value for key, value in data.get("crops", {}).items() if value is not None}
    own["windows"], own["crops"] = data.get("windows", {}) | own["windows"], own["crops"] | crops
    data |= own


def _parts_of(config: Config) -> Config:
    late = task_parts(_task_of(config))
    return {k: v for k, v in config["model"]["init_args"].items() if k in late}


def _arguments(task: str | None, key: str, section: Config) -> dict[str, Any]:
    """With each group of options and each class path made into its object."""
    parser = parser_for(task)
    parsed = parse(parser, [Option(key, section, "The recipe")])
    try:
        return dict(vars(parser.instantiate(Namespace({key: parsed.get(key, Namespace())}))[key]))
    except ValueError as error:
        # jsonargparse wraps what a constructor raises.
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, SeizureNetError):
            cause = cause.__cause__
        raise cause or SeizureNetError(f"--{key}: {' '.join(str(error).split())}") from None


def make_data(config: Config, **given: Any) -> EEGDataModule:
    seed_everything(config["seed_everything"], verbose=False)
    return EEGDataModule(**_arguments(_task_of(config), "data", config["data"]) | given)


def make_task(config: Config) -> Task:
    seed_everything(config["seed_everything"], verbose=False)
    if not (path := _task_of(config)):
        return BestBaseline()
    late = _parts_of(config)
    own = {key: value for key, value in config["model"]["init_args"].items() if key not in late}
    task = locate(path)(**_arguments(path, "model", own) | late)
    task.recipe_arguments = {key: value for key, value in own.items() if key != "fine_tuning"}
    return task


def trainer_arguments(config: Config) -> dict[str, Any]:
    return _arguments(_task_of(config), "trainer", config["trainer"])


def _task_of(config: Config) -> str | None:
    return config["model"] and config["model"]["class_path"]


def as_yaml(config: Config) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def differences(was: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(was, dict) and isinstance(now, dict):
        for name in was | now:
            yield from differences(was.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif was != now:
        yield f"{key.replace('.init_args', '')} was {was}, and is now {now}"


def absolute(path: Any) -> str | None:
    return None if path is None else str(Path(path).expanduser().resolve())
