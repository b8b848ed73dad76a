"""How a whole run grows from 10 to 100 hours of simulated EEG, and what that gives for 1,000.

Linux only. The runs take four channels at 128 Hz, and one epoch of their recipe.
"""

import argparse
import json
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from pytorch_lightning import Callback, Trainer

from benchmarks.growth import cost
from benchmarks.inputs import write_recording
from benchmarks.measuring import medians, print_table
from seizurenet.corpora.registry import open_corpus
from seizurenet.data.preparation.cache import all_cached, settled
from seizurenet.io.writing import cache_folder
from seizurenet.preprocessing.settings import Preprocessing

_PATIENTS, _WIDE_HOURS = 10, 10
_RECIPES = ("detector", "context-detector")


class ValidationShare(Callback):
    """Writes the share of the epoch that its validation took."""

    def __init__(self, path: str) -> None:
        self._path = Path(path)

    def on_train_epoch_start(self, *_: Any) -> None:
        self._began = time.perf_counter()

    def on_validation_start(self, *_: Any) -> None:
        self._trained = time.perf_counter()

    def on_validation_end(self, trainer: Trainer, *_: Any) -> None:
        if trainer.state.fn == "fit":
            now = time.perf_counter()
            self._path.write_text(str((now - self._trained) / (now - self._began)))


def _corpus(data: Path, hours: int, channels: int = 4, rate: int = 128) -> Path:
    """Ten patients, in files of an hour with a seizure each."""
    root = data / f"{hours}-hours-{channels}-channels"
    for number in range(hours):
        path = root / f"p{number % _PATIENTS}" / f"hour{number}.edf"
        if not path.with_name(f"{path.stem}_events.tsv").exists():
            write_recording(path, 3600, seed=number, channels=channels, rate=rate)
    return root


def _caching(root: Path) -> list[list[str]]:
    entries, cores = open_corpus(root).entries, sorted(os.sched_getaffinity(0))
    settings = settled(entries, Preprocessing(sampling_rate=128, bandpass_hz=(0.5, 40)), False)[0]

    def fill(count: int) -> None:
        shutil.rmtree(cache_folder(), ignore_errors=True)
        os.sched_setaffinity(0, cores[:count])
        all_cached(entries, settings, False)
        os.sched_setaffinity(0, cores)

    all_cached(entries[:1], settings, False)  # Imports SciPy.
    one, two = medians({"one core": lambda: fill(1), "two cores": lambda: fill(2)}, 3).values()

    recordings, random = all_cached(entries, settings, False), np.random.default_rng(0)
    for recording in recordings:
        with recording.path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    before, wanted = psutil.Process().io_counters().read_bytes, 0
    for number in random.integers(len(recordings), size=300):
        start = random.integers(recordings[number].n_samples - 512)
        wanted += recordings[number].read(start, start + 512).nbytes
    read = psutil.Process().io_counters().read_bytes - before
    work = f"caching {_WIDE_HOURS} hours of 18 channels at 256 Hz"
    return [
        [f"{work}, one core", f"{one:.3g} s"],
        ["on two cores", f"{two:.3g} s, {one / two:.2f} × as fast"],
        ["1,000 hours on two cores, extrapolated", f"{two * 1000 / _WIDE_HOURS / 60:.0f} min"],
        ["a random window of 4 s from a cold disk", f"{read / wanted:.2f} × its size"],
    ]


def _growth(recipe: str, roots: dict[int, Path], scratch: Path) -> list[list[str]]:
    """Memory is the main process's own, without the libraries that it maps."""
    figures = []
    for hours, root in roots.items():
        shutil.rmtree(cache_folder(), ignore_errors=True)
        share = scratch / "share"
        timer = {
            "class_path": "benchmarks.scale.ValidationShare",
            "init_args": {"path": str(share)},
        }
        words = ("--trainer.max_epochs", 1, "--trainer.accelerator", "cpu", "--trainer.callbacks")
        out = ("--out", scratch / f"{recipe}-{hours}")
        seconds, _, memory = cost(
            "run", recipe, "--data.root", root, *out, *words, json.dumps([timer])
        )
        figures.append((seconds, memory, float(share.read_text())))
    (few, many), (*sizes, shares) = roots, zip(*figures, strict=True)
    rows = [
        [
            f"`{recipe}`, {name}",
            *(f"{value:.3g} {unit}" for value in (small, large)),
            f"{large / small:.2f} ×",
            f"{large + (large - small) * (1000 - many) / (many - few):,.1f} {unit}",
        ]
        for name, unit, (small, large) in zip(("time", "memory"), ("s", "GB"), sizes, strict=True)
    ]
    return [*rows, [f"`{recipe}`, validation in an epoch", *(f"{s:.0%}" for s in shares), "", ""]]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("data", type=Path, help="where the simulated files are kept (0.8 GB)")
    parser.add_argument(
        "--only", nargs="*", default=["cache", *_RECIPES], choices=["cache", *_RECIPES]
    )
    options = parser.parse_args()
    wide = _corpus(options.data, _WIDE_HOURS, channels=18, rate=256)
    roots = {hours: _corpus(options.data, hours) for hours in (10, 100)}
    with tempfile.TemporaryDirectory(dir=options.data) as scratch:
        os.environ["SEIZURENET_CACHE"] = f"{scratch}/cache"
        if "cache" in options.only:
            print_table(("Work", "Result"), _caching(wide))
        recipes = [recipe for recipe in options.only if recipe in _RECIPES]
        if rows := [row for recipe in recipes for row in _growth(recipe, roots, Path(scratch))]:
            print_table(("Run", "10 hours", "100 hours", "Ratio", "1,000, extrapolated"), rows)


if __name__ == "__main__":
    main()
