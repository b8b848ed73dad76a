"""The recordings that are scored, or parts of them, and those that a seizure links."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from seizurenet.corpora.corpus import Entry
from seizurenet.detection.spans import Mask, Spans, bridged, mask_by_second, spans_of
from seizurenet.io.recording import Event
from seizurenet.metrics.intervals import Floats

UNKNOWN_PATIENT = "all"


@dataclass
class Piece:
    """A recording or a part of one. Its events' times count from its own start."""

    recording: str
    patient: str
    duration_s: float
    offset_s: float = field(default=0.0, kw_only=True)
    """Where in the recording it starts."""
    follows: str = field(default="", kw_only=True)
    """The recording whose last seizure goes on in this one's first."""

    @property
    def name(self) -> str:
        return self.recording + (f" from {self.offset_s:.0f} s" if self.offset_s else "")


@dataclass
class Comparison(Piece):
    reference: Sequence[Event]
    hypothesis: Sequence[Event]
    ignored: Sequence[Event] = ()
    """Gaps, and time that is neither seizure nor background. No alarm in it is true or false."""
    probability: Floats | None = None
    """Of a seizure in each second, as the detection rule saw it."""

    @property
    def scored(self) -> Mask:
        seconds = int(self.duration_s)
        return ~mask_by_second(self.ignored, seconds) | mask_by_second(self.reference, seconds)

    def always_on(self) -> "Comparison":
        starts, ends = spans_of(self.scored)
        return replace(self, hypothesis=list(map(Event, starts.tolist(), (ends - starts).tolist())))


def within(events: Sequence[Event], start_s: float, end_s: float) -> list[Event]:
    """The events' parts between two times, counted from the first."""
    return [
        replace(event, onset=onset - start_s, duration=end - onset)
        for event in events
        if (onset := max(event.onset, start_s)) < (end := min(event.end, end_s))
    ]


def predecessors(entries: Sequence[Entry]) -> dict[str, str]:
    """For each recording that starts in a seizure of the one before, that one's name."""
    timed = sorted((e.patient or "", *e.clock, e.name, e.continues) for e in entries if e.clock)
    return {
        name: earlier[3]
        for earlier, (patient, line, _, name, continues) in pairwise(timed)
        if continues and earlier[:2] == (patient, line)
    }


P = TypeVar("P", bound=Piece)


def chains(pieces: Sequence[P]) -> list[list[P]]:
    """Each piece alone, or after the one whose last seizure goes on in it."""
    last = {piece.recording: piece for piece in sorted(pieces, key=lambda each: each.offset_s)}
    following = {id(last[each.follows]): each for each in pieces if each.follows in last}
    linked = set(map(id, following.values()))
    found = [[piece] for piece in pieces if id(piece) not in linked]
    for chain in found:
        while id(chain[-1]) in following:
            chain.append(following[id(chain[-1])])
    return found


@dataclass
class Stretch:
    """A chain of comparisons end to end, so that a seizure across files is one seizure."""

    parts: Sequence[Comparison]

    @cached_property
    def starts(self) -> np.ndarray:
        """The first second of each part, and then the length of all."""
        return np.cumsum([0, *(int(part.duration_s) for part in self.parts)])

    @cached_property
    def scored(self) -> Mask:
        return np.concatenate([part.scored for part in self.parts])

    @cached_property
    def marked(self) -> Mask:
        return np.concatenate([mask_by_second(p.reference, int(p.duration_s)) for p in self.parts])

    @cached_property
    def detected(self) -> Mask:
        masks = [mask_by_second(part.hypothesis, int(part.duration_s)) for part in self.parts]
        return np.concatenate(masks) & self.scored

    @property
    def seizures(self) -> Spans:
        return bridged(spans_of(self.marked), self.starts[1:-1].tolist())

    def place_of(self, second: int) -> tuple[Comparison, int]:
        """The part that holds a second, and the second within it."""
        index = int(self.starts.searchsorted(second, "right")) - 1
        return self.parts[index], int(second - self.starts[index])
