"""Finding the one table that matters, without parsing every file in a folder."""

import re

from seizurenet.corpora.listing import Listing, shared_depth
from seizurenet.corpora.own.columns import LABEL, TABLE_SUFFIXES
from seizurenet.corpora.own.sidecars import events_files
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.text.tables import Table, read_table


def top_tables(listing: Listing) -> list[File]:
    """The files that could be tables, among those that lie highest."""
    depth = shared_depth(file.relative for file in listing.files)
    tables = [
        file
        for file in listing.files
        if file.suffix in TABLE_SUFFIXES and len(file.relative.parent.parts) == depth
    ]
    sidecars = set(events_files(listing.files).values()) if tables else ()
    return [file for file in tables if file not in sidecars]


def table_with(listing: Listing, file: File, word: str, head_bytes: int) -> Table | None:
    """The parsed file, if the pattern ``word`` is near its start and it is a table."""
    if file not in listing.tables:
        alone = len(listing.files) == 1
        with file.open() as stream:
            # Without its zeros, UTF-16 has the same bytes for these words as any other encoding.
            head = stream.read(head_bytes).replace(b"\0", b"").decode("latin-1")
        if not (alone or file.suffix == ".xlsx" or _holds(head, word)):
            return None
        try:
            listing.tables[file] = read_table(file, listing.reading)
        except SeizureNetError:
            # Notes in prose may use the same words; a damaged manifest must not be passed over.
            if alone or (file.suffix in (".csv", ".tsv") and _holds(head, label_word(listing))):
                raise
            return None
    return listing.tables[file]


def label_word(listing: Listing) -> str:
    return "." if listing.options.label_column else rf"\b({'|'.join(LABEL)})\b"


def _holds(text: str, pattern: str) -> bool:
    return bool(re.search(pattern, text, re.ASCII | re.IGNORECASE))
