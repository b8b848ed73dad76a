"""Tables as plain text, for a terminal."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

# A file or channel name must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
MARGINS = (
    "The scoring margins cover most of the recordings with seizures, so that nearly any alarm in "
    "them would count as a hit. Go by the scores by second."
)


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


def rivals_of(model: str, detection: Mapping[str, Any]) -> dict[str, Any]:
    """The event and sample scores of a model, its baselines and the alarm that never stops."""
    rivals = {model: detection} | detection.get("baselines", {}) | {model: detection}
    return rivals | ({"always on": detection["always_on"]} if "always_on" in detection else {})


def false_alarm_text(event: Mapping[str, Any]) -> str:
    """The rate with its Poisson interval and its hours; never a bare zero."""
    if not (bounds := (event.get("intervals") or {}).get("false_alarms_per_day")):
        return figure(event["false_alarms_per_day"])
    count, hours = event["false_positives"], f"in {event['duration_s'] / 3600:.3g} h"
    if not count:
        return f"up to {bounds[1]:,.0f} (none {hours})"
    rate, (low, high) = event["false_alarms_per_day"], bounds
    return f"{rate:,.1f} ({low:,.1f} to {high:,.1f}; {count} {hours})"


def event_table(first: str, rows: Mapping[str, Any], meaningful: bool = True) -> str:
    """A row by event and a row by second for each name."""
    names = ("sensitivity", "precision", "f1")
    by_event = [
        (
            "event",
            name,
            *(each[n] if meaningful else None for n in names),
            false_alarm_text(each),
            each["delay_s"] if meaningful else None,
        )
        for name, each in ((name, blocks["event"]) for name, blocks in rows.items())
    ]
    by_second = [
        ("sample", name, *map(blocks["sample"].get, (*names, "false_alarms_per_day")), None)
        for name, blocks in rows.items()
    ]
    header = ("scoring", first, "sensitivity", "precision", "F1", "false alarms/day", "delay (s)")
    table = text_table(header, by_event + by_second if meaningful else by_second + by_event)
    notes = ["By sample, each false second counts as an alarm."] + [MARGINS] * (not meaningful)
    return "\n".join([table, *notes])
