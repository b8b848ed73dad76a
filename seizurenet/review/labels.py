"""The labels that lie beside a recording, as the rows from which its review starts."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.marks import FolderMarks
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import UNLABELLED, Meaning, Vocabulary
from seizurenet.io.events.outside import seizures_outside
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.events.seizures import find_seizures, union, without
from seizurenet.io.events.tally import label_notes, tally
from seizurenet.io.recording import Event, ReadOptions, Recording
from seizurenet.review.stamps import stamp_of


@dataclass(frozen=True)
class Row:
    start: float
    end: float
    review: str
    type: str | None = None
    alarm: tuple[float, float] | None = None


@dataclass(frozen=True)
class Labels:
    source: str
    rows: list[Row]
    """They cover the recording, as those of a saved review do."""
    is_review: bool = False
    saved_at: str = ""

    @property
    def events(self) -> list[Event]:
        rows = (r for r in self.rows if r.review in ("accepted", "rejected") or r.alarm)
        return [Event(row.start, row.end - row.start) for row in rows]

    def decisions_missing_from(self, other: "Labels") -> int:
        own, theirs = (
            [row for row in labels.rows if row.review in ("accepted", "rejected")]
            for labels in (self, other)
        )
        return sum(not any(b.start < a.end and a.start < b.end for b in theirs) for a in own)

    def in_words(self) -> str:
        counts = Counter(row.review for row in self.rows)
        if not self.is_review:
            return f"{counts['accepted']} seizure(s)"
        return ", ".join(f"{counts[kind]} {kind}" for kind in ("accepted", "rejected", "undecided"))


class LabelFinder:
    """``ours`` are outputs of ``detect``, which are no labels even beside their recording."""

    def __init__(self, reading: ReadOptions, options: CorpusOptions) -> None:
        self._vocabulary, self._skips_outside = options.vocabulary, options.skip_outside_seizures
        self._marks = cache(partial(FolderMarks, reading=reading, options=options))

    def stamp(self, file: Path, ours: Collection[Path]) -> str:
        """Changes when the labels may have."""
        try:
            source = self._marks(file.parent).source(file, _names_beside(file, ours))
            options = [*self._vocabulary.names, *["skip outside"] * self._skips_outside]
            return " ".join([stamp_of([source] if source else []), *options])
        except SeizureNetError as error:
            return str(error)

    def read(
        self, file: Path, recording: Recording, ours: Collection[Path]
    ) -> tuple[Labels | None, list[str]]:
        """Labels that cannot be used get a note, since the detections hold without them."""
        try:
            marks, ignored = self._marks(file.parent), _names_beside(file, ours)
            source, stated = marks.source(file, ignored), marks.events(file, recording, ignored)
        except SeizureNetError as error:
            return None, [f"{error} The page shows no labels."]
        if not self._skips_outside and seizures_outside(stated, recording, self._vocabulary):
            # Its clock may be wrong, and the review would then call a seizure background.
            return None, [*stated.notes, "The page shows no labels."]
        name = source.name if source else f"the annotations of {file.name}"
        labels, notes = labels_of(stated, recording, name, self._vocabulary, complete=bool(source))
        return (labels, [*stated.notes, *notes]) if source or labels.events else (None, [])


def _names_beside(file: Path, others: Collection[Path]) -> list[str]:
    return [other.name for other in others if other.parent.resolve() == file.parent.resolve()]


def labels_of(
    stated: EventsFile,
    recording: Recording,
    source: str,
    vocabulary: Vocabulary = Vocabulary(),
    complete: bool = True,
) -> tuple[Labels, list[str]]:
    """Annotations are not ``complete``: they mark what someone noticed, and vouch for no more."""
    found = find_seizures(stated.events, recording.duration_s, source, vocabulary)
    review = stated.review
    judged = zip(stated.events, review.kinds, review.alarms, strict=False) if review else ()
    own = [(event, kind, alarm) for event, kind, alarm in judged if type(event) is Event]
    alarms = {event.onset: alarm for event, kind, alarm in own if kind == "accepted"}
    rows = [_row(e, "accepted", _type(e), alarms.get(e.onset)) for e in found.seizures]
    kept = ("rejected", "undecided", "seen")
    rows += [_row(event, kind, None, alarm) for event, kind, alarm in own if kind in kept]

    def add_rest(spans: list[Event], kind: str) -> None:
        taken = union(Event(row.start, row.end - row.start) for row in rows)
        rows.extend(_row(part, kind) for part in without(spans, taken) if part.duration > 0.005)

    add_rest(found.doubtful, "unseen")
    add_rest([Event(0, recording.duration_s)], "labelled" if complete else "unseen")
    notes = found.notes + [f"{source}: {n}" for n in label_notes(tally(found.labels), Vocabulary())]
    return Labels(source, rows, review is not None, review.saved_at if review else ""), notes


def _row(
    event: Event, kind: str, label: str | None = None, alarm: tuple[float, float] | None = None
) -> Row:
    return Row(round(event.onset, 2), round(event.end, 2), kind, label, alarm)


def _type(seizure: Event) -> str:
    """The label stays if every reader takes it for a whole seizure, and a cell can hold it."""
    label = seizure.label
    is_plain = label[:1].isalpha() and label.isprintable() and '"' not in label
    keeps = is_plain and label != UNLABELLED and Vocabulary().meaning(label) is Meaning.SEIZURE
    return label if keeps else "sz"
