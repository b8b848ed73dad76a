"""A corpus's files: each fetched once, from the first site that has it, and checked."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import locked

log = logging.getLogger("seizurenet")


@dataclass(frozen=True)
class Remote:
    name: str
    """Its path under the corpus's folder."""
    urls: Sequence[str]
    """Its address at each of the corpus's sites."""
    sha256: str | None
    """None only for the file that lists the other files' checksums."""


def mirrored(kind: str, name: str) -> list[str]:
    """The file's address at SEIZURENET_MIRROR, if that is set. It has a folder for each corpus."""
    mirror = os.environ.get("SEIZURENET_MIRROR")
    return [f"{mirror.rstrip('/')}/{kind}/{quote(name)}"] if mirror else []


def fetch_all(remotes: Sequence[Remote], out: Path, terms: str | None) -> None:
    """Fetch what ``out`` lacks. A file gets its own name only once it is whole and checked."""
    if all(_is_checked(remote, out) for remote in remotes):
        return
    from seizurenet.corpora.download.transfer import TransferError, transfer

    with locked(out / ".download.lock", f"Waiting for another download into {out}."):
        (out / ".checked").mkdir(exist_ok=True)
        wanted = [remote for remote in remotes if not _is_there(remote, out)]
        if wanted and terms:
            log.info(terms)
        sites = list(range(len(remotes[0].urls)))
        for index, remote in enumerate(wanted):
            title = f"{remote.name} ({index + 1}/{len(wanted)})"
            for left in reversed(range(len(sites))):
                try:
                    transfer(remote.urls[sites[0]], out / remote.name, remote.sha256, title)
                    break
                except TransferError as error:
                    if not left:
                        remedy = _by_hand(wanted[index:], out)
                        raise SeizureNetError(f"{remote.name}: {error}. {remedy}") from error
                    # Later files start at the site that works.
                    sites.append(sites.pop(0))
                    log.warning(f"{remote.name}: {error}. Trying {remote.urls[sites[0]]}")
            Path.write_text(*_receipt(remote, out))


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


def _is_there(remote: Remote, out: Path) -> bool:
    from seizurenet.corpora.download.transfer import is_sound

    if (out / remote.name).exists() and not _is_checked(remote, out):
        if not is_sound(out / remote.name, remote.sha256):
            raise SeizureNetError(
                f"{out / remote.name}: is not the published file (its checksum differs). "
                "Delete it or choose another folder, and try again."
            )
        Path.write_text(*_receipt(remote, out))
    return (out / remote.name).exists()


def _by_hand(remotes: Sequence[Remote], out: Path) -> str:
    listed = ", ".join(f"{remote.urls[0]} as {remote.name}" for remote in remotes[:10])
    more = f" and {len(remotes) - 10} more" if len(remotes) > 10 else ""
    return f"Try again to resume, or fetch {listed}{more} yourself into {out}"
