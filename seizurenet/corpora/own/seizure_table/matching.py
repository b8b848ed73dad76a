"""Which recording each row of a seizure table means."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress

from seizurenet.corpora.own.seizure_table.names import Names, Place, folders_of, holds, words
from seizurenet.corpora.own.seizure_table.sheets import Row
from seizurenet.corpora.patients import some
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.events.headings import TimeColumns
from seizurenet.io.events.rows import resolver_for
from seizurenet.io.messages import printable, quoted
from seizurenet.io.recording import Recording
from seizurenet.io.text.tables import Table

Opener = Callable[[Place], Recording]


class Matcher:
    """``scope`` holds the recordings that the sheet can mean."""

    def __init__(self, names: Names, scope: Sequence[Place], rows: Sequence[Row]) -> None:
        self._names, self._scope, self._rows = names, {*scope}, rows
        self._named = {place for row in rows for place in self._theirs(row.patient)}
        # A folder that every row has is where the files lay on another computer.
        self._one_folder = len({tuple(folders_of(row.file)) for row in rows if row.file}) == 1

    def match(self, events: Table, opener: Opener) -> dict[Row, list[Place]]:
        """Every recording that each row fits."""
        fits = {row: self._by_names(row) for row in self._rows}
        by_time = defaultdict(list)
        for row, places in fits.items():
            if not row.file and row.event is not None and len(places) > 1:
                by_time[tuple(places)].append(row)
        for candidates, rows in by_time.items():
            table = events.part([row.event or 0 for row in rows])
            fits |= zip(rows, _by_time(table, candidates, opener), strict=True)
        return fits

    def fault(self, row: Row, places: list[Place]) -> str:
        what = " of ".join(quoted(cell) for cell in (row.file, row.patient) if cell)
        what = f"line {row.line}" + f" ({what})" * bool(what)
        if places:
            return f"{what} fits {len(places)} recordings: {printable(some(places, 4))}."
        if not row.file and (self._theirs(row.patient) or not row.patient):
            return f"{what} names no file, and its time lies in no recording."
        elsewhere = next(filter(None, self._names.of_file(row.file, "")), None)
        if elsewhere:
            return f"{what} fits no recording; that name is only {printable(some(elsewhere))}."
        known = {p.name for p in self._scope} if row.file else {*self._names.patients.values()}
        near = suggestion(re.split(r"[/\\]", row.file or row.patient)[-1], known)
        return f"{what} fits no recording.{printable(near)}"

    def _theirs(self, patient: str) -> set[Place]:
        return self._scope & self._names.of_patient(patient) if patient else set()

    def _by_names(self, row: Row) -> list[Place]:
        theirs = self._theirs(row.patient)
        if not row.file:
            return self._by_visits(row, sorted(theirs if row.patient else self._scope))
        spare: list[Place] = []
        for places in self._names.of_file(row.file, row.patient):
            places = self._by_folders(row, [place for place in places if place in self._scope])
            if own := [place for place in places if place in theirs]:
                return self._by_visits(row, own)
            if row.patient_is_stated and self._named:
                # The table's ids are those of the paths, so another's recording is not meant.
                places = [p for p in places if p not in self._named and not self._has_owner(p)]
            spare = spare or places
        return self._by_visits(row, spare)

    def _has_owner(self, place: Place) -> bool:
        return place in self._names.patients and len({*self._names.patients.values()}) > 1

    def _by_folders(self, row: Row, places: list[Place]) -> list[Place]:
        folders = [words(folder) for folder in folders_of(row.file)]
        if not folders or not places:
            return places
        known = {
            own
            for own, f in zip(folders, folders_of(row.file), strict=True)
            if self._names.is_folder(f)
        }
        shared = {place: len(known & {*map(words, place.parent.parts)}) for place in places}
        best = [place for place in places if shared[place] == max(shared.values())]
        if known:
            # The innermost of the corpus's own folders must be one of the recording's.
            inner = next(own for own in reversed(folders) if own in known)
            return [place for place in best if inner in map(words, place.parent.parts)]
        return [p for p in best if self._one_folder or not self._has_owner(p)]

    def _by_visits(self, row: Row, places: list[Place]) -> list[Place]:
        for heading, cell in row.visits if len(places) > 1 else ():
            own, paths = words(cell), {place: words(str(place)) for place in places}
            # A bare 2 under the heading session stands for ses-02 or session2.
            word = words(heading)[0]
            forms = [(word, *own), (word[:3], *own)] + [own] * (not cell.isdecimal())
            fitting = [p for p in places if any(holds(paths[p], form) for form in forms)]
            places = fitting or [p for p in places if paths[p][:-1][-len(own) :] == own] or places
        return places


def _by_time(table: Table, places: Sequence[Place], opener: Opener) -> list[list[Place]]:
    """For each row, the recordings in which its date and time lie."""
    onset, found = TimeColumns.required(table).onset, [list[Place]() for _ in table.rows]
    told = False
    for place in places:
        recording = opener(place)
        with suppress(SeizureNetError):  # A recording that states no start cannot be meant.
            for times in resolver_for(table, recording).by_the_clock(onset):
                told = True
                for own, at in zip(found, times, strict=True):
                    own += [place] * (0 <= at < recording.duration_s and place not in own)
    return found if told else [list(places) for _ in found]
