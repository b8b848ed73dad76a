"""A detector's misses and false alarms, each with its EEG, and which seizures it finds."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from seizurenet.detection.outcomes import FALSE, FOUND, MISSED
from seizurenet.reports.event_picture import ReadExcerpt, event_picture
from seizurenet.reports.pictures import svg_address
from seizurenet.reports.report import EEG_FOLDER, MISTAKES_FILE, Heading, Note, Report
from seizurenet.reports.signals import clock
from seizurenet.reports.tables import Cell, Table, metric_table

_SECTION = "Misses and false alarms"
# Of each kind. A picture takes about 40 kB.
_MOST_IN_PAGE, _MOST_DRAWN = 20, 2000
_KINDS = {
    MISSED: ("Missed seizures", "Missed seizure", "the lowest peak probability"),
    FALSE: ("False alarms", "False alarm", "the highest peak probability"),
}
_COUNTING = {
    "event": "These are SzCORE's events: those under 90 s apart are one, and one over 5 minutes "
    "is several.",
    "overlap": "These are counted by overlap: a seizure is missed if no alarm touches it, and an "
    "alarm is false if it touches no seizure.",
}


def add_mistakes(
    report: Report, outcomes: pd.DataFrame, kind: str, read: ReadExcerpt | None, simulated: bool
) -> None:
    """``outcomes`` are counted by the scoring ``kind``."""
    mistakes = outcomes[outcomes["outcome"] != FOUND]
    report.files[MISTAKES_FILE] = mistakes.drop(columns="seizure_s").round(4)
    report.add(_SECTION, Note(f"{_COUNTING[kind]} {MISTAKES_FILE} holds the same lists."))
    for outcome, (heading, _, worst) in _KINDS.items():
        rows = mistakes[mistakes["outcome"] == outcome].to_dict("records")
        report.add(_SECTION, Heading(f"{heading} ({len(rows):,})"))
        if not rows:
            report.add(_SECTION, "None.")
            continue
        headings = ["Recording", "Patient", "Start", "Length (s)", "Peak probability"]
        headings += ["Type"] * (outcome == MISSED) + ["EEG"] * bool(read)
        table = Table(headings, [], [f"The worst come first: {worst}, and then the longest."])
        for number, row in enumerate(rows, 1):
            eeg = [_eeg(report, read, row, number, simulated)] if read else []
            table.rows.append(_cells(row) + eeg)
        if read and len(rows) > _MOST_IN_PAGE:
            table.notes.append(
                f"The EEG of the first {_MOST_IN_PAGE} is in this page, and that of the others in "
                f"the folder {EEG_FOLDER} beside it."
                + f" It stops at {_MOST_DRAWN:,}."
                * (len(rows) > _MOST_DRAWN)
            )
        report.add(_SECTION, table)


def _cells(row: Mapping[Any, Any]) -> list[Cell]:
    peak = row["peak_probability"]
    return [
        *(Cell(row[name], is_text=True) for name in ("recording", "patient")),
        Cell(clock(row["start_s"])),
        Cell(f"{row['length_s']:,}"),
        Cell("n/a" if math.isnan(peak) else f"{peak:.3f}"),
        *[Cell(row["type"], is_text=True)] * (row["outcome"] == MISSED),
    ]


def _eeg(
    report: Report, read: ReadExcerpt, row: Mapping[Any, Any], number: int, simulated: bool
) -> Cell:
    name = _KINDS[row["outcome"]][1]
    title = f"{name} at {clock(row['start_s'])} in {row['recording']}"
    title = "Simulated data. " * simulated + title
    place = row["recording"], row["start_s"], row["length_s"], row["peak_s"]
    svg = event_picture(read, *place, title) if number <= _MOST_DRAWN else None
    if svg is None:
        return Cell("–")
    stem = f"{name.lower().replace(' ', '-')}-{number}"
    if number <= _MOST_IN_PAGE:
        return Cell("Open", link=f"#{stem}", reveals=svg_address(svg))
    report.files[f"{EEG_FOLDER}/{stem}.svg"] = svg
    return Cell("Open", link=f"{EEG_FOLDER}/{stem}.svg")


def add_breakdowns(report: Report, detection: Mapping[str, Any]) -> None:
    names = ("reference", "true_positives", "sensitivity")
    for key, first in (("by_length", "Length"), ("by_type", "Type")):
        if detection.get(key):
            table = metric_table(first, detection[key].items(), names)
            report.add("Which seizures are found", Heading(f"By {first.lower()}"), table)
    if detection.get("by_type"):
        note = "Pooled over patients, and counted as the lists above are. A type is a label of the "
        report.add("Which seizures are found", Note(note + "marked seizures."))
