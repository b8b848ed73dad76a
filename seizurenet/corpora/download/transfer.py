"""One file from one address. Not pooch, which neither resumes nor reads Retry-After."""

import hashlib
import logging
import re
from pathlib import Path
from typing import Any

import requests
import urllib3
from rich import progress
from rich.console import Console

# Several times the largest file of any corpus here: an endless answer must not fill the disk.
_MOST_BYTES = 16 << 30
_MARKUP = re.compile(rb"\s*<(!doctype|html|head|script|\?xml)", re.I)
_WEB_PAGE = "the server sent a web page, probably to keep scripts out; a browser should get past it"


class TransferError(Exception):
    """The network's or the server's fault. The disk's are OSErrors."""


class _Retry(urllib3.Retry):
    def sleep(self, response: Any = None) -> None:
        if wait := (response and self.get_retry_after(response)) or self.get_backoff_time():
            logging.getLogger("seizurenet").warning(f"Trying the server again in {wait:.0f} s.")
        super().sleep(response)


_BUSY = (408, 429, 500, 502, 503, 504)
_RETRY = _Retry(5, connect=2, backoff_factor=1, status_forcelist=_BUSY, raise_on_status=False)


def is_sound(path: Path, sha256: str | None) -> bool:
    with path.open("rb") as file:
        return sha256 in (None, hashlib.file_digest(file, "sha256").hexdigest())


def transfer(url: str, target: Path, sha256: str | None, title: str) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    # Only a checksum can show that what an earlier try left belongs to this file.
    for resume in (True, False) if sha256 and part.exists() else (False,):
        part.open("ab" if resume else "wb").close()
        retry, furthest = _RETRY, part.stat().st_size
        while not _append(url, part, title):
            if part.stat().st_size > furthest:
                retry, furthest = _RETRY, part.stat().st_size
            elif not retry.total:
                raise TransferError(f"broke off after {furthest} bytes")
            retry = retry.increment()
            retry.sleep()
        if is_sound(part, sha256):
            part.replace(target)
            return
    part.unlink()
    raise TransferError("arrived with the wrong checksum, and was discarded")


def _append(url: str, part: Path, title: str) -> bool:
    """Whether the rest of the file arrived."""
    done = part.stat().st_size
    headers = {"User-Agent": "seizurenet", "Accept-Encoding": "identity"}
    headers |= {"Range": f"bytes={done}-"} if done else {}
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=_RETRY))
    try:
        response = session.get(url, headers=headers, stream=True, timeout=30)
    except requests.RequestException as error:
        raise TransferError(f"no answer ({type(error).__name__}); is there a network?") from error
    status, length = response.status_code, response.headers.get("Content-Length", "")
    columns = (*progress.Progress.get_default_columns(), progress.TransferSpeedColumn())
    bar = progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    with session, response:
        if status == 416 and done:
            return True
        if not response.ok:
            is_page = status == 403 and "html" in response.headers.get("Content-Type", "")
            raise TransferError(_WEB_PAGE if is_page else f"the server answered {status}")
        # A server that knows no ranges sends the whole file again.
        with bar, part.open("ab" if status == 206 else "wb") as file:
            total = file.tell() + int(length) if length.isdecimal() else None
            task = bar.add_task(title, total=total)
            try:
                for block in response.raw.stream(1 << 18, decode_content=False):
                    if not file.tell() and _MARKUP.match(block):
                        raise TransferError(_WEB_PAGE)
                    file.write(block)
                    bar.update(task, completed=file.tell())
                    if file.tell() > _MOST_BYTES:
                        part.unlink()
                        raise TransferError("is far larger than the published file")
            except urllib3.exceptions.HTTPError:
                return False
    return True
