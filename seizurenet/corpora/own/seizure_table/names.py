"""The recordings that a cell names, however it spells a file or a patient."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from seizurenet.corpora.levels import find_patients
from seizurenet.corpora.patients import may_name
from seizurenet.io.events.labels import folded
from seizurenet.io.formats.registry import split_suffix

Place = PurePosixPath
"""A recording's path under its corpus's root."""
Words = tuple[str, ...]


def words(text: str) -> Words:
    """Day_01 and day1 have the same. CHB-MIT has a chb02_16+ beside its chb02_16."""
    parts = re.findall(r"[^\W\d_]+|\d+|\+", folded(text))
    return tuple(part.lstrip("0") or "0" for part in parts)


def stem_of(name: str) -> str:
    return re.sub(r"(?i)_i?eeg$", "", split_suffix(name)[0])


def folders_of(cell: str) -> list[str]:
    return [part for part in _parts(cell)[:-1] if part != ".."]


def _parts(cell: str) -> list[str]:
    parts = re.split(r"[/\\]", folded(cell).strip("\"'"))
    return [part for part in parts if part not in ("", ".")] or [""]


def holds(whole: Words, part: Words) -> bool:
    return bool(part) and any(whole[at : at + len(part)] == part for at in range(len(whole)))


class Names:
    def __init__(self, places: Sequence[Place]) -> None:
        self.places = list(places)
        self.patients = find_patients(self.places).of if places else {}
        self._index: dict[tuple[str, object], list[Place]] = defaultdict(list)
        self._of_patient: dict[str, frozenset[Place]] = {}
        for place in places:
            stem = stem_of(place.name)
            keys = {("name", folded(place.name)), ("stem", folded(stem)), ("words", words(stem))}
            for key in keys | {("folder", words(folder)) for folder in place.parent.parts}:
                self._index[key].append(place)

    def of_patient(self, cell: str) -> frozenset[Place]:
        """By the patients that the paths give, else by any folder, else by the files' names."""
        if cell not in self._of_patient:
            own = words(cell)
            ids = {name for name in {*self.patients.values()} if _is_id(cell, name)}
            found = [place for place, name in self.patients.items() if name in ids]
            found = found or self._find("folder", own)
            if not found and own and not all(map(str.isdecimal, own)):
                found = [place for place in self.places if holds(words(place.stem), own)]
            self._of_patient[cell] = frozenset(found)
        return self._of_patient[cell]

    def is_patient(self, cell: str) -> bool:
        return any(
            words(cell) == words(name) or may_name(cell, name) for name in {*self.patients.values()}
        )

    def is_file(self, cell: str) -> bool:
        return bool(self._find("words", words(stem_of(_parts(cell)[-1]))))

    def is_folder(self, name: str) -> bool:
        return bool(self._find("folder", words(name)))

    def of_file(self, cell: str, patient: str) -> Iterator[list[Place]]:
        """Those that the cell may mean, by ever looser readings of it."""
        *folders, name = _parts(cell)
        stem = stem_of(name)
        yield self._find("name", name)
        yield self._find("stem", stem)
        # The table may name the device's own file, of which the recording is an export.
        own = words(re.sub(r"\.[a-z]{1,4}$", "", stem) if stem == name else stem)
        yield self._find("words", words(stem)) or self._find("words", own)
        for owner in (patient, *folders[-1:]):
            yield self._find("words", words(owner) + own)
        yield self._find("folder", own)
        # Such as run-02, or a bare 2, among one patient's files.
        theirs = sorted(self.of_patient(patient)) if patient and own else []
        yield [p for p in theirs if words(stem_of(p.name))[-len(own) :] == own]

    def _find(self, kind: str, key: object) -> list[Place]:
        return self._index.get((kind, key), [])


def _is_id(cell: str, patient: str) -> bool:
    def bare(text: str) -> Words:
        own = words(text)
        prefixed = own[1:] and re.fullmatch(r"patient|pat|pt|p|subject|subj?|id", own[0])
        return own[1:] if prefixed else own

    return may_name(cell, patient) or bare(cell) == bare(patient)
