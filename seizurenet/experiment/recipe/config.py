"""A recipe with its overrides, resolved into plain values; and the objects that it describes."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import ActionConfigFile, Namespace
from pytorch_lightning import Trainer, seed_everything

from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.files import read_recipe
from seizurenet.experiment.recipe.options import DEFAULT_TASK, Config, Parser, add_recipe_options
from seizurenet.experiment.recipe.overrides import as_argument, complete_parts, split_arguments
from seizurenet.inference.checkpoint import KEY, checkpoint_file, read_checkpoint
from seizurenet.tasks import Task
from seizurenet.tasks.classification import BestBaseline


@cache
def run_parser() -> Parser:
    parser = Parser(prog="seizurenet run RECIPE", description="The options of a recipe.")
    parser.add_argument("--config", action=ActionConfigFile, help="Another file of options.")
    parser.add_argument("--seed_everything", type=int, default=0, help="Also --seed.")
    parser.add_class_arguments(EEGDataModule, "data")
    parser.add_argument("--model", type=Task | None, help="The task; null for no network.")
    # Whether Lightning's annotation of these tries int or float first depends on what was imported
    # before it, through typing's cache. One batch would then become 1.0, which is all of them.
    limits = [f"limit_{side}_batches" for side in ("train", "val", "test", "predict")]
    parser.add_class_arguments(Trainer, "trainer", instantiate=False, skip={*limits})
    for name in limits:
        meaning = "How many batches to use (an integer), or what share of them (a float)."
        parser.add_argument(f"--trainer.{name}", type=int | float | None, help=meaning)
    add_recipe_options(parser)
    return parser


def resolve(
    recipe: str,
    overrides: Sequence[str] = (),
    start_from: Path | None = None,
    trusted: bool = False,
) -> Config:
    written = read_recipe(recipe)
    written = {"model": {"class_path": DEFAULT_TASK}} | written
    if start_from is not None:
        _continue(written, start_from, trusted)
    return _resolved(recipe, written, overrides)


def resolve_for_model(stored: Config, root: Path, overrides: Sequence[str]) -> Config:
    """The options with which a checkpoint's model reads the data under ``root``."""
    for word in (word for word in overrides if word.startswith("--")):
        if not word.startswith(("--data.", "--sampling-rate", "--seizure")):
            raise SeizureNetError(f"{word}: the model is given, so only --data options apply.")
    written: Config = {"name": f"Evaluation on {root.resolve().name}", "data": {"root": str(root)}}
    written["model"] = {"class_path": DEFAULT_TASK}
    _read_as_trained(written, stored["data"])
    return _resolved("The checkpoint", written, overrides)


def _resolved(recipe: str, written: Config, overrides: Sequence[str]) -> Config:
    parser = run_parser()
    arguments, inside = split_arguments(overrides)
    try:
        parser.parse_args(["--config", as_argument(written)])
    except SeizureNetError as error:
        raise SeizureNetError(f"{recipe}: {error}") from error
    parsed = parser.parse_args(["--config", as_argument(written), *arguments])
    config = yaml.safe_load(parser.dump(parsed, skip_unset=False))
    complete_parts(config, inside)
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
    return config


def _continue(recipe: Config, path: Path, trusted: bool) -> None:
    """Takes the network, and the way that it sees a recording, from one of our checkpoints."""
    stored = read_checkpoint(path, trusted)[KEY]
    card, task = stored["data"], stored["task"]
    if not task["takes_weights"] or not recipe["model"]:
        raise SeizureNetError(
            f"{path}: --start_from needs a recipe with a network, and a checkpoint whose network "
            f"can be trained further; this one is of the task {task['name']}. Train anew, or see "
            "that task's own options."
        )
    from_data = DataCard.from_dict(card).network_arguments().keys() - {"image_range"}
    arguments = {k: v for k, v in task["network"]["init_args"].items() if k not in from_data}
    model = recipe["model"].setdefault("init_args", {})
    model["network"] = task["network"] | {"init_args": arguments}
    model.setdefault("fine_tuning", {})["start_from"] = absolute(checkpoint_file(path))
    if card.get("context_s") and not recipe.get("data", {}).get("crops", {}).get("length_s"):
        recipe["model"]["class_path"] = "seizurenet.tasks.ContextDetector"
    _read_as_trained(recipe, card)


def _read_as_trained(recipe: Config, card: Config) -> None:
    data = recipe.setdefault("data", {})
    data |= {key: card[key] for key in ("transform", "preprocessing", "any_channels")}
    data["windows"] = data.get("windows", {}) | {
        "length_s": None,
        "samples": card["window_samples"],
        "overlap": 1 - card["stride_samples"] / card["window_samples"],
        "each_channel": card["each_channel"],
    }
    if card["preprocessing"]["montage"] == "neighbours":
        # The new recordings bring their own.
        data["preprocessing"] = card["preprocessing"] | {"channels": None}
    crops = data.get("crops", {})
    if card.get("context_s") and not crops.get("length_s"):
        data["crops"] = crops | {"length_s": card["context_s"]}


def _instantiate(config: Config, key: str) -> Any:
    parser = run_parser()
    section = parser.parse_object({key: config[key]})[key]
    try:
        return parser.instantiate(Namespace({key: section}))[key]
    except ValueError as error:
        # jsonargparse wraps what a constructor raises.
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, SeizureNetError):
            cause = cause.__cause__
        raise cause or SeizureNetError(f"--{key}: {' '.join(str(error).split())}") from None


def make_data(config: Config) -> EEGDataModule:
    seed_everything(config["seed_everything"], verbose=False)
    return _instantiate(config, "data")


def make_task(config: Config) -> Task:
    seed_everything(config["seed_everything"], verbose=False)
    return _instantiate(config, "model") if config["model"] else BestBaseline()


def trainer_arguments(config: Config) -> dict[str, Any]:
    return dict(vars(_instantiate(config, "trainer")))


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
