"""This process's place among those that torchrun or SLURM started, and its share of the CPUs."""

import os
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

# SLURM numbers its own steps from here, such as the shell that salloc opens.
_FIRST_SPECIAL_STEP = 0xFFFFFFF0


class Place(NamedTuple):
    rank: int
    size: int
    local_rank: int
    on_nodes: tuple[int, ...]
    """How many processes each node has."""
    by_srun: bool


def _number(name: str, default: int) -> int:
    return int(os.environ.get(name) or default)


def place() -> Place | None:
    """None where nothing else was started beside this process."""
    if "RANK" in os.environ and "WORLD_SIZE" in os.environ:
        size = _number("WORLD_SIZE", 1)
        each = _number("LOCAL_WORLD_SIZE", size)
        on_nodes = (each,) * (size // each)
        return Place(_number("RANK", 0), size, _number("LOCAL_RANK", 0), on_nodes, False)
    size = _number("SLURM_NTASKS", 1)
    if size == 1 or not _is_task():
        return None
    return Place(_number("SLURM_PROCID", 0), size, _number("SLURM_LOCALID", 0), _tasks(size), True)


def own_share(items: Iterable[Item], size: Callable[[Item], float]) -> list[Item]:
    """This rank's items, in their order. Every rank must be given the same ones."""
    everything, here = list(items), place()
    if here is None:
        return everything
    loads, own = [0.0] * here.size, []
    for index in sorted(range(len(everything)), key=lambda index: -size(everything[index])):
        rank = loads.index(min(loads))
        loads[rank] += max(size(everything[index]), 1)
        own += [index] * (rank == here.rank)
    return [everything[index] for index in sorted(own)]


def _is_task() -> bool:
    """A batch script and an interactive shell have the tasks' variables too, but run once."""
    if "SLURM_PROCID" not in os.environ:
        return False
    named_as_shell = os.environ.get("SLURM_JOB_NAME") in ("bash", "interactive")
    if "SLURM_STEP_ID" not in os.environ:
        return "SLURM_TASK_PID" not in os.environ and not named_as_shell
    if not 0 <= _number("SLURM_STEP_ID", 0) < _FIRST_SPECIAL_STEP:
        return False
    if "SLURM_PTY_PORT" not in os.environ:
        return True
    # Either `srun --pty bash`, or a step that was started from such a shell and has its variables.
    command = _command_of(_number("SLURM_TASK_PID", -1))
    return not (_is_prompt(command) if command else named_as_shell)


def _command_of(pid: int) -> list[str]:
    import psutil

    try:
        return psutil.Process(pid).cmdline()
    except (psutil.Error, ValueError):
        return []


def _is_prompt(command: list[str]) -> bool:
    """A shell that was given neither a script nor a command."""
    is_shell = re.fullmatch(r"(.*/)?-?(ba|z|t?c|k|da|fi)?sh", command[0])
    return bool(is_shell) and all(word.startswith("-") for word in command[1:])


def _tasks(size: int) -> tuple[int, ...]:
    """SLURM writes 4, 4 and 2 tasks as ``4(x2),2``."""
    text = os.environ.get("SLURM_STEP_TASKS_PER_NODE") or os.environ.get("SLURM_TASKS_PER_NODE", "")
    found = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    counts = tuple(int(count) for count, times in found for _ in range(int(times or 1)))
    nodes = _number("SLURM_NNODES", size // _number("SLURM_NTASKS_PER_NODE", size))
    return (
        counts if sum(counts) == size else tuple(len(range(n, size, nodes)) for n in range(nodes))
    )


def usable_cpus() -> int:
    """What this task has of the machine, by its affinity, its cgroup and SLURM."""
    import joblib

    cpus = joblib.cpu_count()
    # Not every cluster confines a task to the CPUs that it asked for.
    return min(cpus, _number("SLURM_CPUS_PER_TASK", _number("SLURM_CPUS_ON_NODE", cpus)))


def cpus_for_each(processes: int) -> int:
    """For each of this node's processes. They share one task's CPUs, unless each is a task."""
    tasks = max(_tasks(_number("SLURM_NTASKS", 1))) if "SLURM_CPUS_PER_TASK" in os.environ else 1
    return max(1, usable_cpus() // (1 if tasks == processes else processes))
