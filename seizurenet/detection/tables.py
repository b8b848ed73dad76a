"""Seizure tables on either side of ``score``, where the recordings themselves may be absent."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath

from seizurenet.corpora.own.seizure_table.finding import (
    calls_itself_so,
    lists_several,
    seizure_tables,
)
from seizurenet.corpora.own.seizure_table.reading import SeizureTables
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.files import File
from seizurenet.io.recording import ReadOptions, Recording


def tables_at(
    path: Path, files: Sequence[File], other: Path, reading: ReadOptions, alone: bool
) -> list[File]:
    """Among the ``files`` of a folder, or the file itself. ``alone``: no events file is there."""
    found = seizure_tables(files, reading)
    if path.is_dir():
        return [*filter(calls_itself_so, found)] or found * alone
    # Beside another file, a table of one recording is its events file.
    return [file for file in found if other.is_dir() or lists_several(file, reading)]


class ByName:
    """What tables say of recordings that are known by their names, without extensions."""

    def __init__(
        self,
        tables: Sequence[File],
        openers: Mapping[str, Callable[[], Recording]],
        reading: ReadOptions,
        vocabulary: Vocabulary,
        all_here: bool,
    ) -> None:
        names = {PurePosixPath(name): name for name in openers}
        self._openers = openers
        self._tables = SeizureTables(
            tables,
            [*names],
            lambda place: openers[names[place]](),
            reading,
            vocabulary,
            named=len(tables) == 1,
            all_here=all_here,
        )
        self.notes = self._tables.notes
        patients = self._tables.patients([*names], []).of
        self.patients = {names[place]: patient for place, patient in patients.items()}

    def lists(self, name: str) -> bool:
        return self._tables.lists(PurePosixPath(name))

    def events(self, name: str) -> EventsFile:
        return self._tables.events(PurePosixPath(name), self._openers[name]())
