"""Which of a corpus's files are seizure tables, and not events files, manifests or other lists."""

import re
from collections.abc import Sequence

from seizurenet.corpora.own.seizure_table.names import Names, stem_of, words
from seizurenet.corpora.own.seizure_table.sheets import Sheet
from seizurenet.corpora.own.sidecars import described_by, events_files, key_of, starts_with_word
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.headings import TIME_WORD
from seizurenet.io.events.labels import Meaning, Vocabulary
from seizurenet.io.files import File
from seizurenet.io.formats.registry import recordings_among
from seizurenet.io.recording import ReadOptions
from seizurenet.io.text import numerals
from seizurenet.io.text.cells import WORKBOOKS
from seizurenet.io.text.tables import TABLE_SUFFIXES, read_sheets

_SEIZURES = re.compile(r"(?i)seiz|(?<![a-z])sz(?![a-z])|(?<!inter)ictal|anf[aä]ll|cris[ei]")
_OWNER = r"file|recording|patient|subject"
_EVENTS = re.compile(r"(?i)event|annot|label|marker")
_FILES = re.compile(r"(?i)recordings|files|patients|metadata")
_OTHER_LISTS = re.compile(
    r"(?i)manifest.*|(.*[_ -])?(sessions|scans|participants|predictions|detections|alarms|split"
    r"|stages|hypnogram)"
)
# What runs, evaluations and `detect` leave in their folders, which may lie inside a corpus's.
_OUTPUTS = ("run.json", "metrics.json", "evaluation.json", "index.html")


def calls_itself_so(file: File) -> bool:
    names = (file.stem, file.relative.parent.name)
    return any(_SEIZURES.search(name) or _EVENTS.search(name) for name in names)


def sheets_of(
    file: File, names: Names, reading: ReadOptions, head_only: bool = False
) -> tuple[list[Sheet], list[str]]:
    """The sheets that list seizures, and the titles of the others."""
    tables = read_sheets(file, reading, head_only)
    found = [sheet for title, table in tables.items() if (sheet := Sheet.of(title, table, names))]
    if len(found) > 1:
        found = [
            s for s in found if not (_lists_other_things(s.title) or _FILES.fullmatch(s.title))
        ]
        titled = [s for s in found if _SEIZURES.search(s.title) or names.is_patient(s.title)]
        found = titled if any(_SEIZURES.search(sheet.title) for sheet in titled) else found
    return found, [title for title in tables if all(title != sheet.title for sheet in found)]


def seizure_tables(
    files: Sequence[File],
    reading: ReadOptions,
    vocabulary: Vocabulary = Vocabulary(),
    strict: bool = True,
) -> list[File]:
    """``strict`` refuses a file that is named like one and cannot be parsed."""
    outputs = {
        file.relative.parent
        for file in files
        if file.name in _OUTPUTS and file.relative.parent.parts
    }
    possible = [
        file
        for file in files
        if file.suffix in TABLE_SUFFIXES and not _lists_other_things(file.stem)
        if outputs.isdisjoint(file.relative.parents) and _may_hold_times(file)
    ]
    if not possible:
        return []
    sidecars = {file: key for key, file in events_files(files, strict=False).items()}
    recordings = [f for f in recordings_among(files) if f not in sidecars and not _is_named_so(f)]
    keys = {key_of(file) for file in recordings}
    names, found = Names([file.relative for file in recordings]), []
    for file in possible:
        # Only its place says that a bare seizures.csv describes the one recording beside it.
        is_bare = described_by(file).name == file.stem and key_of(file) not in keys
        if sidecars.get(file) in keys and not is_bare:
            continue
        try:
            sheets, _ = sheets_of(file, names, reading, head_only=True)
        except SeizureNetError:
            if strict and _SEIZURES.search(file.stem) and starts_with_word(file, _OWNER):
                raise
            continue
        is_sidecar = file in sidecars and not (
            is_bare and len(recordings) > 1 and any(s.file is not None for s in sheets)
        )
        if any(_lists_recordings(file, sheet, names, is_sidecar, vocabulary) for sheet in sheets):
            found.append(file)
    return found


