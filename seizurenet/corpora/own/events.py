"""A user's own long recordings, with events files, one table of seizures, or annotations.

A recording with none of them is left out, since nobody has said that it is free of seizures.
"""

from typing import Any

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.levels import PATIENT
from seizurenet.corpora.listing import Listing, Reader, shared_depth
from seizurenet.corpora.own.sidecars import described_by, key_of
from seizurenet.corpora.own.versions import choice_notes
from seizurenet.io.events.files import read_events
from seizurenet.io.events.labels import Meaning, is_seizure
from seizurenet.io.events.outside import seizures_outside
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.events.times import NeedsRecording
from seizurenet.io.files import File
from seizurenet.io.formats.registry import can_hold_events, holds_only_annotations
from seizurenet.io.messages import Failures, printable


def add_recording(listing: Listing, file: File, patient: str | None, **known: Any) -> None:
    """Add a signal file with its seizures, or leave it out if nothing tells of them."""
    marks = listing.marks
    with listing.failures.gathering():
        told = marks.speaks_of(file) or can_hold_events(file)
        if (stated := marks.events(file, listing.remark) if told else None) is None:
            listing.leave_out(
                file,
                "they have no events file and no annotations; for a seizure-free recording, write "
                "NAME_events.tsv with one bckg row",
            )
            return
        recording = marks.outline(file)
        for note in stated.notes:
            if stated.source == recording.source:
                listing.remark(f"{note} Such files", file.relative)
            else:
                listing.notes.append(f"{_shortened(listing, stated.source)}: {note}")
        if stated.duration_s and abs(stated.duration_s - recording.duration_s) > 1:
            listing.remark(
                "Events files that give another length than their signals",
                _shortened(listing, stated.source),
            )
        if outside := seizures_outside(stated, recording, listing.options.vocabulary):
            listing.outside.append((patient, outside))
        listing.add_long(file, recording, stated.events, stated.start, patient=patient, **known)


def use_marks(listing: Listing) -> None:
    """Account for the files that label the recordings."""
    marks = listing.marks
    listing.use(*marks.tables.files)
    listing.notes += [_shortened(listing, note) for note in marks.tables.notes]
    for versions in marks.versions.values():
        listing.use(*versions)
        listing.notes += [_shortened(listing, note) for note in choice_notes(versions)]
    for file in filter(holds_only_annotations, listing.files):
        if file not in marks.sidecars.values():
            listing.leave_out(file, "their recordings have events files")
    for file in marks.lists:
        if file not in marks.tables.files and not marks.tables.named:
            listing.leave_out(file, "they were not named with --seizure-table")
    listing.use(*marks.lists)


def _shortened(listing: Listing, text: str) -> str:
    return text.removeprefix(f"{listing.root}/")


def recognises(listing: Listing) -> bool:
    if listing.marks.sidecars or listing.marks.tables:
        return True
    files = [file for file in listing.marks.recordings if can_hold_events(file)]
    depth = shared_depth(file.relative for file in files)
    folders = {name for file in files for name in file.relative.parent.parts[depth : depth + 1]}
    vocabulary = listing.options.vocabulary
    # Clips cut from annotated recordings keep their annotations, also in a folder called seizure.
    if any(is_seizure(name) or vocabulary.named(name) for name in folders):
        return False
    no_classes = all(
        len(parts := file.relative.parent.parts[depth:]) < 2 and all(map(PATIENT.fullmatch, parts))
        for file in files
    )
    unknown, failures = [], Failures()
    for file in files:
        with failures.gathering():
            for event in listing.marks.outline(file).events:
                meaning = vocabulary.meaning(event.label)
                if meaning.matters or no_classes:
                    return True
                unknown += [event.label] * (meaning is Meaning.UNKNOWN)
    if no_classes:  # Among clips, broken files are named with the others when all are read.
        failures.raise_all()
    for label in unknown:
        listing.remark(
            "The folders are taken as classes. If they are patients, name the seizures with "
            "--seizure-labels. Annotations that were not understood",
            printable(label),
        )
    return False


def read(listing: Listing) -> Corpus:
    marks = listing.marks
    use_marks(listing)
    listing.signal_files()  # This accounts for the further files of each recording.
    signals = marks.recordings
    present = {key_of(file) for file in signals}
    orphans = [file for key, file in marks.sidecars.items() if key not in present]
    labelled = [file for file in signals if marks.speaks_of(file) or can_hold_events(file)]
    patients = marks.tables.patients([file.relative for file in labelled + orphans], listing.notes)
    if not patients.of and patients.groups:
        listing.notes.append(
            f"Patients are {patients.how}. Each subfolder stays on one side of a split."
        )
    listing.use(*signals)
    for file in signals:
        patient, group = patients.of.get(file.relative), patients.groups.get(file.relative)
        if listing.wants(patient):
            add_recording(listing, file, patient, group=group)
    for file in orphans:
        if listing.wants(patient := patients.of.get(file.relative)):
            add_missing(listing, str(described_by(file)), patient, file)
    # What the simulator wrote to disk must not pass for real EEG.
    simulated = bool(signals) and all(file.stem.startswith("simulated_") for file in signals)
    title = "Simulated EEG (long recordings)" if simulated else listing.title
    return listing.finish(title, simulated=simulated, patients_from=patients.how)


def add_missing(
    listing: Listing,
    name: str,
    patient: str | None,
    sidecar: File | None,
    length: float | None = None,
) -> None:
    """Count a recording of which only sidecars are here."""
    stated = EventsFile((), None)
    with listing.failures.gathering():
        try:
            if sidecar:
                stated = read_events(sidecar, listing.reading, None, listing.options.vocabulary)
                listing.notes += [f"{sidecar.relative}: {note}" for note in stated.notes]
        except NeedsRecording:
            listing.remark("Missing recordings whose seizures are not counted", name)
    listing.add_absent(name, patient, stated.events, stated.duration_s or length)


READER = Reader(read, recognises)
