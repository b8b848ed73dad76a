"""Where the samples of a text file begin, and what the lines above them say."""

import re
from itertools import chain

from seizurenet.errors import SeizureNetError
from seizurenet.io.channels import is_scalp_name
from seizurenet.io.files import File
from seizurenet.io.formats.matrices import (
    RATE_NAME,
    is_time_name,
)
from seizurenet.io.text import cells, numerals
from seizurenet.io.units import microvolts_in

_STATED_RATE = re.compile(
    rf"\W*(?:{RATE_NAME})\W{{0,3}}(?:hz\W{{0,3}})?[:= ] *(?:eeg_?)?(\d+(?:[.,]\d+)?) *(k?hz)?\W*",
    re.IGNORECASE,
)
# Mind Monitor writes this last cell only in the rows that have one.
MARKERS = re.compile(r"(?i)elements|markers?|events?|annotations?|comments?|notes?")
_UNIT_WORD = re.compile(r"[(\[]?(s|sec|ms|hh:mm:ss.*|units?|-)?[)\]]?")


def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or cell.lower() == "nan"


def find_body(head: list[cells.Row], separator: str, file: File) -> tuple[int, int]:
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
    words = word_columns([head[index][1] for index in later], width)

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
    optional = bool(named and named[0] and MARKERS.fullmatch(head[top - 1][1][named[0] - 1]))
    if named and width < named[0] <= len(head[top][1]) + optional:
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
    if is_time_name(row[0]) or stated_rate([row]):
        return False
    values = [cell for cell in row[:40] if numerals.is_number(cell)]
    return 2 * len(values) >= min(width, 40) and not all(map(str.isdigit, values))


def word_columns(rows: list[list[str]], width: int) -> list[int]:
    """Columns that hold words and no number, such as labels or clock times."""
    words = []
    for column in range(width):
        own = (row[column] for row in rows if column < len(row))
        given = (cell for cell in own if cell.lower() not in numerals.MISSING)
        first = next(given, None)
        if first is not None and not any(map(numerals.is_number, chain([first], given))):
            words.append(column)
    return words


def find_names(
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
        if any(microvolts_in(cell) or cell in ("s", "ms") for cell in row) and all(
            microvolts_in(cell) or _UNIT_WORD.fullmatch(cell.lower()) for cell in row
        ):
            units = row
        elif set(row) <= {"-", ""} or row[0].startswith("title:"):
            continue
        elif is_time_name(row[0]) or any(map(is_scalp_name, row[:300])):
            return row, units
        elif separator == cells.SPACES and sum(c.isalpha() and c.islower() for c in row) > 1:
            continue  # A sentence with as many words as there are columns.
        elif not comment and not _STATED_RATE.fullmatch(" ".join(row)[:200]):
            # Over a single column, a sentence is a title.
            return (row if width > 1 or len(row[0].split()) <= 2 else [""]), units
    return ([""] * width if units else None), units


def numbers_the_columns(body: list[cells.Row], width: int) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over columns without names."""
    first = body[0][1][:width]
    if len(body) < 3 or width < 2:
        return False
    if first == ["", *map(str, range(width - 1))]:
        return True
    counting = any(first == [str(n + start) for n in range(width)] for start in (0, 1))
    whole = all(cell.lstrip("-").isdigit() for _, row in body[1:4] for cell in row[:width])
    return counting and (width > 3 or not whole)


def stated_rate(above: list[list[str]]) -> float | None:
    for row in above:
        # Emotiv's line of metadata has "sampling rate:eeg_128;mot_32" among other facts.
        facts = [cell.partition(";")[0] for cell in row if ":" in cell or "=" in cell]
        whole = any(cell[:1].isdigit() for cell in row)  # 173,61 comes apart at its comma.
        for text in [" ".join(row), *([] if whole else facts)]:
            if not (stated := _STATED_RATE.fullmatch(text.strip()[:200])):
                continue
            if re.fullmatch(r"\d+,\d{3}", stated[1]):
                return None
            kilo = (stated[2] or "").lower() == "khz"
            return float(stated[1].replace(",", ".")) * (1000 if kilo else 1)
    return None
