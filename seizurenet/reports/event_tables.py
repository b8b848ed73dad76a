"""A detector's scores as a headline and tables. Pooled figures stand beside their counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from seizurenet.detection.published import SOURCE
from seizurenet.detection.scoring import METRICS, counted_by, pooled
from seizurenet.reports.report import Content, Heading, Note
from seizurenet.reports.tables import Block, Cell, Table, metric_cell, metric_table
from seizurenet.reports.text import hours_text, kinds_shown, mean_over_patients

_FALSE_ALARMS = ("false_positives", "hours", "false_alarms_per_day")
_FOUND = ("reference", "true_positives")
_SCORES = ("sensitivity", "precision", "f1")
_POOLED = {
    "event": (*_FOUND, *_SCORES, "delay_s", *_FALSE_ALARMS),
    "sample": (*_FOUND, *_SCORES, "false_positives", "false_alarms_per_day"),
    "overlap": (*_FOUND, *_SCORES, *_FALSE_ALARMS),
}
_IN_SECONDS = {
    "reference": "Seizure (s)",
    "true_positives": "Found (s)",
    "false_positives": "False (s)",
    "false_alarms_per_day": "False seconds a day",
}
_TITLES = {"event": "By event", "sample": "By second", "overlap": "By overlap"}
_METHODS = {
    "event": "By event is as SzCORE scores: an alarm from 30 s before a seizure to 60 s after it "
    "finds it, events under 90 s apart are merged, and those over 5 minutes split.",
    "overlap": "By overlap, an alarm finds a seizure that it touches, any other alarm is false, "
    "and none are merged.",
}
_AVERAGES = (
    "A pooled figure comes from the counts beside it. In a mean over patients, which is what "
    "SzCORE publishes, each patient counts equally. The interval of pooled false alarms is "
    "Poisson's; the others come from resampling patients."
)


def headline(detection: Mapping[str, Any]) -> dict[str, Cell | float]:
    kind, several = counted_by(detection), len(detection["patients"]) > 1
    counts = detection[kind]
    how = " by overlap" * (kind == "overlap")
    found = f"{counts['true_positives']:,} of {counts['reference']:,}"
    false = f"{counts['false_positives']:,} in {hours_text(counts['hours'])} h"
    shown = [
        (f"Seizures found{how}", found, kind, "sensitivity"),
        (f"False alarms a day{how}", false, kind, "false_alarms_per_day"),
        ("Event F1", "", kind, "f1"),
        ("F1 by second", "", "sample", "f1"),
    ]
    if kind == "overlap":
        shown = [shown[3], ("Sensitivity by second", "", "sample", "sensitivity"), *shown[:2]]
    cells: dict[str, Cell | float] = {}
    for title, count, level, name in shown:
        mean = metric_cell({name: detection[level][name]}, name).text
        cell = metric_cell(detection[level]["pooled"], name)
        title += ", pooled" * several + f" ({count})" * bool(count)
        cells[title] = replace(cell, note=f"Mean over patients {mean}" * several)
    return cells


def _table(first: str, blocks: Mapping[str, Block], kind: str, withheld: bool) -> Table:
    if withheld:
        plain = [(name, {**block, "undefined": {}}) for name, block in blocks.items()]
        return metric_table(first, plain, _FOUND + _FALSE_ALARMS)
    return metric_table(first, blocks.items(), _POOLED[kind], _headings(kind))


def _headings(kind: str) -> dict[str, str]:
    return _IN_SECONDS if kind == "sample" else {}


def score_tables(rivals: Mapping[str, Any], detection: Mapping[str, Any]) -> list[Content]:
    content: list[Content] = []
    count = len(detection["patients"])
    for kind, withheld in kinds_shown(detection):
        blocks = {name: scores[kind]["pooled"] for name, scores in rivals.items()}
        how = ": counts only" if withheld else ", pooled" * (count > 1)
        content += [Heading(_TITLES[kind] + how), _table("Model", blocks, kind, withheld)]
        if count > 1 and not withheld:
            means = [(name, mean_over_patients(scores[kind])) for name, scores in rivals.items()]
            table = metric_table("Model", means, METRICS[kind], _headings(kind))
            content += [Heading(f"{_TITLES[kind]}, mean over patients"), table]
    methods = [_METHODS[kind] for kind, _ in kinds_shown(detection) if kind in _METHODS]
    return [*content, Note(" ".join([*methods, *[_AVERAGES] * (count > 1)]))]


def patient_tables(detection: Mapping[str, Any]) -> list[Content]:
    """Patients with no seizure and no alarm share one row."""
    patients = dict(detection["patients"])
    if len(patients) < 2:
        return []
    quiet = [
        name
        for name, scores in patients.items()
        if not scores["sample"]["reference"] + scores["sample"]["false_positives"]
    ]
    if len(quiet) > 1:
        own = [patients.pop(name) for name in quiet]
        together = {kind: pooled([scores[kind] for scores in own], kind) for kind in METRICS}
        patients[f"{len(quiet):,} with no seizure and no alarm"] = together
    content: list[Content] = []
    for kind in (counted_by(detection), "sample"):
        blocks = {name: scores[kind] for name, scores in patients.items()}
        content += [Heading(_TITLES[kind]), _table("Patient", blocks, kind, withheld=False)]
    return content


def published_rows(metrics: Mapping[str, Any]) -> list[Content]:
    """Ours, and under it SzCORE's own results on the same corpus."""
    if not (published := metrics["detection"].get("published")):
        return []
    ours = {name: metrics["detection"]["event"][name] for name in METRICS["event"]}
    own = {"name": metrics["model"], "trained_on_it": published["trained_on_it"], **ours}
    rows: list[dict[str, Any]] = [own | {"source": "this report"}, *published["rows"]]
    names = (*_SCORES, "false_alarms_per_day")
    table = metric_table("Detector", [(row["name"], row) for row in rows], names)
    table.headings += ["Trained on this corpus", "Source"]
    for cells, row in zip(table.rows, rows, strict=True):
        trained = {True: "yes", False: "no", None: "unknown"}[row["trained_on_it"]]
        cells += [Cell(trained, is_text=True), Cell(row["source"], is_text=True)]
    return [
        f"The test data holds all patients and recordings of {published['corpus']}, with "
        f"{hours_text(metrics['detection']['event']['hours'])} h of EEG. These are scores by "
        "event, as means over patients. Those of a detector that was trained or tuned on this "
        "corpus are optimistic.",
        table,
        Note(
            f"The sources are files and commits in {SOURCE}, and what each detector was trained on "
            "is as its authors state it there. SzCORE scores its own converted copy of the corpus, "
            "file by file, so its patients and seizures can differ slightly from these."
        ),
    ]
