"""The commands that should answer at once."""

import sys
from functools import partial
from pathlib import Path

from benchmarks.inputs import detector, write_recording
from benchmarks.measuring import SEIZURENET, Row, command, medians


def startup(scratch: Path) -> list[Row]:
    path = write_recording(scratch / "hour.edf", 3600)
    ours = {
        "`--help`": partial(command, *SEIZURENET, "--help"),
        "`recipes`": partial(command, *SEIZURENET, "recipes"),
        "`inspect` on an hour of 18 channels": partial(command, *SEIZURENET, "inspect", path),
    }
    peer = "importing Lightning"
    times = medians(
        ours | {peer: partial(command, sys.executable, "-c", "import pytorch_lightning")}, 3
    )
    return [Row(name, peer, times[name], times[peer], 1 / 3, at_most=True) for name in ours]


def predict(scratch: Path) -> list[Row]:
    short = write_recording(scratch / "short.edf", 60)
    ours = partial(command, *SEIZURENET, "predict", detector(scratch), short)
    imports = partial(command, sys.executable, "-c", "import torch, pandas, scipy.signal")
    times, work = medians({"ours": ours, "imports": imports}, 7), "`predict` on 60 s of 18 channels"
    peer = "importing torch, pandas and scipy.signal"
    return [Row(work, peer, times["ours"], times["imports"], 1.3, at_most=True)]
