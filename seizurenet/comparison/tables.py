"""A comparison's tables, and the files that hold them for a paper."""

import re
import statistics
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.comparison.options import differing_options
from seizurenet.comparison.pairs import Comparison
from seizurenet.comparison.runs import Rival
from seizurenet.detection.scoring import counted_by, fractions
from seizurenet.io.writing import write_csv, write_json, write_text
from seizurenet.metrics.intervals import ratio
from seizurenet.reports.text import figure, harmless, hours_text

MARKS = "* The 95 % interval of the difference from the first model does not hold zero."
_COUNTED = {
    "events": ("Seizures found", "False alarms"),
    "overlaps": ("Seizures found by overlap", "False alarms by overlap"),
    "seconds": ("Seconds found", "False seconds"),
}
_UNITS = {"event": "events", "overlap": "overlaps", "sample": "seconds"}
_MOST_OPTION_COLUMNS = 3
_LATEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
}


def _numbers(comparison: Comparison) -> pd.DataFrame:
    metric = comparison.metric
    rows = [{"model": comparison.runs[0].name, "value": comparison.first.value}]
    for pair in comparison.pairs:
        low, high = pair.interval or (None, None)
        rows.append(
            {"model": pair.rival.name, "value": pair.scores.value, "difference": pair.difference}
            | {"low": low, "high": high, "groups": pair.groups, "verdict": pair.verdict}
        )
    table = pd.DataFrame(rows).astype({"groups": "Int64"})
    table.insert(1, "metric", str(metric))
    detections = [rival.detection for rival, _ in comparison.models if rival.detection]
    if len(detections) < len(table) or metric.unit == "curve":
        return table
    # The counts are those behind the metric, where it has any.
    kind = metric.unit if metric.of_detection else counted_by(detections[0])
    kind = kind if all(kind in each for each in detections) else "sample"
    counts = pd.DataFrame([_counts(rival, kind) for rival, _ in comparison.models], dtype=object)
    table["counted"] = _UNITS[kind]
    table[["marked", "found", "false"]] = counts[["reference", "true_positives", "false_positives"]]
    table["hours"] = counts["duration_s"].astype(float) / 3600
    if comparison.is_mean:
        table["pooled"] = [
            ratio(*fractions(_blocks(rival, kind), metric.name)).mean()
            for rival, _ in comparison.models
        ]
    return table


def _blocks(rival: Rival, kind: str) -> list[dict[str, Any]]:
    return [(each.detection or {})[kind] for each in rival.seeds or [rival]]


def _counts(rival: Rival, kind: str) -> dict[str, float]:
    """Means, where there are seeds."""
    names = ("reference", "true_positives", "false_positives", "duration_s")
    return {n: round(statistics.mean(b[n] for b in _blocks(rival, kind)), 1) for n in names}


def _value(comparison: Comparison, value: float | None, sign: str = "") -> str:
    decimals = 1 if comparison.metric.name in ("false_alarms_per_day", "delay_s") else 3
    return "n/a" if pd.isna(value) else f"{value:{sign},.{decimals}f}"


def written(comparison: Comparison) -> pd.DataFrame:
    """One metric, with each model's difference from the first."""
    numbers, pairs = _numbers(comparison), comparison.pairs
    intervals = [
        [_value(comparison, end, "+") for end in p.interval or ()] or ["n/a"] for p in pairs
    ]
    columns = {
        "Model": numbers["model"].map(harmless),
        comparison.heading: [_value(comparison, value) for value in numbers["value"]],
        "Difference": ["", *(_value(comparison, pair.difference, "+") for pair in pairs)],
        "95 % interval": ["", *map(" to ".join, intervals)],
        "Against the first": numbers["verdict"].fillna(""),
    }
    if "pooled" in numbers:
        columns["Pooled"] = [_value(comparison, value) for value in numbers["pooled"]]
    if "found" in numbers:
        rows = list(numbers.itertuples())
        found, false = _COUNTED[numbers["counted"][0]]
        columns[found] = [f"{row.found:,} of {row.marked:,}" for row in rows]
        columns[false] = [f"{row.false:,} in {hours_text(row.hours)} h" for row in rows]
    return pd.DataFrame(columns)


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """A column for each metric."""
    columns = {"Model": [harmless(rival.name) for rival, _ in comparison.models]}
    for each in comparison.by_metric:
        columns[each.heading] = [_value(each, each.first.value)] + [
            _value(each, pair.scores.value) + "*" * (pair.verdict in ("better", "worse"))
            for pair in each.pairs
        ]
    return pd.DataFrame(columns)


def option_table(comparison: Comparison) -> pd.DataFrame:
    """A row for each option that differs, and a column for each run that has a recipe."""
    options = differing_options(comparison.runs)
    return pd.DataFrame([{"Option": name} | values for name, values in options.items()]).map(figure)


def method(comparison: Comparison) -> str:
    groups, kind = len(comparison.first.by_group), comparison.group
    text = f"All were tested on the same {groups} {kind}(s). "
    without = [run.name for run in comparison.runs if not run.model.seeds]
    if has_seeds := len(without) < len(comparison.runs):
        text += "The values of a run with seeds are means over its seeds. "
    if not any(pair.interval for each in comparison.by_metric for pair in each.pairs):
        return text + "An interval needs five for which the metric is defined."
    text += f"The intervals come from resampling the {kind}s, alike for all models"
    text += ", and each run's seeds" * has_seeds
    text += ". A lead is within the noise if its interval holds zero."
    which = f" {' or '.join(without)}" * has_seeds
    return text + f" They do not cover training{which} again with another seed." * bool(without)


def _for_a_paper(comparison: Comparison) -> list[pd.DataFrame]:
    """A few options stand beside the models' names. More get a table of their own."""
    table = summary_table(comparison) if comparison.others else written(comparison)
    options = differing_options(comparison.runs)
    if len(options) > _MOST_OPTION_COLUMNS:
        return [table, option_table(comparison)]
    for place, (option, values) in enumerate(options.items(), 1):
        cells = [harmless(values.get(rival.name, "")) for rival, _ in comparison.models]
        table.insert(place, option, cells)
    return [table]


def write_tables(folder: Path, comparison: Comparison) -> None:
    tables = _for_a_paper(comparison)
    notes = [comparison.conclusion, *[MARKS] * bool(comparison.others), method(comparison)]
    notes = [" ".join(note.split()) for note in (*notes, *comparison.caveats)]
    parts = [*map(_as_markdown, tables), *map(_markdown, notes)]
    write_text(folder / "comparison.md", "\n\n".join(parts) + "\n")
    remarks = "".join(f"% {note}\n" for note in notes)
    write_text(folder / "comparison.tex", remarks + "\n".join(map(_as_latex, tables)))
    write_csv(folder / "comparison.csv", pd.concat(map(_numbers, comparison.by_metric)))
    write_json(folder / "comparison.json", comparison.as_dict())


def _as_markdown(table: pd.DataFrame) -> str:
    rows = [[_markdown(cell) for cell in row] for row in (table.columns, *table.to_numpy())]
    rows.insert(1, ["---"] * table.shape[1])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]$&~]", r"\\\g<0>", " ".join(text.split()))


def _as_latex(table: pd.DataFrame) -> str:
    """Not pandas' escaping, which leaves <, > and | to be printed as other signs."""

    def escaped(text: str) -> str:
        return " ".join(text.split()).translate(str.maketrans(_LATEX))

    return table.map(escaped).rename(columns=escaped).to_latex(index=False, escape=False)
