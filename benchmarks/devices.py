"""python -m benchmarks.devices: images a second of a recipe on 1, 2, 4 … devices."""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

import torch

from benchmarks.measuring import command, print_table
from benchmarks.training import epoch_seconds, prepared
from seizurenet.runtime.devices import usable_gpus
from seizurenet.runtime.memory import keep_freed_memory


def _train(options: argparse.Namespace) -> None:
    """Lightning starts this again for each further device."""
    keep_freed_memory()
    (devices,) = options.devices
    windows = options.steps * options.batch_size * devices
    sizes = ("--data.batch_size", options.batch_size, "--data.loading.windows_per_epoch", windows)
    words = (*map(str, sizes), "--data.loading.same_steps", "false")
    data, task = prepared(options.recipe, options.scratch / "clips", *words)
    seconds = epoch_seconds(data, task, 4, accelerator="auto", devices=devices)
    if task.global_rank == 0:
        (options.scratch / "speed").write_text(str(windows / statistics.median(seconds[1:])))


def main() -> None:
    gpus = len(usable_gpus())
    doubling = [2**power for power in range(max(gpus, 1).bit_length())]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.devices", description=__doc__)
    parser.add_argument("--recipe", default="thanaraj2020", help="one for clips of one channel")
    parser.add_argument("--devices", type=int, nargs="+", default=sorted({*doubling, gpus or 1}))
    parser.add_argument("--batch-size", type=int, default=32, help="on each device")
    parser.add_argument("--steps", type=int, default=50, help="in each of four epochs")
    parser.add_argument("--scratch", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.scratch:
        return _train(options)

    speeds = {}
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEIZURENET_CACHE"] = f"{scratch}/cache"
        # On a CPU, a core stands for a device.
        os.environ.update({} if gpus else {"OMP_NUM_THREADS": "1"})
        for count in options.devices:
            again = (sys.executable, "-m", "benchmarks.devices", *sys.argv[1:])
            command(*again, "--devices", count, "--scratch", scratch)
            speeds[count] = float(Path(scratch, "speed").read_text())
    kind = torch.cuda.get_device_name(usable_gpus()[0]) if gpus else "CPU processes"
    first = speeds[options.devices[0]]
    print_table(
        (kind, "Images a second", "Scaling"),
        [(str(count), f"{speed:.0f}", f"{speed / first:.2f} ×") for count, speed in speeds.items()],
    )


if __name__ == "__main__":
    main()
