"""Output that appears whole or not at all, and in which users' text stays text."""

import hashlib
import json
import logging
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seizurenet.errors import SeizureNetError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path that replaces ``path`` when the block ends well."""
    # Not the process id, which machines that share a folder may have in common.
    scratch = path.with_name(f".{cut_to_bytes(path.name, 100)}.{secrets.token_hex(4)}.part")
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def locked(path: Path, waiting: str | None = None) -> Iterator[None]:
    """Holds a lock file for writing beside it. ``waiting`` is logged if another process has it."""
    from filelock import FileLock, Timeout

    with _writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path)
        try:
            held = lock.acquire(blocking=waiting is None)
        except Timeout:
            logging.getLogger("seizurenet").info(waiting)
            held = lock.acquire()
        with held:
            yield


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeizureNetError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another folder."
        ) from error


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def spreadsheet_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_START) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def csv_text(table: "pd.DataFrame", header: bool = True) -> str:
    safe = table.copy()
    for name in safe.select_dtypes(exclude="number").columns:
        safe[name] = safe[name].map(spreadsheet_text)
    safe = safe.rename(columns=spreadsheet_text)
    # Python quotes a cell with a carriage return only if the line end has one too.
    parts = safe.to_csv(index=False, header=header, lineterminator="\r\n").split('"')
    parts[::2] = [unquoted.replace("\r\n", "\n") for unquoted in parts[::2]]
    return '"'.join(parts)


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_text(path, csv_text(table))


def read_csv(path: Path, text_columns: tuple[str, ...]) -> "pd.DataFrame":
    """A table that ``write_csv`` wrote, with names such as ``007`` or ``NA`` as they were."""
    import pandas as pd

    table = pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False)
    for name in set(text_columns) & set(table.columns):
        table[name] = table[name].str.removeprefix("'")
    return table


def as_read_back(text: str) -> str:
    """What ``read_csv`` gives for a cell that held ``text``."""
    return spreadsheet_text(text).encode(errors="backslashreplace").decode().removeprefix("'")


def cut_to_bytes(name: str, most: int) -> str:
    """File systems limit a name's bytes, and a letter may take four."""
    encoded = os.fsencode(name)
    return name if len(encoded) <= most else encoded[:most].decode(errors="ignore")


def safe_name(text: str) -> str:
    """One harmless path component. Texts that differ give names that differ."""
    name = re.sub(r"[^\w+.-]", "_", text).lstrip(".")[:80]
    if name == text and name:
        return name
    return f"{name}-{hashlib.sha256(text.encode('utf-8', 'replace')).hexdigest()[:8]}"


def cache_folder() -> Path:
    """Where downloads and preprocessed samples are kept."""
    if chosen := os.environ.get("SEIZURENET_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seizurenet"
