"""A Trainer whose devices and precision suit the machine, and the job that it runs in."""

import os
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from seizurenet.errors import SeizureNetError
from seizurenet.runtime import job
from seizurenet.runtime.devices import missing_kernels, usable_gpus, uses_cuda

_CUDA = ("gpu", "cuda")


def fitted(arguments: dict[str, Any]) -> dict[str, Any]:
    """A Trainer's arguments, with what they leave open decided. The recipe stays as written."""
    arguments = {"accelerator": "auto", "devices": "auto", "num_nodes": 1} | arguments
    on_gpu = trains_on_gpu(arguments)
    if arguments["accelerator"] == "auto" and not on_gpu and torch.cuda.is_available():
        arguments["accelerator"] = "cpu"
    place, asked = job.place(), arguments["devices"]
    if place:
        _require_even(place)
        if place.by_srun and on_gpu:
            _require_a_task_for_each_gpu(place, asked)
        arguments["num_nodes"] = len(place.on_nodes)
        if asked == "auto":
            arguments["devices"] = place.on_nodes[0]
    gpus = usable_gpus() if on_gpu else []
    if on_gpu and len(gpus) < torch.cuda.device_count():
        gpus = arguments["devices"] = _among(gpus, arguments)
    if arguments.get("precision") is None and not arguments.get("plugins"):
        arguments["precision"] = _fitting_precision(arguments["accelerator"], gpus)
    if place:
        _require_as_many(place, len(devices_of(arguments)))
    return arguments


def trains_on_gpu(arguments: dict[str, Any]) -> bool:
    wanted = arguments["accelerator"]
    return wanted in ("auto", *_CUDA) and uses_cuda(insist=wanted in _CUDA)


def _among(usable: list[int], arguments: dict[str, Any]) -> list[int]:
    """The GPUs that ``devices`` means, where some of the machine's cannot be used."""
    asked = str(arguments["devices"]).strip()
    if asked in ("auto", "-1"):
        return usable
    if asked.isdigit() and 0 < int(asked) <= len(usable):
        return usable[: int(asked)]
    named = [device.index for device in devices_of(arguments)]
    if fault := next(filter(None, map(missing_kernels, named)), None):
        raise SeizureNetError(f"{fault} Or give --trainer.devices '{usable}'.")
    return named


def _fitting_precision(accelerator: Any, gpus: list[int]) -> str:
    """bfloat16 doubles the speed where the hardware has it, and slows hardware that has not."""
    if gpus:
        native = all(torch.cuda.get_device_capability(index)[0] >= 8 for index in gpus)
        return "bf16-mixed" if native else "16-mixed"
    on_cpu = accelerator == "cpu" or not torch.backends.mps.is_available()
    has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return "bf16-mixed" if on_cpu and has_bfloat16 else "32-true"


def _require_even(place: job.Place) -> None:
    if len(set(place.on_nodes)) > 1:
        raise SeizureNetError(
            f"SLURM gave the nodes {', '.join(map(str, place.on_nodes))} tasks, and each needs as "
            "many. Replace `#SBATCH --ntasks` with `--nodes` and `--ntasks-per-node`."
        )


def _require_a_task_for_each_gpu(place: job.Place, devices: Any) -> None:
    tasks, gpus = place.on_nodes[0], len(usable_gpus())
    if gpus < tasks:
        raise SeizureNetError(
            f"Each of a node's {tasks} tasks must see all its GPUs, and this one sees {gpus}. "
            f"Write `#SBATCH --gres=gpu:{tasks}`, without --gpus-per-task or --gpu-bind."
        )
    if devices == "auto":
        _require_as_many(place, gpus)


def _require_as_many(place: job.Place, devices: int) -> None:
    if (started := place.on_nodes[0]) != devices:
        flag = "#SBATCH --ntasks-per-node" if place.by_srun else "torchrun --nproc-per-node"
        raise SeizureNetError(
            f"A node has {started} process(es) for {devices} device(s). Write "
            f"`{flag}={devices}`, or add --trainer.devices {started}."
        )


def devices_of(arguments: dict[str, Any]) -> list[torch.device]:
    """This node's, as Lightning reads ``accelerator`` and ``devices``."""
    chosen = {key: arguments[key] for key in ("accelerator", "devices")}
    strategy = _trainer(**chosen, logger=False, plugins=[LightningEnvironment()]).strategy
    return getattr(strategy, "parallel_devices", None) or [strategy.root_device]


def make_trainer(**arguments: Any) -> Trainer:
    return _trainer(**fitted(arguments))


def _trainer(**arguments: Any) -> Trainer:
    try:
        return Trainer(**arguments)
    except (MisconfigurationException, ValueError, TypeError) as error:
        cause = " ".join(str(error).split()).rstrip(".!")
        raise SeizureNetError(f"{cause}. Correct the --trainer options.") from error


def hide_slurm() -> None:
    """Lightning's own switch. It would take any hpc_ckpt_N.ckpt for the model, even to test."""
    if "SLURM_NTASKS" in os.environ:
        os.environ["SLURM_JOB_NAME"] = "interactive"


def suit_lightnings_slurm(arguments: dict[str, Any]) -> None:
    """For LightningCLI, which knows only jobs with a task for each device, counted by node."""
    if place := job.place():
        os.environ["SLURM_NTASKS_PER_NODE"] = str(place.on_nodes[0])
        if place.by_srun:
            # It takes every task of a job that salloc has named "interactive" for a shell.
            os.environ["SLURM_JOB_NAME"] = "seizurenet"
    elif os.environ.get("SLURM_NTASKS", "1") != "1" or len(devices_of(arguments)) > 1:
        hide_slurm()
