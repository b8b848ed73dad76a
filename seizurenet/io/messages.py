"""The wording that the readers' refusals and notes share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from seizurenet.errors import SeizureNetError


def option(name: str) -> str:
    """All spellings of a field of ``ReadOptions``, since a reader does not know its command."""
    in_run = name if name == "sampling_rate" else f"reading.{name}"
    flag = name.replace("_", "-")
    return f"--data.{in_run} (run), --{flag} (predict, detect, inspect, score) or {name}= (Python)"


def printable(text: str) -> str:
    """Text from a file, made unable to break the line or steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str) -> str:
    return f"'{printable(text[:40])}{'…' * (len(text) > 40)}'"


def listed(names: Iterable[str], most: int = 24, width: int = 40) -> str:
    shown = [printable(name[:width]) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more or "none"


@contextmanager
def refusing(source: object, kind: str, remedy: str = "Copy or export it again.") -> Iterator[None]:
    """Other people's parsers fail on damaged files with every kind of exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except SeizureNetError:
        raise
    except Exception as error:
        cause = printable(" ".join(str(error).split())[:160]) or type(error).__name__
        raise SeizureNetError(f"{source}: cannot be read as {kind} ({cause}). {remedy}") from error


class Failures:
    """Bad files, gathered so that one message names them all."""

    def __init__(self) -> None:
        self._errors: dict[str, SeizureNetError] = {}
        self._advice: dict[str, None] = {}

    def add(self, error: SeizureNetError, advice: str = "") -> None:
        """``advice`` is given once, at the end."""
        self._errors.setdefault(str(error), error)
        self._advice.update({advice: None} if advice else {})

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except SeizureNetError as error:
            self.add(error)

    def raise_all(self) -> None:
        """Files with the same fault share a sentence."""
        alike: dict[str, list[str]] = {}
        for file, _, fault in (message.partition(": ") for message in self._errors):
            alike.setdefault(fault or file, []).extend([file] * bool(fault))
        parts = [f"{', '.join(files)}: " * bool(files) + text for text, files in alike.items()]
        if count := len(self._errors):
            parts = [f"{count} files cannot be used."] * (count > 1) + parts
            raise SeizureNetError(" ".join([*parts, *self._advice])) from next(
                iter(self._errors.values())
            )


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
