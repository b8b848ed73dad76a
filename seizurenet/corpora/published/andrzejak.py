"""What Bonn and Bern-Barcelona share: a publisher, terms, and text files named by their class."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from seizurenet.corpora.download.fetching import Remote, fetch_all, mirrored
from seizurenet.corpora.listing import Listing, shared_depth
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File

_ADDRESS = "https://repositori.upf.edu/server/api/core/bitstreams/{}/content"


def named_by(pattern: re.Pattern[str], listing: Listing) -> list[File]:
    return [file for file in listing.files if pattern.fullmatch(file.name)]


def keeps_own_classes(files: list[File], class_folder: re.Pattern[str]) -> bool:
    """False where a user has sorted the files into folders that name other classes."""
    depth = shared_depth(file.relative for file in files)
    paths = [file.relative.parent.parts[depth:] for file in files]
    if all(class_folder.fullmatch(path[0]) for path in paths if path):
        return True
    # Two copies of the corpus side by side are no classes either.
    copies = Counter(file.stem.lower() for file in files)
    return 2 * len(copies) <= len(files)


def add_clips(
    listing: Listing, pattern: re.Pattern[str], labels: Mapping[str, str], rate: float
) -> None:
    """Add each file once; the pattern's first group is the letter of its class."""
    reading = replace(
        listing.reading,
        sampling_rate=listing.stated_rate(rate),
        unit=listing.reading.unit or "uV",
        channels_in="columns",
        decimal=listing.reading.decimal or ".",
    )
    seen = set()
    for file in listing.files:
        if not (match := pattern.fullmatch(file.name)):
            continue
        if file.stem.lower() in seen:
            listing.leave_out(file, "the same recording is here twice")
        else:
            seen.add(file.stem.lower())
            listing.add(file, reading, label=labels[match[1].upper()], sampling_rate=rate)


def fetch_archives(
    kind: str,
    archives: Mapping[str, tuple[str, str]],
    citation: str,
    out: Path,
    patients: Sequence[str] | None,
) -> None:
    """``archives`` gives each zip's id at the repository and its SHA-256."""
    if patients:
        raise SeizureNetError(f"The {kind} corpus names no patients. Leave out --patients.")
    remotes = [
        Remote(name, mirrored(kind, name) or [_ADDRESS.format(uuid)], sha256)
        for name, (uuid, sha256) in archives.items()
    ]
    terms = (
        f"Terms of use of the {kind} corpus: research and education only, no commercial or "
        f"military use. Cite {citation}."
    )
    fetch_all(remotes, out, terms)
