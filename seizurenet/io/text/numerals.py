"""Numbers and times as people and spreadsheets write them."""

import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})
SHEET_ERRORS = frozenset({"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"})

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d{1,5}):([0-5]?\d(?:[.,]\d+)?)", re.ASCII)
_OF_DAY = re.compile(r"(?ai)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|h|uhr)?")
_DATE = re.compile(r"(?ai)\d+([-/.])\d\d?\1\d+[ T,]|[a-z]{3}.*\d{4}|\d-[a-z]{3}-\d|\d{8}T")
_ISO = re.compile(r"(?a)(\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(\.\d{1,6})?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_SIGNS |= {code + 0xFEE0: chr(code) for code in range(ord("+"), ord("9") + 1)}  # Full width.


class Ambiguous(Exception):
    """A cell such as 1,234, in a file that does not show which sign is the decimal one."""


def decimal_sign(cells: Iterable[str]) -> str | None:
    """The sign that the cells prove to be decimal, if they prove just one."""
    signs = set()
    for cell in cells:
        if "," in cell or "." in cell:
            cell = cell.translate(_SIGNS)
            if grouped := _GROUPED.fullmatch(cell):
                signs.add(grouped[2])
            elif _PLAIN.fullmatch(cell):
                signs.add("," if "," in cell else ".")
    signs.discard(None)
    return signs.pop() if len(signs) == 1 else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None


def parse_number(cell: str, decimal: str | None) -> float | None:
    """The cell's value, or None if it is no number."""
    cell = (cell if cell.isascii() else cell.translate(_SIGNS)).removeprefix("'")
    if grouped := _GROUPED.fullmatch(cell):
        mark = grouped[1]
        if mark in ".," and not grouped[2] and cell.count(mark) == 1:
            if decimal is None and mark == ",":
                raise Ambiguous
            if mark == (decimal or "."):
                return float(cell.replace(",", "."))
        return float(cell.replace(mark, "").replace(",", "."))
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in ("inf", "+inf", "-inf", "infinity", "-infinity"):
        return float(cell)
    return None


def parse_sample(cell: str, decimal: str | None) -> float | None:
    """As ``parse_number``, with NaN for a cell that says its value is missing."""
    return (
        math.nan
        if cell.lower() in MISSING or cell.lower() in SHEET_ERRORS
        else parse_number(cell, decimal)
    )


def parse_clock(cell: str) -> float | None:
    """Seconds of ``hh:mm:ss`` or ``mm:ss``, with any fraction."""
    clock = _CLOCK.fullmatch(cell)
    if not clock or (clock[1] and int(clock[2]) > 59):
        return None
    return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))


def time_of_day(cell: str) -> float | None:
    """Seconds since midnight of ``14:00:40``, ``14.00.40``, ``14:00`` or ``2:00:40 PM``."""
    clock = _OF_DAY.fullmatch(re.sub(r"^(\d\d?)\.(\d\d)\.(?=\d\d(?!\d))", r"\1:\2:", cell))
    if not clock or int(clock[1]) > 24:
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
    return hour * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))


def parse_moment(cell: str, day_first: bool = True) -> datetime | None:
    """A date with a time, in any usual spelling. ``day_first`` settles 01/02/2024."""
    if len(cell) > 60 or ":" not in cell or not _DATE.search(cell):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    try:
        with warnings.catch_warnings(action="ignore"):  # Of time zones that it does not know.
            return parser.parse(cell, dayfirst=day_first and not re.match(r"\d{4}", cell))
    except (ValueError, ArithmeticError):
        return None


def clock_seconds(cell: str) -> float | None:
    """Seconds of a clock time, or since 1970 of a date and time."""
    text = cell.strip("'[]")
    if (seconds := parse_clock(text)) is not None:
        return seconds
    if moment := parse_moment(text):
        with suppress(ValueError, OverflowError):
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return time_of_day(text)


def clock_times(texts: list[str]) -> NDArray[np.float64]:
    """``clock_seconds`` of each, or NaN. NumPy reads the ISO forms many times as fast."""
    if iso := _ISO.fullmatch(texts[0]):
        dated = texts if iso[1] else [f"1970-01-01T{text}" for text in texts]
        with suppress(ValueError, UserWarning), warnings.catch_warnings(action="error"):
            since = np.array(dated, "datetime64[us]") - np.datetime64(0, "us")
            return since / np.timedelta64(1, "s")
    return np.array([clock_seconds(text) for text in texts], np.float64)


def past_midnights(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times of day that go on rising."""
    return times + 86400.0 * np.cumsum(np.diff(times, prepend=times[0]) < -86000)
