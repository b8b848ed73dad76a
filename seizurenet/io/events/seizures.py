"""A recording's events as seizures, and as time that may hold one and so is no background."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from seizurenet.io.events.labels import Meaning, Vocabulary, edge_of, is_bare_end
from seizurenet.io.messages import quoted
from seizurenet.io.recording import Event

DOUBT = "doubtful"
"""The label of time that is neither seizure nor background, for want of knowing which."""
# How far a seizure is taken to reach from a mark that has no partner.
REACH_S = 600.0
# Viewers give a mark a length of up to this.
_MARK_S = 1.0
# Nearer marks of the same edge are one seizure's in the EEG and on the video.
_SAME_EDGE_S = 60.0


@dataclass(frozen=True)
class OddEvent(Event):
    """A row that cannot be taken at its word. Its times bound what it may cover."""

    flaw: str = ""


@dataclass
class Findings:
    seizures: list[Event] = field(default_factory=list)
    """In order, apart and inside the recording, as ``doubtful`` is."""
    doubtful: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    labels: list[tuple[str, Meaning, float]] = field(default_factory=list)
    """Each event's label, how it was taken, and its seconds."""
    outside: list[Event] = field(default_factory=list)
    """Seizures and marks that lie wholly outside the recording."""
    overrun: Event | None = None
    """The seizure that passes the recording's end, whole."""
    unended: Event | None = None
    """The last mark, if it is a start."""
    unstarted: Event | None = None
    """The first mark, if it is an end."""


def find_seizures(
    events: Iterable[Event],
    duration_s: float | None,
    source: str,
    vocabulary: Vocabulary = Vocabulary(),
    carried: Event | None = None,
    goes_on: bool = False,
) -> Findings:
    """``carried`` is a seizure from the file before; ``goes_on`` says that another follows."""
    found, length = Findings(), math.inf if duration_s is None else duration_s

    def say(event: Event, what: str) -> None:
        at = f" at {event.onset:g} s" if math.isfinite(event.onset) else ""
        found.notes.append(f"{source}: {quoted(event.label)}{at} {what}.")

    sure, unsure, odd = _sorted_out(events, vocabulary, found)
    seizures, lone = _paired(sure, found)
    seizures += [carried] if carried else []
    possible, lone_possible = _paired(unsure, Findings())
    for row in odd:
        if (row.end < 0 or row.onset > length) and vocabulary.meaning(row.label).is_seizure:
            found.outside.append(row)
        else:
            say(row, f"{row.flaw}, so its time is not used as background")
    for event, edge in lone + lone_possible:
        # A remark during a seizure tells nothing new.
        if any(s.onset - _MARK_S <= event.onset <= s.end + _MARK_S for s in seizures):
            continue
        reach, is_sure = _reach(event, edge, seizures), (event, edge) in lone
        if is_sure and 0 <= event.onset <= length:
            lacks = "start" if edge is Meaning.END else "length or end"
            covered = f"{max(reach.onset, 0):g} to {min(reach.end, length):g} s"
            say(event, f"has no {lacks}, so {covered} is neither seizure nor background")
        elif is_sure:
            found.outside.append(event)
        possible.append(reach)
    if sure and lone and lone[0] == (sure[0][0], Meaning.END):
        found.unstarted = lone[0][0]
    if lone and lone[-1][1] is Meaning.START and all(s.onset < lone[-1][0].onset for s in seizures):
        found.unended = lone[-1][0]

    inside = [event for event in seizures if event.end > 0 and event.onset < length]
    found.outside += [e for e in seizures if not (e.end > 0 and e.onset < length)]
    for event in found.outside:
        say(event, "lies outside the recording and is left out")
    merged = union(inside)
    # A row for each channel is no overlap worth a note.
    if len(merged) + bool(carried) < len(inside) and not all(event.channels for event in inside):
        count = len(inside) - len(merged)
        found.notes.append(f"{source}: {count} seizure(s) overlap or touch another and are merged.")
    for event in merged:
        found.seizures.append(clipped := _clipped(event, length))
        # Times are written with two decimals, so less than that is rounding.
        if event.duration - clipped.duration > 0.011:
            found.overrun = event if event.end > length else None
            if not (goes_on and found.overrun):
                say(event, "runs past the recording's edge and is clipped")
    doubts = (_clipped(Event(e.onset, e.duration, DOUBT), length) for e in (*possible, *odd))
    found.doubtful = without(union(e for e in doubts if e.duration > 0), found.seizures)
    return found


Marks = list[tuple[Event, Meaning]]


