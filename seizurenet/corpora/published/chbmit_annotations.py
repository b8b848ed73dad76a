"""CHB-MIT's two kinds of annotation: a case's summary text, and the binary .seizures files."""

import re
import struct
from dataclasses import dataclass, field

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.recording import Event
from seizurenet.io.text.decoding import read_text

DAY_S = 86400
# How far neighbouring files may overlap or lie apart and still be one after the other.
_SLACK_S = 60
_EDF = re.compile(r"chb\d\d[\w+-]*\.edf", re.IGNORECASE)
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])")
_SECONDS = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,6})?) ?(?:seconds|secs?|s)?", re.IGNORECASE)
# chb09_08 numbers an end wrongly, so times are paired by their order.
_SEIZURE_KEY = re.compile(r"seizure (?:\d+ )?(start|end) time")


@dataclass
class Described:
    """What a summary says of one file."""

    name: str
    line: int
    start_s: int | None = None
    end_s: int | None = None
    count: float | None = None
    times: list[float] = field(default_factory=list)

    @property
    def seizures(self) -> list[Event]:
        pairs = zip(self.times[::2], self.times[1::2], strict=True)
        return [Event(start, end - start) for start, end in pairs]

    @property
    def duration_s(self) -> float | None:
        """End times either pass 24:00 or wrap."""
        if self.start_s is None or self.end_s is None:
            return None
        return float((self.end_s - self.start_s) % DAY_S) or None


def read_summary(file: File, encoding: str | None = None) -> list[Described]:
    described: list[Described] = []
    for number, line in enumerate(read_text(file, encoding).splitlines(), 1):
        key, _, value = (" ".join(part.split()) for part in line.partition(":"))
        key = key.lower()
        if key == "file name" and _EDF.fullmatch(value):
            described.append(Described(value, number))
        elif key.startswith(("file", "seizure", "number of")) and not (
            described and _take(described[-1], key, value)
        ):
            raise SeizureNetError(
                f"{file}: line {number} ({line.strip()[:60]!r}) is malformed or out of place. "
                "Mend it, or download the summary again."
            )
    if not described:
        raise SeizureNetError(f"{file}: describes no files. Download the summary again.")
    names = set()
    for item in described:
        whole = item.count is not None and len(item.times) == 2 * item.count
        if not whole or any(s.duration <= 0 for s in item.seizures) or item.name in names:
            raise SeizureNetError(
                f"{file}: the entry on line {item.line} is repeated, or its seizures do not match "
                "their count or end before they start. Mend it, or download the summary again."
            )
        names.add(item.name)
    return described


def _take(item: Described, key: str, value: str) -> bool:
    clock, seconds = _CLOCK.fullmatch(value), _SECONDS.fullmatch(value)
    if key in ("file start time", "file end time") and clock:
        time = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
        if "start" in key:
            item.start_s = time
        else:
            item.end_s = time
    elif key == "number of seizures in file" and seconds and item.count is None:
        item.count = float(seconds[1])
    elif (edge := _SEIZURE_KEY.fullmatch(key)) and seconds:
        item.times.append(float(seconds[1]))
        return (edge[1] == "start") == (len(item.times) % 2 == 1)
    else:
        return False
    return True


def clocks(described: list[Described]) -> dict[str, tuple[str, float]]:
    """Each file's timeline and start on it. With no dates, a file follows as soon as it can."""
    found = {}
    timelines: dict[str, list[tuple[float, float]]] = {}
    for item in described:
        if item.start_s is None or item.duration_s is None:
            continue
        # chb17a, chb17b and chb17c are stays of their own.
        timeline = item.name.split("_")[0]
        placed = timelines.setdefault(timeline, [])
        start = float(item.start_s)
        if placed:
            earliest = max(end for _, end in placed) - _SLACK_S
            start = earliest + (start - earliest) % DAY_S
            # chb03_25 fills the gap just before chb03_24, which is listed first.
            before, end = start - DAY_S, start - DAY_S + item.duration_s
            free = all(end <= other or other_end <= before for other, other_end in placed)
            if free and 0 <= placed[-1][0] - end <= _SLACK_S:
                start = before
        placed.append((start, start + item.duration_s))
        found[item.name] = (timeline, start)
    return found


def binary_times(content: bytes) -> list[float] | None:
    """Starts and ends in seconds from a WFDB annotation file; None if it is damaged."""
    times: list[float] = []
    time = at = 0
    while at + 2 <= len(content):
        code, number = divmod(struct.unpack_from("<H", content, at)[0], 1024)
        at += 2
        if code == number == 0:
            return times
        if code == 59 and at + 4 <= len(content):
            high, low = struct.unpack_from("<hH", content, at)
            time += high * 65536 + low
            at += 4
        elif code == 63:
            at += number + number % 2
        elif code < 59:
            time += number
            if code in (32, 33):
                times.append(time / 256)
    return None
