"""Lines of text, or a spreadsheet, split into cells."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, check_archive
from seizurenet.io.messages import option, quoted, refusing
from seizurenet.io.text.decoding import text_blocks
from seizurenet.io.text.numerals import SHEET_ERRORS

Row = tuple[int, list[str]]
"""A line's number, and its trimmed cells."""

SPACES = " "
ONE_COLUMN = "\x1f"
WORKBOOKS = (".xlsx", ".xlsm")
COMMENT_SIGNS = ("#", "%", "//")
HEAD_CHARACTERS = 2**18
_HEAD_LINES = 250
_MOST_SHEET_CELLS = 50_000_000
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_DECIMAL_COMMA = re.compile(r"[+\-−]?(\d+:){0,2}(0\d?|[1-9][\d.]*),\d+([eE][+-]?\d+)?")
_ONLY_DECIMAL = re.compile(r"-0,\d+|[+\-−]?\d+(,0\d+|,\d+[eE][+-]\d+)")
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"


def first_lines(file: File, encoding: str | None, notes: list[str]) -> list[str]:
    """Some hundreds at least, each cut to ``HEAD_CHARACTERS``."""
    lines: list[str] = []
    for _, text in text_blocks(file, encoding, notes):
        lines += (line[:HEAD_CHARACTERS] for line in text.removesuffix("\n").split("\n"))
        if sum(1 for _ in islice(filter(None, lines), _HEAD_LINES)) == _HEAD_LINES:
            break
    return lines


