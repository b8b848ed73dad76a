"""The Temple University Hospital Seizure Corpus (TUSZ), versions 1.5 and 2.

Format: edf/SPLIT/.../PATIENT_sNNN_tNNN.edf, with .tse and .tse_bi (v1.5) or .csv and .csv_bi (v2)
beside it. The _bi files have one seizure class; the others have the types.

Terms: a data use agreement with Temple University, so users bring their own copy.
Cite: as asked in the corpus's README.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from seizurenet.corpora.corpus import Corpus, Role
from seizurenet.corpora.listing import Listing, Reader, name_of
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.files import File
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import Event, ReadOptions
from seizurenet.io.text.decoding import read_text
from seizurenet.io.text.tables import read_table

TYPES = ("seiz", "fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz")
_STEM = re.compile(r"([a-z0-9]+)_s\d{3}(_t\d{3})?", re.IGNORECASE)
_BINARY, _TYPED = (".csv_bi", ".tse_bi"), (".csv", ".tse")
_DURATION = re.compile(r"#\s*duration\s*=\s*([0-9]{1,9}(?:\.[0-9]+)?)\s*sec", re.IGNORECASE)
Row = tuple[int, float, float, str, tuple[str, ...]]
"""Its line, start, stop, label and channel."""
_MEND = "Mend it, or copy the file from the corpus again."


def recognises(listing: Listing) -> bool:
    found = {file.suffix for file in listing.files if _STEM.fullmatch(file.stem)}
    return bool(found & {*_BINARY, ".tse"}) or {".edf", ".csv"} <= found


def read(listing: Listing) -> Corpus:
    types = listing.options.seizure_types
    for name in types or ():
        if name.strip().lower() not in TYPES:
            raise SeizureNetError(
                f"--data.corpus_options.seizure_types: TUSZ has no type {name!r}; it has "
                f"{', '.join(TYPES)}.{suggestion(name, TYPES)}"
            )
    recordings: dict[str, dict[str, File]] = defaultdict(dict)
    for file in listing.files:
        if match := _STEM.fullmatch(file.stem):
            if match[2] and file.suffix in (".edf", *_BINARY, *_TYPED):
                recordings[name_of(file)][file.suffix] = file
                listing.use(file)
            elif file.suffix in (".txt", ".lbl", ".lbl_bi"):
                listing.use(file)
    roles = _roles(listing)
    suffixes = _TYPED if types else _TYPED + _BINARY if types == [] else _BINARY + _TYPED
    for name, files in recordings.items():
        *folders, stem = name.split("/")
        patient = stem.split("_")[0].lower()
        if not listing.wants(patient):
            continue
        source = next((files[suffix] for suffix in suffixes if suffix in files), None)
        if source is None:
            reason = f"they have no annotations in {' or '.join(suffixes)}"
            listing.leave_out(files.get(".edf") or next(iter(files.values())), reason)
            continue
        events, duration_s = read_annotations(source, listing.reading)
        if any(event.label == "nesz" for event in events):
            listing.remark("Recordings whose non-epileptic seizures count as background", name)
        if ".edf" in files:
            role = next((roles[folder] for folder in reversed(folders) if folder in roles), None)
            with listing.failures.gathering():
                recording = open_recording(files[".edf"], listing.reading)
                listing.add_long(files[".edf"], recording, events, patient=patient, role=role)
        else:
            listing.add_absent(name, patient, events, duration_s)
    return listing.finish("TUSZ")


def read_annotations(file: File, reading: ReadOptions) -> tuple[list[Event], float | None]:
    """All rows, of which several may repeat one seizure, and the length if the file gives it."""
    text = read_text(file, reading.encoding)
    rows = _tse_rows(file, text) if file.suffix.startswith(".tse") else _csv_rows(file, reading)
    events = []
    for line, start, stop, label, channels in rows:
        if not math.isfinite(stop - start):
            raise SeizureNetError(f"{file}: line {line} runs from {start} s to {stop} s. {_MEND}")
        if label not in (*TYPES, "bckg", "nesz"):
            raise SeizureNetError(f"{file}: line {line} has the label {label[:20]!r}. {_MEND}")
        events.append(Event(start, stop - start, label, channels))
    if file.suffix.startswith(".tse"):
        return events, max(event.end for event in events)
    stated = _DURATION.search(text)
    return events, float(stated[1]) if stated else None


def _tse_rows(file: File, text: str) -> list[Row]:
    rows: list[Row] = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = line.partition("#")[0].lower().split()
        if not cells or cells[0].startswith("version"):
            continue
        try:
            rows.append((number, float(cells[0]), float(cells[1]), cells[2], ()))
        except (ValueError, IndexError) as error:
            raise SeizureNetError(
                f"{file}: line {number} is not 'start stop label probability'. {_MEND}"
            ) from error
    if not rows:
        raise SeizureNetError(f"{file}: has no rows, not even for background. {_MEND}")
    return rows


def _csv_rows(file: File, reading: ReadOptions) -> Iterator[Row]:
    table = read_table(file, reading)
    start, stop, label = (table.find(name) for name in ("start_time", "stop_time", "label"))
    if start is None or stop is None or label is None:
        raise SeizureNetError(f"{file}: lacks the columns start_time, stop_time and label. {_MEND}")
    channel = table.find("channel")
    for row, line in zip(table.rows, table.lines, strict=True):
        times = table.seconds(row[start], line), table.seconds(row[stop], line)
        own = () if channel is None or row[channel] == "TERM" else (row[channel],)
        yield line, *times, row[label].strip().lower(), own


def _roles(listing: Listing) -> dict[str, Role]:
    roles: dict[str, Role] = {"train": "train", "dev": "val", "dev_test": "test", "eval": "test"}
    folders = {folder for file in listing.files for folder in file.relative.parent.parts}
    if "dev" in folders and "eval" not in folders:
        listing.notes.append("This copy has no eval folder, so dev is its test split.")
        roles["dev"] = "test"
    return roles


READER = Reader(read, recognises)
