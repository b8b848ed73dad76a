"""A comparison as text and as a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.comparison.pairs import Comparison
from seizurenet.comparison.plots import difference_figure, group_figure
from seizurenet.comparison.tables import MARKS, method, option_table, summary_table, written
from seizurenet.detection.scoring import counted_by, pooled
from seizurenet.reports.detection import curve_figure
from seizurenet.reports.report import Note, Plot, Report, write_report_page
from seizurenet.reports.tables import Cell, Table
from seizurenet.reports.text import harmless, text_table


def as_text(comparison: Comparison) -> str:
    tables = [*map(written, comparison.by_metric), option_table(comparison)]
    parts = [text_table(table.columns, table.to_numpy()) for table in tables if not table.empty]
    notes = [comparison.conclusion, method(comparison), *comparison.caveats]
    return harmless("\n\n".join([*parts, "\n".join(notes)]))


def write_comparison_page(
    path: Path, comparison: Comparison, title: str = "Comparison", paragraphs: Sequence[str] = ()
) -> None:
    facts, report = comparison.runs[0].metrics, Report(caveats=comparison.caveats)
    report.add("", *paragraphs, f"Test data: {facts['data']}. {method(comparison)}")
    if comparison.others:
        report.add("", _on_page(summary_table(comparison)), Note(MARKS))
    for each in comparison.by_metric:
        own = written(each).rename(columns={each.heading: "Mean" if each.is_mean else "Value"})
        table, plots = _on_page(own, "Against the first"), []
        if any(pair.interval for pair in each.pairs):
            plots.append(("Differences, with their 95 % intervals", difference_figure(each)))
        if any(scores.by_group.notna().any() for _, scores in each.models):
            plots.append((f"{each.heading_of_groups}, for each {each.group}", group_figure(each)))
        report.add(each.heading, table, *plots)
    report.add("Seizures found against false alarms", *_curves(comparison))
    if not (options := option_table(comparison)).empty:
        report.add("Options in which the runs differ", _on_page(options, *options))
    write_report_page(path, title, report, comparison.conclusion, facts["simulated"])


def _on_page(table: pd.DataFrame, *words: str) -> Table:
    """The first column and those named in ``words`` hold text, and the others numbers."""
    is_text = [at == 0 or name in words for at, name in enumerate(table)]
    rows = [
        [Cell(cell, is_text=text) for cell, text in zip(row, is_text, strict=True)]
        for row in table.to_numpy()
    ]
    return Table(list(table), rows)


def _curves(comparison: Comparison) -> list[Plot]:
    detections = {rival.name: rival.detection for rival, _ in comparison.models if rival.detection}
    if not detections:
        return []
    kind = counted_by(next(iter(detections.values())))
    curves: dict[str, Any] = {}
    for name, own in detections.items():
        if "curve" in own:
            curves[name] = own["curve"]
        elif kind in own:
            point = pooled([own[kind]], kind)
            chosen = {key: point[key] for key in ("sensitivity", "false_alarms_per_day")}
            curves[name] = {"points": [], "chosen": chosen}
    curves = {name: c for name, c in curves.items() if c["chosen"]["sensitivity"] is not None}
    caption = f"By {kind} and pooled. A ring marks each detector, and a line its other thresholds"
    caption += ". Seeds are shown as their ensemble" * any(r.seeds for r, _ in comparison.models)
    return [(caption, curve_figure(curves, None))] if curves else []
