"""Finding the one table that matters, without parsing every file in a folder."""

from collections.abc import Callable

from seizurenet.corpora.listing import Listing, shared_depth
from seizurenet.corpora.own.columns import LABEL
from seizurenet.corpora.own.sidecars import starts_with_word
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.text.tables import TABLE_SUFFIXES, Table, read_table


def top_tables(listing: Listing) -> list[File]:
    """The files that could be tables, among those that lie highest."""
    depth = shared_depth(file.relative for file in listing.files)
    tables = [
        file
        for file in listing.files
        if file.suffix in TABLE_SUFFIXES and len(file.relative.parent.parts) == depth
    ]
    sidecars = {*listing.marks.sidecars.values(), *listing.marks.lists} if tables else ()
    return [file for file in tables if file not in sidecars]


def table_with(
    listing: Listing, file: File, word: str, head_bytes: int, fits: Callable[[Table], bool]
) -> Table | None:
    """The parsed file, if the pattern ``word`` is near its start and its first rows ``fit``."""
    if file not in listing.tables:
        alone = len(listing.files) == 1
        if not (alone or starts_with_word(file, word, head_bytes)):
            return None
        try:
            if not fits(read_table(file, listing.reading, head_only=True)):
                return None
            listing.tables[file] = read_table(file, listing.reading)
        except SeizureNetError:
            # Notes in prose may use the same words; a damaged manifest must not be passed over.
            is_table = alone or file.suffix in (".csv", ".tsv")
            if is_table and starts_with_word(file, label_word(listing), head_bytes):
                raise
            return None
    return listing.tables[file] if fits(listing.tables[file]) else None


def label_word(listing: Listing) -> str:
    return "." if listing.options.label_column else rf"\b({'|'.join(LABEL)})\b"
