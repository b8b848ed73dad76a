"""Work on many files, shared among the CPUs that this job may use."""

import ctypes
import multiprocessing
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from seizurenet.errors import SeizureNetError
from seizurenet.runtime.job import usable_cpus
from seizurenet.runtime.progress import track

Item = TypeVar("Item")

# More would wait for the disk, and each may hold a whole recording.
_MOST_WORKERS = 16
_PR_SET_PDEATHSIG = 1
_job: Any = None


def for_each(work: Callable[[Item], object], items: Sequence[Item], description: str) -> None:
    """Processes, since the readers are not safe in threads; forked, since entries don't pickle."""
    workers = min(usable_cpus(), len(items), _MOST_WORKERS)
    if workers < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        for item in track(items, description):
            work(item)
        return
    others, forking = set(multiprocessing.active_children()), multiprocessing.get_context("fork")
    with (
        tempfile.TemporaryDirectory(prefix="seizurenet-") as scratch,
        ProcessPoolExecutor(workers, forking, _start, (work, items, scratch)) as pool,
    ):
        try:
            futures = [pool.submit(_do, index) for index in range(len(items))]
            finished = as_completed(futures)
            for _ in track(futures, description):
                next(finished).result()
        except BrokenProcessPool:
            raise SeizureNetError(
                f"{description} was killed, perhaps for lack of memory. Run again with more "
                "memory or fewer CPUs."
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _start(work: Callable[[Any], object], items: Sequence[Any], scratch: str) -> None:
    from threadpoolctl import threadpool_limits

    global _job
    # A worker ends without tidying up, so its temporary files go where the parent will.
    _job, tempfile.tempdir = (work, items), scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threadpool_limits(1)


def _do(index: int) -> None:
    work, items = _job
    work(items[index])
