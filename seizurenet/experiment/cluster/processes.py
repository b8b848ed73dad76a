"""The processes of a run on several devices: starting, connecting and requeueing them."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import torch
from pytorch_lightning.plugins.environments import SLURMEnvironment
from pytorch_lightning.utilities import rank_zero_only
from torch import distributed

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster.hardware import devices_of, fitted, hide_slurm
from seizurenet.runtime import job
from seizurenet.runtime.devices import share_threads
from seizurenet.runtime.ranks import connecting, is_first

log = logging.getLogger("seizurenet")

_LAUNCHED = "SEIZURENET_LAUNCHED"
_GRACE_S = 5.0


def processes_to_launch(trainer: dict[str, Any]) -> int:
    """0 where this process is enough, or torchrun or SLURM has started them all."""
    if job.place():
        return 0
    if trainer["num_nodes"] > 1:
        raise SeizureNetError("--trainer.num_nodes needs a launcher. Start with torchrun or srun.")
    if (nodes := int(os.environ.get("SLURM_NNODES", 1))) > 1:
        log.warning(f"One of the job's {nodes} nodes is used. Put srun before the command.")
    count = len(devices_of(fitted(trainer)))
    return count if count > 1 else 0


def rank_variables(count: int) -> list[dict[str, str]]:
    """For each of so many processes on this machine, the environment that connects them."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    shared = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port)}
    shared |= dict.fromkeys(("WORLD_SIZE", "LOCAL_WORLD_SIZE"), str(count))
    return [shared | dict.fromkeys(("RANK", "LOCAL_RANK"), str(rank)) for rank in range(count)]


def launch(count: int, arguments: Sequence[str]) -> int:
    """Runs the command once for each device. When one process fails, all are ended."""
    threads = {
        "OMP_NUM_THREADS": str(max(1, min(torch.get_num_threads(), job.usable_cpus()) // count))
    }
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "seizurenet", *arguments],
            env=threads | dict(os.environ) | variables | {_LAUNCHED: "1"},
            stdin=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C reaches this process alone, which ends the others.
        )
        for variables in rank_variables(count)
    ]
    try:
        while None in (codes := [process.poll() for process in processes]) and not any(codes):
            time.sleep(0.1)
        if any(codes):
            # The first rank may be about to say what went wrong.
            with suppress(subprocess.TimeoutExpired):
                processes[0].wait(_GRACE_S)
        failure = next((code for code in codes if code), 0)
        if failure < 0:
            raise SeizureNetError(
                f"A process was ended by {signal.Signals(-failure).name}, perhaps for lack of "
                "memory. Go on with --resume."
            )
        return failure
    finally:
        for process in processes:
            process.kill()
            process.wait()


def join(trainer: dict[str, Any]) -> None:
    """Connects the processes before any Trainer does, so that they can also wait between folds."""
    if _LAUNCHED in os.environ:
        threading.Thread(target=_end_with_launcher, daemon=True).start()
    place = job.place()
    share_threads()
    if place and not distributed.is_initialized():
        device = devices_of(fitted(trainer))[place.local_rank]
        _speak_as_torchrun(place)
        if device.type == "cuda":
            torch.cuda.set_device(device)
        if place.size > 1:
            with connecting():
                backend = "nccl" if device.type == "cuda" else "gloo"
                distributed.init_process_group(backend, rank=place.rank, world_size=place.size)
            rank_zero_only.rank = place.rank  # type: ignore[attr-defined]
    hide_slurm()


def _speak_as_torchrun(place: job.Place) -> None:
    """So Lightning meets one kind of job, whoever started it."""
    if place.by_srun:
        os.environ["SLURM_NTASKS_PER_NODE"] = str(place.on_nodes[0])
        slurm = SLURMEnvironment()
        os.environ.update(MASTER_ADDR=slurm.main_address, MASTER_PORT=str(slurm.main_port))
    variables = {
        "RANK": place.rank,
        "WORLD_SIZE": place.size,
        "LOCAL_RANK": place.local_rank,
        "LOCAL_WORLD_SIZE": place.on_nodes[0],
        "GROUP_RANK": os.environ.get("SLURM_NODEID", place.rank // place.on_nodes[0]),
        "TORCHELASTIC_RUN_ID": "seizurenet",
    }
    for name, value in variables.items():
        os.environ.setdefault(name, str(value))


def requeue_on_signal() -> None:
    """As Lightning does, but also between fits, and from the last whole epoch's checkpoint."""
    if "SLURM_JOB_ID" in os.environ and _LAUNCHED not in os.environ:
        signal.signal(signal.SIGUSR1, _requeue)


def _requeue(*_: object) -> None:
    if not is_first():
        return
    own = os.environ["SLURM_JOB_ID"]
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        own = f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    log.info(f"Requeueing job {own}. With --resume, it goes on from the last whole epoch.")
    try:
        subprocess.run(["scontrol", "requeue", own], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        log.warning(f"The job could not be requeued ({error}). Submit it again with --resume.")


def leave() -> None:
    if distributed.is_initialized():
        distributed.destroy_process_group()


def _end_with_launcher() -> None:
    os.read(0, 1)  # Returns when the launcher's end of the pipe closes, also after SIGKILL.
    os._exit(1)
