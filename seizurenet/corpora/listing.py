"""The bookkeeping that all corpus readers share: entries, what is absent and what went unused."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any

from seizurenet.corpora.corpus import Absent, Corpus, CorpusOptions, Entry
from seizurenet.corpora.own.marks import Marks
from seizurenet.corpora.patients import SAME_PATIENT, choose_patients, may_name, some
from seizurenet.corpora.timeline import Labeller, Marked, is_of_type, judge_outside
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.events.outside import Outside
from seizurenet.io.events.seizures import DOUBT
from seizurenet.io.events.tally import label_notes, tally
from seizurenet.io.files import File
from seizurenet.io.formats.channels_tsv import channels_file
from seizurenet.io.formats.registry import companions, open_recording, recordings_among
from seizurenet.io.messages import Failures
from seizurenet.io.recording import Event, ReadOptions, Recording
from seizurenet.io.text.tables import Table


@dataclass
class Listing:
    """A reader takes what it needs from ``files``, adds recordings and calls ``finish``."""

    root: Path | None
    files: list[File]
    reading: ReadOptions
    options: CorpusOptions
    patients: Sequence[str] | None = None
    kind: str = ""
    entries: list[Entry] = field(default_factory=list)
    absent: list[Absent] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    marked: list[Marked] = field(default_factory=list)
    """Long recordings, which become entries once their neighbours are known."""
    tables: dict[File, Table] = field(default_factory=dict)
    """What recognising has parsed, so that reading need not parse it again."""
    failures: Failures = field(default_factory=Failures)
    """``finish`` raises them all at once."""
    outside: list[tuple[str | None, Outside]] = field(default_factory=list)
    """Seizures that lie outside their recordings, each with its patient."""
    _used: set[str] = field(default_factory=set)
    _remarks: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _known_patients: set[str] = field(default_factory=set)

    @cached_property
    def marks(self) -> Marks:
        return Marks(self.files, self.reading, self.options)

    @cached_property
    def _labeller(self) -> Labeller:
        return Labeller(self.options.vocabulary, self.options.seizure_types, self.notes)

    @property
    def title(self) -> str:
        """For a user's own data: the name of its folder or file."""
        return self.root.resolve().name if self.root else self.kind

    def signal_files(self) -> list[File]:
        """The recordings, each by the one file that is opened."""
        parts = {name_of(file) + suffix for file in self.files for suffix in companions(file)}
        self.use(*(file for file in self.files if name_of(file) + file.suffix in parts))
        return recordings_among(self.files)

    def use(self, *files: File | None) -> None:
        """Mark files as accounted for. All others are counted in the notes."""
        self._used.update(_place(file) for file in files if file is not None)

    def remark(self, sentence: str, subject: object) -> None:
        """Note a flaw that many files may share; they are counted under one sentence."""
        self._remarks[sentence][str(subject)] = None

    def leave_out(self, file: File, reason: str) -> None:
        self.use(file)
        self.remark(f"Files left out because {reason}", file.relative)

    def wants(self, patient: str | None) -> bool:
        """False for a patient who was not asked for, whose files then need not be read."""
        if patient is not None:
            self._known_patients.add(patient)
        if not self.patients:
            return True
        ids = [alias for alias, name in SAME_PATIENT.items() if name == patient]
        return patient is not None and any(
            may_name(asked, name) for asked in self.patients for name in (patient, *ids)
        )

    def stated_rate(self, rate: float) -> float:
        """The rate that the corpus documents, which no option overrides."""
        asked = self.reading.sampling_rate
        if asked is not None and abs(asked - rate) > 1e-3 * rate:
            self.notes.append(f"This corpus is sampled at {rate:g} Hz; {asked:g} Hz was not used.")
        return rate

    def add(self, file: File, reading: ReadOptions | None = None, **known: Any) -> None:
        """Add the clip in one file. ``known`` are further fields of its ``Entry``."""
        self.entries.append(self._entry(file, reading, **known))

    def _entry(self, file: File, reading: ReadOptions | None, **known: Any) -> Entry:
        reading = reading or self.reading
        self.use(file)
        stamps = [file.stamp, reading]
        if table := channels_file(file):
            self.use(table)
            stamps.append(table.stamp)
        if file.path is not None:
            for suffix in companions(file):
                if (path := file.path.with_suffix(suffix)).is_file():
                    self.use(File(path))
                    stamps.append(File(path).stamp)
        name = known.pop("name", None) or name_of(file)
        opener = partial(open_recording, file, reading)
        return Entry(name, opener, " ".join(map(str, stamps)), **known)

    def add_long(
        self,
        file: File,
        recording: Recording,
        events: Sequence[Event],
        start: datetime | None = None,
        **known: Any,
    ) -> None:
        """Add an opened recording with its events. ``start`` outranks that of its header."""
        rate = recording.sampling_rate if recording.channels else None
        entry = self._entry(
            file, None, duration_s=recording.duration_s, sampling_rate=rate, **known
        )
        self.marked.append(Marked(entry, events, start or recording.start))
        possible = [e for e in events if self.options.vocabulary.meaning(e.label).matters]
        if any(gap.onset < e.onset and e.end < gap.end for gap in recording.gaps for e in possible):
            self.remark("Recordings with a seizure inside a gap", file.relative)

    def add_absent(
        self, name: str, patient: str | None, events: Sequence[Event], duration_s: float | None
    ) -> None:
        seizures = self._labeller.find(events, duration_s, name).seizures
        self.absent.append(Absent(name, patient, tuple(seizures), duration_s))

    def finish(self, title: str, **known: Any) -> Corpus:
        """The corpus, perhaps with no entries. ``known`` are further fields of it."""
        skip = self.options.skip_outside_seizures
        self.notes += judge_outside(self.outside, self.marked, skip, self.failures)
        self.failures.raise_all()
        entries, absent = [*self.entries, *self._labeller.entries(self.marked)], self.absent
        if self.patients:
            source = str(self.root or title)
            ids = choose_patients(self.patients, self._known_patients, source, SAME_PATIENT)
            entries = [entry for entry in entries if entry.patient in ids]
            absent = [item for item in absent if item.patient in ids]
        self._check_types()
        labels = tally(self._labeller.labels)
        self.notes += label_notes(labels, self.options.vocabulary)
        named = bool(self._known_patients)
        known.setdefault("patients_from", "the corpus's own ids" if named else "none are named")
        for entry in entries:
            if any(span.label == DOUBT for span in entry.ignored):
                self.remark(
                    "Recordings with time that is neither seizure nor background", entry.name
                )
        for item in absent:
            self.remark("Recordings that are listed but missing from this copy", item.name)
        for file in self.files:
            if _place(file) not in self._used:
                self.leave_out(file, f"the {self.kind} layout has no place for them")
        remarks = [f"{text} ({len(of)}): {some(of)}." for text, of in self._remarks.items()]
        return Corpus(
            self.kind,
            title,
            tuple(sorted(self._named_apart(entries), key=lambda entry: entry.name)),
            missing=len(absent),
            absent=tuple(absent),
            labels=labels,
            notes=tuple(dict.fromkeys(remarks + self.notes)),
            **known,
        )

    def _check_types(self) -> None:
        asked = self.options.seizure_types or []
        met = sorted({label for label, meaning, _ in self._labeller.labels if meaning.is_seizure})
        unmet = [name for name in asked if not any(is_of_type(label, name) for label in met)]
        if not unmet:
            return
        problem = (
            f"no seizure is of the type {some(unmet)}; the types are {some(met, 20) or 'none'}."
        )
        if len(unmet) == len(asked):
            raise SeizureNetError(
                f"{self.root or self.kind}: {problem}{suggestion(unmet[0], met)} "
                "Change --data.corpus_options.seizure_types."
            )
        self.notes.append(f"In this copy {problem}")

    def _named_apart(self, entries: list[Entry]) -> Iterable[Entry]:
        """a.edf and a.csv share a name, and may well be one recording."""
        counts = Counter(entry.name for entry in entries)
        taken = set(counts)
        if twice := [name for name, count in counts.items() if count > 1]:
            self.notes.append(
                "Files whose names differ only in extension are numbered, and stay on one side "
                f"of a split ({len(twice)}): {some(twice)}."
            )
        for entry in entries:
            if counts[entry.name] == 1:
                yield entry
                continue
            number = 1
            while (name := f"{entry.name} ({number})") in taken:
                number += 1
            taken.add(name)
            yield replace(entry, name=name, group=entry.group or entry.name)


@dataclass(frozen=True)
class Reader:
    """One kind of corpus, as the registry sees it."""

    read: Callable[[Listing], Corpus]
    recognises: Callable[[Listing], bool] = lambda listing: False
    fetch: Callable[[Path, Sequence[str] | None], None] | None = None
    """Downloads the corpus, or some patients of it, into a folder."""
    fetches_unasked: bool = False
    """Small and open enough to be downloaded when no root is given."""
    needs_root: bool = True


def name_of(file: File) -> str:
    return str(file.relative.parent / file.stem)


def shared_depth(paths: Iterable[PurePosixPath]) -> int:
    """How many leading folders all these files have in common, such as the one a zip adds."""
    return len(posixpath.commonprefix([path.parent.parts for path in paths]))


def _place(file: File) -> str:
    """The same for a listed file and for one that was reached by another spelling of its path."""
    return posixpath.normpath(Path(str(file)).absolute())
