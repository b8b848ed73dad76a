"""Whose word counts for a recording: an events file's, a seizure table's or its annotations'."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.seizure_table.finding import calls_itself_so, seizure_tables
from seizurenet.corpora.own.seizure_table.reading import SeizureTables
from seizurenet.corpora.own.sidecars import events_files, events_versions, key_of
from seizurenet.corpora.own.versions import choice_notes, require_agreement
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.annotations import own_annotations
from seizurenet.io.events.files import is_events_file, read_events
from seizurenet.io.events.outside import seizures_outside
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.files import File, files_in, list_files
from seizurenet.io.formats.registry import holds_only_annotations, open_recording, recordings_among
from seizurenet.io.recording import Event, Outline, ReadOptions, Recording, Segment
from seizurenet.io.text.tables import TABLE_SUFFIXES

Remark = Callable[[str, object], None]
"""Takes a sentence, and a file that it holds for."""


class Marks:
    """The recordings among some files, and the files that say what happened in them."""

    def __init__(self, files: Sequence[File], reading: ReadOptions, options: CorpusOptions) -> None:
        self._reading, self._vocabulary = reading, options.vocabulary
        self._outlines: dict[File, Recording] = {}
        found = seizure_tables(files, reading, self._vocabulary)
        named = File(Path(options.seizure_table).expanduser()) if options.seizure_table else None
        self.lists = [f for f in files if f in found or (named and _is_same(f, named))]
        """The tables among the files, whether they are read or not."""
        rest = [file for file in files if file not in self.lists]
        self.versions = events_versions(rest)
        self.sidecars = {key: own[0] for key, own in self.versions.items()}
        described = {*self.sidecars.values()}
        self.recordings = [file for file in recordings_among(rest) if file not in described]
        # Beside anything that is surely labels, a table of times may list anything else.
        if any(key_of(file) in self.sidecars for file in self.recordings) or any(
            map(calls_itself_so, found)
        ):
            found = [*filter(calls_itself_so, found)]
        by_place = {file.relative: file for file in self.recordings}
        self.tables = SeizureTables(
            [named] if named else found,
            [*by_place],
            lambda place: self.outline(by_place[place]),
            reading,
            self._vocabulary,
            named=named is not None,
        )

    def outline(self, file: File) -> Recording:
        if file not in self._outlines:
            self._outlines[file] = Outline.of(partial(open_recording, file, self._reading))
        return self._outlines[file]

    def speaks_of(self, file: File) -> bool:
        return key_of(file) in self.sidecars or file.relative in self.tables.covered

    def events(self, file: File, remark: Remark) -> EventsFile | None:
        """None where nothing says whether the recording holds seizures."""
        recording, place, tables = self.outline(file), file.relative, self.tables
        sources = {}
        if sidecar := self.sidecars.get(key_of(file)):
            sources["events files"] = read_events(
                sidecar, self._reading, recording, self._vocabulary
            )
        if tables.lists(place):
            rows = {"rows in the seizure table": tables.events(place, recording)}
            sources = rows | sources if tables.named else sources | rows
        if self._possible(recording.events):
            sources["annotations"] = own_annotations(recording)
        if sources:
            (name, chosen), *others = sources.items()
            own = self._possible(chosen.events)
            for other, stated in others:
                if not all(_is_among(event, own) for event in self._possible(stated.events)):
                    whose = (
                        "annotated seizures"
                        if other == "annotations"
                        else f"seizures in their {other}"
                    )
                    remark(
                        f"Recordings with {whose} that are dropped, as their {name} lack them",
                        place,
                    )
            return chosen
        if place in tables.covered:
            remark(
                "Recordings taken as seizure-free, as the seizure table has no row for them", place
            )
        elif recording.events:
            remark(
                "Recordings taken as seizure-free, as none of their annotations names a seizure",
                place,
            )
        else:
            return None
        return own_annotations(recording)

    def _possible(self, events: Iterable[Event]) -> list[Event]:
        return [event for event in events if self._vocabulary.meaning(event.label).matters]


def recordings_in(files: Sequence[File], reading: ReadOptions = ReadOptions()) -> list[File]:
    """Less the events files and seizure tables, whose extensions are those of recordings too."""
    others = {
        *seizure_tables(files, reading, strict=False),
        *events_files(files, strict=False).values(),
    }
    return [file for file in recordings_among(files) if file not in others]


class FolderMarks:
    """For single recordings of one folder, where a table's other rows need fit nothing."""

    def __init__(self, folder: Path, reading: ReadOptions, options: CorpusOptions) -> None:
        self._reading, self._vocabulary = reading, options.vocabulary
        self._folder, files = folder.absolute(), files_in(folder)
        self._named = (
            File(Path(options.seizure_table).expanduser()) if options.seizure_table else None
        )
        self._found = seizure_tables(files, reading, self._vocabulary, strict=False)
        self._versions = events_versions([f for f in files if f not in self._found], strict=False)

    def events_files(self, path: Path, ignored: Collection[str] = ()) -> list[File]:
        """Those of one recording, less the names ``ignored``. The first counts."""
        versions = self._versions.get(key_of(File(path)), [])
        return [file for file in versions if file.name not in (path.name, *ignored)]

    def recording_of(self, events_file: Path) -> File | None:
        keys = (key for key, own in self._versions.items() if File(events_file) in own)
        key, beside = next(keys, None), recordings_in(files_in(self._folder), self._reading)
        return next((file for file in beside if key_of(file) == key), None)

    def source(self, path: Path, ignored: Collection[str] = ()) -> File | None:
        """The events file or seizure table that lists its events; None for its annotations."""
        sidecar = next(iter(self.events_files(path, ignored)), None)
        if sidecar and not self._named:
            return sidecar
        tables, place = self._tables[0], self._tables[1] / path.name
        return tables.files[0] if place in tables.covered else sidecar

    def events(self, path: Path, recording: Recording, ignored: Collection[str] = ()) -> EventsFile:
        """Its notes name their files, and tell of seizures that lie outside the recording."""
        source, versions = self.source(path, ignored), self.events_files(path, ignored)
        stated, notes = own_annotations(recording), []
        if source in versions:
            require_agreement(versions)
            stated = read_events(source, self._reading, recording, self._vocabulary)
            notes = choice_notes(versions)
        elif source and self._tables[0].lists(place := self._tables[1] / path.name):
            stated = self._tables[0].events(place, recording)
        notes += [f"{stated.source}: {n}" for n in stated.notes if n not in recording.notes]
        if recording.channels and (
            outside := seizures_outside(stated, recording, self._vocabulary)
        ):
            notes.append(outside.message)
        return replace(stated, notes=tuple(notes))

    @cached_property
    def _tables(self) -> tuple[SeizureTables, PurePosixPath]:
        """With this folder's place among the recordings that they may mean."""
        tables = [self._named] if self._named else [*filter(calls_itself_so, self._found)]
        top = self._named.on_disk().absolute().parent if self._named else self._folder
        if top in self._folder.parents:
            files = {f.relative: f for f in recordings_in(list_files(top), self._reading)}
            folder = PurePosixPath(self._folder.relative_to(top).as_posix())
        else:
            folder = PurePosixPath(self._folder.name)
            beside = recordings_in(files_in(self._folder), self._reading) if tables else []
            files = {folder / file.name: file for file in beside}

        def opener(place: PurePosixPath) -> Recording:
            return open_recording(files[place], self._reading)

        options = self._reading, self._vocabulary
        return SeizureTables(tables, [*files], opener, *options, named=True, all_here=False), folder


def open_marked(
    path: Path, reading: ReadOptions, options: CorpusOptions
) -> tuple[Recording, EventsFile]:
    """One recording with its events. An events file by itself is a recording without channels."""
    file = File(path)
    if holds_only_annotations(file) or (file.suffix in TABLE_SUFFIXES and is_events_file(file)):
        described = None
        # Its recording settles its clock times, and tells whether a review is its own.
        with suppress(SeizureNetError):
            beside = FolderMarks(path.parent, reading, options).recording_of(path)
            described = open_recording(beside, reading) if beside else None
        stated = read_events(file, reading, described, options.vocabulary)
        length = (Segment(0.0, stated.duration_s),) if stated.duration_s else ()
        start = stated.start or (described.start if described else None)
        return Outline(str(file), (), length, start=start), stated
    recording = open_recording(file, reading)
    return recording, FolderMarks(path.parent, reading, options).events(path, recording)


def _is_same(file: File, other: File) -> bool:
    paths = file.path, other.path
    return (
        all(paths)
        and file.name == other.name
        and len({os.path.realpath(str(p)) for p in paths}) == 1
    )


def _is_among(event: Event, others: Sequence[Event]) -> bool:
    return any(own.onset - 60 <= event.onset <= own.end + 60 for own in others)
