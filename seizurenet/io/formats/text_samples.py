"""The numbers of a text signal, read a block at a time into one array.

pandas reads a clean block. Any other is read line by line, which names the line at fault.
"""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.limits import MAX_CHANNELS
from seizurenet.io.messages import quoted
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import Block, occurrences
from seizurenet.io.text.tables import read_samples

Numbers = NDArray[np.float64]
Texts = dict[int, list[str]]

# Less is read sooner than pandas is imported.
_FEW_CHARACTERS = 2**14
_PIECE_CHARACTERS = 2**20
_BATCH_ROWS = 4096


@dataclass(frozen=True)
class Shape:
    """What the first rows show of the whole table."""

    separator: str
    decimal: str | None
    first_line: int
    width: int
    words: list[int]
    """Columns of text."""
    blank: list[int]
    """Columns that are empty so far, as one of markers is until the first of them."""
    clock: int | None
    marks: list[int]
    signals: list[int]

    @property
    def numeric(self) -> list[int]:
        return sorted({*range(self.width)} - {*self.words, *self.blank})


@dataclass
class Body:
    values: NDArray[np.floating]
    """(row, column), less the columns of ``words``."""
    words: list[int]
    labels: list[str] = field(default_factory=list)
    """The first column, if it holds words, as far as they could name channels."""
    times: Numbers | None = None


class _Store:
    """Whole numbers take little room as text, so they are kept as float32 while that is exact."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.values: NDArray[np.floating] = np.empty(shape, np.float32)
        self._filled = (0, 0)

    def put(self, row: int, column: int, part: Numbers) -> None:
        with np.errstate(over="ignore"):
            narrow = self.values.dtype == np.float32
            if narrow and not np.array_equal(part.astype(np.float32), part, equal_nan=True):
                filled = tuple(map(slice, self._filled))
                earlier, self.values = self.values[filled], np.empty(self.values.shape)
                self.values[filled] = earlier
        ends = row + part.shape[0], column + part.shape[1]
        self.values[row : ends[0], column : ends[1]] = part
        self._filled = max(self._filled[0], ends[0]), max(self._filled[1], ends[1])


class ColumnReader:
    """For a table with a sample in each row, and any other that is not very wide."""

    def __init__(self, file: File, shape: Shape, most_rows: int) -> None:
        self._file, self._shape, self._numeric = file, shape, shape.numeric
        self._store = _Store((shape.width - len(shape.words), most_rows))
        self._count = self._empty_rows = self._marker_rows = 0
        self._empty: list[int] = []
        self._labels: list[str] = []
        self._times: list[Numbers] = []
        self._late_words: dict[int, str] = {}

    def add_blocks(self, blocks: Iterable[Block]) -> None:
        for line, text in _from_line(blocks, self._shape.first_line):
            if self._empty or not self._add_clean(text):
                rows = cells.split_lines(text.split("\n"), self._shape.separator, self._file, line)
                self.add_rows(rows)

    def add_rows(self, rows: Iterable[cells.Row]) -> None:
        shape, source, samples = self._shape, str(self._file), self._samples(rows)
        while batch := list(islice(samples, _BATCH_ROWS)):
            numbers = [
                read_samples([row[c] for c in self._numeric], shape.decimal, source, line)
                for line, row in batch
            ]
            texts = {c: [row[c] for _, row in batch] for c in (*shape.words, *shape.blank)}
            self._add(np.array(numbers, np.float64).T, texts)

    def finish(self, notes: list[str]) -> Body:
        if not self._count:
            raise no_numbers(self._file)
        if self._empty_rows:
            notes.append(
                f"{self._empty_rows} row(s) of empty cells are skipped. "
                "Write NaN for a lost sample."
            )
        if self._marker_rows:
            notes.append(f"{self._marker_rows} row(s) that hold only a marker are skipped.")
        values, kept = self._store.values[:, : self._count], 0
        for row, column in enumerate(sorted([*self._numeric, *self._shape.blank])):
            if column not in self._late_words:
                if kept < row:
                    values[kept] = values[row]
                kept += 1
            elif column not in self._shape.marks and np.isfinite(values[row]).mean() > 0.1:
                raise SeizureNetError(
                    f"{self._file}: column {column + 1} has {quoted(self._late_words[column])} "
                    "where a number belongs. Correct or remove its line."
                )
        times = numerals.past_midnights(np.concatenate(self._times)) if self._times else None
        words = sorted([*self._shape.words, *self._late_words])
        return Body(values[:kept].T, words, self._labels, times)

    def _add_clean(self, text: str) -> bool:
        shape = self._shape
        worded = [*shape.words, *shape.blank]
        read = _with_pandas(text, shape.separator, shape.decimal, worded)
        if read is None:
            return False
        numbers, texts = read
        count = len(numbers) + len(texts)
        if count == shape.width - 1 and count in shape.marks and count in worded:
            texts[count] = [""] * numbers.shape[1]
        elif count < shape.width or not np.isnan(numbers[len(self._numeric) :]).all():
            return False
        numbers = numbers[: len(self._numeric)]
        if (lost := np.isnan(numbers)).any():
            signals = [row for row, c in enumerate(self._numeric) if c in shape.signals]
            if lost[signals].all(axis=0).any():
                return False
        self._add(numbers, texts)
        return True

    def _add(self, numbers: Numbers, texts: Texts) -> None:
        shape = self._shape
        for column in shape.blank:
            late = np.full(numbers.shape[1], np.nan)
            for at, cell in enumerate(texts[column]):
                if cell and (value := numerals.parse_sample(cell, shape.decimal or ".")) is None:
                    self._late_words.setdefault(column, cell)
                elif cell:
                    late[at] = value
            numbers = np.insert(numbers, column - sum(c < column for c in shape.words), late, 0)
        self._store.put(0, self._count, numbers)
        self._count += numbers.shape[1]
        if 0 in shape.words and len(self._labels) <= MAX_CHANNELS:
            self._labels += texts[0]
        if shape.clock is not None:
            self._times.append(numerals.clock_times(texts[shape.clock]))

    def _samples(self, rows: Iterable[cells.Row]) -> Iterator[cells.Row]:
        """Rows of the table's width, less comments, empty rows and those with only a marker."""
        shape, width = self._shape, self._shape.width
        is_sheet = self._file.suffix in cells.WORKBOOKS
        for line, row in rows:
            if not any(row):
                self._empty.append(line)
                continue
            if cells.is_comment(row, width, shape.separator):
                continue
            # Bare separators are how a spreadsheet saves an empty row, and pandas a row of NaN.
            if len(self._empty) > 2:
                yield from ((number, [""] * width) for number in self._empty)
            else:
                self._empty_rows += len(self._empty)
            self._empty = []
            # Mind Monitor writes its last cell, a marker, only in the rows that have one.
            if is_sheet or (len(row) == width - 1 and len(row) in shape.marks):
                row = row + [""] * (width - len(row))
            if not cells.filled(row) <= width <= len(row):
                raise _uneven(self._file, line, " ".join(row[:20]), cells.filled(row), width)
            marked = shape.signals and any(row[c] for c in shape.marks)
            if marked and not any(row[c] for c in shape.signals):
                self._marker_rows += 1
                self._late_words |= {c: row[c] for c in shape.marks if c in shape.blank and row[c]}
            else:
                yield line, row


