"""A seizure table as labs keep it, in one plain form: a row for each event, and its owner."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from seizurenet.corpora.own.seizure_table.names import Names
from seizurenet.io.events.columns import names_events
from seizurenet.io.events.headings import TimeColumns, time_columns, with_units
from seizurenet.io.events.labels import NO, Meaning, Vocabulary
from seizurenet.io.events.rows import is_missing, labels_of, names_seizures
from seizurenet.io.formats.registry import split_suffix
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table, column_key

_ID = r"(name|path|id|no|nr|num|number|code|stem|s)?"
_FILE = re.compile(
    rf"(eeg|edf)?(file|filename|path|datei|fichier|archivo){_ID}"
    rf"|(eeg|edf)?(recording|record|rec|aufnahme|enregistrement|registro)(file)?{_ID}|edf{_ID}"
)
_PATIENT = re.compile(
    rf"(patient|patientin|paciente|paziente|subject|participant|subj|sub|pat|pt|case){_ID}"
)
_VISIT = re.compile(rf"(ses|session|run|task|visit|folder){_ID}")
_WHOLE = re.compile(r"(?<=\d)[.,]0$")  # pandas writes the id 1 as 1.0 beside an empty cell.
_DITTO = ('"', "''", "〃", "ditto", "same", "idem")
_PENDING = re.compile(r"(?i)\b(not (yet )?(review|annotat|scor|check|read)|pending|to ?do|tbd)")
_SUMS = re.compile(r"(?i)(grand |sub)?(total|sum|mean|average|median|count|summe|gesamt)\b.*")


@dataclass(frozen=True)
class Row:
    line: int
    file: str
    patient: str
    patient_is_stated: bool
    """False where it is taken from the row above."""
    visits: tuple[tuple[str, str], ...]
    """Headings such as session, each with its cell."""
    event: int | None
    """Its row in the sheet's ``events``; None if it says that there is no seizure."""


@dataclass(frozen=True)
class Sheet:
    title: str
    table: Table
    times: TimeColumns
    file: int | None
    patient: int | None

    @classmethod
    def of(cls, title: str, table: Table, names: Names) -> "Sheet | None":
        """None for a table without times."""
        table = with_units(_unpivoted(table))
        if (times := TimeColumns.of(table.header)) is None:
            return None
        free = [c for c in range(len(table.header)) if c not in times.indices]
        file = _naming(
            table, [c for c in free if not _is(_PATIENT, table, c)], _FILE, names.is_file
        )
        patient = _naming(table, [c for c in free if c != file], _PATIENT, names.is_patient)
        return cls(title, table, times, file, patient)

    def cells(self, column: int | None) -> list[str]:
        return [] if column is None else _given(self.table, column)

    def read(
        self, name: str, vocabulary: Vocabulary, notes: list[str]
    ) -> tuple[list[Row], Table, list[str]]:
        """Its rows, the table of their events, and a label for each. ``name`` is its file's."""
        table = self.table
        visits = [c for c in range(len(table.header)) if _is(_VISIT, table, c) and c != self.file]
        date = table.find("date", "datum", "start date")
        owners = {self.file, self.patient, *visits}
        kept = [c for c in range(len(table.header)) if c not in owners]
        rows, events, above, lent = [], list[list[str]](), dict[int | None, str](), []
        for cells, line in zip(table.rows, table.lines, strict=True):
            own: dict[int | None, str] = {
                c: "" if cell.lower() in _DITTO else cell for c, cell in enumerate(cells)
            }
            is_event = self._is_event(cells, kept, vocabulary)
            if self._is_furniture(cells):
                notes.append(f"{table.source}: line {line} holds no seizure and is skipped.")
                continue
            # Merged cells, and those left empty to say "as above".
            own |= {c: _WHOLE.sub("", own[c]) for c in owners if c in own}
            patient, file = own.get(self.patient, ""), own.get(self.file, "")
            if patient and patient != above.get(self.patient):
                above = {}
            elif file and file != above.get(self.file):
                above = {self.patient: above.get(self.patient, "")}
            above |= {c: own[c] for c in (*owners, date) if own.get(c)}
            if is_event and not file and above.get(self.file):
                lent.append(line)
            file = file or (above.get(self.file, "") if is_event else "")
            placed = tuple((table.header[c], above[c]) for c in visits if c in above)
            number = len(events) if is_event else None
            rows.append(Row(line, file, above.get(self.patient, ""), bool(patient), placed, number))
            if is_event:
                events.append([above.get(c, "") if c == date else cells[c] for c in kept])
        if lent:
            notes.append(
                f"{table.source}: {len(lent)} row(s) without a recording, such as line {lent[0]}, "
                "take that of the row above."
            )
        lines = [row.line for row in rows if row.event is not None]
        header = [table.header[c] for c in kept]
        timed = replace(table.part([]), header=header, rows=events, lines=lines)
        listing = names_seizures(name) or names_seizures(self.title) or not names_events(timed)
        return rows, timed, labels_of(timed, listing, vocabulary)

    def _is_event(self, cells: list[str], described: list[int], vocabulary: Vocabulary) -> bool:
        """A row without times is one only if it speaks of a seizure, or may yet."""
        own = (self.times.onset, self.times.duration, self.times.end)
        times = [cells[column.index] for column in own if column]
        if len(times) > 1 and all(re.fullmatch(r"[0:.,]+", cell) for cell in times):
            times = []
        if not all(_says_none(cell) for cell in times):
            return True
        texts = {c: cells[c] for c in described if c not in self.times.indices and cells[c] != "0"}
        return any(
            vocabulary.meaning(text).matters
            or _PENDING.search(text)
            or (re.search(r"(?i)type|seizures?\W*$", self.table.header[c]) and not _says_none(text))
            for c, text in texts.items()
        )

    def _is_furniture(self, cells: list[str]) -> bool:
        """A row of sums, or a sentence below the table."""
        first, *others = [cell for cell in cells if cell] or [""]
        if _SUMS.fullmatch(first) and not split_suffix(first)[1]:
            return self.file is None or cells[self.file] in ("", first)
        is_sentence = len(first.split()) > 2 or not re.search(r"\w", first)
        return not others and is_sentence and not split_suffix(first)[1]


