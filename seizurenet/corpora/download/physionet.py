"""What PhysioNet's corpora share: lists of their records, and download by patient."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from seizurenet.corpora.download.fetching import Remote, fetch_all, mirrored
from seizurenet.corpora.listing import Listing
from seizurenet.corpora.patients import choose_patients
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.text.decoding import read_text

_SITES = ("https://physionet.org/files", "https://physionet-open.s3.amazonaws.com")
_SUMS = "SHA256SUMS.txt"
# No component starts with a dot, so the list cannot name a path outside the folder.
_LINE = re.compile(r"([0-9a-f]{64}) [ *]?((?:\w[\w+.-]*/)*\w[\w+. -]*)", re.ASCII)
_OWN_FILES = re.compile(
    r"RECORDS.*|ANNOTATORS|SUBJECT-INFO|subject_info\.csv|SHA256SUMS\.txt|LICENSE.*|index\.html"
)


def index_files(listing: Listing, endings: tuple[str, ...]) -> dict[str, File]:
    """The files with these endings by their names in lower case, which are unique in a corpus."""
    listing.use(*(file for file in listing.files if _OWN_FILES.fullmatch(file.name)))
    found: dict[str, File] = {}
    for file in listing.files:
        name = file.name.lower()
        if name.endswith(endings) and found.setdefault(name, file) is not file:
            listing.leave_out(file, "a file of the same name is here already")
    return found


def records(listing: Listing, list_name: str) -> set[str]:
    """The EDFs' names in a list such as RECORDS, in lower case; none if the copy lacks it."""
    names = set()
    for file in listing.files:
        if file.name != list_name:
            continue
        for number, line in enumerate(read_text(file, listing.reading.encoding).splitlines(), 1):
            if match := re.fullmatch(r"(?:.*[/\\])?(\w[\w+.-]*\.edf)", line.strip().lower()):
                names.add(match[1])
            elif line.strip():
                raise SeizureNetError(
                    f"{file}: line {number} is not the path of an EDF. Download the list again."
                )
        if not names and list_name == "RECORDS":
            raise SeizureNetError(f"{file}: is empty. Download the list again, or delete it.")
    return names


def fetch_patients(
    kind: str,
    project: str,
    terms: str,
    out: Path,
    patients: Sequence[str] | None,
    aliases: Mapping[str, str] | None = None,
) -> None:
    """Fetch the top's small files and the patients' folders. ``aliases``: folder to its patient."""

    def remote(name: str, sha256: str | None) -> Remote:
        urls = [f"{site}/{project}/{quote(name)}" for site in _SITES]
        return Remote(name, mirrored(kind, name) or urls, sha256)

    logging.getLogger("seizurenet").info(terms)
    try:
        fetch_all([remote(_SUMS, None)], out, None)
    except SeizureNetError as error:
        raise SeizureNetError(f"{error}, with the patients' folders that lie beside it") from error
    lines = [line.strip() for line in read_text(File(out / _SUMS)).splitlines() if line.strip()]
    matches = [_LINE.fullmatch(line) for line in lines]
    if not matches or not all(matches):
        raise SeizureNetError(
            f"{out / _SUMS}: is not a list of checksums and files inside the corpus. "
            "Delete it and try again."
        )
    sums = {match[2]: match[1] for match in matches if match and match[2] != _SUMS}
    folders = {name.split("/")[0] for name in sums if "/" in name}
    if patients:
        folders = choose_patients(patients, folders, f"The {kind} corpus")
        folders |= {alias for alias, patient in (aliases or {}).items() if patient in folders}
    names = [name for name in sums if "/" not in name or name.split("/")[0] in folders]
    # Annotations first, so that an interrupted download is a usable partial copy.
    names.sort(key=lambda name: (name.endswith(".edf"), name))
    fetch_all([remote(name, sums[name]) for name in names], out, None)
