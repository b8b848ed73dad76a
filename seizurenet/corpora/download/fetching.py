"""Downloads that resume, are checked, and are made by one process at a time."""

import hashlib
import logging
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from seizurenet.errors import SeizureNetError

_LOG = logging.getLogger("seizurenet")
_TIMEOUT_S = 30
_BLOCK = 1 << 18
# Attempts in a row that may end without a new byte.
_ATTEMPTS = 2
# Several times the largest file of any corpus here: an endless answer must not fill the disk.
_MOST_BYTES = 16 << 30


@dataclass(frozen=True)
class Remote:
    name: str
    """Its path under the corpus's folder."""
    url: str
    sha256: str | None
    """None only for the file that lists the other files' checksums."""


class _WebPage(Exception):
    pass


def mirrored(kind: str, name: str) -> str | None:
    """The file's address at SEIZURENET_MIRROR, which holds a folder for each corpus."""
    mirror = os.environ.get("SEIZURENET_MIRROR")
    return f"{mirror.rstrip('/')}/{kind}/{quote(name)}" if mirror else None


def fetch_all(remotes: Sequence[Remote], out: Path, terms: str | None) -> None:
    """Fetch what ``out`` lacks. A file gets its own name only once it is whole and checked."""
    if all(_is_checked(remote, out) for remote in remotes):
        return
    from filelock import FileLock, Timeout

    try:
        (out / ".checked").mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / ".download.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _LOG.info("Waiting for another process that is downloading into %s.", out)
            lock.acquire()
        try:
            wanted = [remote for remote in remotes if not _is_there(remote, out)]
            if wanted and terms:
                _LOG.info(terms)
            for index in range(len(wanted)):
                _fetch(wanted, index, out)
        finally:
            lock.release()
    except OSError as error:
        raise SeizureNetError(
            f"{out}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another folder."
        ) from error


def _receipt(remote: Remote, out: Path) -> tuple[Path, str]:
    """Records that a file was checked, so that gigabytes are not hashed on every run."""
    status = (out / remote.name).stat()
    text = f"{remote.sha256} {status.st_size} {status.st_mtime_ns}"
    return out / ".checked" / f".{quote(remote.name, safe='')}", text


def _is_checked(remote: Remote, out: Path) -> bool:
    try:
        path, text = _receipt(remote, out)
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def _is_sound(path: Path, remote: Remote) -> bool:
    with path.open("rb") as file:
        return remote.sha256 in (None, hashlib.file_digest(file, "sha256").hexdigest())


def _is_there(remote: Remote, out: Path) -> bool:
    if _is_checked(remote, out):
        return True
    if not (out / remote.name).exists():
        return False
    if not _is_sound(out / remote.name, remote):
        raise SeizureNetError(
            f"{out / remote.name}: is not the published file (its checksum differs). "
            "Delete it or choose another folder, and try again."
        )
    path, text = _receipt(remote, out)
    path.write_text(text)
    return True


def _fetch(wanted: Sequence[Remote], index: int, out: Path) -> None:
    from rich import progress
    from rich.console import Console

    remote, target = wanted[index], out / wanted[index].name
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    if remote.sha256 is None:
        # With no checksum, nothing would show that an old part belongs to another file.
        part.unlink(missing_ok=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(file=sys.stderr), redirect_stdout=False
    ) as bar:
        task = bar.add_task(f"{remote.name} ({index + 1}/{len(wanted)})", total=None)
        cause = _complete(remote, part, lambda n, of: bar.update(task, completed=n, total=of))
        if cause:
            bar.remove_task(task)
    if cause:
        raise SeizureNetError(f"{remote.name}: {cause}. {_by_hand(wanted[index:], out)}")
    part.replace(target)
    path, text = _receipt(remote, out)
    path.write_text(text)


def _complete(remote: Remote, part: Path, show: Callable[[int, int | None], None]) -> str | None:
    """Make ``part`` the whole, sound file; or say why not."""
    from http.client import HTTPException

    failures, furthest = 0, _size(part)
    while True:
        resumed = _size(part) > 0
        try:
            cause = _transfer(remote.url, part, show)
        except _WebPage:
            return (
                "the server answered with a web page, probably a check that keeps scripts out; "
                "a browser should get past it"
            )
        except (HTTPException, ValueError) as error:
            cause = f"could not be downloaded ({type(error).__name__})"
        if cause is None:
            if _is_sound(part, remote):
                return None
            part.unlink()
            cause = "arrived with the wrong checksum, and was discarded"
            if not resumed:
                return cause
        failures = 0 if _size(part) > furthest else failures + 1
        furthest = max(furthest, _size(part))
        if failures >= _ATTEMPTS:
            return cause


def _transfer(url: str, part: Path, show: Callable[[int, int | None], None]) -> str | None:
    """Append the rest of the file to ``part``. Network faults are returned, disk faults raised."""
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    done = _size(part)
    headers = {"User-Agent": "seizurenet"} | ({"Range": f"bytes={done}-"} if done else {})
    try:
        response = urlopen(Request(url, headers=headers), timeout=_TIMEOUT_S)
    except HTTPError as error:
        with error:
            if error.code == 416 and done:
                return None
            if error.code in (403, 429, 503) and "html" in error.headers.get("Content-Type", ""):
                raise _WebPage from error
            return f"could not be downloaded (the server answered {error.code})"
    except OSError as error:
        return f"could not be downloaded ({getattr(error, 'reason', error)}); is there a network?"
    with response:
        # A server that knows no ranges sends the whole file again.
        done = done if response.status == 206 else 0
        length = response.headers.get("Content-Length", "")
        total = done + int(length) if length.isdecimal() else None
        while done <= _MOST_BYTES:
            try:
                block = response.read(_BLOCK)
            except OSError as error:
                return f"broke off ({error})"
            if not done and re.match(rb"\s*<(!doctype|html|head|script|\?xml)", block, re.I):
                raise _WebPage
            with part.open("ab" if done else "wb") as file:
                file.write(block)
            if not block:
                return None if total in (None, done) else f"broke off after {done} of {total} bytes"
            done += len(block)
            show(done, total)
    part.unlink()
    return "is far larger than the published file, and was discarded"


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _by_hand(remotes: Sequence[Remote], out: Path) -> str:
    listed = ", ".join(f"{remote.url} as {remote.name}" for remote in remotes[:10])
    more = f" and {len(remotes) - 10} more" if len(remotes) > 10 else ""
    return f"Try again to resume, or fetch {listed}{more} yourself into {out}"
