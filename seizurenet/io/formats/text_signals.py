"""Signals saved as text: a channel in each column or in each row, with or without names."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.channels import is_scalp_name
from seizurenet.io.files import File
from seizurenet.io.formats.devices import with_device_layout
from seizurenet.io.formats.matrices import (
    Matrix,
    as_recording,
    channels_are_rows,
    is_time_name,
)
from seizurenet.io.formats.text_headers import (
    MARKERS,
    find_body,
    find_names,
    numbers_the_columns,
    stated_rate,
    word_columns,
)
from seizurenet.io.messages import listed, quoted
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import read_noted_text
from seizurenet.io.text.tables import read_samples

_HEAD_ROWS = 200
_EVENT_TIMES = (r"(onset|start)(?![a-z])", r"(duration|end|stop)(?![a-z])")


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
    top, width = find_body(head, separator, file)
    above, body = [row for _, row in head[:top] if any(row)], head[top:]
    names, units = find_names(above, width, separator)
    if names is None and numbers_the_columns(body, width):
        names, body = body[0][1][:width], body[1:]
        notes.append("The first row counts the columns, so it is taken as a header.")
    sample = [row for _, row in body if any(row) and not cells.is_comment(row, width, separator)]
    words = word_columns(sample, width)
    if (
        names
        and width < 12
        and all(any(re.match(w, n.lower()) for n in names) for w in _EVENT_TIMES)
    ):
        raise SeizureNetError(
            f"{file}: is an events file, and no recording. Give the folder that holds both."
        )
    # A column of markers is empty until the first of them.
    if blank := [c for c in range(width) if not any(c < len(row) and row[c] for row in sample)]:
        whole = sheet if not lines else cells.split_lines(lines, separator, file)
        later = [
            row
            for line, row in whole
            if line > body[0][0] and any(row[c] for c in blank if c < len(row))
        ]
        words = sorted({*words, *(c for c in word_columns(later, width) if c in blank)})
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
        optional = bool(names and MARKERS.fullmatch(names[-1]))
        every = _filled_rows(chain(body, rows), width, separator, file, notes, optional)
        marks = [c for c in range(width) if names and MARKERS.fullmatch(names[c])]
        if signals := [
            c for c in numeric if marks and c not in marks and names and not is_time_name(names[c])
        ]:
            every = _without_markers(every, marks, signals, notes)
        values = _carefully(every, numeric, texts, decimal, str(file))

    matrix = Matrix(values.T, rate=stated_rate(above), notes=notes)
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
        matrix.by_clock = True
    if left_out := [c for c in words if c != clock and matrix.names is not texts[c]]:
        shown = [names[c] if names and names[c] else f"column {c + 1}" for c in left_out]
        notes.append(f"Columns without numbers are left out: {listed(shown)}.")
    matrix = with_device_layout(matrix, " ".join(" ".join(row) for row in above))
    return as_recording(matrix, options, str(file))


def _is_wide(shape: tuple[int, ...], options: ReadOptions) -> bool:
    """A header over a few very long rows names samples, as X1 to X4097 does."""
    return options.channels_in is None and shape[1] > max(256, 4 * shape[0])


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
    rows: Iterable[cells.Row],
    width: int,
    separator: str,
    file: File,
    notes: list[str],
    optional: bool,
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
        if file.suffix == ".xlsx" or (optional and len(row) == width - 1):
            row = row + [""] * (width - len(row))
        if not cells.filled(row) <= width <= len(row):
            raise SeizureNetError(
                f"{file}: line {line}, {quoted(' '.join(row[:20]))}, has {cells.filled(row)} "
                f"cell(s) where other lines have {width}. Correct or remove the line."
            )
        yield line, row
    if skipped:
        notes.append(f"{skipped} row(s) of empty cells are skipped. Write NaN for a lost sample.")


def _without_markers(
    rows: Iterable[cells.Row], marks: list[int], signals: list[int], notes: list[str]
) -> Iterator[cells.Row]:
    """A row with a marker and at most a time is no sample."""
    skipped = 0
    for line, row in rows:
        if any(row[c] for c in marks) and not any(row[c] for c in signals):
            skipped += 1
        else:
            yield line, row
    if skipped:
        notes.append(f"{skipped} row(s) that hold only a marker are skipped.")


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
