"""A report: one HTML file that opens offline, with its figures and lists as files beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from seizurenet.io.writing import write_csv, write_text
from seizurenet.reports.pages import write_page
from seizurenet.reports.pictures import picture
from seizurenet.reports.tables import Cell, Table, frame_table

MISTAKES_FILE, EEG_FOLDER, _FIGURES = "mistakes.csv", "mistakes", "figures"
REPORT_FILES = ("report.html", MISTAKES_FILE, f"{EEG_FOLDER}/*.svg", f"{_FIGURES}/report-*.svg")
"""What a report named report.html may write."""


class Heading(str):
    """Within a section."""


class Note(str):
    """A paragraph in small print."""


Plot = tuple[str, Figure]
"""A caption and its figure."""
Content: TypeAlias = str | Table | pd.DataFrame | Plot


@dataclass
class Report:
    """A task's part of the report. The run adds the split, the training and the data's notes."""

    headline: dict[str, Cell | float] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    """Stand above the headline, after those of the data."""
    lead: str = ""
    """Follows the headline."""
    sections: dict[str, list[Content]] = field(default_factory=dict)
    curves: dict[str, dict[str, str]] = field(
        default_factory=lambda: {"Loss": {"train_loss": "Training", "val_loss": "Validation"}}
    )
    """For each panel of learning curves, the logged figures that it shows and their names."""
    tracked: dict[str, Any] = field(default_factory=dict)
    """Numbers and DataFrames for W&B. They must name no file and no patient."""
    files: dict[str, str | pd.DataFrame] = field(default_factory=dict)
    """Texts and tables that are written beside the page, by their names."""

    def add(self, title: str, *content: Content) -> None:
        """Adds paragraphs, DataFrames and (caption, figure) pairs to the section ``title``."""
        if content:
            self.sections.setdefault(title, []).extend(content)


def write_report_page(
    path: Path,
    title: str,
    report: Report,
    opening: str = "",
    simulated: bool = False,
    template: str = "report.html",
    **further: Any,
) -> None:
    """``opening`` stands under the title. A section without a title gets no heading."""
    sections = {name: _blocks(content, simulated) for name, content in report.sections.items()}
    pictures = [
        each
        for blocks in sections.values()
        for kind, row in blocks
        if kind == "figures"
        for each in row
    ]
    for stale in path.parent.glob(f"{_FIGURES}/{path.stem}-[0-9][0-9]-*.svg"):
        stale.unlink()
    for number, each in enumerate(pictures, 1):
        words = "-".join(re.findall(r"[a-z0-9]+", each.caption.lower())[:6])[:60]
        write_text(path.parent / _FIGURES / f"{path.stem}-{number:02}-{words}.svg", each.svg)
    for name, content in report.files.items():
        if isinstance(content, str):
            write_text(path.parent / name, content)
        else:
            write_csv(path.parent / name, content)
    write_page(
        path,
        template,
        title=title + " (simulated data)" * (simulated and "simulated" not in title.lower()),
        opening=opening,
        caveats=report.caveats,
        lead=report.lead,
        headline={
            name: cell if isinstance(cell, Cell) else Cell(f"{cell:.3g}")
            for name, cell in report.headline.items()
        },
        sections=sections,
        **further,
    )


def _blocks(content: Sequence[Any], simulated: bool) -> list[tuple[str, Any]]:
    """Each item after its kind. Neighbouring figures share a row, and no note is repeated."""
    blocks: list[tuple[str, Any]] = []
    items: list[Any] = [
        frame_table(item) if isinstance(item, pd.DataFrame) else item for item in content
    ]
    said: set[str] = set()
    for place, item in enumerate(items):
        if isinstance(item, Table):
            items[place] = replace(item, notes=[note for note in item.notes if note not in said])
            said.update(item.notes)
    for kind, alike in groupby(items, type):
        if kind is tuple:
            blocks.append(("figures", [picture(drawn, text, simulated) for text, drawn in alike]))
        else:
            blocks += [(kind.__name__.lower(), item) for item in alike]
    return blocks