def _says_none(cell: str) -> bool:
    if cell.lower() in ("?", "unknown") or re.search(r"\d", cell):
        return False
    meaning = Vocabulary().meaning(cell)
    return is_missing(cell) or cell.lower() in (*NO, "keine", "nil") or meaning is Meaning.NONE


def _given(table: Table, column: int) -> list[str]:
    return [row[column] for row in table.rows if not is_missing(row[column])]


def _is(pattern: re.Pattern[str], table: Table, column: int) -> bool:
    return bool(pattern.fullmatch(column_key(table.header[column])))


def _naming(
    table: Table, columns: list[int], heading: re.Pattern[str], known: Callable[[str], bool]
) -> int | None:
    """The column with such a heading, or else the one whose cells are mostly such names."""
    ranked = []
    for column in columns[:100]:
        cells = [*dict.fromkeys(_given(table, column))][:100]
        headed = _is(heading, table, column)
        fitting = sum(known(cell) for cell in cells if headed or not numerals.is_number(cell))
        share = fitting / max(len(cells), 1)
        describes = any(Vocabulary().meaning(cell).matters for cell in cells)
        if (headed and (cells or not table.rows)) or (share >= 0.5 and not describes):
            ranked.append((share + 0.6 * headed, -column))
    return -max(ranked)[1] if ranked else None


def _unpivoted(table: Table) -> Table:
    """A row for each seizure, where one row has several: Start 1, End 1, Start 2, End 2."""
    bare = [re.sub(r"(?<![\d:])\d\d?(?![\d:h])", "", name) for name in table.header]
    alike = defaultdict(list)
    for role in ("onset", "duration", "end"):
        for column in sorted(own.index for own in time_columns(bare, role)):
            alike[column_key(bare[column])].append(column)
    if not alike or (bare == table.header and all(len(own) == 1 for own in alike.values())):
        return table
    count = max(map(len, alike.values()))
    series = {own[0]: own for own in alike.values() if len(own) == count}
    kept = [c for c in range(len(bare)) if not any(c in own[1:] for own in series.values())]
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        for turn in range(count):
            if not turn or not all(_says_none(row[own[turn]]) for own in series.values()):
                rows.append([row[series[c][turn] if c in series else c] for c in kept])
                lines.append(line)
    header = [bare[c] if c in series else table.header[c] for c in kept]
    return replace(table, header=header, rows=rows, lines=lines)
