"""Which name a recording's outputs have in a folder. It keeps that name from run to run."""

import hashlib
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from seizurenet.detection.receipts import Receipt, Settings, is_file, read_receipts
from seizurenet.errors import SeizureNetError
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.identity import recording_id
from seizurenet.io.recording import ReadOptions
from seizurenet.io.writing import cut_to_bytes, safe_name
from seizurenet.review import earlier

# Of 255, which leaves room for what a saved review and a browser add.
MOST_BYTES = 200


def place_of(path: Path) -> str:
    """The same for each spelling of a path. A link to a file is a recording of its own."""
    return str(Path(os.path.realpath(path.parent)) / path.name)


def claim_names(out: Path, files: Sequence[Path], settings: Settings) -> dict[Path, str]:
    """Each file's name, which a receipt then holds for it. The folder must be locked."""
    receipts = [own for own in read_receipts(out) if own.hashes or is_file(own.recording(out))]
    known = {place_of(Path(own.source)): own.name for own in receipts}
    names = {file: known[place] for file in files if (place := place_of(file)) in known}
    taken = {_folded(name) for name in ("index", *(own.name for own in receipts))}
    spare: dict[str, list[Receipt]] = defaultdict(list)
    in_use = set(names.values())
    for own in receipts:
        spare[Path(own.source).name] += [own] * (own.name not in in_use)

    def give(file: Path, receipt: Receipt) -> None:
        source = os.path.normpath(file.absolute())
        replace(receipt, source=source, from_folder=_from(out, source)).write(out)
        names[file] = receipt.name
        taken.add(_folded(receipt.name))

    for file in [file for file in files if file not in names]:
        if moved := _moved(out, file, spare[file.name], settings):
            spare[file.name].remove(moved)
            give(file, moved)
        elif done := earlier.done_receipt(out, file, _free(_spellings(file), taken), settings):
            give(file, done)
    for level in zip_longest(*map(_spellings, files), fillvalue=""):
        shared = Counter(map(_folded, level))
        for file, name in zip(files, level, strict=True):
            if file in names or not name or shared[_folded(name)] > 1:
                continue
            name = _short(name)
            if _folded(name) not in taken and not earlier.is_anothers(out, name, file, settings):
                give(file, Receipt(name, "", "", settings))
    for file in [file for file in files if file not in names]:
        give(file, Receipt(_with_hash(safe_name(file.stem), place_of(file)), "", "", settings))
    return {file: names[file] for file in files}


def _spellings(file: Path) -> Iterator[str]:
    """The stem, and then ever more of the path, as every release has spelt them."""
    folders = Path(os.path.normpath(file.absolute())).parent.parts[1:]
    yield file.stem if len(file.stem) < 200 else safe_name(file.stem)
    for depth in range(1, len(folders) + 1):
        yield safe_name("_".join([*folders[-depth:], file.stem]))
    yield safe_name("_".join([*folders[-1:], file.name]))


def _free(names: Iterable[str], taken: set[str]) -> Iterator[str]:
    return (name for name in names if _folded(name) not in taken)


def _folded(name: str) -> str:
    """As a file system that ignores case sees it."""
    return unicodedata.normalize("NFC", name).casefold()


def _short(name: str) -> str:
    return name if len(os.fsencode(name)) <= MOST_BYTES else _with_hash(name, name)


def _with_hash(name: str, whole: str) -> str:
    digest = hashlib.sha256(os.fsencode(whole)).hexdigest()[:8]
    return f"{cut_to_bytes(name, MOST_BYTES - 9)}-{digest}"


def _from(out: Path, source: str) -> str:
    try:
        return os.path.relpath(source, out)
    except ValueError:  # They are on different drives.
        return source


def _moved(out: Path, file: Path, spare: list[Receipt], settings: Settings) -> Receipt | None:
    """The receipt that this recording had before it was moved, or copied along with the folder."""
    here = _from(out, str(file))
    lost = [own for own in spare if own.from_folder == here or not is_file(own.source)]
    if not lost:
        return None
    try:
        identity = recording_id(open_recording(file, ReadOptions(**settings.reading)))
    except SeizureNetError:
        identity = ""
    lost.sort(key=lambda own: own.from_folder != here)
    for own in lost:
        if own.recording_id == identity if own.recording_id else own.from_folder == here:
            return own
    return None
