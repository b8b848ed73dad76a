"""The times of an events table as seconds of its recording: elapsed, by the clock or in samples."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.headings import (
    CLOCK,
    ELAPSED,
    SAMPLES,
    TimeColumn,
    TimeColumns,
    time_columns,
)
from seizurenet.io.messages import quoted
from seizurenet.io.recording import Recording, true_time
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table

_DAY_S = 86400.0
_FROM_START = "time from the recording's start"
_SHEET = "a spreadsheet's dates"
# Seconds since 1970 for the years 2001 to 2096.
_UNIX = (1e9, 4e9)
_SHEET_EPOCH = datetime(1899, 12, 30)
# The dates that spreadsheets and pandas put before a time that has none, and pandas' lengths.
_NO_DATE = re.compile(r"(?:1899-12-3[01]|1900-01-01|1904-01-01)[ T]|(\d{1,3}) days? (\d\d)(?=:)")

Times = list[float]
"""NaN for a cell that is empty or unreadable."""


class NeedsRecording(SeizureNetError):
    """The times mean nothing without the recording's start or rate."""


class Resolver:
    """Reads times in every way that they allow, and takes the one that fits the recording."""

    def __init__(
        self, table: Table, recording: Recording | None, start: datetime | None, length: float
    ) -> None:
        self._table, self._recording, self._start, self._length = table, recording, start, length
        self.notes: list[str] = []
        self.by_clock = False

    def fits(self, onset: TimeColumn) -> dict[str, int]:
        """How many rows lie in the recording, in each way."""
        return {way: sum(map(self._is_inside, at)) for way, at in self._readings(onset, onset)}

    def by_the_clock(self, onset: TimeColumn) -> list[Times]:
        """The readings that tell one recording from another: by date, if the rows have one."""
        readings = dict(self._readings(onset, onset))
        dated = [at for way, at in readings.items() if way.startswith(("dates", "with the", "sec"))]
        return dated or [at for way, at in readings.items() if way == "times of day"]

    def as_written(self, columns: TimeColumns, row: list[str]) -> str:
        cell, dates = row[columns.onset.index], self._date_column(columns.onset)
        return cell if dates is None else f"{row[dates].removesuffix(' 00:00:00')} {cell}"

    def spans(self, columns: TimeColumns, usual: Mapping[str, int]) -> tuple[Times, Times]:
        """Each row's onset and length. ``usual`` has the ``fits`` of the table's other parts."""
        onset, duration, end = columns.onset, columns.duration, columns.end
        ends = dict(self._readings(end, onset)) if end else {}
        readings = dict(self._readings(onset, onset))
        fits = {way: sum(map(self._is_inside, times)) for way, times in readings.items()}
        ranks = {way: (fits[way], usual.get(way, 0)) for way in readings}
        way = max(ranks, key=ranks.__getitem__)
        if not fits[way] and (clocks := [w for w in readings if w not in (_FROM_START, _SHEET)]):
            way = min(clocks, key=lambda w: _distance(readings[w]))
        onsets, self.by_clock = readings[way], way not in (_FROM_START, "samples")
        self.by_clock |= "times of day" in readings
        others = [other for other in readings if _differ(readings[other], onsets)]
        if rivals := [other for other in others if fits[way] and ranks[other] == ranks[way]]:
            self.notes.append(
                f"Its times are read as {way}, but would also fit as {rivals[0]}. To settle it, "
                "write ISO dates with the times, or head the column start_clock or start_elapsed."
            )
        elif rivals := [other for other in others if usual.get(other, 0) > usual.get(way, 0)]:
            self.notes.append(
                f"Line {self._table.lines[0]} fits only as {way}, though most rows are read as "
                f"{rivals[0]}. Check it, and the start that its recording states."
            )
        if way == "times of day" and self._length > _DAY_S:
            self.notes.append(
                "Its times have no dates and the recording lasts over a day, so each row is put "
                "on the first day that keeps the rows in order. Add the dates."
            )
        lengths = [math.nan] * len(onsets)
        if ends:
            by_clock = ends.get("times of day") if way != _FROM_START else None
            own = ends.get(way) or by_clock or next(iter(ends.values()))
            lengths = [b - a for a, b in zip(onsets, own, strict=True)]
            if way.startswith("times of day") or self._date_column(onset) is not None:
                lengths = [(s + _DAY_S / 2) % _DAY_S - _DAY_S / 2 for s in lengths]
        if duration:
            stated = self._lengths(duration, onset, onsets)
            lengths = [b if math.isnan(a) else a for a, b in zip(stated, lengths, strict=True)]
        return onsets, [round(length, 9) for length in lengths]

    def in_other_units(self, column: TimeColumn, onsets: Times) -> dict[str, float]:
        """Seconds in each unit that would bring inside the times that all lie outside."""
        known = [onset for onset in onsets if onset > 0]
        bare = not column.scale and any(map(numerals.is_number, self._cells(column)))
        if not (known and bare) or any(map(self._is_inside, known)):
            return {}
        units = {"milliseconds": 1e-3}
        if self._recording and self._recording.channels:
            units["samples"] = 1 / self._recording.sampling_rate
        return {name: unit for name, unit in units.items() if self._is_inside(max(known) * unit)}

    def _is_inside(self, seconds: float) -> bool:
        # A seizure may be under way when the recording starts.
        return -600 <= seconds <= self._length

    def _cells(self, column: TimeColumn) -> list[str]:
        def hours(match: re.Match[str]) -> str:
            return f"{24 * int(match[1]) + int(match[2]):02}" if match[1] else ""

        return [_NO_DATE.sub(hours, row[column.index]) for row in self._table.rows]

    def _numbers(self, column: TimeColumn, scale: float) -> Times:
        """Elapsed seconds. A cell's own unit or colons outrank the heading's unit."""
        values = []
        for cell, line in zip(self._cells(column), self._table.lines, strict=True):
            parts = re.findall(r"(?i)([^a-zμ]+)([a-zμ]+)", cell)
            units = [TimeColumn(0, unit.lower()).scale for _, unit in parts]
            if not (parts and all(units) and "".join(map("".join, parts)) == cell):
                parts, units = [(cell, "")], [scale]
            if (clock := numerals.parse_clock(cell)) is not None:
                values.append(clock)
            elif all(numerals.is_number(n.strip()) and "inf" not in n.lower() for n, _ in parts):
                numbers = [self._table.number(number, line) for number, _ in parts]
                values.append(sum(n * (unit or 1) for n, unit in zip(numbers, units, strict=True)))
            else:
                values.append(math.nan)
        return values

    def _lengths(self, column: TimeColumn, onset: TimeColumn, onsets: Times) -> Times:
        if column.says(SAMPLES):
            return self._numbers(column, 1 / self._rate(column))
        lengths = self._numbers(column, column.scale or 1)
        unit = 1 / self._rate(onset) if onset.says(SAMPLES) else onset.scale or 1
        overruns = any(a + b > self._length + 1 for a, b in zip(onsets, lengths, strict=True))
        if column.scale is None and unit < 1:
            taken = "the onsets' unit" if overruns else "seconds"
            self.notes.append(f"Its durations state no unit, and are read in {taken}.")
            return self._numbers(column, unit) if overruns else lengths
        return lengths

    def _rate(self, column: TimeColumn) -> float:
        if self._recording is None or not self._recording.channels:
            raise self._needs(column, "is in samples, and the sampling rate")
        return self._recording.sampling_rate

    def _needs(self, column: TimeColumn, what: str) -> NeedsRecording:
        return NeedsRecording(
            f"{self._table.source}: the column {quoted(self._table.header[column.index])} {what} "
            "of its recording is unknown. Put the recording beside it, or give the times in "
            "seconds from the recording's start."
        )

    def _date_column(self, column: TimeColumn) -> int | None:
        """The dates that go with a column of times of day."""
        header = self._table.header
        dates = [c for c in time_columns(header, "onset") if c.extras == "date"]
        index = next((c.index for c in dates if c != column), self._table.find("date", "datum"))
        timed = any(numerals.time_of_day(cell) is not None for cell in self._cells(column))
        return index if timed else None

    def _readings(self, column: TimeColumn, onset: TimeColumn) -> Iterator[tuple[str, Times]]:
        """Each way to read the column, the likelier first."""
        unit = column if column.is_unit else onset
        if unit.says(SAMPLES):
            stored = self._numbers(column, 1 / self._rate(unit))
            assert self._recording is not None
            yield "samples", [true_time(self._recording.segments, at) for at in stored]
            return
        cells, elapsed = self._cells(column), self._numbers(column, unit.scale or 1)
        if (dates := self._date_column(onset)) is not None:
            days = [row[dates].removesuffix(" 00:00:00") for row in self._table.rows]
            dated = [cell and f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]
            if self._start and any(map(numerals.parse_moment, dated)):
                yield from self._dated(dated, column)
        moments = [numerals.parse_moment(re.sub(r"^1970-01-01$", r"\g<0> 00:00", c)) for c in cells]
        if any(moments):
            # MNE counts from 1970 where a recording has no date.
            undated = all(moment.year == 1970 for moment in moments if moment)
            if undated:
                yield _FROM_START, [_since(datetime(1970, 1, 1), moment) for moment in moments]
            if not undated or (self._start and self._start.year == 1970):
                yield from self._dated(cells, column)
            return
        of_day = [numerals.time_of_day(cell) for cell in cells]
        is_clock = onset.says(CLOCK) or any(
            a is not None and math.isnan(b) for a, b in zip(of_day, elapsed, strict=True)
        )
        timed = any(at is not None for at in of_day) and not onset.says(ELAPSED)
        if not (timed and is_clock):
            yield _FROM_START, elapsed
        elif self._start is None:
            raise self._needs(column, "holds times of day, and the start")
        # 14:05 is minutes and seconds wherever that fits.
        short = not is_clock and all(cell.count(":") < 2 for cell in cells)
        if timed and self._start and not (short and any(map(self._is_inside, elapsed))):
            yield "times of day", self._of_day(of_day)
        for scale in (1, 1e-3, 1e-6):
            if self._start and any(_UNIX[0] < at * scale < _UNIX[1] for at in elapsed):
                zero = self._start.replace(tzinfo=UTC).timestamp()
                yield "seconds since 1970", [at * scale - zero for at in elapsed]
        if self._start and not any(map(self._is_inside, elapsed)):
            zero = _since(_SHEET_EPOCH, self._start)
            yield _SHEET, [round(at * _DAY_S - zero, 3) for at in elapsed]

    def _dated(self, cells: list[str], column: TimeColumn) -> Iterator[tuple[str, Times]]:
        if (start := self._start) is None:
            raise self._needs(column, "holds dates, and the start")
        for way, day_first in (("dates with the day first", True), ("with the month first", False)):
            moments = [numerals.parse_moment(cell, day_first) for cell in cells]
            yield way, [_since(start, moment) for moment in moments]
        if any(moment and moment.utcoffset() for moment in moments):
            yield "UTC", [_since(start, m and m.astimezone(UTC)) for m in moments]
        if (start.month, start.day) == (1, 1):  # What is left of a date that was made anonymous.
            midnight = datetime.min
            yield "times of day", self._of_day([_since(midnight, m) % _DAY_S for m in moments])

    def _of_day(self, clock: Sequence[float | None]) -> Times:
        assert self._start is not None
        zero = _since(self._start.replace(hour=0, minute=0, second=0, microsecond=0), self._start)
        times, latest = [], 0.0
        for value in clock:
            at = math.nan if value is None else round((value - zero) % _DAY_S, 6)
            if at - self._length > _DAY_S - at:  # Nearer to the start than to the end.
                at -= _DAY_S
            while at < latest - 3600 and at + _DAY_S <= self._length:
                at += _DAY_S
            times.append(at)
            latest = max(latest, at)
        return times


def _since(start: datetime, moment: datetime | None) -> float:
    return (moment.replace(tzinfo=None) - start).total_seconds() if moment else math.nan


def _distance(times: Times) -> float:
    return min((abs(at) for at in times if not math.isnan(at)), default=math.inf)


def _differ(some: Times, others: Times) -> bool:
    return any(abs(a - b) > 1e-3 for a, b in zip(some, others, strict=True))
