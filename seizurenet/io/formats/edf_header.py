"""The header of EDF and BDF files, as devices really write it.

The patient and recording fields are never decoded, so no name can reach a message.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import IO

from seizurenet.errors import SeizureNetError
from seizurenet.io.limits import MAX_CHANNELS

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    gain: float | None
    """Physical units a digital step; None where the ranges are empty or unreadable."""
    zero: float
    """The physical value of digital 0."""
    per_record: int
    offset: int
    """Bytes from a record's start."""

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    n_records: int
    record_s: float
    discontinuous: bool
    start: datetime | None
    signals: tuple[SignalHeader, ...]
    notes: tuple[str, ...]


def read_header(stream: IO[bytes], size: int, source: str) -> Header:
    def damaged(cause: str) -> SeizureNetError:
        return SeizureNetError(f"{source}: {cause}. Copy or export it again as EDF or BDF.")

    fixed = stream.read(256)
    if len(fixed) < 256:
        raise damaged("is too short to hold an EDF header")
    is_bdf = fixed[0] == 255 or fixed[1:8] == b"BIOSEMI"
    count = _number(fixed[252:256])
    if (
        not (is_bdf or _text(fixed[:8]) in ("0", "", "0.0", "1"))
        or not _is_count(count)
        or not count
    ):
        raise damaged("does not start with an EDF or BDF header")
    n_signals, sample_bytes = int(count), 3 if is_bdf else 2
    if n_signals > MAX_CHANNELS:
        raise damaged(f"claims {n_signals} channels, and the limit is {MAX_CHANNELS}")
    block = stream.read(256 * n_signals)
    if len(block) < 256 * n_signals:
        raise damaged(f"is cut short inside the header of its {n_signals} channels")

    signals, record_bytes = [], 0
    for index in range(n_signals):
        fields, position = [], 0
        for width in _FIELD_WIDTHS:
            fields.append(block[position + index * width : position + (index + 1) * width])
            position += n_signals * width
        per_record = _number(fields[8])
        if not _is_count(per_record):
            raise damaged(f"its header gives no number of samples for channel {index + 1}")
        gain, zero = _calibration(*map(_number, fields[3:7]))
        label, unit = _text(fields[0]), _text(fields[2])
        signals.append(SignalHeader(label, unit, gain, zero, int(per_record), record_bytes))
        record_bytes += int(per_record) * sample_bytes

    header_bytes, stated_bytes = 256 * (n_signals + 1), _number(fixed[184:192])
    if not record_bytes:
        raise damaged("its header says that it holds no samples")
    if stated_bytes > header_bytes and (size - header_bytes) % record_bytes:
        # Either the header is padded or its stated size is wrong; whole records tell which.
        if stated_bytes >= size or (size - stated_bytes) % record_bytes:
            raise damaged("its header's size fits neither its channels nor the file")
        header_bytes = int(stated_bytes)
    n_records = (size - header_bytes) // record_bytes
    if n_records < 1:
        raise damaged("is cut short before the end of its first data record")
    return Header(
        sample_bytes,
        header_bytes,
        record_bytes,
        n_records,
        record_s=_number(fixed[244:252]),
        discontinuous=fixed[193:197].upper() == b"DF+D",
        start=_start(fixed),
        signals=tuple(signals),
        notes=_count_notes(_number(fixed[236:244]), n_records),
    )


def _text(field: bytes) -> str:
    field = field.lstrip(b"\0").split(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes) -> float:
    """NaN for what is none."""
    text = _text(field).replace(",", ".")
    if not re.fullmatch(r"[+-]? *(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", text, re.ASCII):
        return math.nan
    value = float(text.replace(" ", ""))
    return value if abs(value) < 1e30 else math.nan


def _is_count(value: float) -> bool:
    return value >= 0 and value.is_integer()


def _calibration(
    physical_min: float, physical_max: float, digital_min: float, digital_max: float
) -> tuple[float | None, float]:
    if not (abs(physical_max - physical_min) > 0 and abs(digital_max - digital_min) >= 1):
        return None, 0.0
    gain = (physical_max - physical_min) / (digital_max - digital_min)
    return gain, physical_min - gain * digital_min


def _count_notes(stated: float, held: int) -> tuple[str, ...]:
    if stated > held:
        return (f"The file is cut short: {held} of its {stated:.0f} data records are whole.",)
    if 0 < stated < held:
        return (f"The header counts {stated:.0f} data records; all {held} in the file are used.",)
    return ()


def _start(fixed: bytes) -> datetime | None:
    date = [int(part) for part in re.findall(rb"\d+", fixed[168:176])]
    time = [int(part) for part in re.findall(rb"\d+", fixed[176:184])]
    if len(date) != 3 or len(time) != 3:
        return None
    year = date[2] + (1900 if date[2] >= 85 else 2000)
    if full := re.match(rb"Startdate \d\d-[A-Za-z]{3}-(\d{4})", fixed[88:168]):
        year = int(full[1])
    try:
        return datetime(year, date[1], date[0], time[0], time[1], time[2]) if year < 9000 else None
    except ValueError:
        return None
