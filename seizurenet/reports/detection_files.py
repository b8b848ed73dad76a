"""The files that ``seizurenet detect`` writes for a recording."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.inference.events import EventFinder
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.files import write_edf_annotations, write_events
from seizurenet.io.recording import Event
from seizurenet.reports.detection_page import write_detection_page


def output_files(folder: Path, name: str) -> tuple[Path, ...]:
    return tuple(folder / (name + end) for end in ("_events.tsv", ".html", "_annotations.edf"))


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def require_replaceable(folder: Path, name: str, as_edf: bool) -> None:
    """Only what `detect` wrote, and nobody has corrected since, is replaced unasked."""
    table, page, _ = files = output_files(folder, name)
    if table.exists() and page.exists() and _hash(table).encode() in page.read_bytes():
        return
    if existing := [path for path in files[: 2 + as_edf] if path.exists()]:
        raise SeizureNetError(
            f"{existing[0]}: exists, and may be your own work. "
            "Choose another --out, or pass --overwrite."
        )


def write_detections(
    finder: EventFinder, scan: Scan, folder: Path, name: str, as_edf: bool
) -> list[Event]:
    events, recording = finder.events(scan), scan.recording
    table, page, annotations = output_files(folder, name)
    write_events(table, events, recording.duration_s, recording.start)
    texts = _without_folders(scan.notes, recording.source), finder.caveats, _hash(table)
    write_detection_page(
        page, finder.trace(scan), finder.rule, events, scan.signal, recording.start, *texts
    )
    if as_edf:
        write_edf_annotations(annotations, events, recording.start)
    return events


def _without_folders(notes: Sequence[str], source: str) -> list[str]:
    """A page gets passed on, and folders are often named after patients."""
    folder = source.removesuffix(Path(source).name)
    return [re.sub(rf"(?<![\w/]){re.escape(folder)}", "", note) for note in notes]
