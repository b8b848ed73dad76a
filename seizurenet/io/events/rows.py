"""The rows of a table as the events of one recording."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.columns import row_labels
from seizurenet.io.events.headings import TimeColumns, with_units
from seizurenet.io.events.labels import Meaning, Vocabulary
from seizurenet.io.events.review import Review
from seizurenet.io.events.seizures import OddEvent
from seizurenet.io.events.times import Resolver
from seizurenet.io.limits import MAX_DURATION_S
from seizurenet.io.messages import quoted
from seizurenet.io.recording import Event, Recording, true_time
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table

_STARTS = [
    f"{what} start{time}" for what in ("recording", "file", "registration") for time in ("", "time")
]


@dataclass(frozen=True)
class EventsFile:
    events: tuple[Event, ...]
    duration_s: float | None
    """Of the recording, where the file states it. Likewise its ``start``."""
    start: datetime | None = None
    notes: tuple[str, ...] = ()
    source: str = ""
    written: Mapping[float, str] = field(default_factory=dict)
    """By each onset, how and where it was written."""
    by_clock: bool = False
    """Whether its times rest on the recording's start."""
    other_units: Sequence[str] = ()
    """Those in which its times would fit, if all lie outside the recording."""
    review: Review | None = None


def without_furniture(table: Table) -> Table:
    """A row of units joins the header, and lines such as a rule or a signature go."""
    table, kept, notes = with_units(table), [], []
    for at, (row, line) in enumerate(zip(table.rows, table.lines, strict=True)):
        if any(row[1:]) or re.search(r"\d", row[0]) or Vocabulary().meaning(row[0]).matters:
            kept.append(at)
        else:
            notes.append(f"Line {line} holds no times and is skipped.")
    return replace(table.part(kept), notes=(*table.notes, *notes))


def names_seizures(name: str) -> bool:
    """Whether a file's name or a heading says that every row is a seizure."""
    return bool(re.search(r"(?i)(?<![a-z])(seizures$|(seizure|sz)[ _]?(st|on|b))", name))


def labels_of(table: Table, listing: bool, vocabulary: Vocabulary) -> list[str]:
    times = TimeColumns.required(table)
    listing = listing or names_seizures(table.header[times.onset.index])
    return row_labels(table, {*times.indices, table.find(*_STARTS)}, listing, vocabulary)


def resolver_for(table: Table, recording: Recording | None) -> Resolver:
    length = recording.duration_s if recording else _stated_duration(table) or MAX_DURATION_S
    own = recording.start if recording else None
    return Resolver(table, recording, _stated_start(table, own) or own, length)


def events_in(
    table: Table,
    labels: Sequence[str],
    recording: Recording | None,
    vocabulary: Vocabulary,
    usual: Mapping[str, int] | None = None,
) -> EventsFile:
    """``usual`` counts the rows that fit in each way, in the table that this is a part of."""
    times, resolver = TimeColumns.required(table), resolver_for(table, recording)
    starts, lengths = resolver.spans(times, usual or {})
    if recording and _counts_stored_time(table, starts, recording):
        starts = [true_time(recording.segments, at) for at in starts]
    channels, confidence = table.find("channels", "channel"), table.find("confidence")
    other_units = resolver.in_other_units(times.onset, starts)

    events: list[Event] = []
    written: dict[float, str] = {}
    for row, line, label, at, span in zip(
        table.rows, table.lines, labels, starts, lengths, strict=True
    ):
        meaning, cell = vocabulary.meaning(label), row[times.onset.index]
        span = span if abs(span) <= MAX_DURATION_S else 0.0
        if math.isnan(at):
            if all(map(math.isnan, starts)) and meaning.matters and not is_missing(cell):
                raise SeizureNetError(
                    f"{table.source}: line {line} has {quoted(cell)} where a time belongs. "
                    "Write seconds, hh:mm:ss, or a date with a time."
                )
            flaw = f"on line {line} has no readable onset and may lie anywhere"
            events.append(OddEvent(-math.inf, math.inf, label, flaw=flaw))
        elif not label and meaning is Meaning.UNKNOWN:
            events.append(OddEvent(at, max(span, 0), flaw=f"on line {line} has no label", label=""))
        else:
            events.append(
                Event(at, span, label, _channels(row, channels), _confidence(row, confidence))
            )
            if meaning.is_seizure:
                written.setdefault(at, f"{quoted(resolver.as_written(times, row))} on line {line}")
            for name, unit in other_units.items() if meaning.matters else ():
                flaw = f"is where line {line} would lie if its times are {name}"
                events.append(OddEvent(at * unit, span * unit, label, flaw=flaw))
    return EventsFile(
        tuple(events),
        _stated_duration(table),
        _stated_start(table, recording.start if recording else None),
        (*table.notes, *resolver.notes),
        table.source,
        written,
        resolver.by_clock,
        tuple(other_units),
    )


def is_missing(cell: str) -> bool:
    return cell.lower() in (*numerals.MISSING, "?", "unknown", "–", "—", "--")


def _counts_stored_time(table: Table, onsets: list[float], recording: Recording) -> bool:
    """Converters to BIDS write onset = sample / rate, which leaves out the recording's pauses."""
    column = table.find("sample")
    if column is None or len(recording.segments) < 2:
        return False
    samples = [numerals.parse_number(row[column], ".") for row in table.rows]
    return all(
        sample is not None and abs(sample - onset * recording.sampling_rate) < 2
        for sample, onset in zip(samples, onsets, strict=True)
    )


def _stated_start(table: Table, in_header: datetime | None) -> datetime | None:
    """Such as SzCORE's dateTime. Where it differs between rows, it is something else."""
    column = table.find(*_STARTS)
    if column is None and table.find("recordingDuration") is not None:
        column = table.find("dateTime")
    stated = set() if column is None else {row[column] for row in table.rows} - {""}
    if len(stated) != 1:
        return None
    cell = stated.pop()
    if (seconds := numerals.time_of_day(cell)) is not None:
        day = in_header or datetime(1970, 1, 1)
        return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds)
    moments = (numerals.parse_moment(cell, day_first) for day_first in (True, False))
    starts = [moment.replace(tzinfo=None) for moment in moments if moment]
    same_day = (start for start in starts if in_header and start.date() == in_header.date())
    return next(same_day, starts[0] if starts else None)


def _channels(row: list[str], column: int | None) -> tuple[str, ...]:
    if column is None or is_missing(row[column]) or row[column].lower() in ("all", "term"):
        return ()
    return tuple(name.strip() for name in row[column].removeprefix("'").split(",") if name.strip())


def _confidence(row: list[str], column: int | None) -> float | None:
    value = None if column is None else numerals.parse_number(row[column].replace(",", "."), ".")
    return value if value is not None and 0 <= value <= 1 else None


def _stated_duration(table: Table) -> float | None:
    column = table.find("recordingDuration")
    if column is None:
        return None
    stated = {
        table.seconds(row[column], line)
        for row, line in zip(table.rows, table.lines, strict=True)
        if not is_missing(row[column])
    }
    if stated and (max(stated) - min(stated) > 1 or not 0 <= max(stated) <= MAX_DURATION_S):
        raise SeizureNetError(
            f"{table.source}: recordingDuration differs between rows, or is out of range. "
            "Give the recording's length in seconds in every row."
        )
    return max(stated, default=None)
