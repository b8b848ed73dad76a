"""Events files, and which events are seizures."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.limits import MAX_DURATION_S
from seizurenet.io.messages import listed, printable, quoted
from seizurenet.io.recording import Event, ReadOptions
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table, read_table
from seizurenet.io.writing import spreadsheet_text, write_bytes, write_text

_SEIZURE = re.compile(
    r"\b(sz|szs|seiz|seizures?|ictal|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|gtcs?|fbtcs?)\b"
)
_DENIED = re.compile(
    r"\b(no|non|not|without|pre|post|inter|peri|before|after|free|false|pseudo|psychogenic"
    r"|nonepileptic|button|detector|detection)\b"
)
_STARTS = re.compile(r"\b(start|starts|started|onset|begin|begins|on)\b")
_ENDS = re.compile(r"\b(end|ends|ended|offset|stop|stops|stopped|off|over)\b")
_BACKGROUND = re.compile(r"bckg|impd|background|normal|baseline|0|false|no|none")
_TIME_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0}
_LABEL_COLUMNS = (
    *("eventType", "trial_type", "label", "event", "type", "seizure_type", "class"),
    *("description", "annotation", "annotations", "value", "text", "seizure"),
)
_COLUMNS = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"


@dataclass(frozen=True)
class EventsFile:
    events: tuple[Event, ...]
    duration_s: float | None
    """Of the recording, where the file states it."""
    notes: tuple[str, ...] = ()


def read_events(file: Path | File, options: ReadOptions = ReadOptions()) -> EventsFile:
    """An SzCORE or BIDS events file, or any table of onsets with durations or ends.

    In a table without labels, every row is a seizure.
    """
    table = read_table(file, options)
    onset = _time_column(table, "onset", "start", "begin")
    duration = _time_column(table, "duration", "length", "dur")
    end = _time_column(table, "end", "stop", "offset")
    if onset is None or not (duration or end):
        raise SeizureNetError(
            f"{table.source}: an events file needs the columns onset and duration, or start and "
            f"end, but has {listed(table.header)}. Name the columns so in a header."
        )
    label = table.find(*_LABEL_COLUMNS)
    labels = _labels(table, label)
    channels, confidence = table.find("channels", "channel"), table.find("confidence")

    events = []
    for row, line, name in zip(table.rows, table.lines, labels, strict=True):
        start = table.seconds(row[onset[0]], line) * onset[1]
        column, scale = duration or end or onset
        if _is_missing(row[column]) and (not is_seizure(name) or _edge(name)):
            length = 0.0
        else:
            length = table.seconds(row[column], line) * scale - (0 if duration else start)
        if length < 0 or max(abs(start), length) > MAX_DURATION_S:
            raise SeizureNetError(
                f"{table.source}: line {line}: the event ends before it starts, or lies a year "
                "away. Give times in seconds from the recording's start."
            )
        events.append(
            Event(start, length, name, _channels(row, channels), _confidence(row, confidence))
        )
    notes = list(table.notes)
    unknown = {n for n in labels if not _SEIZURE.search(_words(n))}
    if unknown := {name for name in unknown if not _BACKGROUND.fullmatch(name.lower())}:
        notes.append(f"Events labelled {listed(sorted(unknown), 8)} do not count as seizures.")
    return EventsFile(tuple(events), _recording_duration(table), tuple(notes))


def _is_missing(cell: str) -> bool:
    return cell.lower() in numerals.MISSING


def _time_column(table: Table, *words: str) -> tuple[int, float] | None:
    """A column such as ``Seizure start time (s)``, and the seconds in one of its units."""
    stems = [f"{a}{word}{b}" for word in words for a in ("", "seizure", "sz") for b in ("", "time")]
    for unit, scale in _TIME_UNITS.items():
        column = table.find(*(stem + unit for stem in stems))
        if column is not None:
            return column, scale
    return None


def _labels(table: Table, column: int | None) -> list[str]:
    if column is None:
        # Under a heading that we do not know, labels still must not all turn into seizures.
        telling = (
            index
            for index in range(len(table.header))
            for row in table.rows
            if row[index].lower() in ("sz", "seiz", "seizure", "bckg", "background", "artifact")
        )
        column = next(telling, None)
    if column is None:
        return ["sz"] * len(table.rows)
    labels = [row[column] for row in table.rows]
    flags = {"1": "sz", "true": "sz", "yes": "sz", "0": "bckg", "false": "bckg", "no": "bckg"}
    if all(label.lower() in flags for label in labels):
        return [flags[label.lower()] for label in labels]
    if table.find("seizure") == column and all(label.isdecimal() for label in labels):
        return ["sz"] * len(labels)
    if "" in labels:
        raise SeizureNetError(
            f"{table.source}: line {table.lines[labels.index('')]} has nothing under "
            f"{quoted(table.header[column])}. Write sz for a seizure, or bckg."
        )
    if table.find("seizure_type") == column:
        return [n if is_seizure(n) or _BACKGROUND.fullmatch(n) else f"sz_{n}" for n in labels]
    return labels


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


def _words(label: str) -> str:
    return " ".join(
        re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label))
    ).lower()


def is_seizure(label: str) -> bool:
    """Whether a label such as ``sz_foc_ia``, ``gnsz`` or ``Seizure onset`` names a seizure."""
    if re.match(r"sz_|sz-(foc|gen|uo)", label.strip().lower()):
        return True
    words = re.sub(r"\bnon (convulsive|motor)\b", "", _words(label))
    return bool(_SEIZURE.search(words)) and not _DENIED.search(words)


def _edge(label: str) -> str | None:
    words = _words(label)
    return "end" if _ENDS.search(words) else "start" if _STARTS.search(words) else None


def seizures_in(
    events: Iterable[Event], duration_s: float | None, source: str
) -> tuple[tuple[Event, ...], list[str]]:
    """The seizures in order, apart and inside the recording, and notes on what that took."""
    notes: list[str] = []
    union: list[Event] = []
    merged = 0
    for event in _paired([e for e in events if is_seizure(e.label)], duration_s, source, notes):
        if event.end <= 0 or (duration_s is not None and event.onset >= duration_s):
            notes.append(
                f"{source}: the seizure at {event.onset:g} s lies outside the recording "
                "and is left out."
            )
        elif union and event.onset <= union[-1].end + 1e-9:
            last, merged = union[-1], merged + 1
            union[-1] = replace(
                last,
                duration=max(last.end, event.end) - last.onset,
                channels=tuple(dict.fromkeys(last.channels + event.channels)),
            )
        else:
            union.append(event)
    if merged:
        notes.append(f"{source}: {merged} seizure(s) overlap or touch another and are merged.")
    for index, event in enumerate(union):
        start = max(event.onset, 0.0)
        end = event.end if duration_s is None else min(event.end, duration_s)
        if (start, end) != (event.onset, event.end):
            union[index] = replace(event, onset=start, duration=end - start)
            # Times are written with two decimals, so less than that is rounding.
            if event.duration - (end - start) > 0.011:
                notes.append(
                    f"{source}: the seizure at {event.onset:g} s runs past the recording's edge "
                    "and is clipped."
                )
    return tuple(union), notes


def _paired(
    events: list[Event], duration_s: float | None, source: str, notes: list[str]
) -> list[Event]:
    """Seizures with a length, from those that have one and from marks of start and end."""
    whole: list[Event] = []
    opened: Event | None = None
    for event in sorted(events, key=lambda e: (e.onset, _edge(e.label) != "end")):
        edge = _edge(event.label)
        if edge == "end" and opened:
            whole.append(replace(opened, duration=event.onset - opened.onset, label="sz"))
            opened = None
        elif edge == "end":
            if not any(other.onset <= event.onset <= other.end + 1 for other in whole):
                raise _unpaired(event, "start", source)
        elif event.duration > (1 if edge else 0):  # Viewers give a mark up to a second.
            whole.append(event)
        elif opened is None:
            if not any(other.onset <= event.onset < other.end for other in whole):
                opened = event
        elif event.onset - opened.onset > 60:  # Nearer ones are its EEG and clinical onsets.
            raise _unpaired(opened, "end", source)
    if opened and opened.duration > 0:
        whole.append(opened)
    elif opened and duration_s is not None and opened.onset >= duration_s:
        notes.append(f"{source}: the seizure at {opened.onset:g} s lies outside the recording.")
    elif opened and not any(other.onset <= opened.onset < other.end for other in whole):
        raise _unpaired(opened, "end", source)
    return sorted(whole, key=lambda event: (event.onset, event.duration))


def _unpaired(event: Event, lacking: str, source: str) -> SeizureNetError:
    return SeizureNetError(
        f"{source}: the mark {quoted(event.label)} at {event.onset:g} s has no duration and no "
        f"matching {lacking}. Add a 'seizure {lacking}' mark, or list the seizures in an "
        "events file."
    )


def write_events(
    path: Path, events: Iterable[Event], duration_s: float, start: datetime | None = None
) -> None:
    """SzCORE's seven columns. Without events, one row of background covers the recording."""
    when = start.isoformat(" ", "seconds")[:19] if start else "n/a"
    rows = [
        (
            f"{event.onset:.2f}",
            f"{event.duration:.2f}",
            _cell(event.label),
            "n/a" if event.confidence is None else f"{event.confidence:.2f}",
            _cell(",".join(name.replace(",", " ") for name in event.channels)),
            when,
            f"{duration_s:.2f}",
        )
        for event in sorted(events, key=lambda e: e.onset) or [Event(0, duration_s, "bckg")]
    ]
    write_text(path, _COLUMNS + "".join("\t".join(row) + "\n" for row in rows))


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
