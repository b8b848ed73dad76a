"""A folder of 1,000 recordings, beside one of 100."""

import io
import os
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from benchmarks.inputs import write_recording
from benchmarks.measuring import Row, medians
from seizurenet.cli.main import execute


def _detect(folder: Path) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        status = execute(["detect", "scalp", str(folder / "eeg"), "--out", str(folder / "found")])
    assert not status, said.getvalue()


def ward(scratch: Path, sizes: tuple[int, int] = (1000, 100)) -> list[Row]:
    """Going on after a stop: every recording is checked, and the index is written."""
    recording = write_recording(scratch / "minute.edf", 60, channels=2, rate=128)
    works = {}
    for size in sizes:
        folder = scratch / f"ward-{size}"
        (folder / "eeg").mkdir(parents=True)
        for number in range(size):
            for own in (recording, recording.with_name("minute_events.tsv")):
                os.link(own, folder / "eeg" / f"p{number // 20}_{number}_{own.name}")
        works[f"{size:,}"] = partial(_detect, folder)
        _detect(folder)
    (many, ours), (few, theirs) = medians(works, 3).items()
    work, growth = f"`detect` on {many} recordings that are done", sizes[0] / sizes[1]
    return [Row(work, f"{few} recordings", ours, theirs, 1.2 * growth, at_most=True)]
