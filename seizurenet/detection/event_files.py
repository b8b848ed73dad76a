"""Pair events files, or two folders of them, for scoring."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath

from seizurenet.corpora.corpus import CorpusOptions, Entry
from seizurenet.corpora.levels import find_patients, is_copy
from seizurenet.corpora.own.sidecars import described_by, events_versions, key_of
from seizurenet.corpora.own.versions import choice_notes
from seizurenet.corpora.registry import list_corpus
from seizurenet.corpora.timeline import Labeller, Marked
from seizurenet.detection.pairing import find_partners, receipt_of, without_modality
from seizurenet.detection.pieces import UNKNOWN_PATIENT, Comparison, predecessors
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import EventsFile, read_events
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.events.tally import label_notes, tally
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import is_signal_file, open_recording
from seizurenet.io.identity import recording_id
from seizurenet.io.recording import ReadOptions, Recording

_SIGNALS = (".edf", ".bdf", ".EDF", ".BDF", ".fif", ".vhdr", ".set")


Described = tuple[File, File | None]
"""An events file, and its recording if that is there."""


@dataclass
class Labels:
    """The reference: marked seizures, read as `evaluate` reads them."""

    entries: list[Entry]
    """Each has a length. Their names are those of the recordings."""
    with_signals: set[str]
    notes: list[str]


def compare_files(
    reference: Path,
    hypothesis: Path,
    vocabulary: Vocabulary = Vocabulary(),
    reading: ReadOptions = ReadOptions(),
) -> tuple[list[Comparison], Labels]:
    """A comparison for each recording of the reference, and the labels with the notes on both."""
    for path in (reference, hypothesis):
        if not path.exists():
            raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    if reference.is_dir() != hypothesis.is_dir():
        raise SeizureNetError(
            f"{reference} and {hypothesis}: one is a folder and the other a file. "
            "Give two events files or two folders."
        )
    reader = _Reader(vocabulary, reading)
    if reference.is_dir():
        marked = _events_files(reference, hypothesis, reader.notes)
        found = _events_files(hypothesis, reference, reader.notes)
        detected = {name: file for name, (file, _) in found.items()}
    else:
        name = _name(file := File(reference))
        beside = (file.beside(name + end + s) for end in ("", "_eeg", "_ieeg") for s in _SIGNALS)
        marked, detected = (
            {name: (file, next(filter(None, beside), None))},
            {name: File(hypothesis)},
        )
    entries = [] if marked else reader.corpus(reference)
    partners = find_partners(reference, list(marked) or [entry.name for entry in entries], detected)
    entries = sorted(entries or reader.files(marked, partners), key=lambda entry: entry.name)
    before = predecessors(entries)
    comparisons = [
        reader.compare(entry, partners.get(entry.name), before.get(entry.name, ""))
        for entry in entries
    ]
    used = set(partners.values())
    reader.notes += [
        f"{file}: has no reference file, so it is not scored."
        for file in detected.values()
        if file not in used
    ]
    return comparisons, Labels(entries, reader.with_signals, reader.notes)


def _name(file: File) -> str:
    return without_modality(str(described_by(file)))


def _events_files(folder: Path, other: Path, notes: list[str]) -> dict[str, Described]:
    """By recording name. Where ``other`` lies inside ``folder``, its files are its own."""
    root, inner = folder.resolve(), other.resolve()
    nested = PurePosixPath(inner.relative_to(root).as_posix()) if root in inner.parents else None
    files = [file for file in list_files(folder) if nested not in file.relative.parents]
    originals = [file for file in files if not is_copy(file.relative)]
    versions = events_versions(originals) or events_versions(files)
    notes += [note for own in versions.values() for note in choice_notes(own)]
    signals = {key_of(f): f for f in files if is_signal_file(f) and f.suffix in _SIGNALS}
    return dict(
        sorted((_name(own[0]), (own[0], signals.get(key))) for key, own in versions.items())
    )


@dataclass
class _Reader:
    vocabulary: Vocabulary
    reading: ReadOptions
    notes: list[str] = field(default_factory=list)
    with_signals: set[str] = field(default_factory=set)

    def corpus(self, folder: Path) -> list[Entry]:
        """For labels that are no events files, such as CHB-MIT's summaries."""
        words = self.vocabulary
        options = CorpusOptions(
            seizure_labels=[*(words.labels or ())], seizure_markers=[*(words.markers or ())]
        )
        problem = (
            f"{folder}: holds no file named NAME_events.tsv, nor recordings with seizure times."
        )
        try:
            corpus = list_corpus(folder, None, self.reading, options)
        except SeizureNetError as error:
            raise SeizureNetError(f"{problem} Read as a corpus: {error}") from error
        if not corpus.entries or corpus.is_clips:
            raise SeizureNetError(f"{problem} Give the folder with the labels.")
        self.notes += corpus.notes
        entries = [replace(entry, name=without_modality(entry.name)) for entry in corpus.entries]
        self.with_signals = {entry.name for entry in entries}
        return entries

    def files(self, marked: Mapping[str, Described], partners: Mapping[str, File]) -> list[Entry]:
        patients = find_patients([PurePosixPath(f"{name}.tsv") for name in marked]).of
        items = []
        for name, (file, signal) in marked.items():
            recording = open_recording(signal, self.reading) if signal else None
            stated = read_events(file, self.reading, recording, self.vocabulary)
            for source, read in ((file, stated), (signal, recording)):
                self.notes += [f"{source}: {note}" for note in read.notes] if read else []
            duration_s = (
                stated.duration_s
                or self._detected(partners.get(name), recording).duration_s
                or (recording and recording.duration_s)
            )
            if not duration_s:
                raise SeizureNetError(
                    f"{file}: the recording's length is unknown, and false alarms a day need it. "
                    f"Add a recordingDuration column, or put {PurePosixPath(name).name}.edf "
                    "beside it."
                )
            self.with_signals |= {name} if signal else set()
            entry = Entry(
                name,
                partial(open_recording, signal or file, self.reading),
                stamp="",
                patient=patients.get(PurePosixPath(f"{name}.tsv")) or _patient(name),
                duration_s=duration_s,
            )
            items.append(
                Marked(
                    entry, stated.events, stated.start or (recording.start if recording else None)
                )
            )
        labeller = Labeller(self.vocabulary, None, self.notes)
        entries = list(labeller.entries(items))
        self.notes += label_notes(tally(labeller.labels), self.vocabulary)
        return entries

    @property
    def _lenient(self) -> Vocabulary:
        """The names are for the reference. A detector still writes sz."""
        return replace(self.vocabulary, keeps_guess=True)

    def _detected(self, file: File | None, recording: Recording | None) -> EventsFile:
        return (
            read_events(file, self.reading, recording, self._lenient)
            if file
            else EventsFile((), None)
        )

    def compare(self, entry: Entry, hypothesis: File | None, follows: str) -> Comparison:
        recording = entry.open() if entry.name in self.with_signals else None
        detected, duration_s = self._detected(hypothesis, recording), entry.duration_s or 0
        if hypothesis is None:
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
        found = find_seizures(detected.events, duration_s, str(hypothesis), self._lenient)
        notes = [*detected.notes, *label_notes(tally(found.labels), Vocabulary())]
        self.notes += [f"{hypothesis}: {note}" for note in notes] + found.notes
        return Comparison(
            entry.name,
            entry.patient or UNKNOWN_PATIENT,
            duration_s,
            entry.seizures,
            found.seizures,
            [*entry.ignored, *(recording.gaps if recording else ())],
            follows=follows,
        )


def _patient(name: str) -> str:
    """For the files of one person, whom no level of folders tells from others."""
    subject = re.search(r"(?:^|/)(sub-[^_/]+)", name)
    return subject[1] if subject else UNKNOWN_PATIENT
