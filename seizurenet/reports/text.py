"""Tables as plain text, for a terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

# A file or channel name must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def harmless(text: object) -> str:
    return _CONTROL.sub("?", str(text)).encode(errors="backslashreplace").decode()


def figure(value: Any) -> str:
    if value is None or value != value:
        return "n/a"
    return f"{value:.3f}" if isinstance(value, float) else harmless(value)


def text_table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [[figure(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def event_table(scores: dict[str, Any], levels: Sequence[str] = ("event", "sample")) -> str:
    names = ("sensitivity", "precision", "f1", "false_alarms_per_day", "delay_s")
    blocks = {"mean": scores} | (scores["patients"] if len(scores["patients"]) > 1 else {})
    table = text_table(
        ("scoring", "patient", "sensitivity", "precision", "F1", "false alarms/day", "delay (s)"),
        [
            (level, patient, *(block[level].get(name) for name in names))
            for level in levels
            for patient, block in blocks.items()
        ],
    )
    return table + "\nBy sample, each false second counts as an alarm." * ("sample" in levels)
