"""Events files, read and written."""

import io
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.annotations import read_annotations
from seizurenet.io.events.headings import TimeColumns, time_columns
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.review import read_review
from seizurenet.io.events.rows import (
    EventsFile,
    events_in,
    labels_of,
    names_seizures,
    without_furniture,
)
from seizurenet.io.files import File, as_file
from seizurenet.io.formats.registry import can_hold_events
from seizurenet.io.messages import listed, printable
from seizurenet.io.recording import Event, ReadOptions, Recording
from seizurenet.io.text.tables import read_table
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


def read_events(
    file: Path | File,
    options: ReadOptions = ReadOptions(),
    recording: Recording | None = None,
    vocabulary: Vocabulary = Vocabulary(),
) -> EventsFile:
    """An SzCORE or BIDS events file, annotations, or any table of onsets with lengths or marks.

    Times of day, dates and samples need the ``recording``.
    """
    file = as_file(file)
    if can_hold_events(file):
        return read_annotations(file, options, recording)
    table = without_furniture(read_table(file, options, open_ended=True))
    TimeColumns.required(table)
    column = table.find("file", "filename", "file_name", "recording")
    if column is not None and len(files := {row[column] for row in table.rows} - {""}) > 1:
        raise SeizureNetError(
            f"{file}: lists the events of several recordings ({listed(sorted(files), 3)}), but "
            "is named after one. Call it seizures.csv, or name it with --seizure-table."
        )
    review = read_review(table)
    if review and recording:
        review.require_of(recording, table.source)
    labels = review.labels if review else labels_of(table, names_seizures(file.stem), vocabulary)
    return replace(events_in(table, labels, recording, vocabulary), review=review)


def is_events_file(file: File) -> bool:
    """Whether a table has the columns of events, and not those of a signal."""
    try:
        header = read_table(file, open_ended=True, head_only=True).header
    except SeizureNetError:
        return False
    onsets, durations, ends = (time_columns(header, r) for r in ("onset", "duration", "end"))
    return bool(onsets and (durations or ends or len(header) < 5))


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
        text_cell(event.label),
        "n/a" if event.confidence is None else f"{event.confidence:.2f}",
        text_cell(",".join(name.replace(",", " ") for name in event.channels)),
        start.isoformat(" ", "seconds")[:19] if start else "n/a",
        f"{duration_s:.2f}",
    )


def text_cell(text: str) -> str:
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
