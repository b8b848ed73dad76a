"""python -m benchmarks.jobs: two seeds as two jobs on two cores, against one job on one core."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import SEIZURENET, Row, print_table


def seconds(out: Path, cores: list[int], epochs: int) -> float:
    """The whole command, from its imports to its report, with the threads that it chooses."""
    words = ["run", "demo", "--seeds", 2, "--jobs", len(cores), "--out", out, "--baselines", "null"]
    words += ["--trainer.accelerator", "cpu", "--trainer.max_epochs", epochs]
    words += ["--selection.patience", "null"]
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    environment["SEIZURENET_CACHE"] = f"{out}-cache"
    os.sched_setaffinity(0, cores)
    began = time.perf_counter()
    done = subprocess.run(
        [*SEIZURENET, *map(str, words)], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.jobs", description=__doc__)
    parser.add_argument("--epochs", type=int, default=15, help="of each seed")
    epochs = parser.parse_args().epochs
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("This needs two cores.")
    with tempfile.TemporaryDirectory() as scratch:
        # The two jobs go first, so that the system's cold file cache counts against them.
        two, one = (seconds(Path(scratch, f"jobs-{n}"), cores[:n], epochs) for n in (2, 1))
    work = f"`demo --seeds 2 --jobs 2` for {epochs} epochs, on two cores"
    row = Row(work, "one job on one core", two, one, 1.7)
    print_table(("Work", "Peer", "Ours", "Peer's", "Ratio", "Target", "Met"), [row.cells])


if __name__ == "__main__":
    main()
