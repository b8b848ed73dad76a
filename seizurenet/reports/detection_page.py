"""The page that ``seizurenet detect`` writes for a recording, in which its events are reviewed."""

import base64
import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.detection.candidates import find_candidates
from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.io.events import review
from seizurenet.io.events.files import COLUMNS, event_row
from seizurenet.io.recording import Event
from seizurenet.preprocessing.signal import Signal
from seizurenet.reports.excerpts import pack_excerpts
from seizurenet.reports.pages import picture, write_page
from seizurenet.reports.signals import probability_figure

_SCRIPTS = ("review/decisions.js", "review/viewer.js", "review/controls.js")
_NOT_SCORED = 255


def write_detection_page(
    path: Path,
    trace: Trace,
    rule: DetectionRule,
    events: Sequence[Event],
    signal: Signal,
    start: datetime | None,
    notes: Sequence[str],
    caveats: Sequence[str],
    events_hash: str = "",
) -> None:
    caption = "Seizure probability over the recording"
    if trace.duration_s > 1800:
        caption += "; each column spans its lowest and highest second, so that no peak is lost"
    candidates = find_candidates(trace, rule, events)
    probability = probability_by_second(trace, rule.smoothing_s)
    percent = np.nan_to_num(100 * probability, nan=_NOT_SCORED).round().astype(np.uint8)
    content: dict[str, Any] = {
        "name": trace.recording,
        "duration": trace.duration_s,
        "threshold": rule.threshold,
        "percent": base64.b64encode(percent.tobytes()).decode(),
        "alarms": len(events),
        "events": [
            {"start": event.onset, "end": event.end, "channels": event.channels}
            | {"cells": event_row(event, trace.duration_s, start)}
            for event in (*events, *candidates)
        ],
        "columns": [*COLUMNS, *review.COLUMNS],
        "plainCells": event_row(Event(0, 0), trace.duration_s, start),
        "format": review.FORMAT,
        "eeg": pack_excerpts(signal, [*events, *candidates]),
    }
    # The browser keeps decisions under this key, so no other page may share it.
    content["key"] = hashlib.sha256(json.dumps(content).encode()).hexdigest()
    write_page(
        path,
        "detection.html",
        _SCRIPTS,
        trace=trace,
        rule=rule,
        events=events,
        candidates=candidates,
        scored_s=min(trace.duration_s, np.isfinite(probability).sum()),
        overview=picture(probability_figure(trace, events, rule, height=2.1), caption),
        review=content,
        notes=notes,
        caveats=caveats,
        events_hash=events_hash,
    )
