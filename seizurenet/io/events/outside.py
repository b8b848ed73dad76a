"""Seizures whose times lie outside their recording, which shows that a clock or a unit is wrong."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.limits import MAX_DURATION_S
from seizurenet.io.messages import listed
from seizurenet.io.recording import Recording

WAY_OUT = "To leave out seizures that lie outside, give --skip-outside-seizures."


@dataclass(frozen=True)
class Outside:
    message: str
    is_fatal: bool
    """Whether the recording's other times cannot be trusted, or it would seem seizure-free."""
    moments: tuple[datetime, ...]
    """When these seizures began; empty if that is unknown."""


def seizures_outside(
    stated: EventsFile, recording: Recording, vocabulary: Vocabulary
) -> Outside | None:
    length, start = recording.duration_s, stated.start or recording.start
    found = find_seizures(stated.events, length, "", vocabulary)
    if not (onsets := sorted({event.onset for event in found.outside})):
        return None
    written = listed((stated.written.get(at, f"{at:g} s") for at in onsets), 3, 80)
    extent = f"lasts from 0 to {length:g} s and states no start"
    if start:
        end = start + timedelta(seconds=length)
        extent = f"runs from {_clock(start)} to {_clock(end)} ({length:g} s)"
    remedy = "Correct the times."
    if stated.other_units:
        remedy = (
            f"If the times are {' or '.join(stated.other_units)}, head the columns so, as "
            "onset_ms or start_sample."
        )
    elif stated.by_clock:
        remedy = (
            f"{_hours_off(onsets, length)}Correct the times, give them in seconds from the start, "
            "or give the true start in a column recording_start."
        )
    what = "seizures at {} lie" if onsets[1:] else "seizure at {} lies"
    own = "it" if stated.source == recording.source else recording.source
    message = f"{stated.source}: the {what.format(written)} outside the recording: {own} {extent}."
    # An events file that states a greater length describes more than this copy holds.
    is_cut = all(length <= at < (stated.duration_s or 0) for at in onsets)
    is_fatal = stated.by_clock or not (found.seizures or is_cut)
    dated = start and all(abs(at) < MAX_DURATION_S for at in onsets) and start.year > 1
    moments = tuple(start + timedelta(seconds=at) for at in onsets) if start and dated else ()
    return Outside(f"{message} {remedy}", is_fatal, moments)


def _clock(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds").removeprefix("1970-01-01 ")


def _hours_off(onsets: list[float], length: float) -> str:
    for hours in sorted(range(-14, 15), key=abs):
        if all(0 <= at - 3600 * hours < length for at in onsets):
            return f"That would fit if one clock were {abs(hours)} h off. "
    return ""
