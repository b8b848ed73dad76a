"""Work that one process does for all, however long it takes."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from typing import Any, TypeVar

from torch import distributed

from seizurenet.errors import SeizureNetError

Result = TypeVar("Result")

_PATIENCE = timedelta(days=30)


class FailedElsewhereError(SeizureNetError):
    """The first rank failed, and has said why."""


def _is_shared() -> bool:
    return distributed.is_available() and distributed.is_initialized()


def is_first() -> bool:
    return not _is_shared() or distributed.get_rank() == 0


def world_size() -> int:
    return distributed.get_world_size() if _is_shared() else 1


@contextmanager
def connecting() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise SeizureNetError(
            f"The processes could not connect ({' '.join(str(error).split())[:200]}). Check "
            "MASTER_ADDR and MASTER_PORT, and set GLOO_SOCKET_IFNAME to an interface that all "
            "nodes share."
        ) from error


@cache
def _patient_group() -> Any:
    # Training's own group times out in minutes. This one still fails at once if a peer dies.
    with connecting():
        return distributed.new_group(backend="gloo", timeout=_PATIENCE)


@contextmanager
def ending_together() -> Iterator[None]:
    """torchrun kills all ranks when one exits with an error, so each waits for the others."""
    if "TORCHELASTIC_RUN_ID" not in os.environ:
        yield
        return
    with connecting():
        distributed.init_process_group("gloo", timeout=_PATIENCE)
    yield
    distributed.barrier()
    distributed.destroy_process_group()


def on_first(work: Callable[[], Result]) -> Result:
    """Every rank must call this. The first does the work; all get its result, or fail with it."""
    if not _is_shared():
        return work()
    group = _patient_group()
    message: list[Any] = [None, "The first process stopped."]
    try:
        if is_first():
            message = [work(), None]
    except SeizureNetError as error:
        message = [None, str(error)]
        raise
    finally:
        distributed.broadcast_object_list(message, src=0, group=group)
    if message[1] is not None:
        raise FailedElsewhereError(message[1])
    return message[0]