def _sorted_out(
    events: Iterable[Event], vocabulary: Vocabulary, found: Findings
) -> tuple[Marks, Marks, list[OddEvent]]:
    """Seizures and their marks; what may be such; and the odd rows that can matter."""
    sure: Marks = []
    unsure: Marks = []
    odd = []
    for event in sorted(events, key=lambda event: event.onset):
        meaning = vocabulary.meaning(event.label)
        if event.duration < 0:
            # Either the start and end are swapped, or only the start is right.
            reach = REACH_S - event.duration
            event = OddEvent(event.end, reach, event.label, flaw="ends before it starts")
        if isinstance(event, OddEvent):
            odd += [event] if meaning.matters or not event.label else []
            found.labels.append((event.label, Meaning.DOUBTFUL if meaning.matters else meaning, 0))
        elif meaning.is_seizure:
            sure.append((event, meaning))
        elif not vocabulary.markers and sure and _ends(event, *sure[-1]):
            sure.append((event, Meaning.END))
        else:
            found.labels.append((event.label, meaning, event.duration))
            if meaning.matters:
                unsure.append((event, edge_of(event.label) or Meaning.SEIZURE))
    return sure, unsure, odd


def _ends(event: Event, last: Event, meaning: Meaning) -> bool:
    """Much later, a bare "end" is more likely the recording's."""
    soon = event.onset - last.onset <= REACH_S
    return soon and _awaits_end(last, meaning) and is_bare_end(event.label)


def _awaits_end(event: Event, meaning: Meaning) -> bool:
    return meaning is Meaning.START or (meaning is Meaning.SEIZURE and not event.duration)


def _paired(marks: Marks, found: Findings) -> tuple[list[Event], Marks]:
    """Events with a length, from those that have one and from pairs of marks; and lone marks."""
    whole: list[Event] = []
    lone: Marks = []
    opened: tuple[Event, Meaning] | None = None

    def close(end: Event | None) -> None:
        assert opened is not None
        event, seconds = opened[0], 0.0
        if end is not None or event.duration > _MARK_S:
            seconds = event.duration if end is None else end.onset - event.onset
            whole.append(replace(event, duration=seconds))
        else:
            lone.append((event, Meaning.START))
        found.labels.append((event.label, opened[1], seconds))

    # At one moment, an end belongs to the seizure before.
    for event, meaning in sorted(marks, key=lambda m: (m[0].onset, m[1] is not Meaning.END)):
        seconds = 0.0
        # A start with a length of its own does not wait long for an end.
        if opened and opened[0].duration > _MARK_S and event.onset > opened[0].end + _SAME_EDGE_S:
            close(None)
            opened = None
        if meaning is Meaning.END and opened:
            close(event)
            opened = None
        elif meaning is Meaning.END:
            lone.append((event, meaning))
        elif not _awaits_end(event, meaning):
            whole.append(event)
            seconds = event.duration
        elif not (opened and _goes_on(opened[0], event, meaning)):
            if opened:
                close(None)
            opened = None
            if event.duration > _MARK_S or not any(s.onset <= event.onset < s.end for s in whole):
                opened = (event, meaning)
                continue
        found.labels.append((event.label, meaning, seconds))
    if opened:
        close(None)
    return whole, lone


def _goes_on(opened: Event, mark: Event, meaning: Meaning) -> bool:
    """Whether a further mark belongs to the seizure that is under way."""
    if mark.duration > _MARK_S:
        return False
    near = _SAME_EDGE_S if meaning is Meaning.START else REACH_S
    return mark.onset - opened.onset <= (opened.duration if opened.duration > _MARK_S else near)


def _reach(mark: Event, edge: Meaning, seizures: list[Event]) -> Event:
    """The time that a lone mark's seizure may cover, up to the nearest known one."""
    if edge is Meaning.END:
        start = max([mark.onset - REACH_S, *(s.end for s in seizures if s.end < mark.onset)])
        return Event(start, mark.onset - start)
    end = min([mark.onset + REACH_S, *(s.onset for s in seizures if s.onset > mark.onset)])
    return Event(mark.onset, end - mark.onset)


def _clipped(event: Event, length: float) -> Event:
    if event.onset >= 0 and event.end <= length:
        return event
    start = max(event.onset, 0.0)
    end = length if math.isinf(event.duration) else min(event.end, length)
    return replace(event, onset=start, duration=end - start)


def union(events: Iterable[Event]) -> list[Event]:
    merged: list[Event] = []
    for event in sorted(events, key=lambda event: (event.onset, event.duration)):
        if merged and event.onset <= merged[-1].end + 1e-9:
            last = merged[-1]
            channels = tuple(dict.fromkeys(last.channels + event.channels))
            end = max(last.end, event.end)
            merged[-1] = replace(last, duration=end - last.onset, channels=channels)
        else:
            merged.append(event)
    return merged


def without(events: Iterable[Event], holes: Sequence[Event]) -> list[Event]:
    """What is left of the events. The holes are in order and apart."""
    parts = []
    for event in events:
        start = event.onset
        for hole in holes:
            if hole.onset < event.end and hole.end > start:
                parts.append(replace(event, onset=start, duration=hole.onset - start))
                start = hole.end
        parts.append(replace(event, onset=start, duration=event.end - start))
    return [part for part in parts if part.duration > 0]
