"""A recipe file as plain values."""

import re
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import get_loader

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe import built_in
from seizurenet.experiment.recipe.options import DEFAULT_TASK, FORMAT, Config
from seizurenet.io.text.decoding import read_text
from seizurenet.parts import as_part


def read_recipe(recipe: str) -> Config:
    path = built_in.find(recipe)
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
