"""Pair events files, or two folders of them, for scoring."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from seizurenet.corpora.levels import find_patients, is_copy
from seizurenet.corpora.own.sidecars import described_by, events_files, key_of
from seizurenet.detection.scoring import Comparison
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import read_events
from seizurenet.io.events.labels import Meaning, Vocabulary
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.events.tally import label_notes, tally
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import is_signal_file, open_recording
from seizurenet.io.recording import ReadOptions

_SIGNALS = (".edf", ".bdf", ".EDF", ".BDF", ".fif", ".vhdr", ".set")
_UNKNOWN_PATIENT = "all"


Described = tuple[File, File | None]
"""An events file, and its recording if that is there."""


def compare_files(
    reference: Path,
    hypothesis: Path,
    vocabulary: Vocabulary = Vocabulary(),
    reading: ReadOptions = ReadOptions(),
) -> tuple[list[Comparison], list[str]]:
    """A comparison for each reference file, and notes on what was missing or repaired."""
    for path in (reference, hypothesis):
        if not path.exists():
            raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    if reference.is_dir() != hypothesis.is_dir():
        raise SeizureNetError(
            f"{reference} and {hypothesis}: one is a folder and the other a file. "
            "Give two events files or two folders."
        )
    if reference.is_dir():
        marked, detected = (
            _events_files(reference, hypothesis),
            _events_files(hypothesis, reference),
        )
    else:
        name = _name(file := File(reference))
        beside = (file.beside(name + end + s) for end in ("", "_eeg", "_ieeg") for s in _SIGNALS)
        marked = {name: (file, next(filter(None, beside), None))}
        detected = {name: (File(hypothesis), None)}
    if not marked:
        raise SeizureNetError(
            f"{reference}: holds no file named NAME_events.tsv. Give the folder with the labels."
        )
    partners = _partners(marked, {name: file for name, (file, _) in detected.items()})
    patients = find_patients([PurePosixPath(f"{name}.tsv") for name in marked]).of
    reader, comparisons = _Reader(vocabulary, reading), []
    for name, described in marked.items():
        if name not in partners:
            reader.notes.append(
                f"{described[0]}: has no hypothesis file, which counts as no detections."
            )
        patient = patients.get(PurePosixPath(f"{name}.tsv")) or _patient(name)
        comparisons.append(reader.compare(name, patient, described, partners.get(name)))
    used = set(partners.values())
    reader.notes += [
        f"{file}: has no reference file, so it is not scored."
        for file, _ in detected.values()
        if file not in used
    ]
    return comparisons, reader.notes + label_notes(tally(reader.labels), vocabulary)


def _name(file: File) -> str:
    """BIDS names a recording NAME_eeg.edf and its events NAME_events.tsv; detect keeps the _eeg."""
    return re.sub(r"(?i)_i?eeg$", "", str(described_by(file)))


def _events_files(folder: Path, other: Path) -> dict[str, Described]:
    """By recording name. Where ``other`` lies inside ``folder``, its files are its own."""
    root, inner = folder.resolve(), other.resolve()
    nested = PurePosixPath(inner.relative_to(root).as_posix()) if root in inner.parents else None
    files = [file for file in list_files(folder) if nested not in file.relative.parents]
    found = events_files([file for file in files if not is_copy(file.relative)]) or events_files(
        files
    )
    signals = {key_of(f): f for f in files if is_signal_file(f) and f.suffix in _SIGNALS}
    return dict(sorted((_name(file), (file, signals.get(key))) for key, file in found.items()))


def _partners(marked: dict[str, Described], detected: dict[str, File]) -> dict[str, File]:
    """By relative path, else by file name."""
    partners = {name: detected[name] for name in marked if name in detected}
    spare = defaultdict(list)
    for name, path in detected.items():
        if name not in partners:
            spare[PurePosixPath(name).name].append(path)
    lone = {name: PurePosixPath(name).name for name in marked if name not in partners}
    claims = Counter(lone.values())
    for name, stem in lone.items():
        if candidates := spare[stem]:
            if len(candidates) > 1 or claims[stem] > 1:
                raise SeizureNetError(
                    f"{candidates[0]}: several recordings are named {stem}, so it cannot be "
                    "matched by name. Give the hypothesis folder the reference's subfolders."
                )
            partners[name] = candidates[0]
    return partners


@dataclass
class _Reader:
    vocabulary: Vocabulary
    reading: ReadOptions
    notes: list[str] = field(default_factory=list)
    labels: list[tuple[str, Meaning, float]] = field(default_factory=list)

    def compare(
        self, name: str, patient: str, reference: Described, hypothesis: File | None
    ) -> Comparison:
        file, signal = reference
        # The names are for the reference. A detector still writes sz.
        lenient = replace(self.vocabulary, keeps_guess=True)
        recording = open_recording(signal, self.reading) if signal else None
        marked = read_events(file, self.reading, recording, self.vocabulary)
        detected = read_events(hypothesis, self.reading, recording, lenient) if hypothesis else None
        for source, read in ((file, marked), (hypothesis, detected), (signal, recording)):
            self.notes += [f"{source}: {note}" for note in read.notes] if read else []

        stated = detected.duration_s if detected else None
        duration_s = marked.duration_s or stated or (recording and recording.duration_s)
        if not duration_s:
            raise SeizureNetError(
                f"{file}: the recording's length is unknown, and false alarms a day need it. "
                f"Add a recordingDuration column, or put {PurePosixPath(name).name}.edf beside it."
            )
        if stated and abs(stated - duration_s) >= 1:
            self.notes.append(
                f"{hypothesis}: its recordingDuration is {stated:g} s and the reference's "
                f"{duration_s:g} s. The reference's is used; SzCORE would count no detections."
            )
        truth = find_seizures(marked.events, duration_s, str(file), self.vocabulary)
        found = find_seizures(
            detected.events if detected else (), duration_s, str(hypothesis), lenient
        )
        self.notes += truth.notes + found.notes
        self.notes += [f"{hypothesis}: {n}" for n in label_notes(tally(found.labels), Vocabulary())]
        self.labels += truth.labels
        ignored = [*truth.doubtful, *(recording.gaps if recording else ())]
        return Comparison(name, patient, duration_s, truth.seizures, found.seizures, ignored)


def _patient(name: str) -> str:
    """For the files of one person, whom no level of folders tells from others."""
    subject = re.search(r"(?:^|/)(sub-[^_/]+)", name)
    return subject[1] if subject else _UNKNOWN_PATIENT
