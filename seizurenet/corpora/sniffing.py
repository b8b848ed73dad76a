"""A look at the start of a file, so that recognising a folder does not parse every table in it."""

import re

from seizurenet.corpora.labels import TABLE_SUFFIXES
from seizurenet.corpora.listing import Listing, shared_depth
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File

_HEAD_BYTES = 1 << 20


def top_tables(listing: Listing) -> list[File]:
    """The files that could be tables, among those that lie highest."""
    depth = shared_depth(file.relative for file in listing.files)
    return [
        file
        for file in listing.files
        if file.suffix in TABLE_SUFFIXES and len(file.relative.parent.parts) == depth
    ]


def may_hold(file: File, *patterns: str, head_bytes: int = _HEAD_BYTES) -> bool:
    """False if the file's start lacks any of these words, whatever its encoding."""
    if file.suffix == ".xlsx":
        return True
    if file.path is None:
        head = file.read_bytes()[:head_bytes]
    else:
        try:
            with file.path.open("rb") as stream:
                head = stream.read(head_bytes)
        except OSError as error:
            raise SeizureNetError(
                f"{file}: cannot be read ({error.strerror}). Check its permissions."
            ) from error
    text = head.replace(b"\0", b"").decode("latin-1").lower()
    return all(re.search(pattern, text) for pattern in patterns)
