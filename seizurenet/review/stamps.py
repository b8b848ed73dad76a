"""How to tell that a file has changed."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from seizurenet.detection.receipts import is_file
from seizurenet.io.files import File
from seizurenet.io.formats.channels_tsv import channels_file

# BrainVision and EEGLAB keep the samples beside the file that is named.
_COMPANIONS = (".eeg", ".vmrk", ".fdt")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recording_files(path: Path) -> list[File]:
    beside = [File(other) for end in _COMPANIONS if is_file(other := path.with_suffix(end))]
    return [file for file in (File(path), channels_file(File(path)), *beside) if file]


def stamp_of(files: Iterable[File]) -> str:
    """Their sizes and times. Their folder is left out, so that it may be moved."""
    return " ".join("|".join(file.stamp.rsplit("|", 2)[1:]) for file in files)


def recording_stamp(path: Path) -> str:
    return stamp_of(recording_files(path))
