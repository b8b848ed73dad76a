"""What a report shows of a detector."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from seizurenet.detection.rule import DetectionRule, Trace
from seizurenet.detection.scoring import Comparison, score_events
from seizurenet.io.recording import Event
from seizurenet.reports.classification import tracked_figures
from seizurenet.reports.drawing import FAINT, INK, label, legend, line_style, panels, styled
from seizurenet.reports.report import Content, Heading, Note, Report
from seizurenet.reports.signals import probability_figure
from seizurenet.reports.tables import metric_cell, metric_table, without_reasons
from seizurenet.reports.text import MARGINS, rivals_of

_MOST_TRACES = 6
_FALSE_ALARMS = ("false_positives", "hours", "false_alarms_per_day")
_OF_EVENTS = ("reference", "true_positives", "sensitivity", "precision", "f1", "delay_s")
_OF_SAMPLES = ("reference", "sensitivity", "precision", "f1", "false_alarms_per_day")
_IN_SECONDS = {"reference": "Seizure (s)", "false_alarms_per_day": "False seconds a day"}
_METHOD = (
    "Scored as SzCORE does: an alarm from 30 s before a seizure to 60 s after it finds it, events "
    "under 90 s apart are merged, and those over 5 minutes split. Counts add up within a patient, "
    "and scores are means over patients. The interval of false alarms is Poisson's, from their "
    "count and hours; the others come from resampling patients."
)

Detections = Sequence[tuple[Trace, Sequence[Event]]]


def add_detection(report: Report, metrics: Mapping[str, Any], found: Detections) -> None:
    """Puts events before the scores by window, and in the headline."""
    detection = metrics["detection"]
    event, sample, meaningful = (detection[k] for k in ("event", "sample", "events_meaningful"))
    rivals = rivals_of(metrics["model"], detection)
    rules = [DetectionRule(**rule) for rule in detection["rules"]]
    alarms = (f"False alarms a day ({event['false_positives']:,} in {event['hours']:.3g} h)", event)
    if meaningful:
        headline = [
            ("Seizures found", event, "sensitivity"),
            (*alarms, "false_alarms_per_day"),
            ("Event F1", event, "f1"),
            ("F1 by second", sample, "f1"),
        ]
    else:
        headline = [
            ("F1 by second", sample, "f1"),
            ("Sensitivity by second", sample, "sensitivity"),
            ("Precision by second", sample, "precision"),
            (*alarms, "false_alarms_per_day"),
        ]
    report.headline = {title: metric_cell(block, name) for title, block, name in headline}
    level, score = ("event", "an event F1") if meaningful else ("sample", "an F1 by second")
    always_on = metric_cell(detection["always_on"][level], "f1").text
    report.lead = f"An alarm that never stops has {score} of {always_on}."
    report.caveats += [MARGINS] * (not meaningful)
    report.tracked |= tracked_figures(detection, ("event", "sample"))

    content: list[Content] = [
        ("In the folds, in their order, an event is " if rules[1:] else "An event is ")
        + f"{'; '.join(rule.in_words() for rule in rules)}. {detection['chosen_by']}",
        *_tables("Model", rivals, meaningful),
        Note(_METHOD),
        *_curve(rivals, meaningful),
        # With folds, each recording had its own fold's rule.
        *_traces(found, rules[0] if len(set(rules)) == 1 else None),
    ]
    report.sections = {"Seizure detection": content} | report.sections
    if len(detection["patients"]) > 1:
        report.add("By patient", *_tables("Patient", _folded(detection["patients"]), meaningful))


def _tables(first: str, rows: Mapping[str, Any], meaningful: bool) -> list[Content]:
    events, samples = ([(name, row[k]) for name, row in rows.items()] for k in ("event", "sample"))
    if not meaningful:
        events = [(name, without_reasons(block)) for name, block in events]
    by_event: list[Content] = [
        Heading("By event" if meaningful else "False alarms outside the margins"),
        metric_table(first, events, _OF_EVENTS * meaningful + _FALSE_ALARMS),
    ]
    by_second = [Heading("By second"), metric_table(first, samples, _OF_SAMPLES, _IN_SECONDS)]
    return [*by_event, *by_second] if meaningful else [*by_second, *by_event]


def _folded(patients: Mapping[str, Any]) -> dict[str, Any]:
    """Those with no seizure and no alarm share one row."""
    quiet = {
        name: scores["sample"]["duration_s"]
        for name, scores in patients.items()
        if not scores["sample"]["reference"] + scores["sample"]["false_positives"]
    }
    if len(quiet) < 2:
        return dict(patients)
    together = score_events([Comparison("", "", sum(quiet.values()), (), ())])["patients"][""]
    rows = {name: scores for name, scores in patients.items() if name not in quiet}
    return rows | {f"{len(quiet):,} with no seizure and no alarm": together}


def _curve(rivals: Mapping[str, Any], meaningful: bool) -> list[Content]:
    curves = {name: scores["curve"] for name, scores in rivals.items() if "curve" in scores}
    if any(curve["chosen"]["sensitivity"] is None for curve in curves.values()):
        return []
    caption = "Seizures found against false alarms as the threshold moves, pooled over patients. "
    if not meaningful:
        caption += "Without margins: an alarm must touch a seizure, and any other is false. "
    always_on = rivals["always on"]["event"] if meaningful else None
    return [(caption + "A ring marks the chosen rule.", curve_figure(curves, always_on))]


@styled
def curve_figure(curves: Mapping[str, Any], always_on: Mapping[str, Any] | None) -> Figure:
    figure, (ax,) = panels(10, 3.4, left=0.7, right=2.6, top=0.25)
    handles, names = [], [label(name, 32) for name in curves]
    for index, curve in enumerate(curves.values()):
        points, chosen = pd.DataFrame(curve["points"], dtype=float), curve["chosen"]
        look: dict[str, Any] = line_style(index) | {"clip_on": False}
        found, rates = 100 * points["sensitivity"], points["false_alarms_per_day"]
        handles += ax.plot(rates, found, marker="o", markersize=2.5, **look)
        at = chosen["false_alarms_per_day"], 100 * chosen["sensitivity"]
        ax.plot(*at, marker="o", markersize=11, markerfacecolor="none", markeredgewidth=1.5, **look)
    if always_on:
        rate = 24 * always_on["false_positives"] / always_on["hours"]
        handles += ax.plot(rate, 100, "x", color=INK, clip_on=False)
        names.append("always on")
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="False alarms a day", ylabel="Seizures found (%)", ylim=(0, 102))
    ax.set_xlim(0, max(100, 1.3 * ax.dataLim.x1))
    ax.grid(color=FAINT, lw=0.6)
    legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1.02, 1))
    return figure


def _traces(found: Detections, rule: DetectionRule | None) -> list[Content]:
    busiest = sorted(found, key=lambda pair: -len(pair[0].seizures) - len(pair[1]))
    patients = pd.Series([trace.patient for trace, _ in busiest], dtype=object)
    turns = patients.groupby(patients, dropna=False).cumcount().sort_values(kind="stable")
    content: list[Content] = [Heading("Probability over time")]
    if len(found) > _MOST_TRACES:
        chosen = "those with the most events, taking the patients in turn"
        content.append(Note(f"{_MOST_TRACES} of {len(found):,} test recordings: {chosen}."))
    for trace, events in (busiest[index] for index in turns.index[:_MOST_TRACES]):
        caption = f"{trace.recording}: {len(trace.seizures)} marked, {len(events)} detected"
        content.append((caption, probability_figure(trace, events, rule)))
    return content
