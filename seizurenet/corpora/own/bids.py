"""BIDS corpora with SzCORE's events files, such as SeizeIT2 or the converted CHB-MIT.

Format: sub-ID/[ses-ID/]eeg/NAME_eeg.edf with NAME_events.tsv and NAME_eeg.json beside it.
Terms and citation: those in the corpus's own dataset_description.json.
"""

import json
import math
import re
from typing import Any

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.listing import Listing, Reader, name_of
from seizurenet.corpora.own.events import add_missing, add_recording, use_marks
from seizurenet.corpora.own.sidecars import key_of
from seizurenet.corpora.patients import SAME_PATIENT
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.text.decoding import read_text

_RUN = re.compile(r"sub-[^_]+_(.*_)?(i?eeg|events)", re.IGNORECASE)
_METADATA = re.compile(r".*\.json|(.*_)?(participants|channels|scans|sessions|electrodes)\.tsv")


def recognises(listing: Listing) -> bool:
    return any(
        _RUN.fullmatch(file.stem) and file.relative.parent.name in ("eeg", "ieeg")
        for file in listing.files
    )


def read(listing: Listing) -> Corpus:
    listing.use(*(file for file in listing.files if _METADATA.fullmatch(file.name)))
    files = [file for file in listing.files if _RUN.fullmatch(file.stem)]
    sidecars = {
        key: file for key, file in listing.marks.sidecars.items() if _RUN.fullmatch(file.stem)
    }
    use_marks(listing)
    headers = {key_of(f): f for f in files if f.suffix == ".json" and f.stem.endswith("eeg")}
    signals = sorted({*files} & {*listing.signal_files()}, key=name_of)
    listing.use(*signals)
    for file in signals:
        if listing.wants(_patient(file)):
            add_recording(listing, file, _patient(file))
    present = {key_of(file) for file in signals}
    for key, file in sorted((sidecars | headers).items()):
        if key in present or not listing.wants(_patient(file)):
            continue
        duration_s = _duration_s(headers[key], listing) if key in headers else None
        name = re.sub(r"_events$", "_eeg", name_of(file))
        add_missing(listing, name, _patient(file), sidecars.get(key), duration_s)
    return listing.finish(f"{listing.title} (BIDS)", patients_from="sub-ID in the files' names")


def _patient(file: File) -> str:
    subject = file.stem.split("_")[0]
    return SAME_PATIENT.get(subject, subject)


def _duration_s(file: File, listing: Listing) -> float | None:
    text = read_text(file, listing.reading.encoding)
    try:
        value: Any = json.loads(text, parse_int=float).get("RecordingDuration")
    except (ValueError, AttributeError, RecursionError) as error:
        raise SeizureNetError(f"{file}: is not a JSON object. Mend or remove it.") from error
    return value if isinstance(value, float) and 0 < value < math.inf else None


READER = Reader(read, recognises)
