"""A text signal with a channel in each of a few very long rows."""

import re
from collections.abc import Iterable

import numpy as np

from seizurenet.io.files import File
from seizurenet.io.formats.text_samples import (
    FEW_CHARACTERS,
    Body,
    Numbers,
    Shape,
    Store,
    from_line,
    no_numbers,
    uneven,
    with_pandas,
)
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import Block
from seizurenet.io.text.tables import read_samples

_PIECE_CHARACTERS = 2**20


def read_long_rows(file: File, shape: Shape, blocks: Iterable[Block], most_rows: int) -> Body:
    """For a channel in each row. ``shape`` describes only the first columns."""
    store, labels, count = None, [], 0
    for first, block in from_line(blocks, shape.first_line):
        for line, text in enumerate(block.split("\n"), first):
            if not re.search(r"[^\s,;|]", text) or text.startswith(cells.COMMENT_SIGNS):
                continue
            label, parts = _long_row(file, shape, line, text)
            length = sum(map(len, parts))
            store = store or Store((min(most_rows, file.size // max(length, 1) + 1), length))
            if length != store.values.shape[1]:
                raise uneven(file, line, text[:80], length, store.values.shape[1])
            while parts:
                length -= len(part := parts.pop())
                store.put(count, length, part[None])
            labels.append(label)
            count += 1
    if store is None:
        raise no_numbers(file)
    return Body(store.values[:count], shape.words, labels)


def _long_row(file: File, shape: Shape, line: int, text: str) -> tuple[str, list[Numbers]]:
    """Its first cell, and its numbers in pieces."""
    separator = shape.separator
    boundary = re.compile(r"\s" if separator == cells.SPACES else re.escape(separator))
    label, parts, start = "", list[Numbers](), 0
    while start < len(text):
        cut = boundary.search(text, start + (_PIECE_CHARACTERS if start else FEW_CHARACTERS))
        # The last cells are read one by one, as the first are, since they may be labels.
        last = boundary.search(text, max(len(text) - 2000, start + 1))
        stop = min((found.start() for found in (cut, last) if found), default=len(text))
        stop = len(text) if start and len(text) - start <= 2000 else stop
        piece, clean = text[start:stop], None
        if start and stop < len(text):
            column = piece.replace("\t" if separator == cells.SPACES else separator, "\n")
            column = column.replace(separator, "\n")
            if separator == cells.SPACES or not re.search(r"\n\s*\n", f"\n{column}\n"):
                clean = with_pandas(column, cells.ONE_COLUMN, shape.decimal, [])
        if clean:
            parts.append(clean[0][0])
        else:
            row = next(cells.split_lines([piece], separator, file, line), (line, []))[1]
            if not start:
                label, row = row[0], [cell for c, cell in enumerate(row) if c not in shape.words]
            while stop == len(text) and row and _ends_row(row[-1]):
                row.pop()
            parts.append(np.array(read_samples(row, shape.decimal, str(file), line)))
        start = stop + 1
    return label, parts


def _ends_row(cell: str) -> bool:
    return not cell or (cell[0].isalpha() and numerals.parse_sample(cell, ".") is None)
