"""A text signal with a sample in each row."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.formats.text_samples import (
    Body,
    Numbers,
    Shape,
    Store,
    Texts,
    from_line,
    no_numbers,
    uneven,
    with_pandas,
)
from seizurenet.io.limits import MAX_CHANNELS
from seizurenet.io.messages import quoted
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import Block
from seizurenet.io.text.tables import read_samples

_BATCH_ROWS = 4096


class ColumnReader:
    """For a table with a sample in each row, and any other that is not very wide."""

    def __init__(self, file: File, shape: Shape, most_rows: int) -> None:
        self._file, self._shape, self._numeric = file, shape, shape.numeric
        self._store = Store((shape.width - len(shape.words), most_rows))
        self._count = self._empty_rows = self._marker_rows = 0
        self._empty: list[int] = []
        self._labels: list[str] = []
        self._times: list[Numbers] = []
        self._late_words: dict[int, str] = {}

    def add_blocks(self, blocks: Iterable[Block]) -> None:
        for line, text in from_line(blocks, self._shape.first_line):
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
        read = with_pandas(text, shape.separator, shape.decimal, worded)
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
                raise uneven(self._file, line, " ".join(row[:20]), cells.filled(row), width)
            marked = shape.signals and any(row[c] for c in shape.marks)
            if marked and not any(row[c] for c in shape.signals):
                self._marker_rows += 1
                self._late_words |= {c: row[c] for c in shape.marks if c in shape.blank and row[c]}
            else:
                yield line, row
