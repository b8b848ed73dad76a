"""python -m benchmarks [NAME...]: the table of speed and memory."""

import argparse
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measuring import measure, print_table

MODULES = {
    "gasf": "images",
    "cwt": "images",
    "stft": "images",
    "step": "training",
    "epoch": "training",
    "detect": "detection",
    "scalp": "context",
    "context_step": "context",
    "detect_memory": "growth",
    "text": "reading",
    "ward": "ward",
    "textures": "textures",
    "startup": "startup",
    "predict": "startup",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(MODULES)}")
    parser.add_argument("--threads", type=int, default=2, help="for SeizureNet and the peers alike")
    options = parser.parse_args()
    if unknown := set(options.names) - set(MODULES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    for library in ("OMP", "MKL", "OPENBLAS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = str(options.threads)

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEIZURENET_CACHE"] = f"{scratch}/cache"
        for name in options.names or MODULES:
            # A process each, so that none inherits another's warm caches or allocator settings.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows += pool.submit(measure, MODULES[name], name, Path(scratch)).result()
    print_table(
        ("Work", "Peer", "Ours", "Peer's", "Ratio", "Target", "Met"), [row.cells for row in rows]
    )


if __name__ == "__main__":
    main()
