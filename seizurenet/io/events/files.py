"""Events files, read and written."""

import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.columns import row_labels
from seizurenet.io.events.labels import Meaning, Vocabulary
from seizurenet.io.events.review import reviewed_labels
from seizurenet.io.events.seizures import OddEvent
from seizurenet.io.events.times import Resolver, TimeColumn, time_columns
from seizurenet.io.files import File, as_file
from seizurenet.io.limits import MAX_DURATION_S
from seizurenet.io.messages import listed, printable, quoted
from seizurenet.io.recording import Event, ReadOptions, Recording, true_time
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table, column_key, read_table
from seizurenet.io.writing import spreadsheet_text, write_bytes, write_text

COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
)


@dataclass(frozen=True)
class EventsFile:
    events: tuple[Event, ...]
    duration_s: float | None
    """Of the recording, where the file states it. Likewise its ``start``."""
    start: datetime | None = None
    notes: tuple[str, ...] = ()


def read_events(
    file: Path | File,
    options: ReadOptions = ReadOptions(),
    recording: Recording | None = None,
    vocabulary: Vocabulary = Vocabulary(),
) -> EventsFile:
    """An SzCORE or BIDS events file, or any table of onsets with durations, ends or marks.

    Times of day, dates and samples need the ``recording``.
    """
    table = _without_furniture(read_table(file, options, open_ended=True))
    onsets, durations, ends = _time_columns(table)
    duration_s, start = _recording_duration(table), _recording_start(table)
    length = recording.duration_s if recording else duration_s or MAX_DURATION_S
    resolver = Resolver(table, recording, start or (recording.start if recording else None), length)
    starts, lengths = resolver.spans(onsets[0], next(iter(durations), None), next(iter(ends), None))
    if recording and _counts_stored_time(table, starts, recording):
        starts = [true_time(recording.segments, at) for at in starts]
    names = (as_file(file).stem, table.header[onsets[0].index])
    listing = any(
        re.search(r"(?i)(?<![a-z])(seizures$|(seizure|sz)[ _]?(st|on|b))", n) for n in names
    )
    times = {column.index for column in (*onsets, *durations, *ends)}
    labels = reviewed_labels(table) or row_labels(table, times, listing, vocabulary)
    channels, confidence = table.find("channels", "channel"), table.find("confidence")
    other_units = resolver.in_other_units(onsets[0], starts)

    events: list[Event] = []
    for row, line, label, at, span in zip(
        table.rows, table.lines, labels, starts, lengths, strict=True
    ):
        meaning = vocabulary.meaning(label)
        span = span if abs(span) <= MAX_DURATION_S else 0.0
        if math.isnan(at):
            cell = row[onsets[0].index]
            if all(map(math.isnan, starts)) and meaning.matters and not _is_missing(cell):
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
            for name, unit in other_units.items() if meaning.matters else ():
                flaw = f"is where line {line} would lie if its times are {name}"
                events.append(OddEvent(at * unit, span * unit, label, flaw=flaw))
    notes = [*table.notes, *resolver.notes]
    if other_units:
        notes.append(
            f"All its times lie outside the recording. If they are {' or '.join(other_units)}, "
            "head the columns so, as onset_ms or start_sample."
        )
    return EventsFile(tuple(events), duration_s, start, tuple(notes))


def is_events_file(file: File) -> bool:
    """Whether a table has the columns of events, and not those of a signal."""
    try:
        header = read_table(file, open_ended=True).header if file.size < 2**22 else []
    except SeizureNetError:
        return False
    onsets, durations, ends = (time_columns(header, r) for r in ("onset", "duration", "end"))
    return bool(onsets and (durations or ends or len(header) < 5))


def _without_furniture(table: Table) -> Table:
    """A row of units joins the header, and lines such as a rule or a signature go."""
    header, lines, notes = table.header, [], []
    rows: list[list[str]] = []
    for row, line in zip(table.rows, table.lines, strict=True):
        units = [TimeColumn(0, column_key(cell)) for cell in row]
        timed = any(re.search(r"\d", cell) for cell in row)
        if not (rows or timed) and any(unit.is_unit for unit in units):
            header = [
                f"{a} {u.extras}" if u.is_unit else a for a, u in zip(header, units, strict=True)
            ]
        elif timed or any(row[1:]) or Vocabulary().meaning(row[0]).matters:
            rows.append(row)
            lines.append(line)
        else:
            notes.append(f"Line {line} holds no times and is skipped.")
    return replace(table, header=header, rows=rows, lines=lines, notes=(*table.notes, *notes))


