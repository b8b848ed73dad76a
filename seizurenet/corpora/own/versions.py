"""Which counts where several events files describe a recording, as saved reviews pile up."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from seizurenet.errors import SeizureNetError
from seizurenet.io.events import review
from seizurenet.io.files import File
from seizurenet.io.text.tables import read_table

_NAMED = re.compile(rf"(?i)(.+)[_. -]events({review.COPY})?")
_SAVED = re.compile(rf"(?i){review.NAME}({review.COPY})?")


class EventsName(NamedTuple):
    recording: str
    is_saved_review: bool
    copy: int
    """The number that a browser adds to a name that is taken. 0 for the original."""


def events_name(stem: str) -> EventsName | None:
    """For NAME_events, NAME_review-ID_events, and copies such as NAME_events (1)."""
    saved = _SAVED.fullmatch(stem)
    if not (match := saved or _NAMED.fullmatch(stem)):
        return None
    copy = max(map(int, re.findall(r"\d+", match[2])), default=1) if match[2] else 0
    return EventsName(match[1], bool(saved), copy)


def recording_names(file: File, name: EventsName) -> list[str]:
    """The surest first. A page's name may hold folders or be cut short, so its review has both."""
    if not name.is_saved_review:
        return [name.recording]
    if (stated := _review(file, file.stamp)) and stated.recording:
        return [stated.recording.replace("/", "_"), name.recording]
    parts = name.recording.split("_")
    return ["_".join(parts[at:]) for at in range(len(parts))]


def in_order(files: Sequence[File]) -> list[File]:
    """First the review that was saved last, else the original, else the last copy."""
    if len(files) < 2:
        return list(files)
    reviews = {file: _review(file, file.stamp) for file in files}

    def rank(file: File) -> tuple[bool, str, bool, int]:
        name, stated = events_name(file.stem), reviews[file]
        copy = name.copy if name else 0
        # A review that cannot be read must not lose to an older one in silence.
        is_unreadable = bool(name and name.is_saved_review and not stated)
        return is_unreadable, stated.saved_at if stated else "", not copy, copy

    return sorted(files, key=rank, reverse=True)


def require_agreement(files: Sequence[File]) -> None:
    """Refuses what no rule can choose between. The files are ``in_order``."""
    if len(files) < 2:
        return
    reviews = {file: stated for file in files if (stated := _review(file, file.stamp))}
    ids = {stated.recording_id: file for file, stated in reviews.items() if stated.recording_id}
    if len(ids) > 1:
        first, second, *_ = ids.values()
        raise SeizureNetError(
            f"{first} and {second.name}: review different recordings. Put each beside its own; "
            "`seizurenet inspect` gives a recording's id."
        )
    originals = [f for f in files if (name := events_name(f.stem)) and name[1:] == (False, 0)]
    for file in originals[1:]:
        if file.read_bytes() != originals[0].read_bytes():
            raise SeizureNetError(
                f"{file}: describes the same recording as {originals[0].name}. Keep one of them."
            )


def choice_notes(files: Sequence[File]) -> list[str]:
    """Says which of several files is used, and why. The files are ``in_order``."""
    if not (named := [file for file in files if events_name(file.stem)]):
        return []
    used, *others = named
    if not others:
        is_copy = (name := events_name(used.stem)) and name.copy
        return [f"{used} is used, though it is named like a copy."] if is_copy else []
    stated = _review(used, used.stamp)
    why = "it is the latest review" if stated and stated.saved_at else "of its name"
    return [
        f"{used} is used, because {why}. Also there, and not used: "
        f"{', '.join(file.name for file in others)}. Remove those that you do not want."
    ]


@lru_cache(maxsize=4096)
def _review(file: File, stamp: str) -> review.Review | None:
    try:
        return review.read_review(read_table(file, open_ended=True))
    except SeizureNetError:
        return None  # What is wrong is said when it is read.
