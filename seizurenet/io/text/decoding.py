"""The one place that turns bytes into text, however people saved it."""

import codecs
import re
from pathlib import Path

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


def read_text(file: Path | File, encoding: str | None = None) -> str:
    """The file's text with LF line ends. ``encoding`` is for text that is not Unicode."""
    return read_noted_text(as_file(file), encoding)[0]


def read_noted_text(file: File, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its code page had to be inferred."""
    content = file.read_bytes(MAX_TEXT_BYTES)
    notes: list[str] = []
    marked = _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeError:
        if marked:
            raise SeizureNetError(
                f"{file}: starts as {marked.upper()} text but is damaged or cut short. "
                "Save it again as UTF-8."
            ) from None
        text = from_code_page(content, encoding, file, notes)
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text or _CONTROL.search(text, 0, 4096):
        raise _binary(file)
    if "\r" in text:
        # Python's csv module on Windows ends lines in CR CR LF.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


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


def from_code_page(content: bytes, encoding: str | None, file: File, notes: list[str]) -> str:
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
        line = text.count("\n", 0, odd.start()) + 1
        raise SeizureNetError(
            f"{file}: line {line} is in an encoding other than UTF-8 or Western European. Save it "
            f"as UTF-8, or name its code page, such as cp1250, with {option('encoding')}."
        )
    notes.append(
        "The text is not UTF-8 and was read as Windows-1252. If names look wrong, "
        f"give its code page with {option('encoding')}."
    )
    return text


def _binary(file: File) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: holds binary data, not text. Check that its extension fits its format."
    )
