"""A recipe and a command line, sorted into the task, the parser's options, and those of parts."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seizurenet import tasks
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.recipe.files import loaded, read_recipe, task_section
from seizurenet.experiment.recipe.options import DEFAULT_TASK, Config, parser_for
from seizurenet.experiment.recipe.parsing import Option
from seizurenet.parts import as_part, locate
from seizurenet.tasks.late_parts import LatePart, with_package

TASK_PARTS = ("network", "optimizer", "lr_scheduler", "loss")
"""A task's arguments that are built once the data is known, which the parser must not do."""
STEP_LISTS = ("transform", "augment", "augment_images")
_LABELS = "data.corpus_options.seizure_"
_SKIP_OUTSIDE = "data.corpus_options.skip_outside_seizures"
_ALIASES = {
    "-c": "config",
    "seed": "seed_everything",
    "sampling-rate": "data.sampling_rate",
    "model.class_path": "model",
    **{
        f"seizure{s}{name}": _LABELS + name for s in "-_" for name in ("labels", "markers", "table")
    },
    "skip-outside-seizures": _SKIP_OUTSIDE,
}
_OF_THE_TASK = {
    "model.optimizer.lr": "model.learning_rate",
    "model.optimizer.weight_decay": "model.weight_decay",
}
_INSIDE_A_PART = re.compile(
    rf"model\.({'|'.join(TASK_PARTS)})(\..+)?|(data\.({'|'.join(STEP_LISTS)}|corpora)|baselines)\..+"
)


class Overrides:
    def __init__(self, source: str, recipe: Config, words: Sequence[str]) -> None:
        self.task: str | None = DEFAULT_TASK
        self.options: list[Option] = []
        self.inside: list[Option] = []
        self.inherited: list[Option] = []
        """What a file gave to a task that was then replaced. The new one takes what it can."""
        self._add_file(source, recipe)
        self.typed = [name for name, *_ in _pairs(words)]
        """The options on the command line, as opposed to those in files."""
        for name, *values in _pairs(words):
            self._add(name, values)
        late = task_parts(self.task)
        for option in [o for o in self.inside if o.name.startswith("model.")]:
            if self.task and option.name.split(".")[1] not in late:
                self.inside.remove(option)
                plain = option if option.file else option._replace(value=[_as_word(option.value)])
                self.options.append(plain)

    def _add_file(self, file: str, content: Config) -> None:
        self.options.append(Option("", {k: v for k, v in content.items() if k != "model"}, file))
        model = content.get("model", {})
        if model is None or "class_path" in model:
            task = model and task_path(model["class_path"])
            if task != self.task:
                self.task, self.inherited = task, [o for o in self.options + self.inside if o.file]
        for key, value in (model or {}).get("init_args", {}).items():
            add = self._add_inside if key in TASK_PARTS else self.options.append
            add(Option(f"model.{key}", value, file))

    def _add_inside(self, option: Option) -> None:
        """An optimiser's lr and weight_decay are the task's own, so whichever comes last holds."""
        name, value, file = option
        if task_option := _OF_THE_TASK.get(name.replace(".init_args", "")):
            self.options.append(Option(task_option, value if file else [_as_word(value)], file))
            return
        given = value.get("init_args") if isinstance(value, dict) else None
        if name == "model.optimizer" and isinstance(given, dict):
            moved = [key for key in given if f"{name}.{key}" in _OF_THE_TASK]
            for key in moved:
                self._add_inside(Option(f"{name}.{key}", given[key], file))
            value = value | {"init_args": {k: v for k, v in given.items() if k not in moved}}
        self.inside.append(Option(name, value, file))

    def _add(self, name: str, values: list[str]) -> None:
        is_one = len(values) == 1
        values = [_with_null(values[0])] if is_one else values
        if name in ("config", "model") or _INSIDE_A_PART.fullmatch(name):
            if not is_one:
                raise SeizureNetError(f"--{name} takes one value. Write a list as '[1, 2]'.")
            if name == "config":
                self._add_file(values[0], read_recipe(values[0]))
            elif name == "model":
                model = loaded(
                    Path(values[0]).read_text()
                    if values[0].endswith((".yaml", ".yml", ".json"))
                    else values[0]
                )
                self._add_file("--model", {"model": task_section(model)})
            else:
                self._add_inside(Option(name, loaded(values[0], f"--{name}")))
            return
        for value in values:
            if value.count("[") + value.count("{") + value.count("*") > 8:
                loaded(value, f"--{name}")  # The parser would recurse without a bound.
        if name == "data.batch_size" and all(o.name != "gpu_batch_size" for o in self.options):
            self.options.append(Option("gpu_batch_size", ["null"]))
        if name == "data.windows.samples" and values != ["null"]:
            self.options.append(Option("data.windows.length_s", ["null"]))
        if (name == "data.patients" and values[1:]) or (
            name in (f"{_LABELS}labels", f"{_LABELS}markers") and _are_words(values)
        ):
            values = [json.dumps(values)]
        self.options.append(Option(name, values or ["true"] * (name == _SKIP_OUTSIDE)))


