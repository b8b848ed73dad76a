"""Which columns of an events table hold its times, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from seizurenet.errors import SeizureNetError
from seizurenet.io.messages import listed
from seizurenet.io.text.tables import Table, column_key

_UNITS = {
    "s|secs?|seconds?|sek|sekunden": 1.0,
    "ms|msecs?|millis(econds?)?": 1e-3,
    "[uμ]s|usecs?|microseconds?": 1e-6,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
}
SAMPLES = "samples?|samp|smp|idx|index|points?|frames?"
CLOCK = "clock|wallclock|ofday|tod|absolute|utc|local"
ELAPSED = "elapsed|relative|(from|since|after)(the)?(file|recording)?start"
_AROUND = (
    "seizure|sz|ictal|event|eeg|electrographic|electrical|clinical|anfalls|time|zeit|timestamp"
    "|date|in|of|n"
)
_EXTRA = "|".join([*_UNITS, SAMPLES, CLOCK, ELAPSED, _AROUND])
_ROLES = {
    "onset": "onset|start|begin|beginn|anfang|d[eé]but|inicio|inizio|from",
    "duration": "duration|length|dur|dauer|dur[eé]e|duraci[oó]n|durata|nsamples|numsamples",
    "end": "end|stop|offset|finish|ende|fin|fine|to",
    "moment": "time|timestamp|datetime|zeit|uhrzeit|heure|hora|sample",
}
TIME_WORD = "onset|start|begin|anfang|but|inicio|inizio|from|time|zeit|heure|hora"
"""Whatever its encoding, a table of events holds one of these."""
# Such as hh:mm:ss.ms or DD.MM.YYYY.
_NOTATION = re.compile(
    r"(?i)(?<![a-z])(h+:m+(:s+)?|m+:s+|hh\W?mm\W?ss|[dmyjt]{2,4}([-/.])[dmyjt]{2,3}\3[dmyjt]{2,4}"
    r"|24 ?h(ours?|r)?|am/pm)([.,:](m?s+|f+|0+|x+))?(?![a-z])"
)
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class TimeColumn:
    index: int
    extras: str
    """What its heading says besides, such as the unit."""

    def says(self, pattern: str) -> bool:
        return bool(
            re.fullmatch(f"({_AROUND})*({pattern})({_AROUND}|{CLOCK}|{ELAPSED})*", self.extras)
        )

    @property
    def is_unit(self) -> bool:
        return self.scale is not None or self.says(SAMPLES)

    @property
    def scale(self) -> float | None:
        return next((scale for unit, scale in _UNITS.items() if self.says(unit)), None)


@dataclass(frozen=True)
class TimeColumns:
    onset: TimeColumn
    duration: TimeColumn | None
    end: TimeColumn | None
    indices: frozenset[int]
    """Of these and of all other columns of times."""

    @classmethod
    def of(cls, header: Sequence[str]) -> "TimeColumns | None":
        onsets, durations, ends = (time_columns(header, r) for r in ("onset", "duration", "end"))
        onsets = onsets or time_columns(header, "moment")
        # Marks of start and end need no length, but they need their labels.
        if not onsets or not (durations or ends or len(header) > len(onsets)):
            return None
        indices = frozenset(column.index for column in (*onsets, *durations, *ends))
        # Beside Seizure start and Seizure end, a plain Start is the recording's.
        own = [
            [c for c in role if re.search("seizure|sz", c.extras)]
            for role in (onsets, durations, ends)
        ]
        if own[0] and (own[1] or own[2]) and onsets[0] not in own[0]:
            onsets, durations, ends = own
        return cls(onsets[0], next(iter(durations), None), next(iter(ends), None), indices)

    @classmethod
    def required(cls, table: Table) -> "TimeColumns":
        if found := cls.of(table.header):
            return found
        raise SeizureNetError(
            f"{table.source}: needs the columns onset and duration, or start and end, but has "
            f"{listed(table.header)}. Name the columns so in a header."
        )

    @property
    def have_lengths(self) -> bool:
        return bool(self.duration or self.end)


def time_columns(header: Sequence[str], role: str) -> list[TimeColumn]:
    """The columns such as ``Seizure start time (s)``, the plainest first."""
    found = []
    for index, name in enumerate(header[:_MOST_COLUMNS]):
        if read := _heading(name[:200], role):
            column = TimeColumn(index, read[1])
            indirect = column.extras == "date", column.says(f"{SAMPLES}|{CLOCK}")
            found.append((indirect, "clinical" in column.extras, read[0], index, column))
    return [column for *_, column in sorted(found)]


@lru_cache(maxsize=4096)
def _heading(name: str, role: str) -> tuple[tuple[int, int], str] | None:
    """How plain it is, and its extras."""
    key = column_key(_NOTATION.sub("", name))[:60]
    for rank, word in enumerate(_ROLES[role].split("|")):
        if match := re.fullmatch(f"(?P<a>({_EXTRA})*){word}(?P<b>({_EXTRA})*)", key):
            return (rank, len(key)), match["a"] + "sample" * ("sample" in word) + match["b"]
    return None


def with_units(table: Table) -> Table:
    """A first row that gives the times' units or notation joins the header."""
    times = TimeColumns.of(table.header)
    if times is None or not table.rows:
        return table
    header, first = list(table.header), table.rows[0]
    given = {c: first[c] for c in times.indices if first[c].strip("-")}
    extras = {c: column_key(_NOTATION.sub("", cell))[:60] for c, cell in given.items()}
    if given and all(
        re.fullmatch(f"({_EXTRA}|units?)*", extras[c]) and re.search(r"(?i)[a-zµμ]", cell)
        for c, cell in given.items()
    ):
        stated = {c.index for role in _ROLES for c in time_columns(header, role) if c.is_unit}
        for column in given.keys() - stated:
            header[column] += " " + re.sub(r"(?i)units?", "", given[column])
        table = replace(table.part(range(1, len(table.rows))), header=header, notes=table.notes)
    # Without this heading, 01:30 would be a minute and a half.
    hours = [c for c in times.indices if re.search(r"(?i)(?<![a-z])h+:m+(?![:m])", header[c])]
    rows = [
        [
            cell + ":00" * (c in hours and bool(re.fullmatch(r"\d+:\d\d", cell)))
            for c, cell in enumerate(row)
        ]
        for row in (table.rows if hours else ())
    ]
    return replace(table, rows=rows) if hours else table
