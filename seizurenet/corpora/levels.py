"""Which level of folders, or which part of the files' names, tells whose each recording is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from seizurenet.corpora.patients import SAME_PATIENT, some
from seizurenet.io.events.labels import folded

_NUMBERED = r"(patient|paciente|paziente|pat|pt|pn|subject|subj?|participant|chb|sim|id)[ _-]*\d+"
_CERTAIN = re.compile(rf"(?i){_NUMBERED}|sub-[a-z0-9]+")
PATIENT = re.compile(rf"(?i){_NUMBERED}|sub-[a-z0-9]+|p[ _-]*\d+")
_IN_NAME = re.compile(rf"(?i)(?<![a-z0-9])(sub-[a-z0-9]+|{_NUMBERED}|^p\d+(?![a-z0-9]))")
_COUNT = r"([ _.-]*\d+[a-z]?|[ _.-]+[a-z0-9]+)?"
# Parts of one patient's data. Nothing below them is looked at, unless it is named like a patient.
_VISIT = re.compile(
    r"(?i)(ses|sess|session|run|day|night|visit|week|admission|stay|rec|recording|part|block|exam"
    rf"|tag|nacht|jour|seizure|sz)[ _.-]*\d+[a-z]?|ses-\w+|baseline|follow[ _-]?up{_COUNT}"
    r"|\d{4}[-_.]\d\d[-_.]\d\d.*|\d\d[-_.]\d\d[-_.]\d{4}|(19|20)\d\d(0\d|1[0-2])[0-3]\d"
)
# Ways to sort patients or files.
_SORTING = re.compile(
    r"(?i)(train(ing)?|val(id|idation)?|dev|test(ing)?|eval(uation)?|i?eeg|edfs?|bdf|raw(data)?"
    r"|data(set)?|files|signals|recordings|exports?|annotations?|labels|events|patients|subjects"
    r"|controls?|healthy|epilep(sy|tic)|(ab)?normal|adults?|children|p(a?ediatrics?)|sleep|awake"
    r"|(no|non|with|without)?[ _-]?seizures?|(pre|post|inter)?[ _-]?ictal|background"
    rf"|site|cent(er|re)|hospital|clinic|cohort|group|batch|fold|study){_COUNT}|v\d[\d.]*"
    r"|(19|20)\d\d"
)
_COPIES = ("derivatives", "sourcedata")


@dataclass(frozen=True)
class Patients:
    of: dict[PurePosixPath, str]
    """By each file's path; empty where patients are unknown."""
    how: str
    groups: dict[PurePosixPath, str]
    """Where they are unknown, the folders that still keep files together."""


def is_copy(path: PurePosixPath) -> bool:
    """BIDS keeps processed and original copies in these folders, and others follow it."""
    return any(folder.casefold() in _COPIES for folder in path.parent.parts)


def find_patients(paths: Sequence[PurePosixPath]) -> Patients:
    for found, how in (_named_folders(paths), _named_files(paths, _CERTAIN)):
        # One id in every name says that the folders are not patients, and gives nothing to split.
        if found and (how.startswith("folders") or len({*map(_key, found.values())}) > 1):
            return _unified(found, how)
        if found:
            how = f"unknown, or all are {some(found.values(), 1).split(' and ')[0]}"
            return Patients({}, how, _folders(paths))
    found, how = _by_level(paths)
    if not found:
        found, how = _named_files(paths, PATIENT)
        found = found if len({*map(_key, found.values())}) > 1 else {}
    if found:
        return _unified(found, how)
    return Patients(
        {}, "unknown, since no level of folders and no file names give them", _folders(paths)
    )


def _folders(paths: Iterable[PurePosixPath]) -> dict[PurePosixPath, str]:
    """Each file's first folder that does not merely sort."""
    own = {p: [f for f in p.parent.parts if not _SORTING.fullmatch(f)] for p in paths}
    groups = {path: folders[0] for path, folders in own.items() if folders}
    return groups if len(groups) < len(own) or len({*groups.values()}) > 1 else {}


def _named_folders(paths: Sequence[PurePosixPath]) -> tuple[dict[PurePosixPath, str], str]:
    found = {path: next(filter(_CERTAIN.fullmatch, path.parent.parts), "") for path in paths}
    return (found if all(found.values()) else {}), "folders named like patients"


def _named_files(
    paths: Sequence[PurePosixPath], pattern: re.Pattern[str]
) -> tuple[dict[PurePosixPath, str], str]:
    matches = {path: _IN_NAME.search(path.stem) for path in paths}
    found = {path: m[1] for path, m in matches.items() if m and pattern.fullmatch(m[1])}
    return (found if len(found) == len(matches) else {}), "the ids in the files' names"


def _by_level(paths: Sequence[PurePosixPath]) -> tuple[dict[PurePosixPath, str], str]:
    """The first level that tells files apart and is no visit, or the ids inside it."""
    own = {p: [f for f in p.parent.parts if not _SORTING.fullmatch(f)] for p in paths}
    levels = [*zip(*own.values(), strict=False)]
    chosen = None
    for depth, names in enumerate(levels):
        if all(map(_VISIT.fullmatch, names)):
            if chosen is None:
                continue
            break
        if chosen is None or len({*levels[chosen]}) == 1 or _are_ids(names, levels[chosen]):
            chosen = depth
        if any(map(PATIENT.fullmatch, names)):
            break
    if chosen is None:
        return {}, ""
    found = {path: folders[chosen] for path, folders in own.items()}
    depths = {path.parts.index(name) + 1 for path, name in found.items()}
    return found, f"the folders at level {' or '.join(map(str, sorted(depths)))}"


def _are_ids(names: Sequence[str], parents: Sequence[str]) -> bool:
    """Whether folders inside others are the patients, as in a collection of several corpora."""
    if any(map(_CERTAIN.fullmatch, names)):
        return True
    # P1 and P2 inside every folder are the parts of its recording.
    homes = defaultdict(set)
    for name, parent in zip(names, parents, strict=True):
        homes[_key(name)].add(parent)
    return all(map(PATIENT.fullmatch, names)) and all(len(own) == 1 for own in homes.values())


def _key(name: str) -> str:
    """Patient 1 and patient_01 are one person."""
    name = SAME_PATIENT.get(folded(name), folded(name))
    return re.sub(r"[ _-]*0*(?=\d+$)", "", name, count=1) if PATIENT.fullmatch(name) else name


def _unified(found: dict[PurePosixPath, str], how: str) -> Patients:
    spelling: dict[str, str] = {}
    for name in sorted({*found.values()}):
        spelling.setdefault(_key(name), name)
    patients = {path: spelling[_key(name)] for path, name in found.items()}
    how += f": {some(spelling.values())}"
    if joined := sorted(
        {f"{found[p]} is {name}" for p, name in patients.items() if found[p] != name}
    ):
        how += f"; {some(joined)}"
    places = {
        (name, p.parts[: p.parts.index(name)]) for p, name in found.items() if name in p.parts
    }
    if len(places) > len({*found.values()}):
        how += "; a name in several folders is one patient"
    return Patients(patients, how, {})
