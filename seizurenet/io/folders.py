"""The one guard of output folders: a command replaces only what a command of its kind wrote."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seizurenet.errors import SeizureNetError


def require_folder(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise SeizureNetError(f"{out}: is a file. Give a folder with --out.")


@dataclass(frozen=True)
class OutputKind:
    name: str
    state: str
    """The file that marks a folder as this kind's. It is written first."""
    written: Sequence[str]
    """Patterns of all else that it writes."""

    def found(self, out: Path) -> list[Path]:
        return [path for pattern in self.written for path in out.glob(pattern)]

    def is_in(self, out: Path) -> bool:
        """Refuses a folder in which it would replace other files than its own."""
        require_folder(out)
        if (out / self.state).exists():
            return True
        if found := self.found(out):
            raise SeizureNetError(
                f"{out}: holds {found[0].name}, but no {self.name} of SeizureNet. "
                "Choose another --out."
            )
        return False

    def clear(self, out: Path, but: str = "") -> None:
        for path in self.found(out):
            if path.name != but:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
