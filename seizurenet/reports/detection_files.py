"""The files that ``seizurenet detect`` writes for a recording."""

import hashlib
from pathlib import Path

from seizurenet.data.windows import position
from seizurenet.errors import SeizureNetError
from seizurenet.inference.events import EventFinder
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.files import write_edf_annotations, write_events
from seizurenet.io.recording import Event
from seizurenet.reports.detection_page import Excerpt, write_detection_page

_MOST_EXCERPTS = 12
_BEFORE_S, _EXCERPT_S = 10.0, 30.0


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
    surest = sorted(events, key=lambda event: -(event.confidence or 0))[:_MOST_EXCERPTS]
    excerpts = [_excerpt(scan, event) for event in surest]
    table, page, annotations = output_files(folder, name)
    write_events(table, events, recording.duration_s, recording.start)
    trace, texts = finder.trace(scan), (scan.notes, finder.caveats, _hash(table))
    write_detection_page(page, trace, finder.rule, events, excerpts, *texts)
    if as_edf:
        write_edf_annotations(annotations, events, recording.start)
    return events


def _excerpt(scan: Scan, event: Event) -> Excerpt:
    signal, rate = scan.signal, scan.signal.sampling_rate
    begun = [segment for segment in signal.segments if segment.start_s <= event.onset + 1]
    segment = (begun or signal.segments)[-1]
    start_s = max(segment.start_s, event.onset - _BEFORE_S)
    first = round(position(segment, rate, start_s))
    stop = min(first + round(_EXCERPT_S * rate), segment.first + segment.count)
    names = [name for name, there in zip(signal.channels, signal.present, strict=True) if there]
    return Excerpt(event, start_s, signal.read(first, stop)[list(signal.present)], names, rate)
