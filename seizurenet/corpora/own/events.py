"""A user's own long recordings: NAME_events.tsv beside NAME.edf, or seizures as annotations.

An events file outranks the annotations. A recording with neither is
left out, since nobody has said that it is free of seizures.
"""

from collections.abc import Iterable
from typing import Any

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.levels import PATIENT, find_patients
from seizurenet.corpora.listing import Listing, Reader, shared_depth
from seizurenet.corpora.own.sidecars import described_by, events_files, key_of
from seizurenet.io.events.files import EventsFile, read_events
from seizurenet.io.events.labels import Meaning, is_seizure
from seizurenet.io.events.times import NeedsRecording
from seizurenet.io.files import File
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.messages import printable
from seizurenet.io.recording import Event, Recording

_ANNOTATED = (".edf", ".bdf", ".rec", ".fif", ".vhdr", ".set")


def read_sidecar(listing: Listing, file: File, recording: Recording | None = None) -> EventsFile:
    stated = read_events(file, listing.reading, recording, listing.options.vocabulary)
    listing.notes += [f"{file.relative}: {note}" for note in stated.notes]
    return stated


def add_recording(listing: Listing, file: File, sidecar: File | None, **known: Any) -> None:
    """Add a signal file with the seizures of its events file or else of its annotations."""
    recording = None
    if sidecar is not None or file.suffix in _ANNOTATED:
        recording = open_recording(file, listing.reading)
    if recording is not None and not recording.channels:
        listing.leave_out(file, "they hold no signals")
    elif recording is not None and sidecar is not None:
        stated = read_sidecar(listing, sidecar, recording)
        if stated.duration_s and abs(stated.duration_s - recording.duration_s) > 1:
            listing.remark(
                "Events files that give another length than their signals", sidecar.relative
            )
        listed = _possible(listing, stated.events)
        if any(
            not any(own.onset - 60 <= event.onset <= own.end + 60 for own in listed)
            for event in _possible(listing, recording.events)
        ):
            listing.remark(
                "Recordings with annotated seizures that are dropped, as their events files lack "
                "them",
                file.relative,
            )
        listing.add_long(file, recording, stated.events, stated.start, **known)
    elif recording is not None and recording.events:
        if not _possible(listing, recording.events):
            listing.remark(
                "Recordings taken as seizure-free, as none of their annotations names a seizure",
                file.relative,
            )
        for note in recording.notes:
            if note.startswith("The annotations"):
                listing.remark(f"{note} Such files", file.relative)
        listing.add_long(file, recording, recording.events, **known)
    else:
        listing.leave_out(
            file,
            "they have no events file and no annotations; for a seizure-free recording, write "
            "NAME_events.tsv with one bckg row",
        )


def recognises(listing: Listing) -> bool:
    if events_files(listing.files):
        return True
    files = [file for file in listing.files if file.suffix in _ANNOTATED]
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
    unknown = []
    for file in files:
        for event in open_recording(file, listing.reading).events:
            meaning = vocabulary.meaning(event.label)
            if meaning.matters or no_classes:
                return True
            unknown += [event.label] * (meaning is Meaning.UNKNOWN)
    for label in unknown:
        listing.remark(
            "The folders are taken as classes. If they are patients, name the seizures with "
            "--seizure-labels. Annotations that were not understood",
            printable(label),
        )
    return False


def read(listing: Listing) -> Corpus:
    sidecars = events_files(listing.files)
    listing.use(*sidecars.values())
    tables = set(sidecars.values())
    signals = [file for file in listing.signal_files() if file not in tables]
    present = {key_of(file) for file in signals}
    orphans = [file for key, file in sidecars.items() if key not in present]
    labelled = [f for f in signals if key_of(f) in sidecars or f.suffix in _ANNOTATED]
    patients = find_patients([file.relative for file in labelled + orphans])
    if not patients.of and patients.groups:
        listing.notes.append(
            f"Patients are {patients.how}. Each subfolder stays on one side of a split."
        )
    listing.use(*signals)
    for file in signals:
        patient, group = patients.of.get(file.relative), patients.groups.get(file.relative)
        if listing.wants(patient):
            add_recording(listing, file, sidecars.get(key_of(file)), patient=patient, group=group)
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
    try:
        stated = read_sidecar(listing, sidecar) if sidecar else stated
    except NeedsRecording:
        listing.remark("Missing recordings whose seizures are not counted", name)
    listing.add_absent(name, patient, stated.events, stated.duration_s or length)


def _possible(listing: Listing, events: Iterable[Event]) -> list[Event]:
    return [event for event in events if listing.options.vocabulary.meaning(event.label).matters]


READER = Reader(read, recognises)
