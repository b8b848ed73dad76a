"""The type and status of each channel, as BIDS's channels.tsv states them."""

import re
from dataclasses import replace

from seizurenet.errors import SeizureNetError
from seizurenet.io.channels import standard_names
from seizurenet.io.events.labels import folded
from seizurenet.io.files import File
from seizurenet.io.messages import listed
from seizurenet.io.recording import Channel, ReadOptions, Recording
from seizurenet.io.text.tables import column_key, read_table

_EEG_TYPES = ("eeg", "seeg", "ecog", "dbs", "ieeg")


def channels_file(file: File) -> File | None:
    """A run's own, or the one that it inherits from its task, session or subject."""
    stem = re.sub(r"(?i)_i?eeg$", "", file.stem)
    if stem == file.stem or not stem.startswith("sub-"):
        return file.beside(f"{stem}_channels.tsv")
    parts = stem.split("_")
    names = ["_".join([*parts[:count], "channels.tsv"]) for count in range(len(parts), 0, -1)]
    shared = [f"{part}_channels.tsv" for part in parts if part.startswith("task-")]
    levels = 4 if any(part.startswith("ses-") for part in parts) else 3
    found = (file.beside("../" * up + name) for up in range(levels) for name in names + shared)
    return next(filter(None, found), None)


def apply_channels_file(recording: Recording, file: File, options: ReadOptions) -> None:
    table = read_table(file, options)
    name, kind, status = (table.find(column) for column in ("name", "type", "status"))
    if name is None:
        raise SeizureNetError(f"{file}: has no column 'name'. Mend or remove it.")
    stated = [row[name] for row in table.rows]
    own = [channel.name for channel in recording.channels]
    exact = dict(zip(map(str.casefold, stated), table.rows, strict=True))
    spelt = dict(zip(standard_names(stated), table.rows, strict=True))
    rows = [
        exact.get(a.casefold()) or spelt.get(b)
        for a, b in zip(own, standard_names(own), strict=True)
    ]
    if not recording.named and len(own) == len(stated):
        rows = [*table.rows]

    def typed(channel: Channel, row: list[str] | None) -> Channel:
        sort = column_key(folded(row[kind])) if row and kind is not None else ""
        if sort not in (*_EEG_TYPES, "", "na"):
            return replace(channel, kind="other")
        if row and status is not None and row[status].lower() == "bad":
            return replace(channel, kind="bad")
        return replace(channel, kind="eeg") if sort in _EEG_TYPES else channel

    recording.channels = tuple(map(typed, recording.channels, rows))
    if unlisted := [name for name, row in zip(own, rows, strict=True) if row is None]:
        note = f"Channels that {file.name} does not list are judged by name: {listed(unlisted)}."
        recording.notes += (note,)
