"""What seizure tables say of each recording."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from seizurenet.corpora.levels import Patients, find_patients
from seizurenet.corpora.own.seizure_table.finding import calls_itself_so, sheets_of
from seizurenet.corpora.own.seizure_table.matching import Matcher, Opener
from seizurenet.corpora.own.seizure_table.names import Names, Place
from seizurenet.corpora.own.seizure_table.sheets import Row, Sheet
from seizurenet.corpora.patients import SAME_PATIENT
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.headings import TimeColumns
from seizurenet.io.events.labels import Vocabulary, folded
from seizurenet.io.events.rows import EventsFile, events_in, resolver_for
from seizurenet.io.files import File
from seizurenet.io.messages import listed, quoted
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table, read_table

_MOST_FAULTS = 20


@dataclass
class _Matched:
    """One sheet, with its rows sorted to their recordings."""

    file: File
    events: Table
    labels: list[str]
    scope: list[Place]
    opener: Opener
    rows: dict[Place, list[Row]] = field(default_factory=lambda: defaultdict(list))
    faults: list[str] = field(default_factory=list)

    def numbers(self, place: Place) -> list[int]:
        return [row.event for row in self.rows.get(place, ()) if row.event is not None]

    def read(self, place: Place, recording: Recording, vocabulary: Vocabulary) -> EventsFile:
        own = self.numbers(place)
        labels = [self.labels[number] for number in own]
        return events_in(self.events.part(own), labels, recording, vocabulary, self._usual)

    @cached_property
    def _usual(self) -> Counter[str]:
        """Where one recording's times fit in two ways, the other rows tell which is meant."""
        onset, usual = TimeColumns.required(self.events).onset, Counter[str]()
        if not all(numerals.is_number(row[onset.index]) for row in self.events.rows):
            for place in self.rows:
                with suppress(SeizureNetError):  # It is reported when that recording is read.
                    part = self.events.part(self.numbers(place))
                    usual.update(resolver_for(part, self.opener(place)).fits(onset))
        return usual


