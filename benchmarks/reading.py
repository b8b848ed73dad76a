"""A long recording that was saved as text."""

from pathlib import Path

import pandas as pd

from benchmarks.growth import cost
from benchmarks.inputs import RATE, signals
from benchmarks.measuring import Row, medians, require_agreement
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions

_NAMES = "Fp1 F3 C3 P3 O1 F7 T7 P7 Fz Cz Pz Fp2 F4 C4 P4 O2 F8 T8 P8"


def text(scratch: Path) -> list[Row]:
    minute = pd.DataFrame(signals(60 * RATE, 19)).to_csv(
        header=False, index=False, float_format="%.4f"
    )
    header = ",".join(f"{name} (uV)" for name in _NAMES.split()) + "\n"
    hour, short = scratch / "hour.csv", scratch / "short.csv"
    hour.write_text(header + minute * 60)
    short.write_text(header + "".join(minute.splitlines(keepends=True)[:50]))

    def ours() -> object:
        return open_recording(hour, ReadOptions(RATE)).read(range(19))

    require_agreement("pandas", ours(), pd.read_csv(hour).to_numpy().T, 1e-7)
    times = medians({"ours": ours, "pandas": lambda: pd.read_csv(hour)}, 5)
    peak, start = (cost("inspect", path, "--sampling-rate", RATE)[1] for path in (hour, short))
    work, size = "reading an hour of 19 channels as CSV", hour.stat().st_size / 1e9
    memory = "peak memory of `inspect` on it, above start-up"
    return [
        Row(work, "`pandas.read_csv`", times["ours"], times["pandas"], 1.5, at_most=True),
        Row(memory, "the file's size", peak - start, size, 2, at_most=True, unit="GB"),
    ]
