"""What torch can use of the machine's GPUs and CPUs, and exact arithmetic on a GPU."""

import logging
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import torch

from seizurenet.errors import SeizureNetError
from seizurenet.runtime import job

log = logging.getLogger("seizurenet")


def _install(build: str) -> str:
    # torchvision and torchaudio fail on import beside a torch for another CUDA.
    return (
        f"Install torch, torchvision and torchaudio together, all built for {build}; "
        "pytorch.org/get-started lists the builds."
    )


@cache
def uses_cuda(insist: bool = False) -> bool:
    """A GPU that cannot be used gives a warning. With ``insist``, having no other is an error."""
    usable, faults = usable_gpus(), [*filter(None, map(missing_kernels, _all_gpus()))]
    fault = next(iter(faults), None) if torch.cuda.is_available() else _unseen_gpu()
    if fault and usable:
        log.warning(f"{len(faults)} of {len(faults) + len(usable)} GPUs cannot be used. {fault}")
    elif fault and insist:
        raise SeizureNetError(fault)
    elif fault:
        log.warning(f"The CPU is used, not the GPU. {fault}")
    return bool(usable)


def usable_gpus() -> list[int]:
    """The indices of the GPUs that torch has kernels for. An old one may drive the display."""
    return [index for index in _all_gpus() if not missing_kernels(index)]


def default_device() -> str:
    """For work without a Trainer: this rank's GPU, or the CPU."""
    if not uses_cuda():
        return "cpu"
    usable, place = usable_gpus(), job.place()
    if place is None and torch.cuda.current_device() in usable:
        return "cuda"
    return f"cuda:{usable[place.local_rank % len(usable) if place else 0]}"


def _all_gpus() -> range:
    return range(torch.cuda.device_count() if torch.cuda.is_available() else 0)


def missing_kernels(index: int) -> str | None:
    """The message for a GPU that torch calls available, but that fails at its first kernel."""
    built = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
    own = torch.cuda.get_device_capability(index)
    # Machine code runs within its major version, and PTX on anything later.
    if not built or any(
        (int(major), int(minor)) <= own and (kind == "compute" or int(major) == own[0])
        for kind, major, minor in built
    ):
        return None
    age = "an older" if own[0] <= min(int(major) for _, major, _ in built) else "a newer"
    return (
        f"torch {torch.__version__} has no kernels for the {torch.cuda.get_device_name(index)} "
        f"(compute capability {own[0]}.{own[1]}). {_install(f'{age} CUDA')}"
    )


def _unseen_gpu() -> str | None:
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1", "NoDevFiles"):
        return None
    command = ["nvidia-smi", "--query-gpu=name,driver_version", "--format=csv,noheader"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=20, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    name, comma, driver = answer.stdout.partition("\n")[0].rpartition(", ")
    if not comma:
        return None
    if torch.version.cuda is None:
        return f"This torch has no CUDA for the {name}. {_install('CUDA')}"
    return (
        f"torch is built for CUDA {torch.version.cuda}, which cannot start on the {name} with "
        f"driver {driver}. Update the driver, or else: {_install('an older CUDA')}"
    )


@contextmanager
def without_tf32() -> Iterator[None]:
    """By default cuDNN rounds a convolution's float32 inputs to 10 bits."""
    if torch.compiler.is_compiling():
        yield  # A graph cannot hold a switch, so compiled code is called within this context.
        return
    # torch 2.9 added switches for each kind of operation, and raises on reading one of the older
    # two while they disagree. So both sets are changed, and both restored.
    switches = _precision_switches()
    precisions = [switch.fp32_precision for switch in switches]
    cudnn, matmul = True, "highest"
    with suppress(RuntimeError):
        cudnn = torch.backends.cudnn.allow_tf32
    with suppress(RuntimeError):
        matmul = torch.get_float32_matmul_precision()
    torch.backends.cudnn.allow_tf32 = False
    torch.set_float32_matmul_precision("highest")
    for switch in switches:
        switch.fp32_precision = "ieee"
    try:
        yield
    finally:
        torch.backends.cudnn.allow_tf32 = cudnn
        torch.set_float32_matmul_precision(matmul)
        for switch, precision in zip(switches, precisions, strict=True):
            switch.fp32_precision = "none"  # It then follows torch's general switch again.
            if switch.fp32_precision != precision:
                switch.fp32_precision = precision


def _precision_switches() -> list[Any]:
    backends: Any = torch.backends
    if not hasattr(backends, "fp32_precision"):
        return []
    return [backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul, backends.mkldnn.matmul]


def share_threads() -> None:
    """torch would take all of the node's cores in each process."""
    place = job.place()
    if (place or "SLURM_JOB_ID" in os.environ) and "OMP_NUM_THREADS" not in os.environ:
        cpus = job.cpus_for_each(max(place.on_nodes) if place else 1)
        torch.set_num_threads(min(cpus, torch.get_num_threads()))
