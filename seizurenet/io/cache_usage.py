"""What the cache holds, and pruning it."""

import re
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from seizurenet.io.writing import cache_folder, locked


@dataclass
class Item:
    """The files that share one key, with any that a kill has left."""

    files: list[Path] = field(default_factory=list)
    size: int = 0
    used: float = 0.0

    @property
    def is_recording(self) -> bool:
        return any(file.suffix == ".f32" for file in self.files)

    def remove(self) -> None:
        with holding(self.files[0]):
            for file in self.files:
                file.unlink(missing_ok=True)


def samples_folder() -> Path:
    return cache_folder() / "samples"


def holding(path: Path) -> AbstractContextManager[None]:
    """The right to make or remove a file of the cache."""
    return locked(path.parent.with_suffix(".lock"))


def items() -> list[Item]:
    """The most recently used first."""
    found: dict[str, Item] = {}
    for file in samples_folder().glob("??/*"):
        if key := re.fullmatch(r"\.?([0-9a-f]{32})\.(f32|json)(\..*\.part)?", file.name):
            with suppress(FileNotFoundError):  # A run may be writing.
                status, item = file.stat(), found.setdefault(key[1], Item())
                item.files.append(file)
                item.size += status.st_size
                item.used = max(item.used, status.st_mtime)
    return sorted(found.values(), key=lambda item: -item.used)


def others() -> dict[str, int]:
    """The bytes of each other folder, such as a downloaded corpus."""
    return {
        folder.name: sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
        for folder in sorted(cache_folder().glob("*/"))
        if folder != samples_folder()
    }


def prune(used_since: float, most_bytes: float) -> list[Item]:
    """Keeps the most recently used items that meet both limits, and gives those it removed."""
    removed, total = [], 0
    for item in items():
        total += item.size
        if item.used < used_since or total > most_bytes:
            item.remove()
            removed.append(item)
    return removed
