"""The reference and the hypothesis of ``score``, read as entries and comparisons."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath

from seizurenet.corpora.corpus import Corpus, CorpusOptions, Entry
from seizurenet.corpora.levels import find_patients
from seizurenet.corpora.own.marks import recordings_in
from seizurenet.corpora.patients import some
from seizurenet.corpora.registry import list_corpus
from seizurenet.corpora.timeline import Labeller, Marked, judge_outside
from seizurenet.detection.pairing import receipt_of, without_modality
from seizurenet.detection.pieces import UNKNOWN_PATIENT, Comparison
from seizurenet.detection.tables import ByName
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import EventsFile, read_events
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.outside import seizures_outside
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.events.tally import label_notes, tally
from seizurenet.io.events.times import NeedsRecording
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import can_hold_events, open_recording
from seizurenet.io.identity import recording_id
from seizurenet.io.messages import Failures
from seizurenet.io.recording import Outline, ReadOptions, Recording, Segment
from seizurenet.io.text.tables import TABLE_SUFFIXES

Described = tuple[File, File | None]
"""An events file, and its recording if that is there."""
Item = tuple[str, str | None, Recording, EventsFile, Callable[[], Recording]]
"""A recording's name, patient, outline and labels, and what opens it."""


@dataclass
class EventsReader:
    options: CorpusOptions
    reading: ReadOptions
    notes: list[str] = field(default_factory=list)
    with_signals: set[str] = field(default_factory=set)
    _listed: ByName | None = None

    def corpus(self, folder: Path, options: CorpusOptions) -> list[Entry]:
        """For labels that are no events files, such as CHB-MIT's summaries."""
        problem = (
            f"{folder}: holds no file named NAME_events.tsv, nor recordings with seizure times."
        )
        try:
            corpus = list_corpus(folder, None, self.reading, options)
        except SeizureNetError as error:
            raise SeizureNetError(f"{problem} Read as a corpus: {error}") from error
        if not corpus.entries or corpus.is_clips:
            raise SeizureNetError(f"{problem} Give the folder with the labels.")
        return self._entries(corpus)

    def tabled(
        self, reference: Path, tables: list[File], detected: Mapping[str, File], all_here: bool
    ) -> list[Entry]:
        """Without the recordings, each file of detections stands for one."""
        folder = reference if reference.is_dir() else reference.parent
        recordings = recordings_in(list_files(folder), self.reading)
        # A table may lie among other tables, and those are no recordings.
        if any(reference.is_dir() or file.suffix not in TABLE_SUFFIXES for file in recordings):
            table = self.options.seizure_table or (reference if reference.is_file() else None)
            options = replace(self.options, seizure_table=table)
            return self._entries(list_corpus(folder, None, self.reading, options))
        outlines = {}
        for name, file in detected.items():
            stated = self._detected(file, None)
            outlines[name] = _outline(
                str(file), _length(file, name, stated.duration_s), stated.start
            )
        openers = {name: partial(outlines.__getitem__, name) for name in outlines}
        read = ByName(tables, openers, self.reading, self.options.vocabulary, all_here)
        self.notes += read.notes
        if unlisted := [name for name in outlines if not read.lists(name)]:
            self.notes.append(
                "Recordings taken as seizure-free, as the seizure table has no row for them "
                f"({len(unlisted)}): {some(unlisted)}."
            )
        return self._labelled(
            (name, read.patients.get(name), outline, read.events(name), openers[name])
            for name, outline in outlines.items()
        )

    def files(self, marked: Mapping[str, Described], partners: Mapping[str, File]) -> list[Entry]:
        patients = find_patients([PurePosixPath(f"{name}.tsv") for name in marked]).of
        items = []
        for name, (file, signal) in marked.items():
            recording = self._recording(file, signal)
            stated = read_events(file, self.reading, recording, self.options.vocabulary)
            self.notes += [f"{signal}: {note}" for note in recording.notes] if recording else []
            length = (
                stated.duration_s
                or self._detected(partners.get(name), recording).duration_s
                or (recording.duration_s if recording else None)
            )
            self.with_signals |= {name} if recording else set()
            start = recording.start if recording else None
            outline = _outline(str(signal or file), _length(file, name, length), start)
            opener = partial(open_recording, signal or file, self.reading)
            items.append(
                (name, patients.get(PurePosixPath(f"{name}.tsv")), outline, stated, opener)
            )
        return self._labelled(items)

    def read_detections(self, tables: list[File], entries: list[Entry]) -> None:
        openers = {
            entry.name: entry.open
            if entry.name in self.with_signals
            else partial(_outline, entry.name, entry.duration_s or 0, None)
            for entry in entries
        }
        self._listed = ByName(tables, openers, self.reading, self._lenient, all_here=True)
        self.notes += self._listed.notes

    def _entries(self, corpus: Corpus) -> list[Entry]:
        self.notes += corpus.notes
        entries = [replace(entry, name=without_modality(entry.name)) for entry in corpus.entries]
        self.with_signals = {entry.name for entry in entries}
        return entries

    def _recording(self, events: File, signal: File | None) -> Recording | None:
        """Text and matrices are slow to read and may need options, so they are opened at need."""
        if signal is None or can_hold_events(signal):
            return open_recording(signal, self.reading) if signal else None
        try:
            if read_events(events, self.reading).duration_s:
                return None
        except NeedsRecording:
            return open_recording(signal, self.reading)
        with suppress(SeizureNetError):
            return open_recording(signal, self.reading)
        return None

    def _labelled(self, items: Iterable[Item]) -> list[Entry]:
        vocabulary, marked, outside = self.options.vocabulary, [], []
        for name, patient, outline, stated, opener in items:
            self.notes += [f"{stated.source}: {note}" for note in stated.notes]
            patient = patient or _patient(name)
            entry = Entry(name, opener, "", patient=patient, duration_s=outline.duration_s)
            marked.append(Marked(entry, stated.events, stated.start or outline.start))
            if strays := seizures_outside(stated, outline, vocabulary):
                outside.append((patient, strays))
        failures = Failures()
        self.notes += judge_outside(outside, marked, self.options.skip_outside_seizures, failures)
        failures.raise_all()
        labeller = Labeller(vocabulary, None, self.notes)
        entries = list(labeller.entries(marked))
        self.notes += label_notes(tally(labeller.labels), vocabulary)
        return entries

    @property
    def _lenient(self) -> Vocabulary:
        """The names are for the reference. A detector still writes sz."""
        return replace(self.options.vocabulary, keeps_guess=True)

    def _detected(self, file: File | None, recording: Recording | None) -> EventsFile:
        return (
            read_events(file, self.reading, recording, self._lenient)
            if file
            else EventsFile((), None)
        )

    def compare(self, entry: Entry, hypothesis: File | None, follows: str) -> Comparison:
        recording = entry.open() if entry.name in self.with_signals else None
        detected, duration_s = self._detected(hypothesis, recording), entry.duration_s or 0
        if hypothesis is None and self._listed:
            detected = self._listed.events(entry.name)
        elif hypothesis is None:
            self.notes.append(
                f"{entry.name}: has no hypothesis file, which counts as no detections."
            )
        if (stated := detected.duration_s) and abs(stated - duration_s) >= 1:
            self.notes.append(
                f"{hypothesis}: its recordingDuration is {stated:g} s and the reference's "
                f"{duration_s:g} s. The reference's is used; SzCORE would count no detections."
            )
        receipt = receipt_of(hypothesis) if hypothesis else None
        if receipt and recording and receipt.recording_id not in ("", recording_id(recording)):
            self.notes.append(
                f"{hypothesis}: was detected in {receipt.source}, which holds other EEG than "
                f"{recording.source}. Unless that is a converted copy, the scores are wrong."
            )
        found = find_seizures(detected.events, duration_s, detected.source, self._lenient)
        notes = [*detected.notes, *label_notes(tally(found.labels), Vocabulary())]
        self.notes += [f"{detected.source}: {note}" for note in notes] + found.notes
        return Comparison(
            entry.name,
            entry.patient or UNKNOWN_PATIENT,
            duration_s,
            entry.seizures,
            found.seizures,
            [*entry.ignored, *(recording.gaps if recording else ())],
            follows=follows,
        )


def _length(file: File, name: str, duration_s: float | None) -> float:
    if not duration_s:
        raise SeizureNetError(
            f"{file}: the recording's length is unknown, and false alarms a day need it. Add a "
            f"recordingDuration column, or put {PurePosixPath(name).name}.edf beside the labels."
        )
    return duration_s


def _outline(source: str, duration_s: float, start: datetime | None) -> Recording:
    return Outline(source, (), (Segment(0.0, duration_s),), start=start)


def _patient(name: str) -> str:
    """For the files of one person, whom no level of folders tells from others."""
    subject = re.search(r"(?:^|/)(sub-[^_/]+)", name)
    return subject[1] if subject else UNKNOWN_PATIENT
