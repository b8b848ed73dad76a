"""How many of a run's trainings go at once, and the devices and threads of each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster.hardware import devices_of, fitted
from seizurenet.runtime import job

# A network with fewer parameters cannot fill a GPU, nor many cores.
_SMALL, _THREADS_OF_SMALL = 5_000_000, 4


class Shares(NamedTuple):
    devices: list[list[torch.device]]
    """Those of each job."""
    threads: int
    """Of each process."""
    is_here: bool
    """Whether this process, with any that a launcher started beside it, does the training."""

    @classmethod
    def as_started(cls) -> "Shares":
        return cls([[]], torch.get_num_threads(), is_here=True)


def share_out(trainer: dict[str, Any], jobs: int | None, trainings: int, parameters: int) -> Shares:
    """On a CPU the threads do not depend on ``jobs``, since their number changes the rounding."""
    if job.place():
        if (jobs or 1) > 1:
            raise SeizureNetError(
                "--jobs starts its own processes. Start it without torchrun and as a single task, "
                "or give each task of a job array one training with --only."
            )
        return Shares.as_started()
    found = devices_of(fitted(trainer)) if parameters else [torch.device("cpu")]
    on_cpu, is_small = found[0].type == "cpu", parameters < _SMALL
    count = min(jobs or (len(found) if is_small and not on_cpu else 1), trainings)
    if count > len(found) and not on_cpu:
        raise SeizureNetError(
            f"--jobs {jobs} needs a GPU for each job, and there are {len(found)}. Lower it."
        )
    each = 1 if is_small and trainer["devices"] == "auto" else max(1, len(found) // count)
    devices = [found[:each] if on_cpu else found[n * each : (n + 1) * each] for n in range(count)]
    threads = torch.get_num_threads()
    if "OMP_NUM_THREADS" not in os.environ:
        threads = max(1, min(threads, job.usable_cpus()) // (each if on_cpu else each * count))
        threads = min(threads, _THREADS_OF_SMALL) if parameters and is_small else threads
    return Shares(devices, threads, is_here=count == len(found) == 1)


@contextmanager
def with_threads(count: int) -> Iterator[None]:
    was = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(was)