def read_long_rows(file: File, shape: Shape, blocks: Iterable[Block], most_rows: int) -> Body:
    """For a channel in each row. ``shape`` describes only the first columns."""
    store, labels, count = None, [], 0
    for first, block in _from_line(blocks, shape.first_line):
        for line, text in enumerate(block.split("\n"), first):
            if not re.search(r"[^\s,;|]", text) or text.startswith(cells.COMMENT_SIGNS):
                continue
            label, parts = _long_row(file, shape, line, text)
            length = sum(map(len, parts))
            store = store or _Store((min(most_rows, file.size // max(length, 1) + 1), length))
            if length != store.values.shape[1]:
                raise _uneven(file, line, text[:80], length, store.values.shape[1])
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
        cut = boundary.search(text, start + (_PIECE_CHARACTERS if start else _FEW_CHARACTERS))
        # The last cells are read one by one, as the first are, since they may be labels.
        last = boundary.search(text, max(len(text) - 2000, start + 1))
        stop = min((found.start() for found in (cut, last) if found), default=len(text))
        stop = len(text) if start and len(text) - start <= 2000 else stop
        piece, clean = text[start:stop], None
        if start and stop < len(text):
            column = piece.replace("\t" if separator == cells.SPACES else separator, "\n")
            column = column.replace(separator, "\n")
            if separator == cells.SPACES or not re.search(r"\n\s*\n", f"\n{column}\n"):
                clean = _with_pandas(column, cells.ONE_COLUMN, shape.decimal, [])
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


def _with_pandas(
    text: str, separator: str, decimal: str | None, worded: list[int]
) -> tuple[Numbers, Texts] | None:
    """The numbers as (column, row), and the texts; None if anything needs a closer look."""
    if len(text) < _FEW_CHARACTERS or separator == decimal:
        return None
    import pandas as pd

    try:
        table = pd.read_csv(
            io.BytesIO(content := text.encode()),
            sep=r"\s+" if separator == cells.SPACES else separator,
            header=None,
            dtype=dict.fromkeys(worded, object) or None,
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=["", "NaN", "nan", "NA", "n/a"],
            skipinitialspace=True,
            low_memory=False,
        )
    except (ValueError, IndexError):
        return None
    # pandas fills up a row that is too short.
    if separator == cells.SPACES:
        whole = not table.iloc[:, -1].isna().any()
    else:
        whole = occurrences(content, separator) == len(table) * (table.shape[1] - 1)
    texts = {c: [*map(str.strip, table.pop(c).fillna(""))] for c in worded if c in table}
    if not whole or any(dtype.kind not in "if" for dtype in table.dtypes):
        return None
    return table.to_numpy(np.float64).T, texts


def _from_line(blocks: Iterable[Block], first: int) -> Iterator[Block]:
    for line, text in blocks:
        if line >= first:
            yield line, text
        elif len(parts := text.split("\n", first - line)) > first - line:
            yield first, parts[-1]


def _uneven(file: File, line: int, text: str, count: int, width: int) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: line {line}, {quoted(text)}, has {count} cell(s) where other lines have "
        f"{width}. Correct or remove the line."
    )


def no_numbers(file: File) -> SeizureNetError:
    return SeizureNetError(f"{file}: holds no rows of numbers. Check that it is a recording.")
