"""The options in which the recipes of several runs differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seizurenet.comparison.runs import Run
from seizurenet.reports.privacy import Folders

# They do not bear on a result.
_BOOKKEEPING = ("name", "format", "data_hash", "wandb", "wandb_share_data", "baselines")
_ABSENT = "–"


def differing_options(runs: Sequence[Run]) -> dict[str, dict[str, str]]:
    """For each option, its value in each run. Evaluations and scored files have no recipe."""
    recipes = {
        run.name: {
            k: v for k, v in Folders.named_in(run.config).config.items() if k not in _BOOKKEEPING
        }
        for run in runs
        if run.config
    }
    return {
        option: dict(zip(recipes, texts, strict=True))
        for option, texts in _differences("", list(recipes.values()))
    }


def _differences(option: str, values: Sequence[Any]) -> Iterator[tuple[str, list[str]]]:
    if all(value == values[0] for value in values):
        return
    texts = [_written(value) for value in values]
    if all(isinstance(value, Mapping) for value in values):
        if len({value.get("class_path") for value in values}) == 1:
            for key in dict.fromkeys(key for value in values for key in value):
                name = option if key == "init_args" else f"{option}.{key}".lstrip(".")
                yield from _differences(name, [value.get(key) for value in values])
            return
    elif all(isinstance(value, list) for value in values) and len(set(texts)) == 1:
        for index, items in enumerate(zip(*values, strict=False)):
            yield from _differences(f"{option}.{index}", items)
        return
    if len(set(texts)) > 1:
        yield option, texts


def _written(value: Any) -> str:
    """A part goes by its class alone."""
    if isinstance(value, Mapping):
        if "class_path" in value:
            return str(value["class_path"]).rpartition(".")[2]
        return ", ".join(f"{key}: {_written(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    if isinstance(value, bool):
        return str(value).lower()
    return _ABSENT if value is None else str(value)