def lists_several(file: File, reading: ReadOptions) -> bool:
    sheets, _ = sheets_of(file, Names([]), reading)
    return len(sheets) > 1 or any(
        len({*s.cells(c)}) > 1 for s in sheets for c in (s.file, s.patient)
    )


def require_no_unread_table(files: Sequence[File]) -> None:
    """For files that would be passed over, while the patients' folders are taken for classes."""
    for file in (file for file in files if _SEIZURES.search(file.stem)):
        if file.suffix in (".xls", ".ods"):
            remedy = "Save it as .xlsx or CSV"
        elif (
            file.suffix in TABLE_SUFFIXES
            and file.suffix not in WORKBOOKS
            and all(starts_with_word(file, word, 400) for word in (_OWNER, "onset|start"))
        ):
            remedy = "Give it the columns file, start and end, and a row for each seizure"
        else:
            continue
        raise SeizureNetError(
            f"{file}: seems to list seizures, but cannot be read so. {remedy}. If the folders "
            "are classes, give --data.corpus folders (--corpus in inspect)."
        )


def _is_named_so(file: File) -> bool:
    return (
        file.suffix in TABLE_SUFFIXES
        and described_by(file).name == file.stem
        and bool(_SEIZURES.search(file.stem) and not re.search(r"\d", file.stem))
    )


def _may_hold_times(file: File) -> bool:
    try:
        return file.size < 2**25 and starts_with_word(file, TIME_WORD)
    except SeizureNetError:
        return False  # It is reported when it is opened.


def _lists_other_things(name: str) -> bool:
    if _SEIZURES.search(name) and Vocabulary().meaning(name) is not Meaning.NONE:
        return False
    is_ordinary = Vocabulary().meaning(name) is Meaning.NONE and not _EVENTS.search(name)
    return bool(_OTHER_LISTS.fullmatch(name) or (is_ordinary and not _SEIZURES.search(name)))


def _lists_recordings(
    file: File, sheet: Sheet, names: Names, is_sidecar: bool, vocabulary: Vocabulary
) -> bool:
    table, named = sheet.table, calls_itself_so(file) or _SEIZURES.search(sheet.title)
    heading = table.header[sheet.times.onset.index]
    if not (sheet.times.have_lengths or named or _SEIZURES.search(heading)):
        return False
    if table.find("predicted", "reviewFormat") is not None or len(table.header) > 100:
        return False
    files, patients = ({*sheet.cells(column)} for column in (sheet.file, sheet.patient))
    if is_sidecar:
        own = words(stem_of(described_by(file).name))
        others = [cell for cell in files if names.is_file(cell) and words(stem_of(cell)) != own]
        return len(files) > 1 or len(patients) > 1 or (bool(others) and len(names.places) > 1)
    if sheet.file is not None or sheet.patient is not None:
        return bool(named) or not _is_manifest(sheet, vocabulary)
    if names.is_patient(sheet.title) or names.is_file(sheet.title):
        return True
    # Dates alone can say which recording a row means.
    dated = any(map(numerals.parse_moment, sheet.cells(sheet.times.onset.index)))
    return bool(_SEIZURES.search(file.stem)) and (dated or table.find("date") is not None)


def _is_manifest(sheet: Sheet, vocabulary: Vocabulary) -> bool:
    """A class for each file, beside that file's own start and length."""
    files, column = (
        sheet.cells(sheet.file),
        sheet.table.find("label", "class", "y", "target", "category", "diagnosis"),
    )
    onsets = sheet.cells(sheet.times.onset.index)
    if column is None or not len({*files}) == len(onsets) == len(sheet.table.rows):
        return False
    seizures = [
        onset
        for onset, row in zip(onsets, sheet.table.rows, strict=True)
        if vocabulary.meaning(row[column]).matters
    ]
    if "bckg" in sheet.cells(column):
        return False
    later = any(numerals.parse_number(onset, ".") for onset in seizures)
    return not later and len(seizures) < len(onsets) and len({*sheet.cells(column)}) > 1
