"""The one place that turns bytes into text, however people saved it."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, as_file
from seizurenet.io.limits import MAX_TEXT_BYTES
from seizurenet.io.messages import option, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Another code page read as cp1252 gives odd signs, or whole words of accented letters.
_NOT_WESTERN = re.compile(
    "[^\0-\x7f\xa0À-ÏÑ-ÖØ-Üß-ïñ-öø-üœµ°±€–—‘’“”„…«»§©®·×]|[À-ÿ]{3}|(?<![a-zA-Z])[À-ÿ]{2}(?![a-zA-Z])"
)
_CONTROL = re.compile("[\0-\x08\x0e-\x1f]")

_BLOCK_BYTES = 2**21

Block = tuple[int, str]
"""The number of its first line, and whole lines with LF ends."""


def read_text(file: Path | File, encoding: str | None = None) -> str:
    """The file's text with LF line ends. ``encoding`` is for text that is not Unicode."""
    return "".join(text for _, text in text_blocks(as_file(file), encoding, []))


def text_blocks(file: File, encoding: str | None, notes: list[str]) -> Iterator[Block]:
    """The text, a few megabytes at a time. ``notes`` is told if the code page was inferred."""
    file.require_at_most(MAX_TEXT_BYTES)
    line = 1
    for content in _whole_lines(_pieces(file)):
        try:
            text = content.decode()
        except UnicodeError:
            text = from_code_page(content, encoding, file, notes, line)
        text = text.rstrip("\x1a").replace("\ufeff", "")
        if "\0" in text or (line == 1 and _CONTROL.search(text, 0, 4096)):
            raise _binary(file)
        if _lone_returns(content):
            # Python's csv module on Windows ends lines in CR CR LF.
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace("\r", "")
        del content
        yield line, text
        line += occurrences(text.encode(), "\n")


def most_lines(file: File) -> int:
    """No fewer than the file has."""
    return 1 + sum(occurrences(piece, "\n") + _lone_returns(piece) for piece in _pieces(file))


def occurrences(content: bytes, character: str) -> int:
    """``bytes.count`` is slow enough to show in the time that a long signal takes to read."""
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord(character)))


def _lone_returns(content: bytes | bytearray) -> int:
    if b"\r" not in content:
        return 0
    codes = np.frombuffer(content, np.uint8)
    lone = (codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))
    return int(np.count_nonzero(lone)) + content.endswith(b"\r")


def _pieces(file: File) -> Iterator[bytes]:
    """Its bytes, as UTF-8 if they are marked as any Unicode."""
    with file.open() as stream:
        first = stream.read(_BLOCK_BYTES)
        pieces = chain([first], iter(partial(stream.read, _BLOCK_BYTES), b""))
        if not (marked := _marked_encoding(first)):
            yield from pieces
            return
        try:
            yield from map(str.encode, codecs.iterdecode(pieces, marked))
        except UnicodeError:
            raise SeizureNetError(
                f"{file}: starts as {marked.upper()} text but is damaged or cut short. "
                "Save it again as UTF-8."
            ) from None


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytearray]:
    pending = bytearray()
    for piece in pieces:
        end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -2) + 1
        # A quoted cell may run over several lines.
        if b'"' in piece and (pending.count(b'"') + piece.count(b'"', 0, end)) % 2:
            end = piece.rfind(b"\n", 0, max(piece.rfind(b'"', 0, end), 0)) + 1 or end
        if end and len(piece) > _BLOCK_BYTES // 8:
            pending += memoryview(piece)[:end]
            yield pending
            pending = bytearray(piece[end:])
        else:
            pending += piece
    yield pending


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def from_code_page(
    content: bytes | bytearray, encoding: str | None, file: File, notes: list[str], line: int = 1
) -> str:
    if b"\0" in content:
        raise _binary(file)
    if encoding:
        try:
            return content.decode(encoding)
        except (LookupError, ValueError):
            raise SeizureNetError(
                f"{file}: cannot be decoded as {quoted(encoding)}. "
                f"Name its code page, such as cp1250, with {option('encoding')}."
            ) from None
    text = content.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        line += text.count("\n", 0, odd.start())
        raise SeizureNetError(
            f"{file}: line {line} is in an encoding other than UTF-8 or Western European. Save it "
            f"as UTF-8, or name its code page, such as cp1250, with {option('encoding')}."
        )
    note = (
        "The text is not UTF-8 and was read as Windows-1252. If names look wrong, "
        f"give its code page with {option('encoding')}."
    )
    notes += [note] * (note not in notes)
    return text


def _binary(file: File) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: holds binary data, not text. Check that its extension fits its format."
    )
