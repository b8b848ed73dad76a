"""Words of a command line that jsonargparse cannot take as they are."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from jsonargparse import get_loader

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.files import read_recipe
from seizurenet.experiment.recipe.options import Config
from seizurenet.parts import as_part

_STEP_LISTS = ("transform", "augment", "augment_images")
_LABELS = "--data.corpus_options.seizure_"
_ALIASES = {
    "--seed": "--seed_everything",
    "--sampling-rate": "--data.sampling_rate",
    **{f"--seizure{s}{name}": _LABELS + name for s in "-_" for name in ("labels", "markers")},
}
_INSIDE_A_PART = re.compile(
    r"--(model\.(init_args\.)?network|data\.(transform|augment|augment_images|corpora)|baselines)\..+"
    r"|--model\.(init_args\.)?network"
)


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
        elif (option == "--data.patients" and values[1:]) or (
            option in (f"{_LABELS}labels", f"{_LABELS}markers") and _are_words(values)
        ):
            for_parser += [option, json.dumps(values)]
        elif option == "--print_config" and values:
            for_parser.append(f"{option}={values[0]}")
        else:
            for_parser += [option, *values]
    return for_parser, inside


def _are_words(values: list[str]) -> bool:
    """Labels as a shell hands them over, and not one list in YAML."""
    return len(values) > 1 or (len(values) == 1 and not re.fullmatch(r"\[.*\]|null", values[0]))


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
            if keys[:2] == ["data", "corpora"]:
                _override_corpus(config["data"], value, *keys[2:])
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
                "--model.network.ARG, --data.transform.POSITION.ARG, --data.corpora.NAME.ARG or "
                "--baselines.NAME.ARG."
            ) from error
        if key == "class_path":
            part.update(as_part(value))
        else:
            part["init_args"][key] = value
    config["baselines"] = {name: part for name, part in baselines.items() if part}


def _override_corpus(data: Any, value: Any, name: str, key: str | None = None) -> None:
    """A corpus given as null is left out."""
    corpora = data["corpora"] = dict(data["corpora"] or {})
    if key:
        was = corpora.get(name)
        corpora[name] = (was if isinstance(was, dict) else {"root": was}) | {key: value}
    elif value is None:
        del corpora[name]
    else:
        corpora[name] = value
