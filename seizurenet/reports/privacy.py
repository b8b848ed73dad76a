"""Pages get passed on, so they name no folder of the machine that made them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

_PATH_OPTION = re.compile(r"root|out|weights|seizure_table|dirpath|.*_(from|dir|path|file)")
_LOOKS_LIKE_PATH = re.compile(r"(local-dir:|(?=~?[/\\]|\.\.?[/\\]|[A-Za-z]:[/\\]))")
_MODEL_FILES = ("model.ckpt", "best.ckpt", "last.ckpt")
_PART_OF_RUN = re.compile(r"(fold|seed)-\d+")


def model_name(path: str | Path) -> str:
    """A run's model is called after the run, and any other file or folder by its own name."""
    # Windows' rules take both kinds of slash. It is not resolved, so that a link keeps its name.
    parts = list(PureWindowsPath(os.path.abspath(path)).parts[1:])  # noqa: PTH100
    if parts[1:] and parts[-1] in _MODEL_FILES:
        parts = [part for part in parts[:-1] if part != "checkpoints"]
    inner = len(list(takewhile(_PART_OF_RUN.fullmatch, reversed(parts))))
    return "/".join(parts[-inner - 1 :]).removesuffix(".ckpt")


@dataclass
class Folders:
    config: Any
    """A recipe in which each path is cut down to its last name."""
    paths: list[str]

    @classmethod
    def named_in(cls, config: Mapping[str, Any]) -> "Folders":
        paths: list[str] = []

        def cut(value: Any, option: str, parent: str) -> Any:
            if isinstance(value, Mapping):
                return {key: cut(item, str(key), option) for key, item in value.items()}
            if isinstance(value, list | tuple):
                return [cut(item, option, parent) for item in value]
            if not isinstance(value, str) or option == "class_path":
                return value
            start = _LOOKS_LIKE_PATH.match(value)
            if not (start or _PATH_OPTION.fullmatch(option) or parent == "corpora"):
                return value
            prefix = start[0] if start else ""
            paths.append(value.removeprefix(prefix))
            return prefix + model_name(paths[-1])

        return cls(cut(config, "", ""), paths)

    def hidden_in(self, text: str) -> str:
        return without_folders(text, self.paths)


def without_folders(text: str, paths: Iterable[str | Path]) -> str:
    """The text without the folders that lead to these paths, however they are spelt."""
    given = [Path(path).expanduser() for path in paths]
    spellings = {each for path in given for each in (path, path.absolute(), path.resolve())}
    folders = {str(folder) for path in spellings for folder in path.parents if folder.name}
    for folder in sorted(folders, key=len, reverse=True):
        text = re.sub(rf"(?<![\w./\\-]){re.escape(folder)}[/\\]", "", text)
    return text
