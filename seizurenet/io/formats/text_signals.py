"""Signals saved as text: a channel in each column or in each row, with or without names."""

import re
from itertools import islice

import numpy as np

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
from seizurenet.io.formats.text_columns import ColumnReader
from seizurenet.io.formats.text_headers import (
    MARKERS,
    find_body,
    find_names,
    numbers_the_columns,
    stated_rate,
    word_columns,
)
from seizurenet.io.formats.text_rows import read_long_rows
from seizurenet.io.formats.text_samples import Body, Shape
from seizurenet.io.limits import MAX_CHANNELS
from seizurenet.io.messages import listed, quoted
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text import cells, numerals
from seizurenet.io.text.decoding import most_lines, text_blocks

_HEAD_ROWS, _HEAD_COLUMNS = 200, 300
_EVENT_TIMES = (r"(onset|start)(?![a-z])", r"(duration|end|stop)(?![a-z])")


def open_text(file: File, options: ReadOptions) -> Recording:
    sheet, notes, long_rows = None, list[str](), False
    if file.suffix in cells.WORKBOOKS:
        sheet, notes = cells.sheet_rows(file)
        head, separator = sheet[:_HEAD_ROWS], "\t"
    else:
        head, separator, long_rows = _head(file, options, notes)
    top, width = find_body(head, separator, file)
    above, rows = [row for _, row in head[:top] if any(row)], head[top:]
    names, units = find_names(above, width, separator)
    if names is None and numbers_the_columns(rows, width):
        names, rows = rows[0][1][:width], rows[1:]
        notes.append("The first row counts the columns, so it is taken as a header.")
    if (
        names
        and width < 12
        and all(any(re.match(w, n.lower()) for n in names) for w in _EVENT_TIMES)
    ):
        raise SeizureNetError(
            f"{file}: is an events file, and no recording. Give the folder that holds both."
        )
    shape = _shape(rows, names, width, separator, options)
    if sheet is not None:
        reader = ColumnReader(file, shape, len(sheet))
        reader.add_rows(row for row in sheet if row[0] >= shape.first_line)
        body = reader.finish(notes)
    elif long_rows:
        blocks = text_blocks(file, options.encoding, notes)
        body = read_long_rows(file, shape, blocks, most_lines(file))
    else:
        reader = ColumnReader(file, shape, min(most_lines(file), file.size // max(width - 1, 1)))
        reader.add_blocks(text_blocks(file, options.encoding, notes))
        body = reader.finish(notes)
    matrix = Matrix(body.values.T, rate=stated_rate(above), notes=notes)
    _arrange(matrix, body, shape, names, units, options, str(file))
    matrix = with_device_layout(matrix, " ".join(" ".join(row) for row in above))
    return as_recording(matrix, options, str(file))


def holds_samples(workbook: File) -> bool:
    """Most workbooks beside recordings are notes and lists, so their first rows decide."""
    rows = [row for _, row in cells.sheet_rows(workbook, 40)[0]]
    filled = [cell for row in rows[len(rows) // 2 :] for cell in row[:_HEAD_COLUMNS] if cell]
    numbers = sum(numerals.is_number(c) or numerals.clock_seconds(c) is not None for c in filled)
    return numbers >= max(0.9 * len(filled), 20)


def _head(file: File, options: ReadOptions, notes: list[str]) -> tuple[list[cells.Row], str, bool]:
    """The first rows, the separator, and whether the rows are too long to be given whole."""
    lines = cells.first_lines(file, options.encoding, notes)
    separator = cells.find_separator(lines, options.decimal, file)
    sign = None if separator == cells.SPACES else separator
    long_rows = False
    for at, line in enumerate(lines[: 2 * _HEAD_ROWS]):
        if len(line) <= MAX_CHANNELS:
            continue
        if len(parts := line.split(sign, 2 * MAX_CHANNELS)) > 2 * MAX_CHANNELS:
            lines[at], long_rows = separator.join(parts[:_HEAD_COLUMNS]), True
        elif len(line) == cells.HEAD_CHARACTERS:
            raise SeizureNetError(
                f"{file}: line {at + 1}, {quoted(line)}, is far too long, and no row of numbers. "
                "Check that the file is a recording, with separators and line breaks."
            )
    return [*islice(cells.split_lines(lines, separator, file), _HEAD_ROWS)], separator, long_rows


def _shape(
    rows: list[cells.Row], names: list[str] | None, width: int, separator: str, options: ReadOptions
) -> Shape:
    sample = [row for _, row in rows if any(row) and not cells.is_comment(row, width, separator)]
    words = word_columns(sample, width)
    blank = [c for c in range(width) if not any(c < len(row) and row[c] for row in sample)]
    # Only numbers like 1,234 need the sign, and a point is read as a decimal one anyway.
    decimal: str | None = options.decimal
    if not decimal and any("," in cell for row in sample for cell in row[:200]):
        decimal = numerals.decimal_sign(cell for row in sample for cell in row[:200])
    first = dict(enumerate(sample[0] if sample else ()))
    clock = next((c for c in words if numerals.clock_seconds(first.get(c, "")) is not None), None)
    marks = [c for c, name in enumerate(names or ()) if MARKERS.fullmatch(name)]
    times = [c for c, name in enumerate(names or ()) if is_time_name(name)]
    signals = sorted({*range(width)} - {*words, *marks, *times})
    return Shape(separator, decimal, rows[0][0], width, words, blank, clock, marks, signals)


def _arrange(
    matrix: Matrix,
    body: Body,
    shape: Shape,
    names: list[str] | None,
    units: list[str] | None,
    options: ReadOptions,
    source: str,
) -> None:
    """Settle which way time runs, and what names the channels."""
    values, words, labels = body.values, body.words, body.labels
    numeric = sorted({*range(shape.width)} - {*words})
    labelled = 0 in words and body.times is None and len({*labels}) == len(values)
    labelled &= options.channels_in == "rows" or len(values) < values.shape[1]
    if labelled:
        matrix.values, matrix.names = values, labels
        if len(values) > 1 and not is_scalp_name(labels[0]) and np.all(np.diff(values[0]) > 0):
            # A header of times or sample numbers looks like one more channel.
            labels[0] = labels[0] if is_time_name(labels[0]) else ""
    elif names == ["", *map(str, range(shape.width - 1))] and shape.width > 1 and not words:
        values = values[:, 1:]  # Under pandas' header, the first column is its index.
        matrix.values = values if channels_are_rows(values.shape, options, source) else values.T
    elif names and not all(numerals.is_number(names[column]) for column in numeric):
        cut = values.shape[1] > len(numeric)
        if cut or options.channels_in == "rows" or _is_wide(values.shape, options):
            matrix.values = values
        else:
            matrix.names = [names[column] for column in numeric]
            matrix.units = units and [units[column] for column in numeric]
    elif body.times is None and channels_are_rows(values.shape, options, source):
        matrix.values = values
    if body.times is not None:
        matrix.times, matrix.seconds_per_tick, matrix.by_clock = body.times, 1.0, True
    if left_out := [c for c in words if c != shape.clock and not (labelled and c == 0)]:
        shown = [names[c] if names and names[c] else f"column {c + 1}" for c in left_out]
        matrix.notes.append(f"Columns without numbers are left out: {listed(shown)}.")


def _is_wide(shape: tuple[int, ...], options: ReadOptions) -> bool:
    """A header over a few very long rows names samples, as X1 to X4097 does."""
    return options.channels_in is None and shape[1] > max(256, 4 * shape[0])
