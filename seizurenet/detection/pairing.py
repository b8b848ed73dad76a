"""Which file of detections belongs to which recording of the reference."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from seizurenet.detection.receipts import TABLE, Receipt, read_receipt
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.formats.registry import split_suffix


def without_modality(name: str) -> str:
    """BIDS names a recording NAME_eeg.edf and its events NAME_events.tsv; detect keeps the _eeg."""
    return re.sub(r"(?i)_i?eeg$", "", name)


def receipt_of(table: File) -> Receipt | None:
    """If ``detect`` wrote it, and noted for which recording."""
    if table.path is None or not table.name.endswith(TABLE):
        return None
    return read_receipt(table.path.parent, table.name.removesuffix(TABLE))


def find_partners(
    reference: Path, marked: Sequence[str], detected: Mapping[str, File]
) -> dict[str, File]:
    """By the receipts of ``detect``, else by relative path, else by file name."""
    partners, others = _by_receipts(reference, marked, detected)
    marked = [name for name in marked if name not in partners]
    partners |= {name: others[name] for name in marked if name in others}
    spare = defaultdict(list)
    for name, path in others.items():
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


def _by_receipts(
    reference: Path, marked: Sequence[str], detected: Mapping[str, File]
) -> tuple[dict[str, File], dict[str, File]]:
    """Pairs whose paths end alike for longer than any rival's; and the files still open."""
    places = defaultdict(list)
    for name in marked:
        place = Path(os.path.normpath(reference.absolute() / name))
        places[place.name].append((name, place))
    pairs: dict[int, list[tuple[str, File]]] = defaultdict(list)
    for file in detected.values():
        if file.path and (receipt := receipt_of(file)):
            source = receipt.recording(file.path.parent)
            stem = without_modality(split_suffix(source.name)[0])
            for name, place in places[stem]:
                folders = zip(place.parent.parts[::-1], source.parent.parts[::-1], strict=False)
                pairs[[*(a == b for a, b in folders), False].index(False)].append((name, file))
    partners: dict[str, File] = {}
    for length in sorted(pairs, reverse=True):
        used = set(partners.values())
        free = [
            (name, file)
            for name, file in pairs[length]
            if name not in partners and file not in used
        ]
        counts = Counter(each for pair in free for each in pair)
        partners |= {name: file for name, file in free if counts[name] == counts[file] == 1}
    used = set(partners.values())
    return partners, {name: file for name, file in detected.items() if file not in used}
