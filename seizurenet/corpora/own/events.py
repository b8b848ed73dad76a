"""A user's own long recordings: NAME_events.tsv beside NAME.edf, or seizures as annotations.

A subfolder is a patient. An events file outranks the annotations. A recording with neither is
left out, since nobody has said that it is free of seizures.
"""

import re
from collections.abc import Iterable
from typing import Any

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.listing import Listing, Reader, name_of, shared_depth
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import is_seizure, read_events
from seizurenet.io.files import File
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import Event

_EVENTS = re.compile(r"(.+)[_. -]events\.(tsv|csv|txt|xlsx)", re.IGNORECASE)
_ANNOTATED = (".edf", ".bdf", ".fif", ".vhdr", ".set")


def events_files(files: Iterable[File]) -> dict[str, File]:
    """By the key of the recording that each describes."""
    found: dict[str, File] = {}
    for file in files:
        if match := _EVENTS.fullmatch(file.name):
            first = found.setdefault(_key(str(file.relative.parent / match[1])), file)
            if first is not file and first.read_bytes() != file.read_bytes():
                raise SeizureNetError(
                    f"{file}: describes the same recording as {first.name}. Keep one of them."
                )
    return found


def key_of(file: File) -> str:
    """Shared by a signal file and its events file."""
    return _key(name_of(file))


def add_recording(listing: Listing, file: File, sidecar: File | None, **known: Any) -> None:
    """Add a signal file with the seizures of its events file or else of its annotations."""
    recording = None
    if sidecar is not None or file.suffix in _ANNOTATED:
        recording = open_recording(file, listing.reading)
    if recording is not None and not recording.channels:
        listing.leave_out(file, "they hold no signals")
    elif recording is not None and sidecar is not None:
        stated = read_events(sidecar, listing.reading)
        if stated.duration_s and abs(stated.duration_s - recording.duration_s) > 1:
            listing.remark(
                "Events files that give another length than their signals", sidecar.relative
            )
        if _has_seizure(recording.events) and not _has_seizure(stated.events):
            listing.remark(
                "Recordings whose annotated seizures were dropped, as their events files have none",
                file.relative,
            )
        listing.notes += stated.notes
        listing.add_long(file, recording, stated.events, **known)
    elif recording is not None and recording.events:
        if not _has_seizure(recording.events):
            listing.remark(
                "Recordings taken as seizure-free, as none of their annotations names a seizure",
                file.relative,
            )
        listing.add_long(file, recording, recording.events, **known)
    else:
        listing.leave_out(
            file,
            "they have no events file and no annotations; for a seizure-free recording, write "
            "NAME_events.tsv with one bckg row",
        )


def recognises(listing: Listing) -> bool:
    if any(_EVENTS.fullmatch(file.name) for file in listing.files):
        return True
    files = [file for file in listing.files if file.suffix in _ANNOTATED]
    depth = shared_depth(file.relative for file in files)
    folders = {name for file in files for name in file.relative.parent.parts[depth : depth + 1]}
    # Clips cut from annotated recordings keep their annotations, also in a folder called seizure.
    if any(is_seizure(name) for name in folders):
        return False
    return any(_has_seizure(open_recording(file, listing.reading).events) for file in files)


def read(listing: Listing) -> Corpus:
    sidecars = events_files(listing.files)
    signals = listing.signal_files()
    labelled = [f for f in signals if key_of(f) in sidecars or f.suffix in _ANNOTATED]
    labelled += sidecars.values()
    # A zip wraps its content in folders that are nobody's.
    zipped = all(file.path is None for file in labelled)
    depth = shared_depth(file.relative for file in labelled) if zipped else 0

    def folder(file: File) -> str | None:
        return next(iter(file.relative.parent.parts[depth:]), None)

    by_patient = all(folder(file) for file in labelled)
    if not by_patient and any(folder(file) for file in labelled):
        listing.notes.append(
            "Patients are unknown, as some recordings lie outside the subfolders; each subfolder "
            "stays on one side of a split."
        )
    listing.use(*signals, *sidecars.values())
    for file in signals:
        patient = folder(file) if by_patient else None
        if listing.wants(patient):
            group = None if by_patient else folder(file)
            add_recording(listing, file, sidecars.get(key_of(file)), patient=patient, group=group)
    present = {key_of(file) for file in signals}
    for key, file in sidecars.items():
        patient = folder(file) if by_patient else None
        if key not in present and listing.wants(patient):
            stated = read_events(file, listing.reading)
            name = name_of(file)[: -len("_events")]
            listing.add_absent(name, patient, stated.events, stated.duration_s)
    # What the simulator wrote to disk must not pass for real EEG.
    simulated = bool(signals) and all(file.stem.startswith("simulated_") for file in signals)
    title = "Simulated EEG (long recordings)" if simulated else listing.title
    return listing.finish(title, simulated=simulated)


def _key(name: str) -> str:
    return re.sub(r"_i?eeg$", "", name.casefold())


def _has_seizure(events: Iterable[Event]) -> bool:
    return any(is_seizure(event.label) for event in events)


READER = Reader(read, recognises)
