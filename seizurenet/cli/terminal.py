"""Messages on standard error."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from seizurenet.reports.text import harmless
from seizurenet.runtime import job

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


def is_first_rank() -> bool:
    # Lightning's own launcher gives its processes only a local rank.
    return here.rank == 0 if (here := job.place()) else os.environ.get("LOCAL_RANK", "0") == "0"


class _Handler(logging.Handler):
    on_every_rank = False

    def emit(self, record: logging.LogRecord) -> None:
        if self.on_every_rank or is_first_rank():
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


def hear_every_rank() -> None:
    """From here on each rank has files of its own, and so warnings of its own."""
    for handler in logging.getLogger("seizurenet").handlers:
        if isinstance(handler, _Handler):
            handler.on_every_rank = True


def quiet_lightning() -> None:
    """Call after importing Lightning, which sets its own level."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)


def error(message: object) -> None:
    if type(message).__name__ != "FailedElsewhereError":
        print("Error: " + " ".join(harmless(message).splitlines()), file=sys.stderr)
