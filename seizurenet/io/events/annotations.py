"""Events that are stored as annotations: in a recording, or in an EDF+ or FIF file of their own."""

from dataclasses import replace
from datetime import date, datetime, time

from seizurenet.io.events.rows import EventsFile
from seizurenet.io.files import File
from seizurenet.io.formats.mne_files import read_mne_annotations
from seizurenet.io.formats.registry import format_of, holds_only_annotations, open_recording
from seizurenet.io.recording import ReadOptions, Recording

# What EDF+ has in the place of a date that is unknown or withheld.
_NO_DATE = date(1985, 1, 1)


def own_annotations(recording: Recording) -> EventsFile:
    notes = tuple(note for note in recording.notes if note.startswith("The annotations"))
    length = recording.duration_s if recording.channels else None
    return EventsFile(recording.events, length, recording.start, notes, recording.source)


def read_annotations(file: File, options: ReadOptions, recording: Recording | None) -> EventsFile:
    """Their times count from the file's own start, which need not be that of the ``recording``."""
    kind = format_of(file)
    if kind and kind.name == "FIF" and holds_only_annotations(file):
        events, start = read_mne_annotations(file)
        stated = EventsFile(events, None, start, (), str(file))
    else:
        stated = own_annotations(open_recording(file, options))
    if recording is None:
        return stated
    shift, start, stated = (
        _shift(stated.start, recording.start),
        stated.start,
        replace(stated, start=None),
    )
    if abs(shift) < 1e-3:
        return stated

    def inside(by: float) -> int:
        return sum(e.end + by >= 0 and e.onset + by < recording.duration_s for e in stated.events)

    starts = f"It starts at {start} and its recording at {recording.start}"
    # Writers that are given no start put in the moment of writing.
    if not inside(shift) and abs(shift) > 86400:
        note = f"{starts}, so its times are taken to count from the recording's start."
        return replace(stated, notes=(*stated.notes, note))
    moved = tuple(replace(event, onset=round(event.onset + shift, 7)) for event in stated.events)
    return replace(
        stated,
        events=moved,
        notes=(*stated.notes, f"{starts}, so its times are moved by {shift:g} s."),
        written={
            new.onset: f"{old.onset:g} s after {start}"
            for old, new in zip(stated.events, moved, strict=True)
        },
        by_clock=True,
    )


def _shift(own: datetime | None, other: datetime | None) -> float:
    if own is None or other is None or own == datetime.combine(_NO_DATE, time()):
        return 0.0
    seconds = (own - other).total_seconds()
    if _NO_DATE in (own.date(), other.date()):
        return (seconds + 43200) % 86400 - 43200
    return seconds
