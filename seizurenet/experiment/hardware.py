"""Devices, precision, and the processes of a run on several devices."""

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
from pytorch_lightning import Trainer
from pytorch_lightning.plugins.environments import SLURMEnvironment
from pytorch_lightning.utilities import rank_zero_only
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import distributed

from seizurenet.errors import SeizureNetError

_LAUNCHED = "SEIZURENET_LAUNCHED"
_GRACE_S = 5.0


def fitting_precision(accelerator: str) -> Any:
    """bfloat16 doubles the speed where the hardware has it, and slows hardware that has not."""
    if accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available():
        native = torch.cuda.is_bf16_supported(including_emulation=False)
        return "bf16-mixed" if native else "16-mixed"
    on_cpu = accelerator == "cpu" or not torch.backends.mps.is_available()
    has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return "bf16-mixed" if on_cpu and has_bfloat16 else "32-true"


def make_trainer(**arguments: Any) -> Trainer:
    if arguments.get("precision") is None and not arguments.get("plugins"):
        arguments["precision"] = fitting_precision(str(arguments.get("accelerator", "auto")))
    try:
        return Trainer(**arguments)
    except (MisconfigurationException, ValueError, TypeError) as error:
        cause = " ".join(str(error).split()).rstrip(".!")
        raise SeizureNetError(f"{cause}. Correct the --trainer options.") from error


def _probe(trainer: dict[str, Any]) -> Trainer:
    keys = ("accelerator", "devices", "num_nodes")
    return make_trainer(**{key: trainer[key] for key in keys}, logger=False)


def processes_to_launch(trainer: dict[str, Any]) -> int:
    """0 where this process is enough, or torchrun or SLURM has started them all."""
    if "LOCAL_RANK" in os.environ or SLURMEnvironment.detect():
        return 0
    probe = _probe(trainer)
    if probe.num_nodes > 1:
        raise SeizureNetError("--trainer.num_nodes needs a launcher. Start with torchrun or srun.")
    return probe.num_devices if probe.num_devices > 1 else 0


def launch(count: int, arguments: Sequence[str]) -> int:
    """Runs the command once for each device. When one process fails, all are ended."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    shared = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port, "WORLD_SIZE": count, _LAUNCHED: 1}
    threads = {"OMP_NUM_THREADS": str(max(1, torch.get_num_threads() // count))}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "seizurenet", *arguments],
            env=threads
            | dict(os.environ)
            | {k: str(v) for k, v in (shared | {"RANK": rank, "LOCAL_RANK": rank}).items()},
            stdin=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C reaches this process alone, which ends the others.
        )
        for rank in range(count)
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
    if distributed.is_initialized() or not (
        "LOCAL_RANK" in os.environ or SLURMEnvironment.detect()
    ):
        return
    if "RANK" in os.environ and "WORLD_SIZE" in os.environ:
        rank, size = int(os.environ["RANK"]), int(os.environ["WORLD_SIZE"])
        local = int(os.environ.get("LOCAL_RANK", 0))
        # torchrun knows the shape of the job, so the recipe need not repeat it.
        trainer["num_nodes"] = size // int(os.environ.get("LOCAL_WORLD_SIZE", size))
        if trainer["devices"] == "auto":
            trainer["devices"] = size // trainer["num_nodes"]
    else:
        slurm = SLURMEnvironment()
        rank, size, local = slurm.global_rank(), slurm.world_size(), slurm.local_rank()
        os.environ.update(MASTER_ADDR=slurm.main_address, MASTER_PORT=str(slurm.main_port))
    probe = _probe(trainer)
    if size != probe.num_devices * probe.num_nodes:
        raise SeizureNetError(
            f"{size} processes were started for {probe.num_nodes} node(s) of {probe.num_devices} "
            "device(s). Set --trainer.devices and --trainer.num_nodes to match."
        )
    if size > 1:
        device = probe.strategy.parallel_devices[local]  # type: ignore[attr-defined]
        if device.type == "cuda":
            torch.cuda.set_device(device)
        backend = "nccl" if device.type == "cuda" else "gloo"
        distributed.init_process_group(backend, rank=rank, world_size=size)
        rank_zero_only.rank = rank  # type: ignore[attr-defined]


def leave() -> None:
    if distributed.is_initialized():
        distributed.destroy_process_group()


def _end_with_launcher() -> None:
    os.read(0, 1)  # Returns when the launcher's end of the pipe closes, also after SIGKILL.
    os._exit(1)
