"""The CHB-MIT Scalp EEG Database 1.0.0: 686 recordings of 23 children, with 198 seizures.

Format: chbNN/chbNN_MM.edf at 256 Hz, described by chbNN/chbNN-summary.txt, which outranks the
binary .seizures files. chb21 is chb01 a year and a half later.

Terms: Open Data Commons Attribution 1.0.
Cite: as asked at https://physionet.org/content/chbmit/1.0.0/.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.download.physionet import fetch_patients, index_files, records
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.patients import SAME_PATIENT
from seizurenet.corpora.published.chbmit_annotations import (
    Described,
    binary_times,
    clocks,
    read_summary,
)
from seizurenet.io.formats.registry import open_recording

_SUMMARY = re.compile(r"(chb\d\d)-summary\.txt", re.IGNORECASE)
_EDF = re.compile(r"(chb\d\d)[a-z]?_\d+\+?\.edf", re.IGNORECASE)
_TERMS = (
    "Terms of use of CHB-MIT: Open Data Commons Attribution 1.0. Cite it as asked at "
    "https://physionet.org/content/chbmit/1.0.0/. The whole corpus takes about 46 GB."
)


def recognises(listing: Listing) -> bool:
    return any(_SUMMARY.fullmatch(file.name) for file in listing.files)


def read(listing: Listing) -> Corpus:
    files = index_files(listing, (".edf", ".seizures", "-summary.txt"))
    listed, flagged = records(listing, "RECORDS"), records(listing, "RECORDS-WITH-SEIZURES")
    described: dict[str, Described] = {}
    starts: dict[str, tuple[str, float]] = {}
    folders = {}
    for name, file in files.items():
        if match := _SUMMARY.fullmatch(name):
            listing.use(file)
            folders[match[1]] = file.relative.parent
            if listing.wants(_patient(name)):
                items = read_summary(file, listing.reading.encoding)
                described |= {item.name.lower(): item for item in items}
                starts |= {name.lower(): clock for name, clock in clocks(items).items()}
    for name in sorted({*listed, *described, *filter(_EDF.fullmatch, files)}):
        edf, binary, item = files.get(name), files.get(f"{name}.seizures"), described.get(name)
        patient = _patient(name)
        listing.use(edf, binary)
        if not listing.wants(patient):
            continue
        seizures = item.seizures if item else []
        if item and binary and binary_times(binary.read_bytes()) != item.times:
            flaw = "Binary annotations that are damaged or disagree with the summary"
            listing.remark(f"{flaw}, which is followed", binary.relative)
        if edf is None:
            path = folders.get(name[:5], name[:5]) / Path(name).with_suffix("")
            listing.add_absent(
                path.as_posix(), patient, seizures, item.duration_s if item else None
            )
            if not item and (binary or name in flagged):
                listing.remark("Missing recordings whose seizures are not counted", name)
        # chb24's summary omits its seizure-free files.
        elif item or (
            not binary
            and name not in flagged
            and name[:5] in folders
            and (name.startswith("chb24") or (flagged and name in listed))
        ):
            with listing.failures.gathering():
                recording = open_recording(edf, listing.reading)
                listing.add_long(edf, recording, seizures, patient=patient, clock=starts.get(name))
        else:
            listing.leave_out(edf, "no chbNN-summary.txt describes them")
    return listing.finish("CHB-MIT", patients_from="the files' names; chb21 is chb01")


def fetch(out: Path, patients: Sequence[str] | None) -> None:
    fetch_patients("chbmit", "chbmit/1.0.0", _TERMS, out, patients, SAME_PATIENT)


def _patient(name: str) -> str:
    return SAME_PATIENT.get(name[:5], name[:5])


READER = Reader(read, recognises, fetch)
