"""The Freiburg EEG database: intracranial recordings of 21 patients.

Format: patNNNIktal/ and patNNNInteriktal/ hold RECORDING_BLOCK_CHANNEL.asc, a number a line at
256 Hz; a block has six channels and lasts up to an hour. The seizures come from a table that the
user names. The scale to microvolts is not known.

Terms and citation: those under which the user got the copy; it cannot be downloaded.
"""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.published.freiburg_seizures import RATE, Block, read_seizures
from seizurenet.corpora.timeline import Marked
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.files import File
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import Event, ReadOptions, Recording

_FOLDER = re.compile(r"(pat\d{3})_?(inter)?iktal", re.IGNORECASE)
_FILE = re.compile(r"(\w+)_(\d{4})_([1-6])\.asc", re.IGNORECASE)
_CHANNELS = 6
_FULL_BLOCK_S = 3600.0


def recognises(listing: Listing) -> bool:
    return any(_place(listing, file) for file in listing.files)


def read(listing: Listing) -> Corpus:
    path = listing.options.seizure_table
    if path is None:
        raise SeizureNetError(
            f"{listing.root}: Freiburg's signal files do not mark its seizures. Give their table "
            "with --data.corpus_options.seizure_table PATH."
        )
    seizures = read_seizures(File(path), listing.reading)
    listing.use(*(f for f in listing.files if f.path and f.name == path.name))
    blocks = _blocks(listing)
    patient_of = {block[0]: patient for block, (patient, _) in blocks.items()}
    for block in sorted(seizures.keys() - blocks.keys()):
        if listing.wants(patient := patient_of.get(block[0])):
            listing.add_absent(f"{block[0]}_{block[1]:04}", patient, seizures[block], None)
    # Blocks with consecutive numbers were recorded without a break.
    runs = groupby(enumerate(sorted(blocks)), lambda item: (item[1][0], item[1][1] - item[0]))
    annotated = {recording for recording, _ in seizures}
    for (recording, _), numbered in runs:
        run = {block: blocks[block][1] for _, block in numbered}
        if listing.wants(patient_of[recording]):
            _add_run(listing, patient_of[recording], run, seizures, recording in annotated)
    if listing.reading.unit is None:
        listing.notes.append("Freiburg's scale is not known; its numbers are taken as microvolts.")
    return listing.finish("Freiburg")


def _place(listing: Listing, file: File) -> re.Match[str] | None:
    """The patient's folder that holds a channel file; the root itself may be that folder."""
    folders = (*reversed(file.relative.parent.parts), listing.title)
    matches = (_FOLDER.fullmatch(folder) for folder in folders if _FILE.fullmatch(file.name))
    return next(filter(None, matches), None)


def _blocks(listing: Listing) -> dict[Block, tuple[str, list[File]]]:
    """Each whole block's patient, and its channels in order."""
    channels: dict[Block, dict[int, File]] = defaultdict(dict)
    patients = {}
    for file in listing.files:
        if (folder := _place(listing, file)) and (match := _FILE.fullmatch(file.name)):
            block = (match[1].lower(), int(match[2]))
            patients[block] = folder[1].lower()
            listing.use(file)
            if channels[block].setdefault(int(match[3]), file) is not file:
                listing.leave_out(file, "the same block is here twice")
    whole = {}
    for block, files in channels.items():
        if len(files) == _CHANNELS:
            whole[block] = (patients[block], [files[number] for number in sorted(files)])
        else:
            for file in files.values():
                listing.leave_out(file, "their block lacks some of its six channels")
    return whole


def _add_run(
    listing: Listing,
    patient: str,
    run: dict[Block, list[File]],
    seizures: dict[Block, list[Event]],
    annotated: bool,
) -> None:
    reading = replace(
        listing.reading,
        sampling_rate=listing.stated_rate(RATE),
        unit=listing.reading.unit or "uV",
        channels_in="columns",
    )
    timeline = "{}/{}_{:04}".format(patient, *next(iter(run)))
    # There are no headers. Lines are counted only where time from a seizure can matter.
    measured = any(block in seizures for block in run)
    start_s = 0.0
    for block, files in run.items():
        folder = _place(listing, files[0])
        if folder and not folder[2] and not annotated:
            for file in files:
                listing.leave_out(file, "they are ictal, but the table has no seizure for them")
            continue
        name = str(files[0].relative.parent / files[0].stem[:-2])
        duration_s = len(files[0].read_bytes().split()) / RATE if measured else _FULL_BLOCK_S
        entry = Entry(
            name,
            partial(_open, files, reading),
            " ".join([*(str(file.stamp) for file in files), str(reading)]),
            patient=patient,
            clock=(timeline, start_s),
            duration_s=duration_s if measured else None,
            sampling_rate=RATE,
        )
        listing.marked.append(Marked(entry, seizures.get(block, [])))
        start_s += duration_s


def _open(files: list[File], reading: ReadOptions) -> Recording:
    parts = [open_recording(file, reading) for file in files]
    for file, part in zip(files, parts, strict=True):
        if [channel.n_samples for channel in part.channels] != [parts[0].channels[0].n_samples]:
            raise SeizureNetError(
                f"{file}: is not one column as long as {files[0].name}. Copy the block again."
            )
    samples = np.concatenate([part.read([0]) for part in parts])
    recording = ArrayRecording(samples, RATE, source=str(files[0]))
    recording.notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return recording


READER = Reader(read, recognises)