def task_parts(task: str | None) -> list[str]:
    """A user's task may lack one of these names, or mean something else by it."""
    hints = {a.dest: getattr(a, "_typehint", None) for a in parser_for(task)._actions}
    return [n for n in TASK_PARTS if n == "network" or hints.get(f"model.{n}") == LatePart]


def _as_word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _with_null(word: str) -> str:
    """A W&B agent writes values as Python does, so YAML's null comes as None."""
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if "None" in word and "null" in (text := json.dumps(ast.literal_eval(word))):
            return text
    return word


def task_path(name: Any) -> str:
    kind = locate(str(name) if "." in str(name) else f"seizurenet.tasks.{name}")
    if not (isinstance(kind, type) and issubclass(kind, tasks.Task)):
        raise SeizureNetError(f"--model {name} is no task. Derive it from seizurenet.tasks.Task.")
    return (
        f"seizurenet.tasks.{kind.__name__}" if getattr(tasks, kind.__name__, None) is kind else name
    )


def _pairs(arguments: Sequence[str]) -> Iterator[list[str]]:
    """Each option's name, with the words that follow it."""
    group: list[str] = []
    for word in arguments:
        if word.startswith("--") or word == "-c":
            yield from [group] if group else []
            option, equals, value = word.removeprefix("--").partition("=")
            option = re.sub(r"^model\.(init_args|dict_kwargs)\b", "model", option)
            group = [_ALIASES.get(option, option), *([value] if equals else [])]
        elif group:
            group.append(word)
        else:
            raise SeizureNetError(f"{word} belongs to no option. See `seizurenet run --help`.")
    yield from [group] if group else []


def _are_words(values: list[str]) -> bool:
    """Labels as a shell hands them over, and not one list in YAML."""
    return len(values) > 1 or (len(values) == 1 and not re.fullmatch(r"\[.*\]|null", values[0]))


def complete_parts(config: Config, inside: Sequence[Option]) -> None:
    """Writes each part of a parsed config in full, and applies the options inside parts.

    They read ``model.network.width``, ``data.transform.0.size`` or ``baselines.NAME.trees``.
    """
    data, model = config["data"], (config["model"] or {}).get("init_args", {})
    for name in STEP_LISTS:
        data[name] = data[name] and [as_part(step) for step in data[name]]
    holders = {"data": data, "model": model, "baselines": dict(config["baselines"] or {})}
    for name, value, _ in inside:
        group, key, *keys = [key for key in name.split(".") if key != "init_args"]
        try:
            if (group, key) == ("data", "corpora"):
                _override_corpus(data, value, *keys)
            elif group == "data":
                position = int(keys[0])
                data[key][position] = _changed(data[key][position], keys[1:], value)
            else:
                was = holders[group][key] if keys or group == "model" else None
                is_class = group == "model" and keys in ([], ["class_path"])
                value = with_package(key, value) if is_class else value
                if group == "model" and was is None and not is_class:
                    raise SeizureNetError(f"--{name} needs a class. Give --model.{key} before it.")
                holders[group][key] = _changed(was, keys, value)
        except SeizureNetError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise SeizureNetError(
                f"--{name} names no argument of a part of this recipe. Write it as "
                "--model.network.ARG, --data.transform.POSITION.ARG, --data.corpora.NAME.ARG or "
                "--baselines.NAME.ARG."
            ) from error
    late = task_parts(config["model"] and config["model"]["class_path"])
    model |= {name: as_part(model[name]) for name in late if model.get(name) is not None}
    config["baselines"] = {str(k): as_part(v) for k, v in holders["baselines"].items() if v}


def _changed(was: Any, keys: Sequence[str], value: Any) -> Any:
    """``was`` is a part, or an argument of one: another part, a plain mapping or nothing yet."""
    if not keys or list(keys) == ["class_path"]:
        return value
    if was is None or (isinstance(was, dict) and "class_path" not in was):
        return (was or {}) | {keys[0]: _changed((was or {}).get(keys[0]), keys[1:], value)}
    part = as_part(was)
    return part | {"init_args": _changed(part["init_args"], keys, value)}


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
