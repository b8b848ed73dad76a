"""python -m benchmarks [NAME...]: the table of speed and memory."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.measuring import gpu_names, measure, print_table

MODULES = {
    "gasf": "images",
    "cwt": "images",
    "stft": "images",
    "step": "training",
    "epoch": "training",
    "detect": "detection",
    "scalp": "context",
    "context_step": "context",
    "compiled_step": "context",
    "detect_memory": "growth",
    "text": "reading",
    "ward": "ward",
    "textures": "textures",
    "startup": "startup",
    "predict": "startup",
}
_ON_ANY_DEVICE = {"images", "training", "detection", "context"}


def _apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, so that it inherits no warm caches or allocator settings."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _table(title: str, names: Sequence[str], *device: str) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEIZURENET_CACHE"] = f"{scratch}/cache"
        for name in names:
            rows += _apart(measure, MODULES[name], name, Path(scratch), *device)
    header = (title, "Peer", "Ours", "Peer's", "Ratio", "Target", "Met")
    print_table(header, [row.cells for row in rows])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(MODULES)}")
    parser.add_argument("--threads", type=int, default=2, help="for SeizureNet and the peers alike")
    parser.add_argument("--device", choices=("cpu", "gpu"), help="default: a table for each")
    options = parser.parse_args()
    if unknown := set(options.names) - set(MODULES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    for library in ("OMP", "MKL", "OPENBLAS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = str(options.threads)

    names = options.names or list(MODULES)
    if options.device != "gpu":
        _table("Work", names)
    if options.device == "cpu":
        return
    if not (gpus := _apart(gpu_names)):
        print("\nThe GPU's ratios and scaling are skipped: torch finds no GPU that it can use.")
        return
    _table(f"Work on the {gpus[0]}", [n for n in names if MODULES[n] in _ON_ANY_DEVICE], "cuda")
    if len(gpus) == 1:
        print("\nThe scaling over GPUs is skipped: there is only one.")
    elif not options.names:
        subprocess.run([sys.executable, "-m", "benchmarks.devices"], check=True)


if __name__ == "__main__":
    main()
