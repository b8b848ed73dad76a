"""Signals saved as text: a channel in each column or in each row, with or without names."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.channels import is_scalp_name
from seizurenet.io.files import File
from seizurenet.io.formats.matrices import (
    RATE_NAME,
    Matrix,
    as_recording,
    channels_are_rows,
    is_time_name,
)
from seizurenet.io.messages import listed, quoted
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import read_noted_text
from seizurenet.io.text.tables import read_samples
from seizurenet.io.units import microvolts_in

_HEAD_ROWS = 200
_STATED_RATE = re.compile(
    rf"\W*(?:{RATE_NAME})\W{{0,3}}(?:hz\W{{0,3}})?[:= ] *(\d+(?:[.,]\d+)?) *(k?hz)?\W*",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(r"[(\[]?(s|sec|ms|hh:mm:ss.*|units?)?[)\]]?")


def open_text(file: File, options: ReadOptions) -> Recording:
    lines: list[str] = []
    if file.suffix == ".xlsx":
        separator = "\t"
        sheet, notes = cells.sheet_rows(file)
        rows: Iterator[cells.Row] = iter(sheet)
    else:
        text, notes = read_noted_text(file, options.encoding)
        lines = text.split("\n")
        del text
        separator = cells.find_separator(lines, options.decimal, file)
        rows = cells.split_lines(lines, separator, file)
    head = list(islice(rows, _HEAD_ROWS))
    top, width = _find_body(head, separator, file)
    above, body = [row for _, row in head[:top] if any(row)], head[top:]
    names, units = _find_names(above, width, separator)
    if names is None and _numbers_the_columns(body, width):
        names, body = body[0][1][:width], body[1:]
        notes.append("The first row counts the columns, so it is taken as a header.")
    sample = [row for _, row in body if any(row) and not cells.is_comment(row, width, separator)]
    words = _word_columns(sample, width)
    # Only numbers like 1,234 need the sign, and a point is read as a decimal one anyway.
    commas = any("," in cell for row in sample for cell in row[:200])
    decimal: str | None = options.decimal
    if commas and not decimal:
        decimal = numerals.decimal_sign(cell for row in sample for cell in row[:200])

    numeric = [column for column in range(width) if column not in words]
    values = None
    if not words and lines:
        values = _quickly(lines[body[0][0] - 1 :], width, separator, decimal)
    texts: dict[int, list[str]] = {column: [] for column in words}
    if values is None:
        every = _filled_rows(chain(body, rows), width, separator, file, notes)
        values = _carefully(every, numeric, texts, decimal, str(file))

    matrix = Matrix(values.T, rate=_stated_rate(above), notes=notes)
    first = [texts[c][0] if c in texts else "" for c in range(width)]
    clock = next((c for c in words if numerals.clock_seconds(first[c]) is not None), None)
    labelled = 0 in words and clock is None and len(set(texts[0])) == len(texts[0])
    if labelled and (options.channels_in == "rows" or len(values) < len(numeric)):
        matrix.values, matrix.names = values, texts[0]
        if len(values) > 1 and not is_scalp_name(texts[0][0]) and np.all(np.diff(values[0]) > 0):
            # A header of times or sample numbers looks like one more channel.
            texts[0][0] = texts[0][0] if is_time_name(texts[0][0]) else ""
    elif names == ["", *map(str, range(width - 1))] and width > 1 and not words:
        values = values[:, 1:]  # Under pandas' header, the first column is its index.
        in_rows = channels_are_rows(values.shape, options, str(file))
        matrix.values = values if in_rows else values.T
    elif names and not all(numerals.is_number(names[column]) for column in numeric):
        if options.channels_in == "rows" or _is_wide(values.shape, options):
            matrix.values = values
        else:
            matrix.names = [names[column] for column in numeric]
            matrix.units = units and [units[column] for column in numeric]
    elif clock is None and channels_are_rows(values.shape, options, str(file)):
        matrix.values = values
    if clock is not None:
        matrix.times, matrix.seconds_per_tick = numerals.clock_times(texts[clock]), 1.0
    if left_out := [c for c in words if c != clock and matrix.names is not texts[c]]:
        shown = [names[c] if names and names[c] else f"column {c + 1}" for c in left_out]
        notes.append(f"Columns without numbers are left out: {listed(shown)}.")
    return as_recording(matrix, options, str(file))


def _is_wide(shape: tuple[int, ...], options: ReadOptions) -> bool:
    """A header over a few very long rows names samples, as X1 to X4097 does."""
    return options.channels_in is None and shape[1] > max(256, 4 * shape[0])


def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or cell.lower() == "nan"


def _find_body(head: list[cells.Row], separator: str, file: File) -> tuple[int, int]:
    """The first row of samples, and the number of columns."""
    counts = [sum(map(_is_value, row[:40])) for _, row in head]
    data = [
        index
        for index, (_, row) in enumerate(head)
        if counts[index] and not row[0].startswith(cells.COMMENT_SIGNS)
    ]
    if not data:
        raise SeizureNetError(f"{file}: holds no rows of numbers. Check that it is a recording.")
    later = data[len(data) // 2 :]
    width = max(cells.filled(head[index][1]) for index in later)
    words = _word_columns([head[index][1] for index in later], width)

    def is_samples(row: list[str]) -> bool:
        own = [cell for column, cell in enumerate(row[:40]) if column not in words]
        return all(numerals.parse_sample(cell, ".") is not None for cell in own)

    top = next((index for index in data if is_samples(head[index][1])), data[0])
    # A line such as "Rate,256" or a lone count, above a header, is not yet the table.
    for index in range(top, min(later[0], top + 30)):
        row = head[index][1]
        if any(row) and not counts[index] and cells.filled(row) >= width > 1:
            if not cells.is_comment(row, width, separator) and not is_samples(row):
                earlier = [head[i][1] for i in data if top <= i < index]
                if all(cells.filled(own) < width for own in earlier):
                    top = next(i for i in data if i > index)
            break
    while top and _is_damaged_samples(head[top - 1][1], width):
        top -= 1
    named = [cells.filled(row) for _, row in head[max(top - 1, 0) : top]]
    if named and width < named[0] <= len(head[top][1]):
        width = named[0]  # The last columns are empty so far.
    return top, width


def _is_damaged_samples(row: list[str], width: int) -> bool:
    """A first row with a bad cell must be reported, and not pass for a header or a title."""
    if row[0].lower() in numerals.SHEET_ERRORS:
        return True
    if cells.filled(row) != width or row[0].startswith(cells.COMMENT_SIGNS):
        return False
    if width == 1:
        return bool(re.fullmatch(r"[<>~+-]?\d[\d.,]*\D{1,2}\d*", row[0]))
    if is_time_name(row[0]) or _stated_rate([row]):
        return False
    values = [cell for cell in row[:40] if numerals.is_number(cell)]
    return 2 * len(values) >= min(width, 40) and not all(map(str.isdigit, values))


def _word_columns(rows: list[list[str]], width: int) -> list[int]:
    """Columns that hold words and no number, such as labels or clock times."""
    words = []
    for column in range(width):
        own = (row[column] for row in rows if column < len(row))
        given = (cell for cell in own if cell.lower() not in numerals.MISSING)
        first = next(given, None)
        if first is not None and not any(map(numerals.is_number, chain([first], given))):
            words.append(column)
    return words


def _find_names(
    above: list[list[str]], width: int, separator: str
) -> tuple[list[str] | None, list[str] | None]:
    """The header nearest above the samples, and a row of units below it."""
    units = None
    for row in reversed(above):
        comment = cells.is_comment(row, width, separator)
        row = cells.uncommented(row) if row[0].startswith(cells.COMMENT_SIGNS) and comment else row
        row = [cell.strip("'") for cell in row]
        if separator == cells.SPACES and len(row) > width:
            row = re.findall(r"(?:EEG )?\S+(?: [(\[]\S+[)\]])?", " ".join(row))
        if not cells.filled(row) <= width <= len(row) or sum(map(bool, row)) < min(width - 1, 2):
            continue
        row = row[:width]
        if any(map(microvolts_in, row)) and all(
            microvolts_in(cell) or _UNIT_WORD.fullmatch(cell.lower()) for cell in row
        ):
            units = row
        elif set(row) <= {"-", ""}:
            continue
        elif is_time_name(row[0]) or any(map(is_scalp_name, row[:300])):
            return row, units
        elif separator == cells.SPACES and sum(c.isalpha() and c.islower() for c in row) > 1:
            continue  # A sentence with as many words as there are columns.
        elif not comment and not _STATED_RATE.fullmatch(" ".join(row)[:200]):
            # Over a single column, a sentence is a title.
            return (row if width > 1 or len(row[0].split()) <= 2 else [""]), units
    return ([""] * width if units else None), units


def _numbers_the_columns(body: list[cells.Row], width: int) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over columns without names."""
    first = body[0][1][:width]
    if len(body) < 3 or width < 2:
        return False
    if first == ["", *map(str, range(width - 1))]:
        return True
    counting = any(first == [str(n + start) for n in range(width)] for start in (0, 1))
    whole = all(cell.lstrip("-").isdigit() for _, row in body[1:4] for cell in row[:width])
    return counting and (width > 3 or not whole)