class SeizureTables:
    """The tables that were found, or the one that the user has ``named``.

    Only where ``all_here`` must every row fit one of the ``recordings``.
    """

    def __init__(
        self,
        files: Sequence[File],
        recordings: Sequence[Place],
        opener: Opener,
        reading: ReadOptions,
        vocabulary: Vocabulary,
        named: bool = False,
        all_here: bool = True,
    ) -> None:
        self.named, self.notes, self.files = named, list[str](), list[File]()
        self._opener, self._vocabulary, self._all_here = opener, vocabulary, all_here
        self._names, self._sheets = Names(recordings if files else ()), list[_Matched]()
        for file in files:
            self._add(file, reading)
        self.covered = {place for sheet in self._sheets for place in sheet.scope}
        """The recordings that the tables speak for, with a row or by having none."""

    def __bool__(self) -> bool:
        return bool(self.files)

    def lists(self, place: Place) -> bool:
        return any(place in sheet.rows for sheet in self._sheets)

    def events(self, place: Place, recording: Recording) -> EventsFile:
        sheets = [sheet for sheet in self._sheets if sheet.numbers(place)]
        first, *others = [s.read(place, recording, self._vocabulary) for s in sheets] or [
            EventsFile((), None)
        ]
        for sheet, other in zip(sheets[1:], others, strict=True):
            if sheet.file == sheets[0].file:
                written = {**first.written, **other.written}
                first = replace(first, events=first.events + other.events, written=written)
            elif sorted(e.onset for e in other.events) != sorted(e.onset for e in first.events):
                raise SeizureNetError(
                    f"{first.source} and {other.source}: list different seizures for {place}. "
                    "Keep one table, or name it with --seizure-table."
                )
        return first

    def patients(self, places: Sequence[Place], notes: list[str]) -> Patients:
        """A column of patients outranks the paths. Files without a row go with their folder."""
        found, stated, spelling = find_patients(places), dict[Place, str](), dict[str, str]()
        for sheet in self._sheets:
            for place, rows in sheet.rows.items():
                if cell := next((row.patient for row in rows if row.patient_is_stated), ""):
                    stated[place] = cell
                elif rows[0].patient and place not in found.of:
                    stated[place] = rows[0].patient
        for place, cell in stated.items():
            stated[place] = spelling.setdefault(folded(cell), SAME_PATIENT.get(cell.lower(), cell))
        in_folder = defaultdict(set)
        for place, name in stated.items():
            in_folder[found.of.get(place)].add(name)
        names = [name for own in in_folder.values() for name in own]
        if not stated or (None not in in_folder and len({*names}) == len(names) == len(in_folder)):
            return found  # The paths tell the same people apart.
        of = {}
        for place in places:
            folder = found.of.get(place)
            own = in_folder.get(folder, {folder}) if folder else set()
            own = own if len(own) == 1 else {n for n in names if place in self._names.of_patient(n)}
            if patient := stated.get(place) or (next(iter(own)) if len(own) == 1 else None):
                of[place] = patient
        how = f"the column of patients in {listed(file.name for file in self.files)}"
        if unknown := [str(place) for place in places if place not in of]:
            notes.append(
                f"No row names the patient of {listed(unknown, 3)}, so one person may be on "
                "both sides of a split. Give each such file a row with its patient and no times."
            )
        return Patients(of, how, found.groups | of if unknown else {})

    def _add(self, file: File, reading: ReadOptions) -> None:
        sheets, others = sheets_of(file, self._names, reading)
        if not sheets:
            TimeColumns.required(read_table(file, reading, open_ended=True))
        notes = [f"{file}: {note}" for sheet in sheets for note in sheet.table.notes]
        if others:
            notes.append(f"{file}: these sheets are not read as seizures: {listed(others)}.")
        matched = [self._match(file, sheet, notes) for sheet in sheets]
        if not (self.named or calls_itself_so(file)) and not any(map(self._is_meant, matched)):
            self.notes.append(
                f"{file}: is not read as seizures. If it lists them, name it with --seizure-table."
            )
            return
        faults = [
            f"{s.events.source}: " * (not n) + f for s in matched for n, f in enumerate(s.faults)
        ]
        if faults:
            more = f" So do {len(faults) - _MOST_FAULTS} more." * (len(faults) > _MOST_FAULTS)
            raise SeizureNetError(
                f"{' '.join(faults[:_MOST_FAULTS])}{more} Each row must fit one recording: correct "
                "or remove it, or give its file with its folder or its patient."
            )
        self.files.append(file)
        self.notes += notes
        self._sheets += matched

    def _match(self, file: File, sheet: Sheet, notes: list[str]) -> _Matched:
        rows, events, labels = sheet.read(file.stem, self._vocabulary, notes)
        scope = self._scope(file, sheet)
        matched, matcher = (
            _Matched(file, events, labels, scope, self._opener),
            Matcher(self._names, scope, rows),
        )
        for row, places in matcher.match(events, self._opener).items():
            if row.event is None and not row.file:
                continue  # A heading for the rows below, or a patient without seizures.
            if len(places) == 1:
                matched.rows[places[0]].append(row)
            elif places or self._all_here:
                matched.faults.append(matcher.fault(row, places))
        for place, own in matched.rows.items():
            people = {folded(row.patient): row for row in own if row.patient_is_stated}
            if len(people) > 1 and not all(place in self._names.of_patient(p) for p in people):
                one, other, *_ = people.values()
                matched.faults.append(
                    f"lines {one.line} and {other.line} give {place} to two patients, "
                    f"{quoted(one.patient)} and {quoted(other.patient)}."
                )
        return matched

    def _scope(self, file: File, sheet: Sheet) -> list[Place]:
        """The recordings under the table's folder, or of the patient whom it is named after."""
        names, scope = self._names, self._names.places
        for folder in () if self.named else file.relative.parents:
            if scope := [place for place in names.places if folder in place.parents]:
                break
        for title in (sheet.title, file.stem) if sheet.patient is None else ():
            if names.is_patient(title) and len({*names.patients.values()}) > 1:
                return [place for place in scope if place in names.of_patient(title)] or scope
            if sheet.file is None and names.is_file(title):
                return [p for p in next(filter(None, names.of_file(title, ""))) if p in scope]
        return scope

    def _is_meant(self, sheet: _Matched) -> bool:
        """A list of the recordings has their starts and lengths, and so covers each of them."""
        if not sheet.rows or any(len(sheet.numbers(place)) != 1 for place in sheet.rows):
            return bool(sheet.rows)
        for place in sheet.rows:
            recording = self._opener(place)
            events = sheet.read(place, recording, self._vocabulary).events
            if events[0].duration < 0.95 * recording.duration_s:
                return True
        return False
