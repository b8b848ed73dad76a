"""A user's own clips, listed in a CSV, TSV or xlsx table.

Its columns are path and label, and optionally patient, rate and split. Paths count from the
table's folder, and may be spelt as on Windows.
"""

import posixpath
import re
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePosixPath

from seizurenet.corpora.corpus import Absent, Corpus
from seizurenet.corpora.listing import Listing, Reader, name_of
from seizurenet.corpora.own.columns import LABEL, Columns
from seizurenet.corpora.own.sniffing import table_with, top_tables
from seizurenet.corpora.patients import some
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import is_events_file
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import is_signal_file
from seizurenet.io.text.tables import Table, read_table

PATH = ("path", "file_path", "filepath", "file", "file_name", "filename")
_OWN_NAME = re.compile(r"manifest.*", re.IGNORECASE)


def recognises(listing: Listing) -> bool:
    return bool(_manifests(listing))


def read(listing: Listing) -> Corpus:
    found = _manifests(listing)
    if len(found) != 1:
        raise SeizureNetError(
            f"{listing.root}: holds {len(found)} tables with a column of paths "
            f"({some(file.name for file, _ in found) or 'named path or file'}). "
            "Give the one manifest as --data.root."
        )
    source, table = found[0]
    listing.use(source)
    columns = Columns(listing, source, table)
    path_column = columns.find(PATH)
    if path_column is None:
        raise SeizureNetError(f"{source}: has no column 'path'. Add a header with path and label.")
    if not listing.options.label_column and table.find(*LABEL) is None and is_events_file(source):
        raise SeizureNetError(
            f"{source}: has times and no classes. If it lists seizures, name it with "
            "--seizure-table; if it is a manifest, add a column 'label'."
        )
    facts = zip(columns.labels(), columns.patients(), columns.roles(), columns.rates(), strict=True)
    columns.note_unused()
    finder = _Finder(listing, source)
    first_rows: dict[str, tuple[int, object]] = {}
    for cell, line, row in zip(columns.cells(path_column), table.lines, facts, strict=True):
        label, patient, role, rate = row
        file, name = finder.find(cell)
        first_line, first_row = first_rows.setdefault(str(file or name), (line, row))
        if first_row != row:
            raise SeizureNetError(
                f"{source}: lines {first_line} and {line} say different things of {name!r}. "
                "Keep one line for each file."
            )
        listing.use(file)
        if first_line != line:
            listing.remark("Files that the manifest lists twice are used once", name)
        elif not listing.wants(patient):
            continue
        elif file is None:
            listing.absent.append(Absent(name, patient, label=label))
        else:
            reading = replace(listing.reading, sampling_rate=rate)
            listing.add(file, reading, name=name, label=label, patient=patient, role=role)
    return listing.finish(listing.title, patients_from=columns.patients_from)


def _manifests(listing: Listing) -> list[tuple[File, Table]]:
    found = []
    for file in top_tables(listing):
        if _OWN_NAME.fullmatch(file.name):
            found.append((file, read_table(file, listing.reading)))
        elif table := table_with(listing, file, r"\b(file|path)", 4096, _has_paths):
            found.append((file, table))
    return found


def _has_paths(table: Table) -> bool:
    return table.find(*PATH) is not None


class _Finder:
    """Finds the file that a cell means, also if the manifest was written on another computer."""

    def __init__(self, listing: Listing, manifest: File) -> None:
        self._listing, self._manifest = listing, manifest

    def find(self, cell: str) -> tuple[File | None, str]:
        """The file, if it is there, and the recording's name."""
        text = posixpath.normpath(cell.strip("\"'").replace("\\", "/"))
        parts = [part for part in text.split("/") if part not in ("", "..")] or ["."]
        spelt = posixpath.splitext("/".join(parts))[0]
        if path := self._on_disk(text):
            folder = self._folder.absolute()
            inside = path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts
            name = path.relative_to(folder).with_suffix("").as_posix() if inside else spelt
            return File(path), name
        absolute = re.match(r"/|[A-Za-z]:/", text)
        if text.startswith("../"):
            return None, spelt
        for start in range(len(parts) if absolute else 1):
            matches = self._by_name.get("/".join(parts[start:]).casefold(), [])
            if len(matches) > 1:
                raise SeizureNetError(
                    f"{self._manifest}: {cell!r} could be {some(f.name for f in matches)}. "
                    "Give the file's exact name."
                )
            if matches:
                if absolute:
                    self._listing.remark("Paths from elsewhere, found by their last part", cell)
                return matches[0], str(PurePosixPath(name_of(matches[0])).relative_to(self._base))
        return None, spelt

    @property
    def _folder(self) -> Path:
        assert self._manifest.path is not None
        return self._manifest.path.parent

    @property
    def _base(self) -> PurePosixPath:
        return self._manifest.relative.parent

    def _on_disk(self, text: str) -> Path | None:
        if self._manifest.path is None:
            return None
        path = self._folder / text
        # Path.is_file raises on a name that is too long.
        return path.absolute() if posixpath.isfile(path) else None

    @cached_property
    def _by_name(self) -> dict[str, list[File]]:
        """In any letter case, and with or without the extension."""
        alone = self._manifest.path is not None and len(self._listing.files) == 1
        found = defaultdict(list)
        for file in list_files(self._folder) if alone else self._listing.files:
            if is_signal_file(file) and str(file) != str(self._manifest):
                for name in {file.relative, PurePosixPath(name_of(file))}:
                    found[str(name.relative_to(self._base)).casefold()].append(file)
        return found


READER = Reader(read, recognises)
