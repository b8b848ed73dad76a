"""The page that ``seizurenet detect`` writes for a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.io.recording import Event
from seizurenet.reports.drawing import ORANGE, panels, styled
from seizurenet.reports.pages import picture, write_page
from seizurenet.reports.signals import clock, draw_channels, probability_figure

_MOST_CHANNELS = 32


@dataclass
class Excerpt:
    event: Event
    start_s: float
    signal: np.ndarray
    """(channel, time), in microvolts."""
    channels: Sequence[str]
    sampling_rate: float


def write_detection_page(
    path: Path,
    trace: Trace,
    rule: DetectionRule,
    events: Sequence[Event],
    excerpts: Sequence[Excerpt],
    notes: Sequence[str],
    caveats: Sequence[str],
    events_hash: str = "",
) -> None:
    caption = "Seizure probability over the recording"
    if trace.duration_s > 1800:
        caption += "; each column spans its lowest and highest second, so that no peak is lost"
    write_page(
        path,
        "detection.html",
        trace=trace,
        rule=rule,
        events=events,
        scored_s=min(trace.duration_s, np.isfinite(probability_by_second(trace, 0)).sum()),
        overview=picture(probability_figure(trace, events, rule, height=2.5), caption),
        excerpts={
            excerpt.event: picture(_excerpt_figure(excerpt), _caption(excerpt))
            for excerpt in sorted(excerpts, key=lambda excerpt: excerpt.event.onset)
        },
        notes=notes,
        caveats=caveats,
        events_hash=events_hash,
    )


def _caption(excerpt: Excerpt) -> str:
    event, n = excerpt.event, len(excerpt.channels)
    text = f"Event at {clock(event.onset)} ({event.onset:,.0f} s), {event.duration:,.0f} s long"
    return text + (f"; {_MOST_CHANNELS} of {n} channels" if n > _MOST_CHANNELS else "")


@styled
def _excerpt_figure(excerpt: Excerpt) -> Figure:
    event, names = excerpt.event, excerpt.channels
    marked_first = sorted(range(len(names)), key=lambda row: names[row] not in event.channels)
    rows = sorted(marked_first[:_MOST_CHANNELS])
    figure, (ax,) = panels(10, max(2.0, 0.9 + 0.24 * len(rows)), left=0.85, right=0.35, top=0.1)
    ax.axvspan(event.onset, event.end, color=ORANGE, alpha=0.13, lw=0)
    shown = [names[row] for row in rows]
    draw_channels(
        ax, excerpt.signal[rows], shown, excerpt.sampling_rate, excerpt.start_s, event.channels
    )
    return figure
