"""Options through the parser, and one line about the first that it refuses."""

import json
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from jsonargparse import ArgumentError, ArgumentParser, Namespace

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.parts import in_words

_USUAL = {"epochs": "--trainer.max_epochs", "lr": "--model.learning_rate", "seed": "--seed"}


class Option(NamedTuple):
    name: str
    """Without its dashes. Empty for a whole file."""
    value: Any
    """The words that follow it on a command line, or what a file holds."""
    file: str | None = None

    @property
    def words(self) -> list[str]:
        if self.file is None:
            return [f"--{self.name}", *self.value]
        content = self.value
        for key in reversed(self.name.split(".") if self.name else ()):
            content = {key: content}
        return ["--config", json.dumps(content, default=str)]


def parse(parser: ArgumentParser, options: Sequence[Option]) -> Namespace:
    if isinstance(parsed := _attempt(parser, options), Namespace):
        return parsed
    known = {action.dest: getattr(action, "_typehint", None) for action in parser._actions}
    singly = [leaf for option in options for leaf in _leaves(option, known)]
    count = bisect_left(
        range(len(singly)), True, key=lambda n: isinstance(_attempt(parser, singly[: n + 1]), str)
    )
    name, value, file = singly[min(count, len(singly) - 1)]
    given = value if file else " ".join(value)
    if (
        known.get(name)
        and not str(given).startswith(("{", "[{"))
        and "." not in in_words(known[name])
    ):
        fault = f"--{name} cannot be {given}. Give: {in_words(known[name])}."
    elif name.rstrip("+") in known or any(
        name.startswith(f"{key}.") for key in known if known[key]
    ):
        fault = f"--{name}: {_attempt(parser, singly[: count + 1])} See `seizurenet run --help`."
    else:
        fault = f"There is no option {name}.{_nearest(name, [key for key in known if known[key]])}"
    raise SeizureNetError(f"{file}: {fault}" if file else fault)


def _attempt(parser: ArgumentParser, options: Sequence[Option]) -> Namespace | str:
    # argparse would take a task's option that is cut short for the whole one.
    short = [f"--{o.name}" for o in options if o.name.startswith("model.")]
    flags = parser._option_string_actions
    if any(name not in flags and any(flag.startswith(name) for flag in flags) for name in short):
        return "It is cut short."
    try:
        return parser.parse_args([word for option in options for word in option.words])
    except ArgumentError as error:
        return " ".join(str(error).split())[:300]


def _leaves(option: Option, known: dict[str, Any]) -> Iterator[Option]:
    is_group = not option.name or (option.name in known and not known[option.name])
    if not (option.file and is_group and isinstance(option.value, dict)):
        yield option
        return
    for key, value in option.value.items():
        yield from _leaves(Option(f"{option.name}.{key}".lstrip("."), value, option.file), known)


def _nearest(name: str, names: Sequence[str]) -> str:
    options, end = [f"--{each}" for each in names], name.rpartition(".")[2]
    by_end = {option.rpartition(".")[2].lstrip("-"): option for option in options} | _USUAL
    if "." in name and end not in _USUAL:
        return suggestion(f"--{name}", options) or " See `seizurenet run --help`."
    near = suggestion(end, by_end).split()
    return f" Did you mean {by_end[near[-1][:-1]]}?" if near else " See `seizurenet run --help`."
