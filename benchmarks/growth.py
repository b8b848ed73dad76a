"""How memory grows with a recording."""

import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.inputs import detector, write_recording
from benchmarks.measuring import SEIZURENET, Row


def cost(*words: object) -> tuple[float, float, float]:
    """A command's seconds, and its peak memory in GB with and without mapped files. Linux only."""
    began, resident, own = time.perf_counter(), 0, 0
    process = psutil.Popen([*SEIZURENET, *map(str, words)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_info()
            resident, own = max(resident, memory.rss), max(own, memory.rss - memory.shared)
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"seizurenet {words[0]} failed.")
    return time.perf_counter() - began, resident / 1e9, own / 1e9


def detect_memory(scratch: Path) -> list[Row]:
    peaks = []
    for hours in (24, 1):
        path = write_recording(scratch / f"{hours}-hours.edf", 3600, repeats=hours)
        peaks.append(cost("detect", detector(scratch), path, "--out", scratch / "events")[1])
        path.unlink()
    return [Row("peak memory of `detect`, 24 hours", "1 hour", peaks[0], peaks[1], 1.2, True, "GB")]
