"""Tables as plain text, for a terminal."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A file or channel name must not be able to steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SCORES = ("sensitivity", "precision", "f1")
_HEADER = ("sensitivity", "precision", "F1", "false alarms/day", "delay (s)")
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


def kinds_shown(detection: Mapping[str, Any]) -> list[tuple[str, bool]]:
    """Each scoring in its order, and whether its scores are withheld and only its counts given."""
    if detection["events_meaningful"]:
        return [("event", False), ("sample", False)]
    # Earlier releases did not count by overlap.
    return [("sample", False), *[("overlap", False)] * ("overlap" in detection), ("event", True)]


def mean_over_patients(block: Mapping[str, Any]) -> dict[str, Any]:
    """Without Poisson's interval, which belongs to the pooled count."""
    intervals = dict(block["intervals"] or {})
    if "hours" in block:
        intervals["false_alarms_per_day"] = intervals.get("false_alarms_per_day_by_patients")
    return {**block, "intervals": intervals}


def hours_text(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"


def false_alarm_text(event: Mapping[str, Any]) -> str:
    """A pooled rate with its Poisson interval and its hours; never a bare zero."""
    if "hours" not in event or event["false_alarms_per_day"] is None:
        return figure(event["false_alarms_per_day"])
    count, hours = event["false_positives"], f"in {hours_text(event['hours'])} h"
    rate, (low, high) = event["false_alarms_per_day"], event["intervals"]["false_alarms_per_day"]
    if not count:
        return f"up to {high:,.0f} (none {hours})"
    return f"{rate:,.1f} ({low:,.1f} to {high:,.1f}; {count} {hours})"


def event_text(
    rivals: Mapping[str, Any], detection: Mapping[str, Any], kinds: Sequence[tuple[str, bool]] = ()
) -> str:
    """Each rival's pooled scores with their counts, and then its means over patients."""
    kinds, count = kinds or kinds_shown(detection), len(detection["patients"])
    totals = {
        name: {kind: scores[kind].get("pooled") or _pooled(scores[kind], kind) for kind, _ in kinds}
        for name, scores in rivals.items()
    }
    parts = [
        f"Pooled over the {count} patients:\n" * (count > 1) + count_table("model", totals, kinds)
    ]
    if count > 1:
        means = [
            (kind, name, *map(scores[kind].get, (*_SCORES, "false_alarms_per_day", "delay_s")))
            for kind, withheld in kinds
            for name, scores in rivals.items()
            if not withheld
        ]
        parts.append("Mean over patients:\n" + text_table(("scoring", "model", *_HEADER), means))
    notes = ["By sample, each false second counts as an alarm."]
    return (
        "\n\n".join(parts)
        + "\n"
        + "\n".join(notes + [MARGINS] * any(withheld for _, withheld in kinds))
    )


def _pooled(block: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """For an earlier release's finished run. The import is late, to keep commands quick."""
    from seizurenet.detection.scoring import pooled

    return pooled([dict(block)], kind)


def count_table(first: str, rows: Mapping[str, Any], kinds: Sequence[tuple[str, bool]]) -> str:
    """``rows`` hold a block of counts and their scores for each kind of scoring."""
    lines = [
        (
            kind,
            name,
            f"{block['true_positives']:,} of {block['reference']:,}" + " s" * (kind == "sample"),
            *(None if withheld else block[score] for score in _SCORES),
            false_alarm_text(block),
            None if withheld else block.get("delay_s"),
        )
        for kind, withheld in kinds
        for name, block in ((name, blocks[kind]) for name, blocks in rows.items())
    ]
    return text_table(("scoring", first, "found", *_HEADER), lines)


def curve_text(curve: Mapping[str, Any]) -> str:
    """The sensitivities at fixed rates of false alarms that the hours allow."""
    start = "sensitivity_at_"
    known = {name: value for name, value in curve.items() if name.startswith(start)}
    points = [
        f"{figure(v)} at {name.removeprefix(start)}" for name, v in known.items() if v is not None
    ]
    return f"Pooled sensitivity at fixed false alarms a day: {', '.join(points)}." * bool(points)
