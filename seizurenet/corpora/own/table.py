"""A table with a window in each row, and a column of labels.

The samples are the columns that are numbered alike, such as X1 to X178; several such series of
one length, such as C3_0... and C4_0..., are channels. Columns for patient, split, rate and
recording are optional.
"""

import hashlib
import re
from collections import defaultdict
from functools import partial

import numpy as np

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.own.columns import LABEL, Columns
from seizurenet.corpora.own.sniffing import label_word, table_with, top_tables
from seizurenet.corpora.patients import some
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.files import File
from seizurenet.io.recording import Samples
from seizurenet.io.text.numerals import is_number
from seizurenet.io.text.tables import Table
from seizurenet.io.units import scale_and_unit

RECORDING = ("recording", "recording_id", "record", "record_id", "file", "filename", "id", "name")
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9}(?:\.[0-9]+)?)")
_CHANNEL = re.compile(r"(eeg)?[ _-]*(ch|chan|channel|electrode)?", re.IGNORECASE)
_FEWEST_SAMPLES = 16


def recognises(listing: Listing) -> bool:
    return bool(window_tables(listing))


def window_tables(listing: Listing) -> list[tuple[File, Table]]:
    files = top_tables(listing)
    # Among many tables, each is a recording.
    if len(files) > 8:
        return []
    fits = partial(_has_windows, listing)
    tables = {file: table_with(listing, file, label_word(listing), 1 << 20, fits) for file in files}
    return [(file, table) for file, table in tables.items() if table]


def _has_windows(listing: Listing, table: Table) -> bool:
    """Without a column of labels, numbered columns are a signal's channels or samples."""
    channels = series(table)
    if not channels or listing.options.label_column or table.find(*LABEL) is not None:
        return bool(channels)
    # Classes under an unusual heading repeat, which the names of channels in rows do not.
    taken = {column for own in channels.values() for column in own}
    return any(
        name
        and not is_number(name)
        and len(values := {row[c] for row in table.rows}) <= len(table.rows) / 2
        and (len(values) > 1 or (table.cut and any(values)))
        for c, name in enumerate(table.header)
        if c not in taken and not any(map(is_number, (row[c] for row in table.rows[:1])))
    )


def only_table(listing: Listing) -> tuple[File, Table]:
    found = window_tables(listing)
    if len(found) > 1:
        raise SeizureNetError(
            f"{listing.root}: holds several tables ({some(file.name for file, _ in found)}). Give "
            "one as --data.root, or join them into one with a split column."
        )
    if not found:
        raise SeizureNetError(
            f"{listing.root}: is no table with a window in each row. It needs a header with a "
            f"label column and at least {_FEWEST_SAMPLES} numbered columns, such as X1, X2 and on."
        )
    listing.use(found[0][0])
    return found[0]


def series(table: Table) -> dict[str, list[int]]:
    """The columns of each channel, by the name that they share."""
    numbered = defaultdict(list)
    for column, name in enumerate(table.header):
        if match := _NUMBERED.fullmatch(name.strip()):
            numbered[match[1].strip(" _-.").upper()].append((float(match[2]), column))
    longest = max(map(len, numbered.values()), default=0)
    return {
        name: [column for _, column in sorted(columns)]
        for name, columns in numbered.items()
        # ch1 to ch32 are the channels of one moment, not the moments of one channel.
        if len(columns) == longest >= _FEWEST_SAMPLES and not (name and _CHANNEL.fullmatch(name))
    }


def microvolts(listing: Listing, table: Table, columns: list[int]) -> Samples:
    """Those columns as (row, time)."""
    scale, _ = scale_and_unit("", listing.reading.unit)
    with np.errstate(over="ignore"):
        return np.asarray(table.numbers(columns) * scale, np.float32)


def read(listing: Listing) -> Corpus:
    file, table = only_table(listing)
    channels, columns = series(table), Columns(listing, file, table)
    labels, patients, roles = columns.labels(), columns.patients(), columns.roles()
    rates = set(columns.rates())
    rate = rates.pop() if len(rates) == 1 else None
    if not table.rows:
        raise SeizureNetError(f"{file}: has a header and no rows. Add a window in each row.")
    if rate is None:
        raise SeizureNetError(
            f"{file}: does not give one sampling rate for all rows. Give it with "
            "--data.sampling_rate HZ, or in a rate column with the same value throughout."
        )
    recording = columns.find(RECORDING)
    groups = [""] * len(labels) if recording is None else columns.cells(recording, required=False)
    if not any(patients) and len(set(groups) - {""}) in (0, len(groups)):
        listing.notes.append(
            f"Nothing in {file.name} ties rows to a patient or recording, so each row counts as "
            "its own. If rows were cut from longer recordings, the results are optimistic."
        )
    if listing.reading.unit is None:
        listing.notes.append(
            f"{file.name} states no unit, and microvolts are assumed; see --data.reading.unit."
        )
    samples = np.stack([microvolts(listing, table, own) for own in channels.values()], axis=1)
    columns.taken.update(*channels.values())
    columns.note_unused()
    names = list(channels) if len(channels) > 1 else None
    window_s, digits = samples.shape[2] / rate, len(str(len(labels)))
    for row, patient in enumerate(patients):
        if not listing.wants(patient):
            continue
        name = f"{file.stem}/row{row + 1:0{digits}}"
        # Two patients may each have a recording 1.
        group = "/".join(filter(None, (patient, groups[row]))) if groups[row] else None
        listing.entries.append(
            Entry(
                name,
                partial(
                    ArrayRecording, samples[row], rate, names, f"{file}, line {table.lines[row]}"
                ),
                f"{hashlib.sha256(samples[row].tobytes()).hexdigest()} {rate} {names}",
                label=labels[row],
                patient=patient,
                role=roles[row],
                group=group,
                duration_s=window_s,
                sampling_rate=rate,
            )
        )
    return listing.finish(file.name, window_s=window_s, patients_from=columns.patients_from)


READER = Reader(read, recognises)
