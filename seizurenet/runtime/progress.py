"""The progress of loops that may take a while: a bar in a terminal, and lines in a job's log."""

import logging
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import TypeVar

Item = TypeVar("Item")

_LINE_EVERY_S = 30.0


def track(items: Sequence[Item], description: str) -> Iterable[Item]:
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    console = Console(stderr=True)
    if not console.is_terminal:
        yield from _logged(items, description)
        return
    columns = progress.Progress.get_default_columns()
    # Redirection would send what a command prints meanwhile to standard error.
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield from bar.track(items, description=escape(description))


def _logged(items: Sequence[Item], description: str) -> Iterable[Item]:
    began = told = monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if (now := monotonic()) - told >= _LINE_EVERY_S:
            told, left_s = now, (now - began) * (len(items) - done) / done
            logging.getLogger("seizurenet").info(
                f"{description}: {done:,} of {len(items):,}, about {left_s / 60:.0f} min left"
            )
