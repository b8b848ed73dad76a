"""The UCI Epileptic Seizure Recognition table, which is Bonn cut into pieces and shuffled.

Format: 11,500 rows of an id, X1 to X178 and y. In the id X21.V1.791, 21 is the piece and V1.791
the recording; y 1 to 5 is Bonn's S, F, N, O, Z. The pieces are joined again, so that none of a
recording can be on the other side of a split.

Terms and citation: as Bonn's.
"""

import hashlib
import re
from collections import defaultdict
from functools import partial
from itertools import groupby

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.own.columns import Columns
from seizurenet.corpora.own.table import microvolts, only_table, series, window_tables
from seizurenet.corpora.published import bonn
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.recording import Recording, Samples, Segment
from seizurenet.io.text.tables import Table

PIECE = 178
_ID = re.compile(r"X([0-9]{1,2})\.(V[0-9.]+)", re.IGNORECASE)
_LABELS = dict(zip("12345", "SFNOZ", strict=True))


def recognises(listing: Listing) -> bool:
    return any(_id_column(table) is not None for _, table in window_tables(listing))


def read(listing: Listing) -> Corpus:
    file, table = only_table(listing)
    id_column = _id_column(table)
    if id_column is None:
        raise SeizureNetError(
            f"{file}: lacks the UCI table's columns X1 to X178 or its ids such as X21.V1.791. "
            "Use the whole table, or --data.corpus table."
        )
    columns = Columns(listing, file, table)
    labels = columns.labels()
    # Copies abound in which y was made 0 or 1.
    original = set(labels) <= _LABELS.keys()
    if original:
        labels = [_LABELS[label] for label in labels]
    else:
        listing.notes.append(f"The labels of {file.name} are not 1 to 5, and are used as they are.")
    rows: dict[str, dict[int, int]] = defaultdict(dict)
    for row, cell in enumerate(columns.cells(id_column)):
        match = _ID.fullmatch(cell)
        if not match or int(match[1]) in rows[match[2].upper()]:
            raise SeizureNetError(
                f"{file}: the id {cell[:40]!r} on line {table.lines[row]} is repeated or not like "
                "X21.V1.791. Mend it or remove the line."
            )
        rows[match[2].upper()][int(match[1])] = row
    samples = microvolts(listing, table, series(table)["X"])
    rate = listing.stated_rate(bonn.RATE)
    for name, by_piece in rows.items():
        pieces = sorted(by_piece)
        own = {labels[row] for row in by_piece.values()}
        if len(own) > 1:
            raise SeizureNetError(
                f"{file}: the pieces of recording {name} differ in label. Use the original table."
            )
        joined = samples[[by_piece[piece] for piece in pieces]].reshape(1, -1)
        listing.entries.append(
            Entry(
                name,
                partial(_recording, joined, pieces, f"{file}, recording {name}"),
                f"{hashlib.sha256(joined.tobytes()).hexdigest()} {pieces}",
                label=own.pop(),
                duration_s=joined.size / rate,
                sampling_rate=rate,
            )
        )
    columns.taken.update([id_column], series(table)["X"])
    columns.note_unused()
    return listing.finish(
        "UCI Epileptic Seizure Recognition (Bonn in pieces)",
        label_order=tuple(label for label in bonn.LABELS if original and label in labels),
        label_aliases=bonn.ALIASES | _LABELS if original else {},
        window_s=PIECE / rate,
    )


def _id_column(table: Table) -> int | None:
    """Found by its content, for its name varies."""
    if len(series(table).get("X", ())) != PIECE or not table.rows:
        return None
    return next((k for k, cell in enumerate(table.rows[0]) if _ID.fullmatch(cell.strip())), None)


def _recording(samples: Samples, pieces: list[int], source: str) -> Recording:
    recording = ArrayRecording(samples, bonn.RATE, source=source)
    piece_s = PIECE / bonn.RATE
    runs = ([n for _, n in run] for _, run in groupby(enumerate(pieces), lambda p: p[1] - p[0]))
    recording.segments = tuple(
        Segment((run[0] - pieces[0]) * piece_s, len(run) * piece_s) for run in runs
    )
    return recording


READER = Reader(read, recognises)
