"""Which events file describes which recording."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

from seizurenet.corpora.own.versions import (
    events_name,
    in_order,
    recording_names,
    require_agreement,
)
from seizurenet.io.events.files import is_events_file
from seizurenet.io.files import File
from seizurenet.io.formats.registry import holds_only_annotations, is_signal_file, split_suffix
from seizurenet.io.text.cells import WORKBOOKS
from seizurenet.io.text.tables import TABLE_SUFFIXES

_ENDING = re.compile(r"[_. -][a-z]+$")
# These may as well name a signal, so the header decides.
_LIKELY = re.compile(
    r"(?i)(?:(.+)[_. -])?(events?|seizures?|sz|annotations?|annot|labels?|markers?)"
)


def events_files(files: Sequence[File], strict: bool = True) -> dict[str, File]:
    """The one that counts, by the key of the recording that it describes."""
    return {key: own[0] for key, own in events_versions(files, strict).items()}


def events_versions(files: Sequence[File], strict: bool = True) -> dict[str, list[File]]:
    """By the key of the recording that they describe, whether that is here or not.

    The first counts. ``strict`` refuses those between which no rule can choose.
    """
    tables = [file for file in files if file.suffix in TABLE_SUFFIXES]
    signals = [f for f in files if is_signal_file(f) and not _is_named_events(f)]
    binary = {key_of(file) for file in signals if file.suffix not in TABLE_SUFFIXES}
    in_folder = defaultdict(list)
    for file in signals:
        in_folder[file.relative.parent].append(key_of(file))
    found: dict[str, list[File]] = defaultdict(list)
    present = {key_of(file) for file in signals}
    for file in tables:
        if name := events_name(file.stem):
            keys = [_key(str(file.relative.parent / own)) for own in recording_names(file, name)]
            found[next((key for key in keys if key in present), keys[0])].append(file)
    for versions in found.values():
        versions[:] = in_order(versions)
        if strict:
            require_agreement(versions)
    for file in tables:
        if events_name(file.stem):
            continue
        key, beside = None, in_folder[file.relative.parent]
        if match := _LIKELY.fullmatch(file.stem):
            lone = beside[0] if len(beside) == 1 else None
            key = _key(str(file.relative.parent / match[1])) if match[1] else lone
        elif key_of(file) in binary:
            key = key_of(file)
        if key and key not in found and is_events_file(file):
            found[key] = [file]
    for file in filter(holds_only_annotations, files):
        found[_annotated_by(file, in_folder[file.relative.parent])].append(file)
    taken = {file for own in found.values() for file in own}
    return _matched_across_folders(found, [file for file in signals if file not in taken])


def starts_with_word(file: File, pattern: str, head_bytes: int = 4096) -> bool:
    """Far quicker than parsing. A workbook is packed, and so may hold any word."""
    with file.open() as stream:
        # Without its zeros, UTF-16 has the same bytes for these words as any other encoding.
        head = stream.read(head_bytes).replace(b"\0", b"").decode("latin-1")
    return file.suffix in WORKBOOKS or bool(re.search(pattern, head, re.ASCII | re.IGNORECASE))


def key_of(file: File) -> str:
    """Shared by a signal file and its events file."""
    return _key(str(file.relative))


def described_by(file: File) -> PurePosixPath:
    """The name of the recording that an events file is named after."""
    if name := events_name(file.stem):
        return file.relative.parent / recording_names(file, name)[0]
    match = _LIKELY.fullmatch(file.stem)
    return file.relative.parent / ((match and match[1]) or file.stem)


def _key(name: str) -> str:
    """As well for rec.edf as for rec.edf.csv, rec_eeg.json and rec_eeg."""
    key = re.sub(r"(_i?eeg)+$|(?<=eeg)\.json$", "", split_suffix(name.casefold())[0])
    return key if key == name else _key(key)


def _annotated_by(file: File, beside: list[str]) -> str:
    """The key of the recording that it is named after, or of the only one that it can mean."""
    own, named = key_of(file), _key(str(described_by(file)))
    if named in beside or own in beside:
        return own if own in beside else named
    # Such as night-Hypnogram.edf beside night-PSG.edf, or rec-annot.fif beside rec_raw.fif.
    alike = [key for key in beside if _ENDING.sub("", own) in (key, _ENDING.sub("", key))]
    is_bare = named == own and len(beside) == 1
    return alike[0] if len(alike) == 1 else beside[0] if is_bare else named


def _is_named_events(file: File) -> bool:
    return (
        file.suffix in TABLE_SUFFIXES
        and bool(_LIKELY.fullmatch(file.stem))
        and is_events_file(file)
    )


def _matched_across_folders(
    found: dict[str, list[File]], signals: list[File]
) -> dict[str, list[File]]:
    """labels/p1/a goes with edf/p1/a: the paths differ in one folder, which holds no signals."""
    keys = {key_of(file) for file in signals}
    folders = {part for key in keys for part in key.split("/")[:-1]}
    spare = defaultdict(set)
    for key in keys - found.keys():
        parts = key.split("/")
        for at in range(len(parts)):
            spare["/".join(parts[:at] + parts[at + 1 :]) if at < len(parts) - 1 else key].add(key)
        spare[parts[-1]].add(key)
    moved = {}
    for key in found.keys() - keys:
        *parts, name = key.split("/")
        # A patient's folder without signals must not lend its labels to another patient.
        own = [p for p in parts if p in folders or not _LIKELY.fullmatch(p)]
        if own != parts and len(partners := spare["/".join([*own, name])]) == 1:
            moved[key] = partners.pop()
    return {moved.get(key, key): own for key, own in found.items()}
