"""Seizures and alarms as spans of whole seconds, and which of them meet."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from timescoring.scoring import EventScoring

from seizurenet.io.recording import Event

Mask = NDArray[np.bool_]
Spans = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Starts and ends in whole seconds, in order and apart."""

SZCORE = EventScoring.Parameters()
# The two parts of a seizure may each stop a second short of their files' common edge.
_WIDEST_SEAM_S = 4


def mask_by_second(events: Iterable[Event], n_seconds: int) -> Mask:
    """The union of events at 1 Hz. Times are rounded down, as SzCORE does."""
    mask = np.zeros(n_seconds, dtype=bool)
    for event in events:
        mask[max(0, int(event.onset)) : max(0, int(event.end))] = True
    return mask


def spans_of(mask: Mask) -> Spans:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _joined(spans: Spans, apart: Mask) -> Spans:
    """``apart`` says for each pair of neighbours whether they stay two."""
    if not len(spans[0]):
        return spans
    return spans[0][np.append(True, apart)], spans[1][np.append(apart, True)]


def merged(spans: Spans) -> Spans:
    """With near neighbours joined, as event scoring sees them."""
    return _joined(spans, spans[0][1:] - spans[1][:-1] >= SZCORE.minDurationBetweenEvents)


def bridged(seizures: Spans, seams: Sequence[int]) -> Spans:
    """With the two parts of a seizure joined at each second where one file follows another."""
    ends, starts, at = seizures[1][:-1], seizures[0][1:], np.asarray(seams, dtype=np.intp)
    crosses = at.searchsorted(starts, "right") > at.searchsorted(ends, "left")
    return _joined(seizures, ~crosses | (starts - ends > _WIDEST_SEAM_S))


def _split(spans: Spans) -> Spans:
    starts, ends = spans
    longest = int(SZCORE.maxEventDuration)
    pieces = -((starts - ends) // longest)
    place = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
    cut = np.repeat(starts, pieces) + place * longest
    return cut, np.minimum(cut + longest, np.repeat(ends, pieces))


def _touched(spans: Spans, by: Spans) -> Mask:
    return by[0].searchsorted(spans[1], "left") > by[1].searchsorted(spans[0], "right")


class Matches(NamedTuple):
    seizures: Spans
    found: Mask
    alarms: Spans
    false: Mask

    @property
    def counts(self) -> tuple[int, int, int]:
        """Seizures found, seizures, and false alarms."""
        return int(self.found.sum()), len(self.found), int(self.false.sum())


def match(seizures: Spans, alarms: Spans, by_events: bool) -> Matches:
    """Which seizures are found and which alarms are false.

    With ``by_events`` these are SzCORE's events, merged, split and with margins. timescoring gives
    only their counts, and takes seconds for each rule on days of EEG. Otherwise any overlap
    counts: an alarm must touch a seizure, and nothing is merged.
    """
    starts, ends = seizures
    if by_events:
        seizures, alarms = _split(merged(seizures)), _split(merged(alarms))
        starts = seizures[0] - int(SZCORE.toleranceStart)
        ends = seizures[1] + int(SZCORE.toleranceEnd)
    found = _touched((starts, ends), alarms)
    return Matches(seizures, found, alarms, ~_touched(alarms, (starts[found], ends[found])))


def margins_cover(recordings: Iterable[tuple[float, Sequence[Event]]]) -> bool:
    """Whether an alarm nearly anywhere in the recordings with seizures would count as a hit.

    Each recording is its length and its seizures. Those without any say nothing of this.
    """
    before, after = SZCORE.toleranceStart, SZCORE.toleranceEnd
    masks = [
        mask_by_second(
            (Event(each.onset - before, before + each.duration + after) for each in seizures),
            int(duration_s),
        )
        for duration_s, seizures in recordings
        if seizures
    ]
    # By count too, so that one long recording cannot speak for many short ones.
    by_time = sum(2 * int(mask.sum()) - len(mask) for mask in masks)
    by_count = sum(1 if 2 * mask.sum() > len(mask) else -1 for mask in masks)
    return by_time > 0 or by_count > 0
