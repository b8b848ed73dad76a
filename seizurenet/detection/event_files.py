"""Pair events files, seizure tables or two folders of them, for scoring."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from seizurenet.corpora.corpus import CorpusOptions, Entry
from seizurenet.corpora.levels import is_copy
from seizurenet.corpora.own.marks import recordings_in
from seizurenet.corpora.own.sidecars import described_by, events_versions, key_of
from seizurenet.corpora.own.versions import choice_notes
from seizurenet.detection.pairing import find_partners, without_modality
from seizurenet.detection.pieces import Comparison, predecessors
from seizurenet.detection.reading import Described, EventsReader
from seizurenet.detection.tables import tables_at
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, files_in, list_files
from seizurenet.io.formats.registry import recordings_among
from seizurenet.io.recording import ReadOptions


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
    options: CorpusOptions = CorpusOptions(),
    reading: ReadOptions = ReadOptions(),
) -> tuple[list[Comparison], Labels]:
    """A comparison for each recording of the reference, and the labels with the notes on both."""
    for path in (reference, hypothesis):
        if not path.exists():
            raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    reader = EventsReader(options, reading)
    own, theirs = _files(reference, hypothesis), _files(hypothesis, reference)
    named = [File(options.seizure_table)] if options.seizure_table else []
    tables = named or tables_at(reference, own, hypothesis, reading, not events_versions(own))
    listed = tables_at(hypothesis, theirs, reference, reading, not events_versions(theirs))
    if reference.is_dir() != hypothesis.is_dir() and not (tables or listed):
        raise SeizureNetError(
            f"{reference} and {hypothesis}: one is a folder and the other a file. "
            "Give two events files or two folders, or a table of all recordings."
        )
    if hypothesis.is_dir():
        found = _events_files([file for file in theirs if file not in listed], reader.notes)
        detected = {name: file for name, (file, _) in found.items()}
    else:
        detected = {} if listed else {_name(theirs[0] if tables else own[0]): theirs[0]}
    marked: dict[str, Described] = {}
    if tables:
        entries = reader.tabled(reference, tables, detected, hypothesis.is_dir() or bool(listed))
    elif reference.is_dir():
        marked = _events_files(own, reader.notes)
        entries = [] if marked else reader.corpus(reference, options)
    else:
        marked, entries = {_name(own[0]): (own[0], _beside(reference, reading))}, []
    folder = reference.parent if tables and reference.is_file() else reference
    partners = find_partners(folder, list(marked) or [entry.name for entry in entries], detected)
    entries = sorted(entries or reader.files(marked, partners), key=lambda entry: entry.name)
    if tables and hypothesis.is_file() and not listed:
        entries = [entry for entry in entries if entry.name in partners]
    if not entries:
        raise SeizureNetError(
            f"{hypothesis}: is named after no recording of {reference}. Rename it."
        )
    if listed:
        reader.read_detections(listed, entries)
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


def _beside(events: Path, reading: ReadOptions) -> File | None:
    key = key_of(File(events.with_name(_name(File(events)))))
    return next(
        (f for f in recordings_in(files_in(events.parent), reading) if key_of(f) == key), None
    )


def _files(path: Path, other: Path) -> list[File]:
    """Where ``other`` lies inside the folder, its files are its own."""
    if not path.is_dir():
        return [File(path)]
    root, inner = path.resolve(), other.resolve()
    nested = PurePosixPath(inner.relative_to(root).as_posix()) if root in inner.parents else None
    return [f for f in list_files(path) if nested not in (f.relative, *f.relative.parents)]


def _events_files(files: list[File], notes: list[str]) -> dict[str, Described]:
    """By recording name."""
    originals = [file for file in files if not is_copy(file.relative)]
    versions = events_versions(originals) or events_versions(files)
    notes += [note for own in versions.values() for note in choice_notes(own)]
    described = {file for own in versions.values() for file in own}
    signals = {key_of(f): f for f in recordings_among(files) if f not in described}
    return dict(
        sorted((_name(own[0]), (own[0], signals.get(key))) for key, own in versions.items())
    )
