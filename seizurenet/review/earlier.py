"""Outputs of earlier releases, which did not note whose they were.

The first release left a table and a page that holds the table's hash. The second added a hash of
the whole job in ``.done``, and put EEG into the page.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seizurenet.detection.receipts import (
    ANNOTATIONS,
    ENDINGS,
    PAGE,
    TABLE,
    Receipt,
    Settings,
    Summary,
    is_file,
)
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import COLUMNS, read_events
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.identity import recording_id
from seizurenet.io.recording import Event, ReadOptions
from seizurenet.preprocessing.signal import Signal
from seizurenet.review.excerpts import pack_tile
from seizurenet.review.stamps import recording_files, recording_stamp, sha256

_VERSION = "0.1.0"
_OLD_PAGE = (
    "An earlier release wrote this page, and the reviews that it saves name no recording. "
    "`detect --overwrite` writes it anew."
)
_READING = ("sampling_rate", "unit", "channels_in", "variable", "encoding", "decimal")
_TABLE_HASH = re.compile(rb"<!-- SHA-256 of the events file: ([0-9a-f]{64}) -->")
_CONTENT = re.compile(rb'<script id="content" type="application/json">(.*?)</script>', re.S)


def table_hash(out: Path, name: str) -> str | None:
    """That of the table as it was written, if the page is an earlier release's."""
    if not is_file(page := out / (name + PAGE)):
        return None
    with page.open("rb") as stream:
        stream.seek(max(0, page.stat().st_size - 1000))
        match = _TABLE_HASH.search(stream.read())
    return match[1].decode() if match else None


def summary(out: Path, name: str) -> Summary | None:
    with suppress(SeizureNetError):
        stated = read_events(out / (name + TABLE))
        alarms = [e for e in stated.events if e.label != "bckg" and math.isfinite(e.duration)]
        alarm_s = sum(event.duration for event in alarms)
        return Summary(stated.duration_s or 0, len(alarms), alarm_s, warnings=[_OLD_PAGE])
    return None


def may_be_detected(table: Path) -> bool:
    """Whether a table looks as those of ``detect`` do, which give each seizure a confidence."""
    text = table.read_text("utf-8", "replace")
    return text.startswith("\t".join(COLUMNS) + "\n") and "\tsz\tn/a\t" not in text


def done_receipt(out: Path, file: Path, names: Iterable[str], settings: Settings) -> Receipt | None:
    """If the second release did just this job under one of these names."""
    for name in names:
        if not (is_file(out / ".done" / name) and (table := table_hash(out, name))):
            continue
        reading = ", ".join(f"{key}={settings.reading.get(key)!r}" for key in _READING)
        job = [_VERSION, settings.model_sha256, [settings.threshold, f"ReadOptions({reading})"]]
        stamps = [own.stamp for own in recording_files(file)]
        hashes = _hashes(out, name, table)
        written = [own for ending in ENDINGS for own in hashes.get(ending, ())]
        stored = (out / ".done" / name).read_text(errors="replace")
        for count in (2, 3):
            facts = json.dumps([job, stamps, written[:count]])
            if hashlib.sha256(facts.encode()).hexdigest() == stored:
                receipt = adopted(out, Receipt(name, "", "", settings))
                identity = recording_id(open_recording(file, ReadOptions(**settings.reading)))
                return replace(
                    receipt, done=True, stamp=recording_stamp(file), recording_id=identity
                )
    return None


def is_anothers(out: Path, name: str, file: Path, settings: Settings) -> bool:
    """Whether the outputs under this name are of a recording with another length or start."""
    if table_hash(out, name) is None:
        return False
    with suppress(SeizureNetError):
        stated = read_events(out / (name + TABLE))
        recording = open_recording(file, ReadOptions(**settings.reading))
        start = recording.start and recording.start.replace(microsecond=0, tzinfo=None)
        length_differs = abs((stated.duration_s or recording.duration_s) - recording.duration_s) > 1
        return length_differs or stated.start not in (None, start)
    return False


def adopted(out: Path, receipt: Receipt) -> Receipt:
    """With the outputs under its name as its own."""
    return replace(
        receipt,
        hashes=_hashes(out, receipt.name, table_hash(out, receipt.name) or ""),
        former_key=_content(out, receipt.name).get("key", ""),
        summary=summary(out, receipt.name),
    )


def shows(out: Path, name: str, signal: Signal) -> bool | None:
    """Whether the page holds this EEG. None if it has none, or has it in another montage."""
    eeg = _content(out, name).get("eeg")
    if not (eeg and eeg["tiles"] and eeg["rate"] == signal.sampling_rate):
        return None
    if not set(eeg["channels"]) <= set(signal.channels):
        return None
    rows = [signal.channels.index(channel) for channel in eeg["channels"]]
    for tile in eeg["tiles"][:: len(eeg["tiles"]) // 16 + 1]:
        begun = [own for own in signal.segments if own.start_s <= tile["start"] + 1e-6]
        segment = (begun or signal.segments)[-1]
        first = segment.first + round((tile["start"] - segment.start_s) * eeg["rate"])
        samples = signal.read(first, first + tile["count"])[rows]
        if not samples.size or abs(pack_tile(samples)["step"] / tile["step"] - 1) > 1e-4:
            return False
    return True


def has_same_events(out: Path, name: str, table: Path) -> bool:
    """Whether the old table, as it was written, gives the times that this one gives."""
    original, old = table_hash(out, name), out / (name + TABLE)
    if original == sha256(table):
        return True
    if not is_file(old) or original != sha256(old):
        return False
    before, now = (
        (own.start, own.duration_s, [(e.onset, e.duration) for e in own.events])
        for own in map(read_events, (old, table))
    )
    return before == now


def _hashes(out: Path, name: str, table: str) -> dict[str, list[str]]:
    hashes = {TABLE: [table], PAGE: [sha256(out / (name + PAGE))]}
    if is_file(annotations := out / (name + ANNOTATIONS)):
        # No hash of it was kept. One that differs from the table counts as corrected.
        hashes[ANNOTATIONS] = [sha256(annotations) if _agree(out, name) else "corrected"]
    return hashes


def _agree(out: Path, name: str) -> bool:
    with suppress(SeizureNetError):
        marked, listed = (
            [(round(e.onset, 2), round(e.duration, 2), e.label) for e in own if e.label != "bckg"]
            for own in (open_recording(out / (name + ANNOTATIONS)).events, _written(out, name))
        )
        return marked == listed
    return False


def _written(out: Path, name: str) -> list[Event]:
    """The alarms. The page has them even where the table was corrected."""
    if content := _content(out, name):
        alarms = content["events"][: content["alarms"]]
        return [Event(own["start"], own["end"] - own["start"]) for own in alarms]
    return list(read_events(out / (name + TABLE)).events)


def _content(out: Path, name: str) -> dict[str, Any]:
    with suppress(ValueError):
        if match := _CONTENT.search((out / (name + PAGE)).read_bytes()):
            return json.loads(match[1])
    return {}
