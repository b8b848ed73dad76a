"""Messages on standard error, and tables on standard output."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

# A file or channel name must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Lightning's advice on choices that are made on purpose here.
_ADVICE = (
    ".*does not have many workers",
    ".*smaller than the logging interval",
    ".*exists and is not empty",
    ".*module\\(s\\) in eval mode",
    ".*LeafSpec",
    ".*`tensorboardX` has been removed",
    ".*is not supported by the model summary",
    ".*callbacks used to create the checkpoint",
    ".*The dirpath has changed",
    ".*is recommended to use `Trainer\\(devices=1",
    ".*Grad strides do not match",
    ".*find_unused_parameters=True was specified",
    ".*`srun` command is available",
    ".*LightningCLI's args parameter",
)


def harmless(text: object) -> str:
    return _CONTROL.sub("?", str(text)).encode(errors="backslashreplace").decode()


def is_first_rank() -> bool:
    return os.environ.get("RANK", os.environ.get("SLURM_PROCID", os.environ.get("LOCAL_RANK"))) in (
        None,
        "0",
    )


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if is_first_rank():
            kind = "Warning: " if record.levelno >= logging.WARNING else ""
            print(kind + harmless(record.getMessage()), file=sys.stderr)


@contextmanager
def messages() -> Iterator[None]:
    log, handler = logging.getLogger("seizurenet"), _Handler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            for advice in _ADVICE:
                warnings.filterwarnings("ignore", advice)
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


def quiet_lightning() -> None:
    """Call after importing Lightning, which sets its own level."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)


def error(message: object) -> None:
    if type(message).__name__ != "FailedElsewhereError":
        print("Error: " + " ".join(harmless(message).splitlines()), file=sys.stderr)


def figure(value: Any) -> str:
    if value is None or value != value:
        return "n/a"
    return f"{value:.3f}" if isinstance(value, float) else harmless(value)


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    lines = [list(header), *([figure(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def event_table(scores: dict[str, Any], levels: Sequence[str] = ("event", "sample")) -> None:
    names = ("sensitivity", "precision", "f1", "false_alarms_per_day", "delay_s")
    blocks = {"mean": scores} | (scores["patients"] if len(scores["patients"]) > 1 else {})
    table(
        ("scoring", "patient", "sensitivity", "precision", "F1", "false alarms/day", "delay (s)"),
        [
            (level, patient, *(block[level].get(name) for name in names))
            for level in levels
            for patient, block in blocks.items()
        ],
    )
    if "sample" in levels:
        print("By sample, each false second counts as an alarm.")
