"""Several pieces of work at once, each in processes of its own, which end when this one does."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

import torch

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster.display import Display
from seizurenet.experiment.cluster.processes import join, leave, rank_variables
from seizurenet.experiment.cluster.shares import Shares
from seizurenet.runtime.forks import process_context, set_environment
from seizurenet.runtime.memory import keep_freed_memory
from seizurenet.runtime.ranks import FailedElsewhereError

Work = Callable[[dict[str, Any]], None]
"""It gets the Trainer's arguments that choose its devices, and must be picklable."""

_LOGGERS = ("seizurenet", "pytorch_lightning", "lightning_fabric")


def run_jobs(work: Mapping[str, Work], shares: Shares, trainer: dict[str, Any]) -> dict[str, str]:
    """Gives the cause of each failure, by name. A failure stops no other job."""
    waiting, free = deque(work.items()), list(shares.devices)
    failures: dict[str, str] = {}
    running: list[_Job] = []
    try:
        with Display(len(work)) as display:
            while waiting or running:
                while waiting and free:
                    running.append(job := _Job(waiting[0][0], free.pop(0)))
                    job.start(waiting.popleft()[1], shares.threads, trainer)
                    display.started(job.name, job.devices)
                wait([handle for job in running for handle in job.handles])
                for job in list(running):
                    is_over = job.is_over()
                    for line in job.new_lines():
                        display.said(job.name, line)
                    if is_over:
                        failure = job.failure()
                        job.end()
                        running.remove(job)
                        free.append(job.devices)
                        failures |= {job.name: failure} if failure else {}
                        display.ended(job.name, failure)
    finally:
        for job in running:
            job.end()
    return failures


class _Job:
    """A process for each device. All that they print comes through one pipe."""

    def __init__(self, name: str, devices: list[torch.device]) -> None:
        self.name, self.devices = name, devices
        self._processes: list[Any] = []
        self._output, self._writing_end = multiprocessing.Pipe(duplex=False)
        self._unread, self._last_line = b"", ""

    def start(self, work: Work, threads: int, trainer: dict[str, Any]) -> None:
        first, count = self.devices[0], len(self.devices)
        chosen = {
            "devices": [each.index for each in self.devices] if first.index is not None else count
        }
        levels = {name: logging.getLogger(name).getEffectiveLevel() for name in _LOGGERS}
        for variables in rank_variables(count) if count > 1 else [{}]:
            setting = _Setting(dict(os.environ) | variables, threads, levels, [*warnings.filters])
            process = process_context().Process(
                target=_work, args=(work, setting, trainer, chosen, self._writing_end)
            )
            process.start()
            self._processes.append(process)

    @property
    def handles(self) -> list[Any]:
        return [self._output, *(each.sentinel for each in self._processes if self._waits_for(each))]

    def _waits_for(self, process: Any) -> bool:
        return process.exitcode != 0 or self.is_over()

    def is_over(self) -> bool:
        codes = [process.exitcode for process in self._processes]
        return any(codes) or None not in codes

    def new_lines(self) -> list[str]:
        while self._output.poll():
            self._unread += os.read(self._output.fileno(), 2**16)
        *whole, self._unread = self._unread.split(b"\n")
        lines = [text for line in whole if (text := line.decode(errors="replace").rstrip())]
        self._last_line = lines[-1] if lines else self._last_line
        return lines

    def failure(self) -> str | None:
        code = min((each.exitcode for each in self._processes if each.exitcode), default=0)
        if code < 0:
            return f"ended by {signal.Signals(-code).name}, perhaps for lack of memory"
        return self._last_line.removeprefix("Error: ").rstrip(".") or "failed" if code else None

    def end(self) -> None:
        for process in self._processes:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)  # With its loaders' workers.
            process.kill()
            process.join()
        self._output.close()
        self._writing_end.close()


@dataclass
class _Setting:
    """What a job takes over from the process that starts it."""

    environment: dict[str, str]
    threads: int
    log_levels: dict[str, int]
    warning_filters: list[Any]

    def apply(self) -> None:
        set_environment(self.environment)
        torch.set_num_threads(self.threads)
        warnings.resetwarnings()
        warnings.filters.extend(self.warning_filters)  # type: ignore[attr-defined]
        for name, level in self.log_levels.items():
            logging.getLogger(name).setLevel(level)
        if os.environ.get("RANK", "0") == "0":
            handler = logging.StreamHandler()
            handler.setFormatter(_Formatter())
        else:
            handler = logging.NullHandler()  # type: ignore[assignment]
        logging.getLogger("seizurenet").addHandler(handler)
        logging.getLogger("seizurenet").propagate = False


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "Warning: " * (record.levelno >= logging.WARNING) + record.getMessage()


def _work(
    work: Work,
    setting: _Setting,
    trainer: dict[str, Any],
    chosen: dict[str, Any],
    output: Connection,
) -> None:
    os.setsid()  # Ctrl-C reaches the run alone, which ends its jobs.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for stream in (1, 2):
        os.dup2(output.fileno(), stream)
    multiprocessing.set_start_method(None, force=True)  # Loaders start workers as usual.
    setting.apply()
    keep_freed_memory()
    try:
        join(trainer | chosen)
        torch.set_num_threads(setting.threads)
        if isinstance(chosen["devices"], list) and "RANK" not in os.environ:
            torch.accelerator.set_device_index(chosen["devices"][0])
        work(chosen)
        leave()
    except FailedElsewhereError:
        signal.pause()  # The first rank is about to say why, and the job then ends.
    except (SeizureNetError, OSError) as error:
        sys.exit(f"Error: {error}")


def _end_with_parent() -> None:
    """Also after SIGKILL."""
    parent: Any = multiprocessing.parent_process()
    parent.join()
    os.killpg(0, signal.SIGKILL)
