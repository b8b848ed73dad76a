"""A comparison as text, as tables for a paper, and as a page."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizurenet.comparison.pairs import Comparison
from seizurenet.io.writing import write_csv, write_json, write_text
from seizurenet.reports.detection import curve_figure
from seizurenet.reports.drawing import FAINT, label, legend, line_style, panels, styled
from seizurenet.reports.pages import picture, write_page
from seizurenet.reports.tables import HEADINGS, Cell, Table
from seizurenet.reports.text import figure, harmless, text_table

_MOST_NAMED = 40
_COUNTED = {
    "events": ("Seizures found", "False alarms"),
    "seconds": ("Seconds found", "False seconds"),
}
_MARKERS = "osD^vP<X"


def _heading(comparison: Comparison) -> str:
    unit = comparison.metric.unit.replace("sample", "second")
    return f"{HEADINGS[comparison.metric.name]} by {unit}"


def _numbers(comparison: Comparison) -> pd.DataFrame:
    rows = [{"model": comparison.runs[0].name, "value": comparison.first.value}]
    for pair in comparison.pairs:
        low, high = pair.interval or (None, None)
        rows.append(
            {"model": pair.rival.name, "value": pair.scores.value, "difference": pair.difference}
            | {"low": low, "high": high, "groups": pair.groups, "verdict": pair.verdict}
        )
    table = pd.DataFrame(rows).astype({"groups": "Int64"})
    table.insert(1, "metric", str(comparison.metric))
    detections = [rival.detection for rival, _ in comparison.models if rival.detection]
    if len(detections) == len(table):
        # Where the margins cover most of the recordings, counts of events would flatter.
        by_events = all(each.get("events_meaningful", True) for each in detections)
        counts = pd.DataFrame([each["event" if by_events else "sample"] for each in detections])
        table["counted"] = "events" if by_events else "seconds"
        table[["marked", "found", "false"]] = counts[
            ["reference", "true_positives", "false_positives"]
        ]
        table["hours"] = counts["duration_s"] / 3600
    return table


def _written(comparison: Comparison) -> pd.DataFrame:
    numbers, pairs = _numbers(comparison), comparison.pairs
    columns = {
        "Model": numbers["model"].map(harmless),
        _heading(comparison): numbers["value"].map(figure),
        "Difference": [
            "",
            *("n/a" if p.difference is None else f"{p.difference:+.3f}" for p in pairs),
        ],
        "95 % interval": [
            "",
            *("{:+.3f} to {:+.3f}".format(*p.interval) if p.interval else "n/a" for p in pairs),
        ],
    }
    if "found" in numbers:
        rows = list(numbers.itertuples())
        found, false = _COUNTED[numbers["counted"][0]]
        columns[found] = [f"{row.found:,} of {row.marked:,}" for row in rows]
        columns[false] = [f"{row.false:,} in {row.hours:.3g} h" for row in rows]
    return pd.DataFrame(columns | {"Against the first": numbers["verdict"].fillna("")})


def _method(comparison: Comparison) -> str:
    groups, kind = len(comparison.first.by_group), comparison.group
    text = f"All were tested on the same {groups} {kind}(s). "
    if not any(pair.interval for pair in comparison.pairs):
        return text + "An interval needs five for which the metric is defined."
    return text + (
        f"The intervals come from resampling the {kind}s, alike for all models. A lead is within "
        "the noise if its interval holds zero. They do not cover training again with another seed."
    )


def as_text(comparison: Comparison) -> str:
    table = _written(comparison)
    lines = [text_table(table.columns, table.to_numpy()), "", _method(comparison)]
    return harmless("\n".join(lines + comparison.caveats))


def write_tables(folder: Path, comparison: Comparison) -> None:
    table, notes = _written(comparison), [_method(comparison), *comparison.caveats]
    rows = [[_markdown(cell) for cell in row] for row in (table.columns, *table.to_numpy())]
    rows.insert(1, ["---"] * table.shape[1])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    write_text(folder / "comparison.md", "\n".join([*lines, "", *map(_markdown, notes), ""]))
    remarks = "".join(f"% {' '.join(note.split())}\n" for note in notes)
    write_text(folder / "comparison.tex", remarks + table.to_latex(index=False, escape=True))
    write_csv(folder / "comparison.csv", _numbers(comparison))
    write_json(folder / "comparison.json", comparison.as_dict())


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]$&~]", r"\\\g<0>", " ".join(text.split()))


def write_comparison_page(
    path: Path, comparison: Comparison, title: str = "Comparison", paragraphs: Sequence[str] = ()
) -> None:
    table, facts = _written(comparison), comparison.runs[0].metrics
    words = (0, table.shape[1] - 1)
    rows = [[Cell(t, is_text=at in words) for at, t in enumerate(row)] for row in table.to_numpy()]
    plots = [(f"{_heading(comparison)}, for each {comparison.group}", _group_figure(comparison))]
    curves = {
        rival.name: curve
        for rival, _ in comparison.models
        if (curve := (rival.detection or {}).get("curve"))
        and curve["chosen"]["sensitivity"] is not None
    }
    if curves:
        caption = (
            "Seizures found against false alarms as the threshold moves; a ring marks the rule"
        )
        if not facts.get("detection", {}).get("events_meaningful", True):
            caption += ". Without margins: an alarm must touch a seizure"
        plots.append((caption, curve_figure(curves, None)))
    write_page(
        path,
        "table.html",
        title=title,
        caveats=comparison.caveats,
        paragraphs=[*paragraphs, f"Test data: {facts['data']}."],
        table=Table(list(table), rows, [_method(comparison)]),
        pictures=[picture(plot, caption, facts["simulated"]) for caption, plot in plots],
    )


@styled
def _group_figure(comparison: Comparison) -> Figure:
    models = comparison.models
    values = pd.concat([scores.by_group for _, scores in models], axis=1, ignore_index=True)
    values = values.dropna(how="all").sort_values(list(values.columns))
    named, at = len(values) <= _MOST_NAMED, np.arange(len(values))
    plot, (ax,) = panels(10, 3.8, left=0.7, right=2.6, top=0.25, bottom=1.1 if named else 0.5)
    handles = []
    for index in range(len(models)):
        # Side by side, so that equal values do not hide each other.
        shift = 0.5 * (index - (len(models) - 1) / 2) / len(models)
        look = {"color": line_style(index)["color"], "markersize": 5 if named else 2.5}
        handles += ax.plot(at + shift, values[index], _MARKERS[index % len(_MARKERS)], **look)
    if named:
        ax.set_xticks(at, [label(name, 18) for name in values.index], rotation=50, ha="right")
        ax.vlines(at[1:] - 0.5, 0, 1, transform=ax.get_xaxis_transform(), color=FAINT, lw=0.6)
    else:
        ax.set_xlabel(f"{comparison.group.capitalize()}s, in the order of the first model")
    # With zero in view, a small difference looks small.
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set(ylabel=_heading(comparison), xlim=(-0.5, max(1, len(values)) - 0.5))
    ax.grid(axis="y", color=FAINT, lw=0.6)
    names = [label(rival.name, 36) for rival, _ in models]
    legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1.02, 1))
    return plot
