"""The events file that the review page saves: SzCORE's columns, and how each row was judged.

Its rows cover the recording. Those that are undecided or unseen have no eventType.
"""

import re
from dataclasses import dataclass

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import UNDECIDED, UNSEEN
from seizurenet.io.identity import ID_PATTERN, recording_id
from seizurenet.io.messages import printable, quoted
from seizurenet.io.recording import Recording
from seizurenet.io.text.tables import Table

FORMAT = 2
# Format 1 had the first two.
COLUMNS = (
    "review",
    "reviewFormat",
    "reviewRecording",
    "reviewRecordingId",
    "reviewSaved",
    "reviewAlarm",
)
NAME = rf"(.+)_review-{ID_PATTERN}_events"
"""The stem of a saved file, with the name of its page."""
COPY = r"(?: ?\(\d{1,4}\)|(?: -)? copy(?: \d{1,4})?|(?<=_review-.{10}_events)[ -]\d{1,4})+"
"""What browsers and file managers add to a name that is taken. Only a review's may be bare."""
_MISSING = ("", "n/a")


def file_name(name: str, identity: str) -> str:
    return f"{name}_review-{identity}_events.tsv"


@dataclass(frozen=True)
class Review:
    """What a review says of itself. Format 1 left the first three empty."""

    recording: str
    """The stem of the recording's file."""
    recording_id: str
    saved_at: str
    """In ISO 8601 and UTC, so that later is greater."""
    labels: list[str]
    """One for each row, as are the following."""
    kinds: list[str]
    """accepted, rejected, undecided, seen, labelled or unseen."""
    alarms: list[tuple[float, float] | None]
    """The start and end of the alarm that was judged, before its edges were moved."""

    def require_of(self, recording: Recording, source: str) -> None:
        if self.recording_id and self.recording_id != (own := recording_id(recording)):
            raise SeizureNetError(
                f"{source}: reviews the recording {printable(self.recording)} with the id "
                f"{printable(self.recording_id)}, but {recording.source} has the id {own}. Put it "
                "beside its own recording. If this is that recording after a conversion, delete "
                "the column reviewRecordingId."
            )


def read_review(table: Table) -> Review | None:
    """None for any other table."""
    if any(table.find(name) is None for name in ("eventType", *COLUMNS[:2])):
        return None

    def cells(name: str) -> list[str]:
        at = table.find(name)
        return ["" if at is None or row[at] in _MISSING else row[at] for row in table.rows]

    # Rows that were added in an editor may leave these cells out.
    formats, names, ids, times = (set(cells(name)) - {""} for name in COLUMNS[1:5])
    known = {f"{number}{end}" for number in range(1, FORMAT + 1) for end in ("", ".0")}
    if other := formats - known:
        raise SeizureNetError(
            f"{table.source}: its reviewFormat is {quoted(min(other))}, and this version reads up "
            f"to {FORMAT}. Upgrade SeizureNet."
        )
    if len(ids) > 1:
        raise SeizureNetError(
            f"{table.source}: holds the reviews of {len(ids)} recordings. Give each its own file."
        )
    rows = list(zip(cells("eventType"), cells("review"), strict=True))
    return Review(
        min(names, default="").removeprefix("'"),
        min(ids, default=""),
        max(times, default=""),
        [label or (UNSEEN if review == "unseen" else UNDECIDED) for label, review in rows],
        [_kind(label, review) for label, review in rows],
        list(map(_span, cells("reviewAlarm"))),
    )


def _kind(label: str, review: str) -> str:
    """The eventType outranks the review, since that is the cell which people correct."""
    if not label:
        return "unseen" if review == "unseen" else "undecided"
    if label != "bckg":
        return "accepted"
    if review in ("accepted", "rejected", "undecided"):
        return "rejected"
    return "seen" if review == "seen" else "labelled"


def _span(cell: str) -> tuple[float, float] | None:
    match = re.fullmatch(r"(\d{1,9}\.\d+) to (\d{1,9}\.\d+)", cell)
    return (float(match[1]), float(match[2])) if match else None
