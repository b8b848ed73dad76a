"""What torch can use of the machine's GPUs and CPUs, and exact arithmetic on a GPU."""

import logging
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch

from seizurenet.errors import SeizureNetError
from seizurenet.runtime import job

_BUILDS = "pytorch.org/get-started lists them"


@cache
def uses_cuda(insist: bool = False) -> bool:
    """A GPU that is there and cannot be used gives a warning; with ``insist``, an error."""
    fault = _missing_kernels() if torch.cuda.is_available() else _unseen_gpu()
    if fault and insist:
        raise SeizureNetError(fault)
    if fault:
        logging.getLogger("seizurenet").warning(f"The CPU is used, not the GPU. {fault}")
    return torch.cuda.is_available() and not fault


def _missing_kernels() -> str | None:
    """torch calls such a GPU available, and fails at its first kernel."""
    built = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
    for index in range(torch.cuda.device_count() if built else 0):
        own = torch.cuda.get_device_capability(index)
        # Machine code runs within its major version, and PTX on anything later.
        if not any(
            (int(major), int(minor)) <= own and (kind == "compute" or int(major) == own[0])
            for kind, major, minor in built
        ):
            age = "an older" if own[0] <= min(int(major) for _, major, _ in built) else "a newer"
            return (
                f"torch {torch.__version__} has no kernels for the "
                f"{torch.cuda.get_device_name(index)} (compute capability {own[0]}.{own[1]}). "
                f"Install a build of torch for {age} CUDA; {_BUILDS}."
            )
    return None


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
        return f"This torch has no CUDA for the {name}. Install a CUDA build; {_BUILDS}."
    return (
        f"torch is built for CUDA {torch.version.cuda}, which cannot start on the {name} with "
        f"driver {driver}. Update the driver, or install a build for an older CUDA; {_BUILDS}."
    )


@contextmanager
def without_tf32() -> Iterator[None]:
    """By default cuDNN rounds a convolution's float32 inputs to 10 bits."""
    was = torch.backends.cudnn.allow_tf32, torch.get_float32_matmul_precision()
    torch.backends.cudnn.allow_tf32 = False
    torch.set_float32_matmul_precision("highest")
    try:
        yield
    finally:
        torch.backends.cudnn.allow_tf32 = was[0]
        torch.set_float32_matmul_precision(was[1])


def share_threads() -> None:
    """torch would take all of the node's cores in each process."""
    place = job.place()
    if (place or "SLURM_JOB_ID" in os.environ) and "OMP_NUM_THREADS" not in os.environ:
        cpus = job.cpus_for_each(max(place.on_nodes) if place else 1)
        torch.set_num_threads(min(cpus, torch.get_num_threads()))
