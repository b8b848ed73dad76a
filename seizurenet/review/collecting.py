"""The way back: from the browser's downloads to each recording's side."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.versions import events_name
from seizurenet.detection.receipts import Receipt, read_receipts
from seizurenet.errors import SeizureNetError
from seizurenet.io.events import review
from seizurenet.io.events.files import read_events, text_cell
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.messages import listed
from seizurenet.io.recording import ReadOptions
from seizurenet.io.writing import cut_to_bytes, write_bytes
from seizurenet.review.labels import LabelFinder, Labels, labels_of
from seizurenet.review.names import MOST_BYTES
from seizurenet.review.outputs import backup_of, holding

log = logging.getLogger("seizurenet")


def saved_files(paths: Sequence[Path]) -> list[Path]:
    """The files that are named, and those in the folders that are named like events files."""
    for path in paths:
        if not path.exists():
            raise SeizureNetError(f"{path}: no such file or folder. Name the browser's downloads.")
    return [
        file
        for path in paths
        for file in (sorted(path.glob("*.tsv")) if path.is_dir() else [path])
        if file == path or (events_name(file.stem) and _has_review_columns(file))
    ]


def _has_review_columns(file: Path) -> bool:
    """Other tables among the downloads are none of our business, even broken ones."""
    try:
        with file.open("rb") as stream:
            return b"reviewFormat" in stream.read(1000).replace(b"\0", b"")
    except OSError:
        return True  # Reading it will say why.


@dataclass(frozen=True, order=True)
class _Saved:
    saved_at: str
    path: Path


class Collection:
    def __init__(self, out: Path) -> None:
        self._out = out
        self._receipts = {own.recording(out): own for own in read_receipts(out) if own.recording_id}
        if not self._receipts:
            raise SeizureNetError(
                f"{out}: holds no results of detect that name their recordings. Give the --out of "
                "detect; if an earlier release wrote it, run that command again first."
            )
        self._by_id = defaultdict(list)
        for path, receipt in self._receipts.items():
            self._by_id[receipt.recording_id].append(path)
        self._saved: dict[Path, list[_Saved]] = defaultdict(list)
        self._foreign: list[str] = []

    def add(self, file: Path) -> None:
        stated = read_events(file).review
        if stated is None:
            raise SeizureNetError(f"{file}: is no saved review. Give what a page of detect saved.")
        if not stated.recording_id:
            log.warning(
                f"{file}: names no recording, so it is left. Put it beside its own by hand."
            )
            return
        paths = self._by_id[stated.recording_id]
        # Copies of one recording have one id, but each has a page of its own.
        name = events_name(file.stem)
        named = [path for path in paths if name and self._receipts[path].name == name.recording]
        alike = [p for p in paths if text_cell(p.stem).removeprefix("'") == stated.recording]
        for path in named or alike or paths:
            self._saved[path].append(_Saved(stated.saved_at, file))
        self._foreign += [file.name] * (not paths)

    def reviewed(self, searched: Sequence[Path]) -> list[Path]:
        if self._foreign:
            log.warning(
                f"Reviews of other recordings are left out: {listed(self._foreign, 5, 80)}."
            )
        if not self._saved:
            raise SeizureNetError(
                f"{', '.join(map(str, searched))}: holds no review of the recordings in "
                f"{self._out}. Save in each page, and name the folder that the browser saves into."
            )
        return sorted(self._saved)

    def deliver(self, path: Path) -> str:
        """Copies the latest review beside the recording, and says what happened."""
        receipt = self._receipts[path]
        reading = ReadOptions(**receipt.settings.reading)
        recording = open_recording(path, reading)

        def labels_in(file: Path) -> Labels:
            return labels_of(read_events(file, reading, recording), recording, str(file))[0]

        latest, *older = sorted(self._saved[path], reverse=True)
        labels, others = labels_in(latest.path), [labels_in(own.path) for own in older]
        with holding(self._out, receipt.name) as outputs:
            ours = outputs.detections()
            present, _ = LabelFinder(reading, CorpusOptions()).read(path, recording, ours)
            if present and present.saved_at >= latest.saved_at:
                labels, others = present, [labels, *others]
                result = f"has its latest review already, in {present.source}"
            else:
                others += [present] if present else []
                result = f"{latest.path.name} is now {_copy(latest.path, path, receipt)}"
            outputs.note(replace(outputs.receipt, labels=labels.in_words()))
        for other in others:
            if count := other.decisions_missing_from(labels):
                log.warning(
                    f"{other.source}: has {count} decision(s) that the latest review of {path} "
                    "lacks. To keep them, add them in the page and save again."
                )
        return f"{labels.in_words()}; {result}"


def _copy(saved: Path, recording: Path, receipt: Receipt) -> Path:
    stem = cut_to_bytes(recording.stem, MOST_BYTES)
    target, content = (
        recording.with_name(review.file_name(stem, receipt.recording_id)),
        saved.read_bytes(),
    )
    if target.exists():
        write_bytes(backup_of(target), target.read_bytes())
    write_bytes(target, content)
    return target
