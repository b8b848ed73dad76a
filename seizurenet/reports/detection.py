"""What a report and W&B show of a detector."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from seizurenet.detection.curve import RATES, Tested
from seizurenet.detection.outcomes import FOUND, outcomes
from seizurenet.detection.pieces import Comparison
from seizurenet.detection.results import comparisons_of
from seizurenet.detection.rule import DetectionRule
from seizurenet.detection.scoring import METRICS, counted_by
from seizurenet.reports.classification import tracked_figures
from seizurenet.reports.drawing import FAINT, INK, line_style, panel_with_legend, styled
from seizurenet.reports.event_picture import ReadExcerpt
from seizurenet.reports.event_tables import headline, patient_tables, published_rows, score_tables
from seizurenet.reports.mistakes import add_breakdowns, add_mistakes
from seizurenet.reports.report import Content, Heading, Note, Report
from seizurenet.reports.signals import probability_figure
from seizurenet.reports.tables import metric_cell, metric_table
from seizurenet.reports.text import MARGINS, rivals_of

_SECTION = "Seizure detection"
_MOST_TRACES = 6


def alarm_report(
    metrics: Mapping[str, Any], comparisons: Sequence[Comparison], read: ReadExcerpt | None
) -> Report:
    """All that can be shown of alarms without their probabilities."""
    detection = metrics["detection"]
    meaningful = detection["events_meaningful"]
    report = Report(headline(detection), caveats=[MARGINS] * (not meaningful))
    level, score = ("event", "an event F1") if meaningful else ("sample", "an F1 by second")
    always_on = metric_cell(detection["always_on"][level]["pooled"], "f1").text
    report.lead = f"An alarm that never stops has {score} of {always_on}, pooled."
    report.add(_SECTION, *score_tables(rivals_of(metrics["model"], detection), detection))
    report.add("Published results on this corpus", *published_rows(metrics))
    table = outcomes(comparisons, meaningful)
    add_mistakes(report, table, counted_by(detection), read, metrics["simulated"])
    add_breakdowns(report, detection)
    report.add("By patient", *patient_tables(detection))
    return report


def add_detection(
    report: Report, metrics: Mapping[str, Any], tested: Sequence[Tested], read: ReadExcerpt
) -> None:
    """Puts events before the scores by window, and in the headline."""
    detection, comparisons = metrics["detection"], comparisons_of(tested)
    own, rules = alarm_report(metrics, comparisons, read), [rule for _, rule in tested]
    own.sections[_SECTION].insert(
        0,
        ("In the folds, in their order, an event is " if rules[1:] else "An event is ")
        + f"{'; '.join(rule.in_words() for rule in rules)}. {detection['chosen_by']}",
    )
    own.add(_SECTION, *_curve(rivals_of(metrics["model"], detection), detection))
    own.add("Probability over time", *_traces(tested, comparisons, detection["events_meaningful"]))
    report.headline, report.lead = own.headline, own.lead
    report.sections = own.sections | report.sections
    report.caveats += own.caveats
    report.files |= own.files
    report.tracked |= _tracked(detection)


def _tracked(detection: Mapping[str, Any]) -> dict[str, Any]:
    # The plain test/event/NAME is the mean over patients too. Sweeps may be written against it.
    blocks = {kind: detection[kind] for kind in ("event", "sample", "curve")}
    for kind in METRICS:
        blocks[f"{kind}/pooled"] = detection[kind]["pooled"]
        blocks[f"{kind}/mean_over_patients"] = {m: detection[kind][m] for m in METRICS[kind]}
    counts = {
        f"test/{kind}/pooled/{name}": detection[kind][name]
        for kind in METRICS
        for name in ("reference", "true_positives", "false_positives")
    }
    return tracked_figures(blocks, list(blocks)) | counts


def _curve(rivals: Mapping[str, Any], detection: Mapping[str, Any]) -> list[Content]:
    curves = {name: scores["curve"] for name, scores in rivals.items() if "curve" in scores}
    if any(curve["chosen"]["sensitivity"] is None for curve in curves.values()):
        return []
    kind = counted_by(detection)
    caption = f"Seizures found against false alarms as the threshold moves, by {kind} and pooled "
    always_on = rivals["always on"]["event"] if kind == "event" else None
    note = (
        "Each is the best point of the curve within that many false alarms. Its threshold is thus "
        "picked on the test data: it compares models, and is not what the chosen rule gives."
    )
    return [
        Heading("At other thresholds"),
        (caption + "over patients. A ring marks the chosen rule.", curve_figure(curves, always_on)),
        metric_table("Model", curves.items(), list(RATES)),
        Note(note),
    ]


@styled
def curve_figure(curves: Mapping[str, Any], always_on: Mapping[str, Any] | None) -> Figure:
    figure, ax, add_legend = panel_with_legend(3.4, [*curves, *["always on"] * bool(always_on)])
    handles = []
    for index, curve in enumerate(curves.values()):
        points = pd.DataFrame(curve["points"], columns=list(curve["chosen"]), dtype=float)
        look: dict[str, Any] = line_style(index) | {"clip_on": False}
        found, rates = 100 * points["sensitivity"], points["false_alarms_per_day"]
        (line,) = ax.plot(rates, found, marker="o", markersize=2.5, **look)
        at = curve["chosen"]["false_alarms_per_day"], 100 * curve["chosen"]["sensitivity"]
        (ring,) = ax.plot(*at, "o", ms=10, mfc="none", mew=1.5, c=look["color"], clip_on=False)
        handles.append(line if len(points) else ring)
    if always_on:
        rate = 24 * always_on["false_positives"] / always_on["hours"]
        handles += ax.plot(rate, 100, "x", color=INK, clip_on=False)
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="False alarms a day", ylabel="Seizures found (%)", ylim=(0, 102))
    ax.set_xlim(0, max(100, 1.3 * ax.dataLim.x1))
    ax.grid(color=FAINT, lw=0.6)
    add_legend(handles)
    return figure


def _traces(
    tested: Sequence[Tested], comparisons: Sequence[Comparison], by_events: bool
) -> list[Content]:
    table = outcomes(comparisons, by_events)
    wrong = Counter(table.loc[table["outcome"] != FOUND, "recording"])
    traces: list[tuple[Any, DetectionRule]] = [(t, rule) for own, rule in tested for t in own]
    worst = sorted(
        zip(traces, comparisons, strict=True),
        key=lambda pair: (-wrong[pair[1].recording], -len(pair[1].reference)),
    )
    content: list[Content] = []
    if len(worst) > _MOST_TRACES:
        chosen = "those with the most misses and false alarms"
        content.append(Note(f"{_MOST_TRACES} of {len(worst):,} test recordings: {chosen}."))
    for (trace, rule), own in worst[:_MOST_TRACES]:
        caption = f"{trace.name}: {len(own.reference)} marked, {len(own.hypothesis)} detected"
        content.append((caption, probability_figure(trace, own.hypothesis, rule)))
    return content
