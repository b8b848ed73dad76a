"""The seizures of long recordings, also where one goes on from a file into the next."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise

from seizurenet.corpora.corpus import Entry
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import Meaning, Vocabulary
from seizurenet.io.events.outside import WAY_OUT, Outside
from seizurenet.io.events.seizures import REACH_S, Findings, OddEvent, find_seizures, union, without
from seizurenet.io.messages import Failures
from seizurenet.io.recording import Event

# Headers give whole seconds, and recorders take some seconds to open the next file.
_OVERLAP_S, _PAUSE_S = 1.0, 15.0


@dataclass
class Marked:
    """A long recording with its events, not yet read as seizures."""

    entry: Entry
    events: Sequence[Event]
    start: datetime | None = None


@dataclass
class Labeller:
    vocabulary: Vocabulary
    types: Sequence[str] | None
    """Seizures of other types are neither seizure nor background."""
    notes: list[str]
    labels: list[tuple[str, Meaning, float]] = field(default_factory=list)

    def entries(self, marked: list[Marked]) -> Iterator[Entry]:
        _set_clocks(marked)
        lines = defaultdict(list)
        for item in marked:
            entry = item.entry
            lines[entry.patient, entry.clock[0] if entry.clock else entry.name].append(item)
        for line in lines.values():
            yield from self._along(sorted(line, key=lambda item: _span(item.entry)))

    def find(
        self,
        events: Sequence[Event],
        duration_s: float | None,
        source: str,
        carried: Event | None = None,
        goes_on: bool = False,
    ) -> Findings:
        others = [event for event in events if self._is_other_type(event.label)]
        wanted = [event for event in events if not self._is_other_type(event.label)]
        found = find_seizures(wanted, duration_s, source, self.vocabulary, carried, goes_on)
        rest = find_seizures(others, duration_s, source, self.vocabulary)
        self.notes += found.notes + rest.notes
        self.labels += found.labels + rest.labels
        ignored = union([*found.doubtful, *rest.seizures, *rest.doubtful])
        return replace(found, doubtful=without(ignored, found.seizures))

    def _is_other_type(self, label: str) -> bool:
        if not self.types or not self.vocabulary.meaning(label).is_seizure:
            return False
        return not any(is_of_type(label, name) for name in self.types)

    def _along(self, line: list[Marked]) -> Iterator[Entry]:
        entries: list[Entry] = []
        carried, doubts, cut_off = None, list[Event](), False
        for item, following in zip(line, [*line[1:], None], strict=True):
            entry, events = item.entry, [*item.events, *doubts]
            start, end = _span(entry)
            step = _span(following.entry)[0] - start if following else 0.0
            goes_on = following is not None and _follows(end, start + step)
            closing = self._closing(item, following) if following and goes_on else None
            events += [replace(closing, onset=step + closing.onset)] if closing else []
            source = entry.name
            if entry.patient and entry.patient.casefold() not in source.casefold():
                source += f" (patient {entry.patient})"
            found = self.find(events, entry.duration_s, source, carried, goes_on)
            for added in (*doubts, *([closing] if closing else [])):
                self.labels.remove(next(own for own in self.labels[::-1] if own[0] == added.label))

            entry = replace(entry, seizures=tuple(found.seizures), ignored=tuple(found.doubtful))
            if cut_off and found.seizures and found.seizures[0].onset <= _OVERLAP_S:
                group = entries[-1].group or entries[-1].name
                entries[-1] = replace(entries[-1], group=group)
                entry = replace(entry, continues=True, group=entry.group or group)
            entries.append(entry)
            cut_off = goes_on and any(s.end >= end - start - _OVERLAP_S for s in found.seizures)
            carried, doubts = None, []
            if goes_on and found.overrun and found.overrun.end > step:
                carried = replace(found.overrun, onset=0.0, duration=found.overrun.end - step)
            if goes_on and found.unended and (left := found.unended.onset + REACH_S - step) > 0:
                flaw = "has no end in the file before and may go on"
                doubts = [OddEvent(0.0, left, found.unended.label, flaw=flaw)]
        return iter(entries)

    def _closing(self, item: Marked, following: Marked) -> Event | None:
        """The mark in the next file that ends the seizure which this one leaves open."""
        own, next_up = (
            find_seizures(each.events, each.entry.duration_s, "", self.vocabulary)
            for each in (item, following)
        )
        return next_up.unstarted if own.unended else None


def judge_outside(
    outside: Sequence[tuple[str | None, Outside]],
    marked: Sequence[Marked],
    skip: bool,
    failures: Failures,
) -> list[str]:
    """Each patient's seizures that lie outside their recordings fail, or else give a note."""
    placed = {
        (item.entry.patient, (item.start + timedelta(seconds=event.onset)).replace(microsecond=0))
        for item in (marked if outside else ())
        for event in item.events
        if item.start and 0 <= event.onset < (item.entry.duration_s or 0)
    }
    notes = []
    for patient, own in outside:
        # Labs copy one list of a day's seizures beside each of that day's files.
        if own.moments and all(
            (patient, at.replace(microsecond=0)) in placed for at in own.moments
        ):
            continue
        if own.is_fatal and not skip:
            failures.add(SeizureNetError(own.message), WAY_OUT)
        else:
            notes.append(own.message)
    return notes


def is_of_type(label: str, asked: str) -> bool:
    """SzCORE's types nest: sz_foc takes in sz_foc_ia."""
    label, asked = (re.sub(r"-|: ", "_", text.strip().casefold()) for text in (label, asked))
    return label == asked or label.startswith(f"{asked}_")


def _span(entry: Entry) -> tuple[float, float]:
    start = entry.clock[1] if entry.clock else 0.0
    return start, start + (entry.duration_s or 0.0)


def _follows(end: float, start: float) -> bool:
    return -_OVERLAP_S <= start - end <= _PAUSE_S


def _set_clocks(marked: list[Marked]) -> None:
    """Put a patient's files on one timeline where each starts as the last one ends."""
    by_patient = defaultdict(list)
    for item in marked:
        if item.start and item.entry.clock is None:
            by_patient[item.entry.patient].append(
                ((item.start - datetime.min).total_seconds(), item)
            )
    for timed in by_patient.values():
        # Files that share a start were made anonymous, and their order is unknown.
        counts = Counter(at for at, _ in timed)
        timed = sorted((pair for pair in timed if counts[pair[0]] == 1), key=lambda pair: pair[0])
        for (at, item), (next_at, following) in pairwise(timed):
            if _follows(at + (item.entry.duration_s or 0), next_at):
                name, offset = item.entry.clock or (item.entry.name, 0.0)
                item.entry = replace(item.entry, clock=(name, offset))
                clock = name, round(offset + next_at - at, 4)
                following.entry = replace(following.entry, clock=clock)
