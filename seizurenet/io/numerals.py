"""Numbers and times as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d{1,5}):([0-5]?\d(?:[.,]\d+)?)", re.ASCII)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})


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
    return math.nan if cell.lower() in MISSING else parse_number(cell, decimal)


def parse_clock(cell: str) -> float | None:
    """Seconds of ``hh:mm:ss`` or ``mm:ss``, with any fraction."""
    clock = _CLOCK.fullmatch(cell)
    if not clock or (clock[1] and int(clock[2]) > 59):
        return None
    return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
