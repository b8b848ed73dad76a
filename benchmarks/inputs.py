"""Made-up signals of the right sizes. Speed does not depend on what they hold."""

from pathlib import Path

import edfio
import numpy as np
from scipy.signal import lfilter

from benchmarks.measuring import SEIZURENET, command
from seizurenet.io.channels import DOUBLE_BANANA

RATE = 256


def signals(*shape: int, seed: int = 0) -> np.ndarray:
    """Noise in microvolts whose power falls with frequency, as EEG's does."""
    white = np.random.default_rng(seed).standard_normal(shape, np.float32)
    return lfilter([10.0], [1.0, -0.9], white).astype(np.float32)


def write_recording(
    path: Path, seconds: int, seed: int = 0, repeats: int = 1, channels: int = 18, rate: int = RATE
) -> Path:
    """Channels with a rhythm of 30 s in the middle, which the events file calls a seizure."""
    samples, onset = signals(channels, seconds * rate, seed=seed), seconds // 2
    rhythm = 150 * np.sin(2 * np.pi * 4 * np.arange(30 * rate) / rate)
    samples[:, onset * rate : (onset + 30) * rate] += rhythm
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        [
            edfio.EdfSignal(row, rate, label=name, physical_dimension="uV")
            for name, row in zip(DOUBLE_BANANA[:channels], samples.astype(float), strict=True)
        ]
    ).write(path)
    header = 256 * (1 + len(samples))
    records = path.read_bytes()[header:]
    with path.open("r+b") as file:
        file.seek(236)  # The header's count of records.
        file.write(f"{seconds * repeats:<8}".encode())
        file.seek(header)
        for _ in range(repeats):
            file.write(records)
    events = "".join(f"{onset + n * seconds}\t30\tsz\n" for n in range(repeats))
    path.with_name(f"{path.stem}_events.tsv").write_text("onset\tduration\teventType\n" + events)
    return path


def write_corpus(folder: Path, patients: int, seconds: int) -> Path:
    for number in range(patients):
        write_recording(folder / f"p{number}" / "night.edf", seconds, seed=number)
    return folder


def detector(scratch: Path) -> Path:
    """A briefly trained model of the detector recipe."""
    out = scratch / "detector"
    if not out.exists():
        root = write_corpus(scratch / "detector-data", patients=4, seconds=300)
        brief = ("--trainer.max_epochs", 2, "--trainer.accelerator", "cpu")
        command(*SEIZURENET, "run", "detector", "--data.root", root, "--out", out, *brief)
    return out / "model.ckpt"
