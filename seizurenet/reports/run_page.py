"""The report of a run or an evaluation: the task's part, and what every run adds to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from seizurenet.reports.ensembles import ensemble_account
from seizurenet.reports.figures import curves_figure
from seizurenet.reports.folds import spread_table
from seizurenet.reports.privacy import Folders
from seizurenet.reports.report import Plot, Report, write_report_page
from seizurenet.reports.tables import split_table

_SPLITS = {
    "patient": "Split by patient: no patient is in both training and test data.",
    "recording": "Split by recording: no recording is in both training and test data.",
    "seizure": "Split by seizure: the test seizures are new, and their patient is not.",
    "window": "Split by window: windows of one recording are in both training and test data.",
    "none": "Nothing was fitted on this data.",
    "given": "Split as the corpus or its manifest gives it.",
}


def write_report(
    path: Path,
    report: Report,
    metrics: dict[str, Any],
    split: pd.DataFrame,
    curves: pd.DataFrame,
    config: Mapping[str, Any],
    further: Sequence[Plot] = (),
) -> None:
    """``curves`` has a row for each fold and epoch, and a column for each logged figure."""
    report.add("The ensemble", *ensemble_account(metrics))
    for unit in ("seed", "fold"):
        if table := spread_table(metrics, unit):
            report.add(f"By {unit}", table)
    is_run, is_tested = metrics["split"] != "none", metrics.get("tested", True)
    section = "How the data was split" if is_run else "The data"
    if is_run:
        report.add(
            section,
            "Models learn from the training data and are chosen on the validation data. "
            f"The scores above are from the {'test' if is_tested else 'validation'} data.",
        )
    sides = split_table(split, metrics["windows"], metrics["patients_known"])
    report.add(section, sides, f"Patients: {metrics['patients_from']}.")
    if metrics["labels"]:
        labels = pd.DataFrame(metrics["labels"]).rename(columns={"taken_as": "taken as"})
        report.add("How the labels were read", labels)
    if not curves.empty:
        unit = "training" if "seeds" in metrics else "fold"
        each = f", a line for each {unit}" if curves["fold"].nunique() > 1 else ""
        report.add("Training", (f"Learning curves{each}", curves_figure(curves, report.curves)))
    report.add("Further figures", *further)
    folders = Folders.named_in(config)
    write_report_page(
        path,
        config["name"],
        replace(report, caveats=[*metrics["caveats"], *report.caveats]),
        f"{metrics['model']} on {metrics['data']}",
        metrics["simulated"],
        "run.html",
        metrics=metrics,
        is_tested=is_tested,
        how_split=_SPLITS[metrics["split"]],
        notes=[folders.hidden_in(note) for note in metrics.get("notes", ())],
        recipe=yaml.safe_dump(folders.config, sort_keys=False, allow_unicode=True),
    )
