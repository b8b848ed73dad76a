"""Whatever a user gives a model in Python, as named recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.clips import clip_names, is_epochs, read_clips
from seizurenet.io.recording import ReadOptions

_OF_FILES = ("variable", "encoding", "decimal")


class Source(NamedTuple):
    content: Any
    """One file, ``mne.io.Raw`` or array (channel, time)."""
    reading: ReadOptions
    channels: Sequence[str] | None
    name: str | None = None
    """Where it is one of several."""


def sources(content: Any, channels: Sequence[str] | None, **given: Any) -> Iterator[Source]:
    reading = _read_options(content, given)
    items: Any = content if isinstance(content, list | tuple) and len(content) else [None]
    if all(isinstance(item, str | PathLike) for item in items):
        stems = [Path(item).stem for item in items]
        names = stems if len(set(stems)) == len(stems) else [*map(str, items)]
        if len(set(names)) < len(names):
            raise SeizureNetError("The list names a file twice. Give each once.")
        yield from (Source(f, reading, channels, n) for f, n in zip(items, names, strict=True))
    elif is_epochs(content) or np.ndim(items[0]) == 2 or getattr(content, "ndim", 0) == 3:
        if reading.channels_in == "columns":
            content, reading = (
                [np.asarray(c).T for c in content],
                replace(reading, channels_in=None),
            )
        clips = read_clips(content, reading.sampling_rate, channels)
        reading = replace(reading, sampling_rate=clips.sampling_rate)
        for clip, name in zip(clips.samples, clip_names(len(clips.samples)), strict=True):
            yield Source(clip, reading, clips.channels, name)
    else:
        yield Source(content, reading, channels)


def _read_options(content: Any, given: dict[str, Any]) -> ReadOptions:
    names = ReadOptions.__annotations__
    for name in sorted(given.keys() - names):
        near = suggestion(name, names) or f" A file is read by: {', '.join(names)}."
        raise SeizureNetError(f"There is no argument {name}.{near}")
    stated: dict[str, Any] = {}
    if hasattr(content, "info") and hasattr(content, "get_data"):
        stated = {"sampling_rate": content.info["sfreq"], "unit": "V", "channels_in": "rows"}
    if stated or isinstance(content, np.ndarray):
        for name, value in (dict.fromkeys(_OF_FILES) | stated).items():
            if given.get(name) not in (None, value):
                raise SeizureNetError(
                    f"{name}={given[name]!r} does not apply to this {type(content).__name__}. "
                    "Leave it out."
                )
    return ReadOptions(**{name: value for name, value in given.items() if name not in stated})