def _stated_rate(above: list[list[str]]) -> float | None:
    for row in above:
        if stated := _STATED_RATE.fullmatch(" ".join(row).strip()[:200]):
            # Split at a comma, 173,61 would have come apart and not matched.
            if re.fullmatch(r"\d+,\d{3}", stated[1]):
                return None
            kilo = (stated[2] or "").lower() == "khz"
            return float(stated[1].replace(",", ".")) * (1000 if kilo else 1)
    return None


def _quickly(
    lines: list[str], width: int, separator: str, decimal: str | None
) -> NDArray[np.float64] | None:
    """NumPy's reading of a clean table; None if anything needs a closer look."""
    if decimal == ",":
        if separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        delimiter = None if separator == cells.SPACES else separator
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width else None


def _filled_rows(
    rows: Iterable[cells.Row], width: int, separator: str, file: File, notes: list[str]
) -> Iterator[cells.Row]:
    """Rows of the table's width, less comments and empty rows."""
    empty: list[int] = []
    skipped = 0
    for line, row in rows:
        if not any(row):
            empty.append(line)
            continue
        if cells.is_comment(row, width, separator):
            continue
        # Bare separators are how a spreadsheet saves an empty row, and pandas a row of NaN.
        if len(empty) > 2:
            yield from ((number, [""] * width) for number in empty)
        else:
            skipped += len(empty)
        empty = []
        if file.suffix == ".xlsx":
            row = row + [""] * (width - len(row))
        if not cells.filled(row) <= width <= len(row):
            raise SeizureNetError(
                f"{file}: line {line}, {quoted(' '.join(row[:20]))}, has {cells.filled(row)} "
                f"cell(s) where other lines have {width}. Correct or remove the line."
            )
        yield line, row
    if skipped:
        notes.append(f"{skipped} row(s) of empty cells are skipped. Write NaN for a lost sample.")


def _carefully(
    rows: Iterable[cells.Row],
    numeric: list[int],
    texts: dict[int, list[str]],
    decimal: str | None,
    source: str,
) -> NDArray[np.float64]:
    def values() -> Iterator[float]:
        for line, row in rows:
            for column, own in texts.items():
                own.append(row[column])
            chosen = [row[column] for column in numeric]
            yield from read_samples(chosen, decimal, source, line, plain=decimal != ",")

    flat = np.fromiter(values(), np.float64)
    if not len(flat):
        raise SeizureNetError(f"{source}: holds no rows of numbers. Check that it is a recording.")
    return flat.reshape(-1, len(numeric))
