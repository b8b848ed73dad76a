"""Pair events files, or two folders of them, for scoring."""

import re
from collections import Counter, defaultdict
from pathlib import Path, PurePosixPath

from seizurenet.detection.scoring import Comparison
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import read_events, seizures_in
from seizurenet.io.formats.registry import open_recording

# BIDS names a recording NAME_eeg.edf and its events NAME_events.tsv; detect keeps the _eeg.
_ENDING = re.compile(r"(_eeg)?_events\.tsv$", re.IGNORECASE)
_SUBJECT = re.compile(r"(?:^|/)(sub-[^_/]+)")
_UNKNOWN_PATIENT = "all"


def compare_files(reference: Path, hypothesis: Path) -> tuple[list[Comparison], list[str]]:
    """A comparison for each reference file, and notes on what was missing or repaired."""
    for path in (reference, hypothesis):
        if not path.exists():
            raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    if reference.is_dir() != hypothesis.is_dir():
        raise SeizureNetError(
            f"{reference} and {hypothesis}: one is a folder and the other a file. "
            "Give two events files or two folders."
        )
    notes: list[str] = []
    if not reference.is_dir():
        name = _ENDING.sub("", reference.name) if _ENDING.search(reference.name) else reference.stem
        return [_compare(name, reference, hypothesis, notes)], notes

    marked, detected = _events_files(reference, hypothesis), _events_files(hypothesis, reference)
    if not marked:
        raise SeizureNetError(
            f"{reference}: holds no file named NAME_events.tsv. Give the folder with the labels."
        )
    partners = _partners(marked, detected)
    comparisons = []
    for name, path in marked.items():
        if name not in partners:
            notes.append(f"{path}: has no hypothesis file, which counts as no detections.")
        comparisons.append(_compare(name, path, partners.get(name), notes))
    used = set(partners.values())
    notes += [
        f"{path}: has no reference file, so it is not scored."
        for path in detected.values()
        if path not in used
    ]
    return comparisons, notes


def _events_files(folder: Path, other: Path) -> dict[str, Path]:
    """By recording name. Where ``other`` lies inside ``folder``, its files are its own."""
    root, inner = folder.resolve(), other.resolve()
    nested = folder / inner.relative_to(root) if root in inner.parents else None
    files: dict[str, Path] = {}
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        hidden = any(part.startswith(".") or part == "__MACOSX" for part in relative.parts)
        if hidden or nested in path.parents or not _ENDING.search(path.name):
            continue
        name = _ENDING.sub("", relative.as_posix())
        if name in files:
            raise SeizureNetError(
                f"{path}: is for the same recording as {files[name].name}. Remove one of them."
            )
        files[name] = path
    return files


def _partners(marked: dict[str, Path], detected: dict[str, Path]) -> dict[str, Path]:
    """By relative path, else by file name."""
    partners = {name: detected[name] for name in marked if name in detected}
    spare = defaultdict(list)
    for name, path in detected.items():
        if name not in partners:
            spare[PurePosixPath(name).name].append(path)
    lone = {name: PurePosixPath(name).name for name in marked if name not in partners}
    claims = Counter(lone.values())
    for name, stem in lone.items():
        if candidates := spare[stem]:
            if len(candidates) > 1 or claims[stem] > 1:
                raise SeizureNetError(
                    f"{candidates[0]}: several recordings are named {stem}, so it cannot be "
                    "matched by name. Give the hypothesis folder the reference's subfolders."
                )
            partners[name] = candidates[0]
    return partners


def _compare(name: str, reference: Path, hypothesis: Path | None, notes: list[str]) -> Comparison:
    marked = read_events(reference)
    detected = read_events(hypothesis) if hypothesis else None
    for path, file in ((reference, marked), (hypothesis, detected)):
        notes += [f"{path}: {note}" for note in file.notes] if file else []
    stated = detected.duration_s if detected else None
    duration_s = marked.duration_s or stated or _duration_beside(reference, notes)
    if stated and abs(stated - duration_s) >= 1:
        notes.append(
            f"{hypothesis}: its recordingDuration is {stated:g} s and the reference's "
            f"{duration_s:g} s. The reference's is used; SzCORE would count no detections."
        )
    seizures, repairs = seizures_in(marked.events, duration_s, str(reference))
    alarms, more = seizures_in(detected.events if detected else (), duration_s, str(hypothesis))
    notes += [*repairs, *more]
    return Comparison(name, _patient(name), duration_s, seizures, alarms)


def _duration_beside(events: Path, notes: list[str]) -> float:
    stem = _ENDING.sub("", events.name) if _ENDING.search(events.name) else events.stem
    for path in sorted(events.parent.iterdir()):
        if path.suffix.lower() in (".edf", ".bdf") and path.stem in (stem, f"{stem}_eeg"):
            recording = open_recording(path)
            notes += [f"{path}: {note}" for note in recording.notes]
            return recording.duration_s
    raise SeizureNetError(
        f"{events}: the recording's length is unknown, and false alarms a day need it. "
        f"Add a recordingDuration column, or put {stem}.edf beside it."
    )


def _patient(name: str) -> str:
    if subject := _SUBJECT.search(name):
        return subject[1]
    return name.partition("/")[0] if "/" in name else _UNKNOWN_PATIENT
