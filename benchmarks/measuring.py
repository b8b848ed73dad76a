"""Timing side by side, and the rows of the table."""

import importlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

SEIZURENET = (sys.executable, "-m", "seizurenet")


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    at_most: bool = False
    """The target bounds ours / theirs from above. Otherwise it is the least speed-up."""
    unit: str = "s"

    @property
    def cells(self) -> list[str]:
        ratio = self.ours / self.theirs if self.at_most else self.theirs / self.ours
        met = ratio <= self.target if self.at_most else ratio >= self.target
        return [
            self.work,
            self.peer,
            *(f"{value:.3g} {self.unit}" for value in (self.ours, self.theirs)),
            f"{ratio:.2f} × {'as much' if self.at_most else 'as fast'}",
            f"{'≤' if self.at_most else '≥'} {self.target:.3g}",
            "yes" if met else "no",
        ]


def measure(module: str, name: str, scratch: Path, *device: str) -> list[Row]:
    if device:
        import torch

        from seizurenet.runtime.devices import usable_gpus

        torch.cuda.set_device(usable_gpus()[0])
    return getattr(importlib.import_module(f"benchmarks.{module}"), name)(scratch, *device)


def gpu_names() -> list[str]:
    import torch

    from seizurenet.runtime.devices import usable_gpus, uses_cuda

    return [torch.cuda.get_device_name(index) for index in usable_gpus()] if uses_cuda() else []


def now() -> float:
    """The time, once any GPU has finished what it was given."""
    if (torch := sys.modules.get("torch")) and torch.cuda.is_initialized():
        torch.cuda.synchronize()
    return time.perf_counter()


def medians(works: Mapping[str, Callable[[], object]], rounds: int = 9) -> dict[str, float]:
    """Seconds for each. They take turns, so that a busy moment hits all alike. Warm them first."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            began = now()
            work()
            times[name].append(now() - began)
    found = {name: statistics.median(each) for name, each in times.items()}
    print(", ".join(f"{name} {value:.3g} s" for name, value in found.items()), file=sys.stderr)
    return found


def require_agreement(name: str, ours: Any, theirs: Any, tolerance: float) -> None:
    """The root-mean-square difference, as a share of the peer's root mean square."""
    ours, theirs = (np.asarray(x.cpu() if hasattr(x, "cpu") else x, float) for x in (ours, theirs))
    if ours.shape != theirs.shape:
        raise ValueError(f"{name} gives {theirs.shape}, and SeizureNet {ours.shape}.")
    error = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    print(f"{name} differs by {error:.2g}", file=sys.stderr)
    if not error <= tolerance:
        raise ValueError(f"{name} differs from SeizureNet by {error:.2g}, over {tolerance}.")


def command(*words: object) -> None:
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print("", f"| {' | '.join(header)} |", "|---" * len(header) + "|", sep="\n")
    for row in rows:
        print(f"| {' | '.join(row)} |")