def find_separator(lines: Sequence[str], decimal: str | None, file: File) -> str:
    """The separator that most of the first lines hold, so that a title cannot mislead."""
    if declared := _DECLARATION.fullmatch(lines[0]):
        return declared[1]
    content = (line for line in lines if line.strip() and not _is_remark(line))
    sample = [_QUOTED.sub("q", line[:20_000]) for line in islice(content, 200)]
    # Long preambles are common, so the last lines speak for the table too.
    groups = (sample, sample[-2:] if len(sample) < 200 else sample[-20:])
    for separator in "\t;|,":
        holds = [
            sum(separator in line.strip(" ").rstrip(separator) for line in group) / len(group)
            for group in groups
            if group
        ]
        if holds and (holds[0] >= 0.5 or holds[1] == 1):
            if separator == "\t" and _tabs_only_pad(sample):
                continue
            if separator != "," or not _commas_are_decimal(sample, lines, decimal, file):
                return separator
    body = sample[len(sample) // 2 :]
    if 2 * sum(len(line.split()) > 1 for line in body) > len(body):
        return SPACES
    for separator in "\t;,":
        if body and all(line.rstrip(" ").endswith(separator) for line in body):
            return separator
    return ONE_COLUMN


def _is_remark(line: str) -> bool:
    return line.lstrip('" \t').startswith(COMMENT_SIGNS) and line[1:2] not in (",", ";", "\t")


def _tabs_only_pad(sample: list[str]) -> bool:
    """Tabs that indent, follow a comma or align columns separate nothing by themselves."""
    tabbed = [line for line in sample if "\t" in line]
    return not any(re.search(r"[^,;\s] *\t", line.rstrip()) for line in tabbed)


def _commas_are_decimal(
    sample: list[str], lines: Sequence[str], decimal: str | None, file: File
) -> bool:
    body = [line.split() for line in sample[len(sample) // 2 :]]
    words = [word for line in body for word in line if "," in word]
    if not words or not all(map(_DECIMAL_COMMA.fullmatch, words)):
        return False
    if all(len(line) > 1 for line in body):
        # Dates with times look alike, but stand under a header with as many commas.
        headings = len(re.findall(r"[^\d\s],[^\W\d]", sample[0]))
        return not 0 < headings == sample[-1].count(",")
    if decimal:
        return decimal == ","
    # Each line is like 12,5: one number, or two whole ones.
    values = [line.strip() for line in islice(lines, 100_000)]
    first = next((n for n, value in enumerate(values) if _DECIMAL_COMMA.fullmatch(value)), 0)
    if any(re.fullmatch(r"[+-]?\d+,( +-?|-)\d+", value) for value in values[first:]):
        return False
    if any(_ONLY_DECIMAL.fullmatch(v) or re.fullmatch(r"-?\d+", v) for v in values[first:]):
        return True
    above = next((value for value in reversed(values[:first]) if value.strip(",")), "")
    if above.count(",") == 1 and not _is_remark(above):
        return False
    raise SeizureNetError(
        f"{file}: line {first + 1}, {quoted(values[first])}, may be one number with a decimal "
        f"comma or two columns. Give the decimal sign with {option('decimal')}."
    )


def split_lines(lines: Sequence[str], separator: str, file: File, first: int = 1) -> Iterator[Row]:
    """A row for each line that is not blank. A quoted cell may run over several lines."""
    numbered = enumerate(lines, first)
    for number, line in numbered:
        if not line.strip(" \xa0") or (number == 1 and _DECLARATION.fullmatch(line)):
            continue
        if separator == SPACES:
            cells = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
        elif '"' not in line or line.lstrip().startswith("# "):
            cells = line.split(separator)
        else:
            cells = _split_quoted(line, numbered, separator, f"{file}: line {number}")
        yield number, [cell.strip(_INVISIBLE) for cell in cells] or [""]


def _split_quoted(
    line: str, following: Iterator[tuple[int, str]], separator: str, place: str
) -> list[str]:
    def feed() -> Iterator[str]:
        yield line + "\n"
        # The csv module asks for more only while a quote is open.
        for _, more in islice(following, 20):
            yield more + "\n"
        raise csv.Error

    try:
        return next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise SeizureNetError(f"{place} opens a quote that is never closed. Close it.") from None


def filled(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(filled(cells) for _, cells in rows if not cells[0].startswith(COMMENT_SIGNS))
    del widths[0]
    if len(widths) > 1:
        del widths[1]
    return max(widths, key=lambda width: (widths[width], width), default=0)


def is_comment(cells: list[str], width: int, separator: str) -> bool:
    """A whole row that starts with ``#1.txt`` or ``#N/A``, or a column named ``#``, is none."""
    first = cells[0]
    if not first.startswith(COMMENT_SIGNS) or first.lower() in SHEET_ERRORS:
        return False
    spaced = separator == SPACES or first.lstrip("#%/").startswith(" ")
    return spaced or filled(cells) < max(width, 2)


def uncommented(cells: list[str]) -> list[str]:
    """The header that ``numpy.savetxt`` wrote as a comment."""
    first = cells[0].lstrip("#%/ ")
    return [first, *cells[1:]] if first else cells[1:]


def sheets(file: File, most_rows: int | None = None) -> Iterator[tuple[str, list[Row], bool]]:
    """Each visible sheet that holds cells: its title, its rows, and whether others follow."""
    import openpyxl

    content, count = io.BytesIO(file.read_bytes()), 0
    refused = partial(refusing, file, "an Excel workbook", "Save it again as .xlsx or CSV.")
    with refused():
        check_archive(zipfile.ZipFile(content), file)
        book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        rows: list[Row] = []
        with refused():
            sheet.reset_dimensions()
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                count += len(values) + 10
                if count > _MOST_SHEET_CELLS:
                    raise SeizureNetError(f"{file}: holds too many cells. Save it as CSV.")
                if any(cells := [_cell_text(value) for value in values]):
                    rows.append((number, cells))
                if len(rows) == most_rows:
                    break
        if rows:
            yield sheet.title, rows, sheet is not visible[-1]


def sheet_rows(file: File, most_rows: int | None = None) -> tuple[list[Row], list[str]]:
    """The cells of a workbook's first sheet, and notes."""
    title, rows, more = next(sheets(file, most_rows), ("", [], False))
    return rows, [f"Of the workbook's sheets only {quoted(title)} was read."] * more


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        # The format [h]:mm:ss holds times of day as well as lengths, so it stays a clock time.
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        value = clock.rstrip("0").rstrip(".") if minutes >= 0 else value.total_seconds()
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None else str(value).strip(_INVISIBLE)
