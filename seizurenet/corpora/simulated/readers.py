"""Two corpora from the simulator: labelled clips, and long recordings with seizures.

They are the same on every run and free of any terms. Results on them say nothing of real EEG.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from seizurenet.corpora.corpus import Corpus, CorpusOptions, Entry
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.patients import choose_patients
from seizurenet.corpora.simulated.simulator import DOUBLE_BANANA, RATE, Patient, Scalp
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.events.files import write_events
from seizurenet.io.recording import Event, Recording
from seizurenet.io.writing import atomic

CLASSES = ("background", "spikes", "seizure")
CLIP_CHANNELS = ("FP1-F7", "T7-P7", "FP2-F8", "T8-P8")
CLIP_S = 16.0
# Part of every stamp: raise it when the simulator's output changes, so that caches are rebuilt.
_VERSION = 1


def read_clips(listing: Listing) -> Corpus:
    patients, minutes = _size(listing.options, 12, 6.4)
    per_class = max(1, round(minutes * 60 / CLIP_S / len(CLASSES)))
    for number in range(patients):
        patient = _patient_id(number)
        if not listing.wants(patient):
            continue
        for label in CLASSES:
            for index in range(per_class):
                name = f"{patient}/simulated_{label}_{index + 1:02}"
                listing.entries.append(
                    Entry(
                        name,
                        partial(_clip, name, number, label, index),
                        f"{name} {_VERSION}",
                        label=label,
                        patient=patient,
                        duration_s=CLIP_S,
                        sampling_rate=RATE,
                    )
                )
    return listing.finish("Simulated EEG (clips)", simulated=True, label_order=CLASSES)


def read_long(listing: Listing) -> Corpus:
    listing.entries += [e for e in _long_entries(listing.options) if listing.wants(e.patient)]
    return listing.finish("Simulated EEG (long recordings)", simulated=True)


def write_simulated(
    out: Path, options: CorpusOptions, patients: Sequence[str] | None = None
) -> Path:
    """Write the long recordings as EDFs with events files, a subfolder a patient."""
    import edfio

    entries = list(_long_entries(options))
    known = {str(entry.patient) for entry in entries}
    chosen = choose_patients(patients, known, "the simulated corpus") if patients else known
    start = datetime(2000, 1, 1)
    for entry in entries:
        if entry.patient not in chosen:
            continue
        recording = entry.open()
        signals = [
            edfio.EdfSignal(row.astype(float), RATE, label=label, physical_dimension="uV")
            for label, row in zip(
                DOUBLE_BANANA, recording.read(range(len(DOUBLE_BANANA))), strict=True
            )
        ]
        origin = edfio.Recording(startdate=start.date(), equipment_code="simulated")
        with atomic(out / f"{entry.name}.edf") as scratch:
            edfio.Edf(signals, recording=origin).write(scratch)
        write_events(out / f"{entry.name}_events.tsv", entry.seizures, recording.duration_s, start)
    return out


def _fetch(out: Path, patients: Sequence[str] | None) -> None:
    write_simulated(out, CorpusOptions(), patients)


def _size(options: CorpusOptions, patients: int, minutes: float) -> tuple[int, float]:
    if options.simulated_patients is not None:
        patients = options.simulated_patients
    if options.simulated_minutes is not None:
        minutes = options.simulated_minutes
    for name, value, most in (("patients", patients, 999), ("minutes", minutes, 1440)):
        if not 1 <= value <= most:
            raise SeizureNetError(
                f"--data.corpus_options.simulated_{name} is {value}. Give 1 to {most}."
            )
    return patients, minutes


def _patient_id(number: int) -> str:
    return f"sim{number + 1:02}"


def _long_entries(options: CorpusOptions) -> Iterator[Entry]:
    patients, minutes = _size(options, 8, 30)
    count = max(2, math.ceil(minutes / 60))
    duration_s = float(round(minutes * 60 / count))
    for number in range(patients):
        for index, seizures in enumerate(_plan_seizures(number, count, duration_s)):
            name = f"{_patient_id(number)}/simulated_{number + 1:02}_{index + 1:02}"
            yield Entry(
                name,
                partial(_long, name, number, index, duration_s, seizures),
                f"{name} {duration_s} {seizures} {_VERSION}",
                seizures=seizures,
                patient=_patient_id(number),
                duration_s=duration_s,
                sampling_rate=RATE,
            )


def _plan_seizures(number: int, recordings: int, duration_s: float) -> list[tuple[Event, ...]]:
    """About 3 % of the time, but none under 10 s, and three a patient where they fit."""
    random = np.random.default_rng([2, number])
    total_s = random.uniform(0.028, 0.038) * recordings * duration_s
    count = max(3 if duration_s >= 120 else 2, round(total_s / 45))
    shares = random.uniform(0.75, 1.25, count)
    lengths = np.maximum(np.round(total_s * shares / shares.sum()), 10)
    plans = []
    for index in range(recordings):
        own = lengths[(index + number) % recordings :: recordings]
        slot_s = duration_s / max(len(own), 1)
        onsets = [k * slot_s + random.uniform(0.2, 0.8) * (slot_s - s) for k, s in enumerate(own)]
        plans.append(
            tuple(Event(float(round(at)), float(s)) for at, s in zip(onsets, own, strict=True))
        )
    return plans


def _everyday(scalp: Scalp) -> None:
    for at_s in scalp.moments(per_minute=8):
        scalp.add_blink(at_s)
    for at_s in scalp.moments(per_minute=2):
        scalp.add_muscle(at_s)
    for at_s in scalp.moments(per_minute=0.4):
        scalp.add_electrode_pop(at_s)


def _clip(name: str, number: int, label: str, index: int) -> Recording:
    scalp = Scalp(
        Patient.draw(number), CLIP_CHANNELS, CLIP_S, [3, number, CLASSES.index(label), index]
    )
    _everyday(scalp)
    if label == "seizure":
        scalp.add_seizure(0, CLIP_S + 1)
    elif label == "spikes":
        # Never far apart, so that any window of a few seconds deserves the clip's label.
        times = np.cumsum(scalp.random.uniform(0.5, 1.8, 2 * int(CLIP_S))) - 0.5
        for at_s in times[times < CLIP_S]:
            scalp.add_spike(at_s)
    return ArrayRecording(scalp.samples(), RATE, CLIP_CHANNELS, source=name)


def _long(
    name: str, number: int, index: int, duration_s: float, seizures: tuple[Event, ...]
) -> Recording:
    scalp = Scalp(Patient.draw(number), DOUBLE_BANANA, duration_s, [4, number, index])
    _everyday(scalp)
    for at_s in scalp.moments(per_minute=1.5):
        scalp.add_spike(at_s)
    for at_s in scalp.moments(per_minute=0.15):
        scalp.add_chewing(at_s)
    for at_s in scalp.moments(per_minute=0.15):
        scalp.add_rubbing(at_s)
    for seizure in seizures:
        scalp.add_seizure(seizure.onset, seizure.duration)
    return ArrayRecording(scalp.samples(), RATE, DOUBLE_BANANA, source=name, events=seizures)


CLIPS = Reader(read_clips, needs_root=False, fetch=_fetch)
LONG = Reader(read_long, needs_root=False, fetch=_fetch)
