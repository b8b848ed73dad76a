"""The columns of headsets whose software writes no names over them."""

import re
from dataclasses import replace

import numpy as np

from seizurenet.io.formats.matrices import Matrix

# BrainFlow's number of columns for the Ganglion, the Cyton and the Cyton with Daisy, and their EEG.
_BRAINFLOW = {15: 4, 24: 8, 32: 16}
_UNIX = (1e9, 4e12)


def with_device_layout(matrix: Matrix, preamble: str) -> Matrix:
    """OpenBCI and BrainFlow write a counter, the EEG, an accelerometer and more, then the time."""
    values = matrix.values
    if matrix.names or len(values) < 5 or values.shape[1] < 2:
        return matrix
    listed = re.search(r"labels:(.*?) *(\w+:|$)", preamble)
    if listed and len(names := listed[1].split()) == len(values):  # Emotiv's TestBench.
        rate = re.search(r"sampling: ?(\d+)", preamble)
        return replace(matrix, names=names, rate=float(rate[1]) if rate else None, by_layout=True)
    stamped = [
        row for row in (-2, -1) if np.all((values[row] > _UNIX[0]) & (values[row] < _UNIX[1]))
    ]
    counts = np.all((values[0] >= 0) & (values[0] <= 256) & (values[0] % 1 == 0))
    if "openbci" in preamble.lower():
        stated = re.search(r"(?i)number of channels\W+(\d+)", preamble)
        eeg = (
            int(stated[1]) if stated else max(n for n in (4, 8, 16) if n <= max(len(values) - 4, 4))
        )
    elif counts and stamped == [-2] and len(values) in _BRAINFLOW:
        eeg = _BRAINFLOW[len(values)]
    else:
        return matrix
    eeg = min(eeg, len(values) - 1)
    # Every column stays a channel, since models that were trained on all of them need them.
    names = ["Packet", *(f"EXG Channel {n}" for n in range(eeg))]
    names += [f"Other {n + 1}" for n in range(len(values) - len(names))]
    units = ["uV" if name.startswith("EXG") else "" for name in names]
    note = f"The columns are OpenBCI's: a counter, {eeg} of EEG, then the accelerometer and others."
    matrix = replace(matrix, names=names, units=units, notes=[*matrix.notes, note], by_layout=True)
    if matrix.times is None and stamped:
        matrix.times = values[stamped[0]]
        matrix.seconds_per_tick = 1e-3 if matrix.times[0] > 1e12 else 1.0
    return matrix