def _time_columns(table: Table) -> tuple[list[TimeColumn], list[TimeColumn], list[TimeColumn]]:
    onsets, durations, ends = (time_columns(table.header, r) for r in ("onset", "duration", "end"))
    onsets = onsets or time_columns(table.header, "moment")
    # Marks of start and end need no length, but they need their labels.
    if not onsets or not (durations or ends or len(table.header) > len(onsets)):
        raise SeizureNetError(
            f"{table.source}: an events file needs the columns onset and duration, or start and "
            f"end, but has {listed(table.header)}. Name the columns so in a header."
        )
    column = table.find("file", "filename", "file_name", "recording")
    if column is not None and len(files := {row[column] for row in table.rows} - {""}) > 1:
        raise SeizureNetError(
            f"{table.source}: lists the events of several recordings ({listed(sorted(files), 3)}). "
            "Give each recording its own NAME_events.tsv."
        )
    return onsets, durations, ends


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


def _is_missing(cell: str) -> bool:
    return cell.lower() in (*numerals.MISSING, "?", "unknown")


def _recording_start(table: Table) -> datetime | None:
    """SzCORE's dateTime. Where it differs between rows, it is something else."""
    column = table.find("dateTime")
    if column is None or table.find("recordingDuration") is None:
        return None
    stated = {numerals.parse_moment(row[column]) for row in table.rows}
    start = stated.pop() if len(stated) == 1 else None
    return start and start.replace(tzinfo=None)


def _channels(row: list[str], column: int | None) -> tuple[str, ...]:
    if column is None or _is_missing(row[column]) or row[column].lower() in ("all", "term"):
        return ()
    return tuple(name.strip() for name in row[column].removeprefix("'").split(",") if name.strip())


def _confidence(row: list[str], column: int | None) -> float | None:
    value = None if column is None else numerals.parse_number(row[column].replace(",", "."), ".")
    return value if value is not None and 0 <= value <= 1 else None


def _recording_duration(table: Table) -> float | None:
    column = table.find("recordingDuration")
    if column is None:
        return None
    stated = {
        table.seconds(row[column], line)
        for row, line in zip(table.rows, table.lines, strict=True)
        if not _is_missing(row[column])
    }
    if stated and (max(stated) - min(stated) > 1 or not 0 <= max(stated) <= MAX_DURATION_S):
        raise SeizureNetError(
            f"{table.source}: recordingDuration differs between rows, or is out of range. "
            "Give the recording's length in seconds in every row."
        )
    return max(stated, default=None)


def write_events(
    path: Path, events: Iterable[Event], duration_s: float, start: datetime | None = None
) -> None:
    """SzCORE's seven columns. Without events, one row of background covers the recording."""
    ordered = sorted(events, key=lambda e: e.onset) or [Event(0, duration_s, "bckg")]
    rows = [COLUMNS, *(event_row(event, duration_s, start) for event in ordered)]
    write_text(path, "".join("\t".join(row) + "\n" for row in rows))


def event_row(event: Event, duration_s: float, start: datetime | None) -> tuple[str, ...]:
    return (
        f"{event.onset:.2f}",
        f"{event.duration:.2f}",
        _cell(event.label),
        "n/a" if event.confidence is None else f"{event.confidence:.2f}",
        _cell(",".join(name.replace(",", " ") for name in event.channels)),
        start.isoformat(" ", "seconds")[:19] if start else "n/a",
        f"{duration_s:.2f}",
    )


def _cell(text: str) -> str:
    return str(spreadsheet_text(printable(text).replace('"', "'"))) or "n/a"


def write_edf_annotations(
    path: Path, events: Iterable[Event], start: datetime | None = None
) -> None:
    """An EDF+ file of annotations alone, which viewers lay over the recording."""
    import edfio

    annotations = [
        edfio.EdfAnnotation(round(e.onset, 4), round(e.duration, 4), printable(e.label))
        for e in events
    ]
    dated = start is not None and 1985 <= start.year <= 2084  # All that the header can hold.
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date() if start and dated else None),
        starttime=start.time() if start else None,
        # edfio refuses a file with neither signals nor annotations.
        annotations=annotations or [edfio.EdfAnnotation(0, None, "bckg")],
    )
    content = io.BytesIO()
    edf.write(content)
    write_bytes(path, content.getvalue())
