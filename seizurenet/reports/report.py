"""A run's report: one HTML file that opens offline."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from seizurenet.reports.figures import curves_figure
from seizurenet.reports.pages import picture, write_page
from seizurenet.reports.tables import Cell, Table, frame_table, split_table

_SPLITS = {
    "patient": "Split by patient: no patient is in both training and test data.",
    "recording": "Split by recording: no recording is in both training and test data.",
    "seizure": "Split by seizure: the test seizures are new, and their patient is not.",
    "window": "Split by window: windows of one recording are in both training and test data.",
    "none": "Nothing was fitted on this data. The model knows which recordings it trained on, "
    "but not which people.",
    "given": "Split as the corpus or its manifest gives it.",
}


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

    def add(self, title: str, *content: Content) -> None:
        """Adds paragraphs, DataFrames and (caption, figure) pairs to the section ``title``."""
        if content:
            self.sections.setdefault(title, []).extend(content)


def write_report(
    path: Path,
    title: str,
    report: Report,
    metrics: dict[str, Any],
    split: pd.DataFrame,
    curves: pd.DataFrame,
    further: Sequence[Plot] = (),
    config_text: str = "",
) -> None:
    """``curves`` has a row for each fold and epoch, and a column for each logged figure."""
    sides = split_table(split, metrics["windows"], metrics["patients_known"])
    if metrics["split"] == "none":
        report.add("The data", sides)
    else:
        report.add(
            "How the data was split",
            "Models learn from the training data and are chosen on the validation data. "
            "The scores above are from the test data.",
            sides,
        )
    report.add("How the data was split", f"Patients: {metrics['patients_from']}.")
    if metrics["labels"]:
        labels = pd.DataFrame(metrics["labels"]).rename(columns={"taken_as": "taken as"})
        report.add("How the labels were read", labels)
    if not curves.empty:
        each = ", a line for each fold" if curves["fold"].nunique() > 1 else ""
        report.add("Training", (f"Learning curves{each}", curves_figure(curves, report.curves)))
    report.add("Further figures", *further)
    write_page(
        path,
        "report.html",
        title=title,
        metrics=metrics,
        how_split=_SPLITS[metrics["split"]],
        caveats=[*metrics["caveats"], *report.caveats],
        lead=report.lead,
        headline={
            name: cell if isinstance(cell, Cell) else Cell(f"{cell:.3g}")
            for name, cell in report.headline.items()
        },
        sections={
            name: _blocks(content, metrics["simulated"])
            for name, content in report.sections.items()
        },
        config_text=config_text,
    )


def _blocks(content: Sequence[Any], simulated: bool) -> list[tuple[str, Any]]:
    """Each item after its kind. Neighbouring figures share a row of the page."""
    blocks: list[tuple[str, Any]] = []
    items: list[Any] = [
        frame_table(item) if isinstance(item, pd.DataFrame) else item for item in content
    ]
    for kind, alike in groupby(items, type):
        if kind is tuple:
            blocks.append(("figures", [picture(drawn, text, simulated) for text, drawn in alike]))
        else:
            blocks += [(kind.__name__.lower(), item) for item in alike]
    return blocks
