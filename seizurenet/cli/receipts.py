"""Which files a command has done already, with the same model and options."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from seizurenet import __version__
from seizurenet.io.files import File
from seizurenet.io.formats.channels_tsv import channels_file
from seizurenet.io.writing import write_text

# BrainVision and EEGLAB keep the samples beside the file that is named.
_COMPANIONS = (".eeg", ".vmrk", ".fdt")


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Receipts:
    def __init__(self, out: Path, model: Path, options: object) -> None:
        self._folder, self._settings = out / ".done", [__version__, _hash(model), options]

    def has(self, name: str, source: Path, written: Sequence[Path]) -> bool:
        """False too if what was written has since been edited or removed."""
        try:
            return (self._folder / name).read_text() == self._receipt(source, written)
        except FileNotFoundError:
            return False

    def add(self, name: str, source: Path, written: Sequence[Path]) -> None:
        write_text(self._folder / name, self._receipt(source, written))

    def _receipt(self, source: Path, written: Sequence[Path]) -> str:
        beside = [File(p) for end in _COMPANIONS if (p := source.with_suffix(end)).exists()]
        stamps = [
            file.stamp for file in (File(source), channels_file(File(source)), *beside) if file
        ]
        facts = json.dumps([self._settings, stamps, [*map(_hash, written)]], default=str)
        return hashlib.sha256(facts.encode()).hexdigest()
