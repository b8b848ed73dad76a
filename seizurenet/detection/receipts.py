"""What ``detect`` notes of each recording in its folder: whose the outputs are, and how made."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import write_json

FORMAT = 2
FOLDER = ".receipts"
TABLE, PAGE, ANNOTATIONS = ENDINGS = ("_events.tsv", ".html", "_annotations.edf")


@dataclass(frozen=True)
class Settings:
    """All that decides the results, but for the recording."""

    model_sha256: str
    threshold: float | None
    reading: dict[str, Any]
    model: str = field(default="", compare=False)
    """A ready-made model's name, or else the checkpoint's path."""

    @property
    def model_name(self) -> str:
        """With the start of its hash, since most checkpoints are called model.ckpt."""
        return f"{Path(self.model).name} ({self.model_sha256[:8]})"


@dataclass(frozen=True)
class Summary:
    """A recording's row in the index. The outputs of earlier releases leave some of it open."""

    duration_s: float
    alarms: int
    alarm_s: float
    scored_s: float | None = None
    peak: float | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Receipt:
    """The outputs ``name + ending`` belong to the recording at ``source``."""

    name: str
    source: str
    from_folder: str
    """The source again, as a path from the output folder, for when both were moved."""
    settings: Settings
    """Of the outputs, or those with which they were asked for while there are none."""
    done: bool = False
    recording_id: str = ""
    stamp: str = ""
    """Changes with the recording's files."""
    labels_stamp: str | None = None
    """Changes with the labels that the page shows. None for a page of an earlier release."""
    labels: str = ""
    """The labels beside the recording, in words."""
    hashes: dict[str, list[str]] = field(default_factory=dict)
    """By ending, what ``detect`` wrote. While files are being replaced, old and new are listed."""
    former_key: str = ""
    """Where the browser keeps decisions that were made in a page of review format 1."""
    summary: Summary | None = None
    error: str = ""

    def recording(self, out: Path) -> Path:
        moved = Path(os.path.normpath(out.absolute() / self.from_folder))
        return moved if is_file(moved) and not is_file(self.source) else Path(self.source)

    def file(self, out: Path) -> Path:
        return out / FOLDER / f"{self.name}.json"

    def write(self, out: Path) -> None:
        write_json(self.file(out), {"format": FORMAT, **asdict(self)})


# Unlike Path.is_file, it does not raise for a name that is too long or a folder that is closed.
is_file = os.path.isfile


def read_receipt(out: Path, name: str) -> Receipt | None:
    """None too for one that is damaged. Its outputs then count as someone else's."""
    path = out / FOLDER / f"{name}.json"
    if not is_file(path):
        return None
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored.pop("format")) <= FORMAT:
            summary = stored["summary"] and Summary(**stored["summary"])
            parts = {"name": name, "settings": Settings(**stored["settings"]), "summary": summary}
            return Receipt(**stored | parts)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise SeizureNetError(
        f"{path}: has format {version}, and this release reads up to {FORMAT}. Upgrade SeizureNet."
    )


def read_receipts(out: Path) -> list[Receipt]:
    names = sorted(path.stem for path in (out / FOLDER).glob("*.json"))
    return [receipt for name in names if (receipt := read_receipt(out, name))]
