"""Tables with a header: manifests, events files, and tables with a window a row."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, as_file
from seizurenet.io.limits import MAX_TABLE_LINE
from seizurenet.io.messages import option, quoted
from seizurenet.io.recording import ReadOptions
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import text_blocks

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *cells.WORKBOOKS)
_HEAD_ROWS = 200
_SHEET = ""
# These tell the header from a title that happens to have as many cells.
_HEADER_WORD = re.compile(
    r"(seizure|sz|eeg)?(onset|offset|duration|start|end|stop)(time)?(s|sec|seconds|ms|samples?)?"
    r"|file(name|path)?|path|recording|label|class|y|(patient|subject)(id)?|split|eventtype"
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
    cut: bool = False
    """Whether these are only the file's first rows."""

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
        for index, (row, line) in enumerate(zip(self.rows, self.lines, strict=True)):
            chosen = [row[column] for column in columns]
            values[index] = read_samples(chosen, self._decimal, self.source, line)
        return values

    def part(self, rows: Sequence[int]) -> "Table":
        """These rows, whose numbers are still read as in the whole table."""
        own, lines = [self.rows[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, rows=own, lines=lines, decimal=self._decimal, notes=())

    @cached_property
    def _decimal(self) -> str | None:
        return self.decimal or numerals.decimal_sign(
            islice(chain.from_iterable(self.rows), 100_000)
        )


def read_samples(row: Sequence[str], decimal: str | None, source: str, line: int) -> list[float]:
    if decimal != "," and "_" not in "".join(row):  # Python's own reading is much faster.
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
    file: Path | File,
    options: ReadOptions = ReadOptions(),
    open_ended: bool = False,
    head_only: bool = False,
) -> Table:
    """A CSV, TSV, space-separated or xlsx table, less titles, comments and empty rows.

    With ``open_ended``, free text in the last column may hold the separator without quotes.
    ``head_only`` reads just enough rows to tell what kind of table it is.
    """
    file, most = as_file(file), _HEAD_ROWS if head_only else None
    if file.suffix in cells.WORKBOOKS:
        rows, notes = cells.sheet_rows(file, most)
        return replace(_table(rows, "\t", str(file), options, open_ended, notes), cut=head_only)
    notes, lines = [], list[str]()
    for first, text in text_blocks(file, options.encoding, notes):
        lines += text.removesuffix("\n").split("\n")
        for number, line in enumerate(lines[first - 1 :], first):
            if len(line) > MAX_TABLE_LINE:
                raise SeizureNetError(
                    f"{file}: line {number} has {len(line):,} characters, and a table's line "
                    f"may have {MAX_TABLE_LINE:,}. Check that its rows end in line breaks."
                )
        if head_only and len(lines) > 4:
            break
    separator = cells.find_separator(lines, options.decimal, file)
    filled = (row for row in cells.split_lines(lines, separator, file) if any(row[1]))
    table = _table([*islice(filled, most)], separator, str(file), options, open_ended, notes)
    return replace(table, cut=head_only)


def read_sheets(file: File, options: ReadOptions, head_only: bool = False) -> dict[str, Table]:
    """The tables of a workbook by their sheets' titles, or else the file's one table."""
    if file.suffix not in cells.WORKBOOKS:
        return {"": read_table(file, options, True, head_only)}
    found, tables = list(cells.sheets(file, _HEAD_ROWS if head_only else None)), {}
    for title, rows, _ in found:
        source = f"{file}, sheet {quoted(title)}" if len(found) > 1 else str(file)
        with suppress(SeizureNetError):  # A sheet of notes is no table.
            tables[title] = _table(rows, _SHEET, source, options, True, [])
    return tables


def _table(
    rows: list[cells.Row],
    separator: str,
    source: str,
    options: ReadOptions,
    open_ended: bool,
    notes: list[str],
) -> Table:
    width = cells.usual_width(rows[:_HEAD_ROWS])
    top, header = _find_header(rows[:_HEAD_ROWS], width, separator, source)
    above = rows[top - 1][1] if top else []
    if "" in header[: len(above)] and sum(map(bool, above)) > 1 and _words(above):
        # Such as Start and End below a merged cell, beside headings that are two rows high.
        header = [own or upper for own, upper in zip_longest(header, above, fillvalue="")]
    if separator == _SHEET:  # Cells beside the named columns are remarks, and no slip.
        widest = max(cells.filled(row) for _, row in rows[top:])
        header = (header + [""] * widest)[:widest]
    else:
        header = header[: cells.filled(header)]
    body = [row for row in rows[top + 1 :] if not cells.is_comment(row[1], width, separator)]
    # A header repeats where files were joined end to end.
    body = [row for row in body if row[1][: len(header)] != header]
    return Table(
        source=source,
        header=header,
        rows=[_fitted(row, len(header), separator, source, open_ended) for row in body],
        lines=[line for line, _ in body],
        decimal=options.decimal,
        notes=tuple(notes),
        preamble=tuple(" ".join(row).strip() for _, row in rows[:top]),
    )


def _words(row: list[str]) -> int:
    return sum(bool(_HEADER_WORD.fullmatch(column_key(cell))) for cell in row[:2000])


def _find_header(
    rows: list[cells.Row], width: int, separator: str, source: str
) -> tuple[int, list[str]]:
    best: tuple[tuple[int, bool], int, list[str]] | None = None
    for index, (_, row) in enumerate(rows):
        if comment := cells.is_comment(row, width, separator):
            row = cells.uncommented(row)
        words = _words(row)
        wide = cells.filled(row) >= width and sum(map(bool, row)) >= min(width, 2)
        if comment and (words < 2 or cells.filled(row) != width):
            continue
        if not wide and words < 2:
            continue
        # One such word proves little: a label may be "start", and a title may hold "patient".
        score = (words if words > 1 else 0, not comment)
        is_lower_half = best and best[1] == index - 1 and words > 1 and not row[0]
        if best is None or score > best[0] or is_lower_half:
            best = score, index, row
        if not comment and any(map(numerals.is_number, row[:2000])) and (wide and best[0][0]):
            break
    if best is None:
        raise SeizureNetError(f"{source}: holds no table. It needs a header and rows below it.")
    return best[1], best[2]


def _fitted(row: cells.Row, width: int, separator: str, source: str, open_ended: bool) -> list[str]:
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
            f"{source}: line {line} has {cells.filled(values)} cells, but the header has {width}. "
            "Name every column, and quote cells that hold the separator or a decimal comma."
        )
    return values[:width]
