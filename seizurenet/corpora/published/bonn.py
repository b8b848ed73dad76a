"""The Bonn corpus: five sets of 100 single-channel recordings, with no patient labels.

Format: Z001.txt to S100.txt, 4097 integers each, one a line, at 173.61 Hz; zipped or unpacked.
Z (A) and O (B) are healthy people with eyes open and closed; N (C) and F (D) are intracranial EEG
between seizures, opposite and in the epileptogenic zone; S (E) are seizures. No unit is
documented, and the numbers are taken as microvolts.

Terms: research and education only, no commercial or military use.
Cite: Andrzejak et al. 2001, doi:10.1103/PhysRevE.64.061907.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.published.andrzejak import (
    add_clips,
    fetch_archives,
    keeps_own_classes,
    named_by,
)

RATE = 173.61
LABELS = ("Z", "O", "N", "F", "S")
ALIASES = dict(zip("ABCDE", LABELS, strict=True))
ARCHIVES = {
    "Z.zip": (
        "bb2c41b0-6c8b-4c9c-b7c0-62f4f87c9b48",
        "584c7d81a783ef337619574da29fd13f1eecf4ccfdbf18899c8fcde58cd7a0b2",
    ),
    "O.zip": (
        "ca3563e5-09bb-4373-84b3-c707e724432a",
        "ac9b3ea66b0d1343c28c6979aed23c17e42e52eb55a967d93b6208a43cfb4428",
    ),
    "N.zip": (
        "8b2c6173-2538-41ac-bff9-d569755ade66",
        "46ed8a2ccb089f5c6a58d2fa8976b3407c877bc95241f4a4909067e50d91b08b",
    ),
    "F.zip": (
        "91342498-960f-410f-9df8-42f3c4da2b45",
        "081b499ffeeefc660443a4615572543f635f7f8e96a6a754e31cc448f3a3a8ed",
    ),
    "S.zip": (
        "500b0f1d-aa9b-49c2-abd8-0410acd4b86c",
        "6d3880381b687529e2c0651e07368bb32fc1efc84cf69f52c0d6ffd85f86f92b",
    ),
}
_NAME = re.compile(r"([ZONFS])\d{3}\.txt", re.IGNORECASE)
_SET_FOLDER = re.compile(r"(set)?[ _-]*[ZONFSA-E]([ _(-]+[ZONFSA-E]\)?)?", re.IGNORECASE)
_SAMPLES = 4097


def recognises(listing: Listing) -> bool:
    files = named_by(_NAME, listing)
    if 2 * len(files) <= len(listing.files) or not keeps_own_classes(files, _SET_FOLDER):
        return False
    # S001.txt is also how a lab names its first subject, whose rate must not be guessed.
    return any(len(file.read_bytes().split()) == _SAMPLES for file in files[:3])


def read(listing: Listing) -> Corpus:
    add_clips(listing, _NAME, {label: label for label in LABELS}, RATE)
    present = {entry.label for entry in listing.entries}
    order = tuple(label for label in LABELS if label in present)
    return listing.finish("Bonn", label_order=order, label_aliases=ALIASES)


def fetch(out: Path, patients: Sequence[str] | None) -> None:
    citation = "Andrzejak et al. 2001, doi:10.1103/PhysRevE.64.061907"
    fetch_archives("bonn", ARCHIVES, citation, out, patients)


READER = Reader(read, recognises, fetch, fetches_unasked=True)
