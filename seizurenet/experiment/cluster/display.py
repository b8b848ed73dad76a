"""One display for all jobs: a bar for each in a terminal, and named lines in a log."""

import logging
import re
from collections.abc import Sequence
from typing import Self

import torch
from rich import progress
from rich.console import Console

log = logging.getLogger("seizurenet")

# As EpochLines writes it.
_EPOCH = re.compile(r"Epoch (\d+)/(\d+): (.*)")


class Display:
    def __init__(self, jobs: int) -> None:
        console = Console(stderr=True)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[note]}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=2,
        )
        self._is_shown = console.is_terminal
        self._all = self._bars.add_task("Trainings", total=jobs, note="")
        self._own: dict[str, progress.TaskID] = {}

    def __enter__(self) -> Self:
        if self._is_shown:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_shown:
            self._bars.stop()

    def started(self, name: str, devices: Sequence[torch.device]) -> None:
        self._own[name] = self._bars.add_task(name, total=None, note="")
        log.info(f"{name}: started on {', '.join(map(str, devices))}")

    def said(self, name: str, line: str) -> None:
        if self._is_shown and (epoch := _EPOCH.fullmatch(line)):
            done, total, note = epoch.groups()
            self._bars.update(self._own[name], completed=int(done), total=int(total), note=note)
        else:
            log.info(f"{name}: {line}")

    def ended(self, name: str, failure: str | None) -> None:
        self._bars.remove_task(self._own.pop(name))
        self._bars.advance(self._all)
        if failure:
            log.warning(f"{name} failed ({failure}). The other jobs go on.")
        else:
            log.info(f"{name}: finished")
