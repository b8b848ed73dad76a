"""What each span of a long recording is, given the seizures on its timeline."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from seizurenet.corpora.corpus import Entry
from seizurenet.data.settings import Stages
from seizurenet.io.events.types import type_of

STAGES = ("interictal", "preictal", "ictal", "postictal")
DETECTION_CLASSES = ("background", "seizure")

Interval = tuple[float, float]


@dataclass(frozen=True)
class Span:
    """In seconds from the recording's start. It may reach beyond the recording."""

    start_s: float
    end_s: float
    name: str
    recording: int = -1
    """Its place in a prepared corpus, once it is in one."""


def without(interval: Interval, holes: Sequence[Sequence[float]]) -> list[Interval]:
    (start, end), left = interval, []
    for hole_start, hole_end in sorted(map(tuple, holes)):
        if start < min(hole_start, end):
            left.append((start, min(hole_start, end)))
        start = max(start, hole_end)
    return [*left, (start, end)] if start < end else left


class Timelines:
    """Seizures of neighbouring files, so that a stage can run across a file boundary."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._seizures: dict[tuple[str | None, str], list[Interval]] = defaultdict(list)
        for entry in sorted(entries, key=lambda entry: self._place(entry)[1]):
            line, offset = self._place(entry)
            own = [(offset + s.onset, offset + s.end) for s in entry.seizures]
            if entry.continues and self._seizures[line]:
                own[0] = self._seizures[line].pop()[0], own[0][1]
            self._seizures[line] += own

    @staticmethod
    def _place(entry: Entry) -> tuple[tuple[str | None, str], float]:
        name, offset = entry.clock or (entry.name, 0.0)
        return (entry.patient, name), offset

    def _around(self, entry: Entry) -> list[Interval]:
        line, offset = self._place(entry)
        # Rounding undoes the error that adding and taking away the offset leaves.
        return [
            (round(a - offset, 6), round(b - offset, 6)) for a, b in sorted(self._seizures[line])
        ]

    def stages(self, entry: Entry, spans: Stages) -> list[Span]:
        """Where spans collide, ictal wins, then postictal, then preictal."""
        ictal = self._around(entry)
        postictal = [(end, end + spans.postictal_s) for _, end in ictal]
        preictal = [(onset - spans.preictal_s, onset) for onset, _ in ictal]
        interictal = [(-math.inf, math.inf)]
        if spans.interictal_s is not None:
            interictal = [(end, end + spans.interictal_s) for _, end in postictal]
        found: list[Span] = []
        for name, intervals in zip(
            ("ictal", "postictal", "preictal", "interictal"),
            (ictal, postictal, preictal, interictal),
            strict=True,
        ):
            for interval in intervals:
                taken = [(span.start_s, span.end_s) for span in found]
                found += [Span(*free, name) for free in without(interval, taken)]
        return sorted(found, key=lambda span: span.start_s)

    def by_seizure(self, entry: Entry, spans: Stages) -> list[Span]:
        """The timeline cut between its seizures, so that each keeps its own stages."""
        seizures = self._around(entry)
        if not seizures:
            return [Span(-math.inf, math.inf, entry.name)]
        cuts = [-math.inf]
        for (_, end), (onset, _) in pairwise(seizures):
            calm = end + spans.postictal_s
            cut = max((end + onset) / 2, calm + (spans.interictal_s or 0))
            cuts.append(max(min(cut, onset - spans.preictal_s), min(calm, onset)))
        line = self._place(entry)[0]
        return [
            Span(start, end, f"{line[0]}/{line[1]} seizure {number}")
            for number, (start, end) in enumerate(pairwise([*cuts, math.inf]), 1)
        ]


def seizure_or_background(entry: Entry, by_type: bool = False) -> list[Span]:
    seizures = [(seizure.onset, seizure.end) for seizure in entry.seizures]
    background = without((-math.inf, math.inf), seizures)
    spans = [
        Span(s.onset, s.end, type_of(s.label) if by_type else "seizure") for s in entry.seizures
    ]
    spans += [Span(*each, "background") for each in background]
    return sorted(spans, key=lambda span: span.start_s)
