"""The entry point. Each command imports what it needs, so that the light ones start at once."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from seizurenet.cli import terminal
from seizurenet.cli.arguments import parse
from seizurenet.errors import SeizureNetError

_OUT_OF_MEMORY = ("out of memory", "can't allocate memory", "not enough memory")


class _Stopped(BaseException):
    """Raised by a signal. Lightning would turn Ctrl-C and SIGTERM into exits of its own."""


def _stop(number: int, frame: object) -> None:
    raise _Stopped(number)


def _leave_stopping_to_the_parent() -> None:
    """Ctrl-C reaches the loaders' workers too, and each would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def execute(arguments: Sequence[str]) -> int:
    """Runs one command, and gives its exit status."""
    with terminal.messages():
        try:
            options = parse(arguments)
            return options.module.run(options) or 0
        except SeizureNetError as error:
            terminal.error(error)
        except BrokenPipeError:
            # The reader, such as head, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            terminal.error(f"{place}{error.strerror or error}. Check the path and the free space.")
        except (MemoryError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and not any(s in str(error) for s in _OUT_OF_MEMORY):
                raise
            terminal.error("Out of memory. Lower --data.batch_size, or the window or image size.")
        return 1


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Labels and file names may hold what the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_leave_stopping_to_the_parent)
    try:
        sys.exit(execute(sys.argv[1:]))
    except _Stopped as stop:
        hint = " Add --resume to the same command to go on." if sys.argv[1:2] == ["run"] else ""
        print(f"\nStopped.{hint}", file=sys.stderr)
        sys.exit(128 + stop.args[0])
