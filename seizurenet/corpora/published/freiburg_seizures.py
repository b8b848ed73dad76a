"""The table of Freiburg's seizures, as in the patient notes or as an events file."""

import re
from collections import defaultdict
from collections.abc import Iterator

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.recording import Event, ReadOptions
from seizurenet.io.text.decoding import read_text
from seizurenet.io.text.tables import read_table

RATE = 256.0
Block = tuple[str, int]
"""A recording's id and a block's number."""

_BLOCK = re.compile(r"(?:.*[/\\])?(\w{8})_([0-9]{4})(?:_[1-6])?(?:\.asc)?")
_SAMPLE = re.compile(r"[0-9]{1,12}(\.0+)?")
_LAYOUTS = (
    "Write rows of 'RECORDING_BLOCK onset end' in samples, or the columns recording, onset and "
    "duration in seconds."
)


def read_seizures(file: File, reading: ReadOptions) -> dict[Block, list[Event]]:
    text = "" if file.suffix == ".xlsx" else read_text(file, reading.encoding)
    # Only a heading can say that the numbers are seconds; the notes' prose cannot.
    in_seconds = file.suffix == ".xlsx" or any(
        {"onset", "duration"} <= set(_cells(line)) for line in text.splitlines()
    )
    seizures = defaultdict(list)
    for line, name, event in _event_rows(file, reading) if in_seconds else _sample_rows(file, text):
        match = _BLOCK.fullmatch(name)
        if not match:
            raise SeizureNetError(f"{file}: line {line} names no block. {_LAYOUTS}")
        seizures[match[1], int(match[2])].append(event)
    if not seizures:
        raise SeizureNetError(f"{file}: lists no seizures. {_LAYOUTS}")
    return dict(seizures)


def _cells(line: str) -> list[str]:
    return re.findall(r"[^\s,;|\"']+", line.lower())


def _sample_rows(file: File, text: str) -> Iterator[tuple[int, str, Event]]:
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line.partition("#")[0])
        at = next((k for k, cell in enumerate(cells) if re.search(r"\w_[0-9]{4}", cell)), None)
        if at is None:
            if len(cells) > 2 and all(map(_SAMPLE.fullmatch, cells[-2:])):
                raise SeizureNetError(f"{file}: line {number} names no block. {_LAYOUTS}")
            continue
        times = cells[at + 1 :]
        if len(times) != 2 or not all(map(_SAMPLE.fullmatch, times)):
            raise SeizureNetError(
                f"{file}: line {number} is not a block and two samples. {_LAYOUTS}"
            )
        onset, end = (float(cell) / RATE for cell in times)
        yield number, cells[at], Event(onset, end - onset)


def _event_rows(file: File, reading: ReadOptions) -> Iterator[tuple[int, str, Event]]:
    table = read_table(file, reading)
    name = table.find("recording", "block", "filename", "file")
    onset, duration, kind = table.find("onset"), table.find("duration"), table.find("eventType")
    if name is None or onset is None or duration is None:
        raise SeizureNetError(f"{file}: does not say in which block each seizure is. {_LAYOUTS}")
    for row, line in zip(table.rows, table.lines, strict=True):
        label = "sz" if kind is None else row[kind].strip()
        times = table.seconds(row[onset], line), table.seconds(row[duration], line)
        yield line, row[name].strip().lower(), Event(*times, label)
