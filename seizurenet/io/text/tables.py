"""Tables with a header: manifests, events files, and tables with a window a row."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, as_file
from seizurenet.io.messages import option, quoted
from seizurenet.io.recording import ReadOptions
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import read_noted_text

# These tell the header from a title that happens to have as many cells.
_HEADER_WORD = re.compile(
    r"(onset|duration|start|end|stop)(time)?(s|sec|seconds|ms|samples?)?|file(name|path)?|path|recording"
    r"|label|class|y|patient|subject|split|eventtype"
)


def column_key(name: str) -> str:
    """A column's name without case, spaces, underscores or other signs."""
    return re.sub(r"[\W_]", "", name.casefold())


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: list[list[str]]
    """Trimmed cells, as many in each row as in the header."""
    lines: list[int]
    """Each row's line in the file, from 1."""
    decimal: str | None = None
    notes: tuple[str, ...] = ()
    preamble: tuple[str, ...] = ()
    """The titles and comments above the header."""

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that any column has."""
        keys = [column_key(name) for name in self.header]
        for name in names:
            found = [column for column, key in enumerate(keys) if key == column_key(name)]
            if any(row[found[0]] != row[other] for other in found[1:] for row in self.rows):
                raise SeizureNetError(
                    f"{self.source}: several columns are named {quoted(self.header[found[0]])}. "
                    "Rename all but one."
                )
            if found:
                return found[0]
        return None

    def number(self, cell: str, line: int) -> float:
        """A finite number."""
        value = read_sample(cell.strip(), self._decimal, self.source, line)
        if not math.isfinite(value):
            raise _no_number(cell, self.source, line)
        return value

    def seconds(self, cell: str, line: int) -> float:
        """A time written in seconds, or as ``hh:mm:ss`` or ``mm:ss``."""
        clock = numerals.parse_clock(cell.strip())
        if clock is not None:
            return clock
        return self.number(re.sub(r"(?i)(?<=\d) ?(s|secs?|seconds?)$", "", cell.strip()), line)

    def numbers(self, columns: Sequence[int]) -> NDArray[np.float64]:
        """These columns as (row, column), with NaN for empty cells and the likes of n/a."""
        values = np.empty((len(self.rows), len(columns)))
        plain = self._decimal != ","
        for index, (row, line) in enumerate(zip(self.rows, self.lines, strict=True)):
            chosen = [row[column] for column in columns]
            values[index] = read_samples(chosen, self._decimal, self.source, line, plain)
        return values

    @cached_property
    def _decimal(self) -> str | None:
        return self.decimal or numerals.decimal_sign(
            islice(chain.from_iterable(self.rows), 100_000)
        )


def read_samples(
    row: Sequence[str], decimal: str | None, source: str, line: int, plain: bool
) -> list[float]:
    """A row's values; ``plain`` tries Python's own much faster reading first."""
    if plain and "_" not in "".join(row):
        try:
            return list(map(float, row))
        except ValueError:
            pass
    return [read_sample(cell, decimal, source, line) for cell in row]


def read_sample(cell: str, decimal: str | None, source: str, line: int) -> float:
    try:
        value = numerals.parse_sample(cell, decimal)
    except numerals.Ambiguous:
        raise SeizureNetError(
            f"{source}: line {line}: the comma in {quoted(cell)} may mark decimals or thousands. "
            f"Give the decimal sign with {option('decimal')}."
        ) from None
    if value is None:
        raise _no_number(cell, source, line)
    return value


def _no_number(cell: str, source: str, line: int) -> SeizureNetError:
    found = quoted(cell) if cell else "an empty cell"
    return SeizureNetError(
        f"{source}: line {line} has {found} where a number belongs. Correct or remove the line."
    )


def read_table(
    file: Path | File, options: ReadOptions = ReadOptions(), open_ended: bool = False
) -> Table:
    """A CSV, TSV, space-separated or xlsx table, less titles, comments and empty rows.

    With ``open_ended``, free text in the last column may hold the separator without quotes.
    """
    file = as_file(file)
    if file.suffix in (".xlsx", ".xlsm"):
        separator = "\t"
        rows, notes = cells.sheet_rows(file)
    else:
        text, notes = read_noted_text(file, options.encoding)
        lines = text.split("\n")
        separator = cells.find_separator(lines, options.decimal, file)
        rows = [row for row in cells.split_lines(lines, separator, file) if any(row[1])]

    width = cells.usual_width(rows[:200])
    top, header = _find_header(rows[:200], width, separator, file)
    header = header[: cells.filled(header)]
    body = [row for row in rows[top + 1 :] if not cells.is_comment(row[1], width, separator)]
    # A header repeats where files were joined end to end.
    body = [row for row in body if row[1][: len(header)] != header]
    return Table(
        source=str(file),
        header=header,
        rows=[_fitted(row, len(header), separator, file, open_ended) for row in body],
        lines=[line for line, _ in body],
        decimal=options.decimal,
        notes=tuple(notes),
        preamble=tuple(" ".join(row).strip() for _, row in rows[:top]),
    )


def _find_header(
    rows: list[cells.Row], width: int, separator: str, file: File
) -> tuple[int, list[str]]:
    best: tuple[tuple[int, bool], int, list[str]] | None = None
    for index, (_, row) in enumerate(rows):
        if comment := cells.is_comment(row, width, separator):
            row = cells.uncommented(row)
        words = sum(bool(_HEADER_WORD.fullmatch(column_key(cell))) for cell in row[:2000])
        wide = cells.filled(row) >= width and sum(map(bool, row)) >= min(width, 2)
        if comment and (words < 2 or cells.filled(row) != width):
            continue
        if not wide and words < 2:
            continue
        # One such word proves little: a label may be "start", and a title may hold "patient".
        score = (words if words > 1 else 0, not comment)
        if best is None or score > best[0]:
            best = score, index, row
        if not comment and any(map(numerals.is_number, row[:2000])) and (wide and best[0][0]):
            break
    if best is None:
        raise SeizureNetError(f"{file}: holds no table. It needs a header and rows below it.")
    return best[1], best[2]


def _fitted(row: cells.Row, width: int, separator: str, file: File, open_ended: bool) -> list[str]:
    line, values = row
    if len(values) <= width:
        return values + [""] * (width - len(values))
    if separator == cells.SPACES and not any(map(numerals.is_number, values[width - 1 : width])):
        return [*values[: width - 1], " ".join(values[width - 1 :])]
    rest = values[width - 1 : cells.filled(values)]
    if open_ended and len(rest) > 1 and not numerals.is_number(rest[0]):
        return [*values[: width - 1], ", ".join(rest)]
    if any(values[width:]):
        raise SeizureNetError(
            f"{file}: line {line} has {cells.filled(values)} cells, but the header has {width}. "
            "Name every column, and quote cells that hold the separator or a decimal comma."
        )
    return values[:width]
