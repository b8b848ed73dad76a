"""A recipe file as plain values."""

import json
import re
from contextlib import suppress
from itertools import accumulate
from typing import Any

import yaml
from jsonargparse import get_loader

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe import built_in
from seizurenet.experiment.recipe.options import FORMAT, Config
from seizurenet.io.text.decoding import read_text

_DEEPEST = 32


def read_recipe(recipe: str) -> Config:
    path = built_in.find(recipe)
    content = loaded(read_text(path), path)
    if not isinstance(content, dict):
        raise SeizureNetError(f"{path}: is not a recipe. Start from `seizurenet recipes NAME`.")
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise SeizureNetError(f"{path}: has format {content['format']}. Upgrade SeizureNet.")
    if "seed" in content:
        content["seed_everything"] = content.pop("seed")
    if "model" in content:
        content["model"] = task_section(content["model"])
    if path.name == "config.yaml" and "data_hash" not in content:
        # Earlier releases kept it only in the run's state.
        with suppress(OSError, ValueError, KeyError, TypeError):
            state = json.loads(path.with_name("run.json").read_bytes())
            content["data_hash"] = f"sha256:{state['data']}"
    return {"name": path.stem} | content


def loaded(text: str, source: object = None) -> Any:
    # Text copied from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)^[ \xa0]+|[:,-]\xa0", lambda m: m[0].replace("\xa0", " "), text)
    try:
        # The fast loader recurses in C, where too deep a text ends the process.
        is_deep = any(depth > _DEEPEST for depth in accumulate(map(_nesting, yaml.parse(text))))
        content = None if is_deep else get_loader("yaml")(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())[:200]
        remedy = "Indent with spaces, not tabs" if re.search(r"(?m)^ *\t", text) else "Correct it"
        raise SeizureNetError(
            f"{source or text[:60]}: is not valid YAML ({cause}). {remedy}."
        ) from error
    if is_deep or not _is_small(content):
        raise SeizureNetError(
            f"{source or text[:60]}: is nested over {_DEEPEST} levels deep, or its aliases stand "
            "for too much, so it is not a recipe. Start from `seizurenet recipes NAME`."
        )
    return content


def _nesting(event: yaml.Event) -> int:
    return isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)


def task_section(model: Any) -> Config | None:
    """A task may be given as a class, as its arguments alone, or as both."""
    if not isinstance(model, dict):
        return None if model is None else {"class_path": model, "init_args": {}}
    arguments = {
        k: v for k, v in model.items() if k not in ("class_path", "init_args", "dict_kwargs")
    }
    for nested in (model.get("init_args"), model.get("dict_kwargs")):
        arguments |= nested if isinstance(nested, dict) else {"init_args": nested} if nested else {}
    return {key: model[key] for key in ("class_path",) if key in model} | {"init_args": arguments}


def _is_small(content: Any) -> bool:
    """YAML aliases can make a short file stand for a huge or endless structure."""
    waiting = [(content, 0)]
    for _ in range(100_000):
        if not waiting:
            return True
        item, depth = waiting.pop()
        if depth > _DEEPEST:
            return False
        if isinstance(item, dict | list):
            waiting += (
                (each, depth + 1) for each in (item.values() if isinstance(item, dict) else item)
            )
    return False
