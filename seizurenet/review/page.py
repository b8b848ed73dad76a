"""The page that ``seizurenet detect`` writes for a recording, in which its events are reviewed."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.detection.candidates import find_candidates
from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.io.events import review
from seizurenet.io.events.files import COLUMNS, event_row, text_cell
from seizurenet.io.recording import Event
from seizurenet.preprocessing.settings import Preprocessing
from seizurenet.preprocessing.signal import Signal
from seizurenet.reports.pages import write_page
from seizurenet.review.excerpts import pack_excerpts
from seizurenet.review.images import DrawImages
from seizurenet.review.labels import Labels
from seizurenet.review.script import bundle

_NOT_SCORED = 255
_MONTAGES = {
    "as_recorded": "as recorded",
    "double_banana": "double banana",
    "average": "average reference",
    "neighbours": "bipolar pairs of neighbouring electrodes, where the recording allows them",
}
# In SzCORE's spelling.
_TYPES = {
    "sz": "Type not given",
    "sz_foc": "Focal",
    "sz_foc_a": "Focal, aware",
    "sz_foc_ia": "Focal, impaired awareness",
    "sz_foc_f2b": "Focal to bilateral tonic-clonic",
    "sz_gen": "Generalised",
    "sz_gen_m_tonicClonic": "Generalised tonic-clonic",
    "sz_gen_m_tonic": "Generalised tonic",
    "sz_gen_m_clonic": "Generalised clonic",
    "sz_gen_m_atonic": "Generalised atonic",
    "sz_gen_m_spasms": "Generalised spasms",
    "sz_gen_m": "Generalised, other motor",
    "sz_gen_nm": "Absence",
    "sz_uo": "Unknown onset",
}


@dataclass(frozen=True)
class Page:
    name: str
    """That of the outputs. The stem of the recording's file is ``trace.recording``."""
    id: str
    trace: Trace
    rule: DetectionRule
    alarms: Sequence[Event]
    signal: Signal
    preprocessing: Preprocessing
    start: datetime | None = None
    model: str = ""
    draw_images: DrawImages | None = None
    labels: Labels | None = None
    caveats: Sequence[str] = ()
    notes: Sequence[str] = ()
    former_key: str = ""

    @cached_property
    def probability(self) -> np.ndarray:
        return probability_by_second(self.trace, self.rule.smoothing_s)

    @property
    def scored_s(self) -> float:
        return float(min(self.trace.duration_s, np.isfinite(self.probability).sum()))

    @property
    def peak(self) -> float:
        return float(np.nan_to_num(self.probability).max(initial=0))


def write_review_page(path: Path, page: Page) -> None:
    write_page(
        path,
        "review.html",
        bundle(),
        "seizurenet.review",
        page=page,
        title=f"{page.name} {page.id}",
        content=_content(page),
        settings=_settings_in_words(page.preprocessing, page.signal.sampling_rate),
        types=_TYPES,
    )


def _content(page: Page) -> dict[str, Any]:
    """All that the page's script knows."""
    candidates = find_candidates(page.trace, page.rule, page.alarms)
    shown = [*page.alarms, *candidates, *(page.labels.events if page.labels else ())]
    eeg, runs = pack_excerpts(page.signal, shown)
    percent = np.nan_to_num(100 * page.probability, nan=_NOT_SCORED).round().astype(np.uint8)
    stem = text_cell(page.trace.recording)
    start = page.start and 3600 * page.start.hour + 60 * page.start.minute + page.start.second
    return {
        "id": page.id,
        "formerKey": page.former_key,
        "fileName": review.file_name(page.name, page.id),
        "duration": round(page.trace.duration_s, 2),
        "startOfDay": start,
        "threshold": page.rule.threshold,
        "percent": base64.b64encode(percent.tobytes()).decode(),
        "alarms": len(page.alarms),
        "proposals": [
            _proposal(event, kind, number, page)
            for kind, events in (("Alarm", page.alarms), ("Candidate", candidates))
            for number, event in enumerate(events, 1)
        ],
        "labels": page.labels and _labels(page.labels),
        "columns": [*COLUMNS, *review.COLUMNS],
        "cells": _cells(Event(0, 0), page)
        | {"reviewFormat": review.FORMAT, "reviewRecording": stem, "reviewRecordingId": page.id},
        "eeg": eeg,
        "images": page.draw_images and page.draw_images(runs, shown),
    }


def _cells(event: Event, page: Page) -> dict[str, Any]:
    return dict(zip(COLUMNS, event_row(event, page.trace.duration_s, page.start), strict=True))


def _proposal(event: Event, kind: str, number: int, page: Page) -> dict[str, Any]:
    return {
        "title": f"{kind} {number}",
        "isCandidate": kind == "Candidate",
        "start": round(event.onset, 2),
        "end": round(event.end, 2),
        "type": event.label,
        "channels": event.channels,
        "cells": _cells(event, page),
    }


def _labels(labels: Labels) -> dict[str, Any]:
    key = hashlib.sha256(repr((labels.rows, labels.saved_at)).encode()).hexdigest()[:16]
    return {"key": key, "savedAt": labels.saved_at, "rows": list(map(asdict, labels.rows))}


def _settings_in_words(preprocessing: Preprocessing, rate: float) -> str:
    low, high = preprocessing.bandpass_hz or (None, None)
    edges = {"high-pass": low, "low-pass": high, "notch": preprocessing.notch_hz}
    filters = [
        f"{name} {hertz:g} Hz" if hertz and hertz < rate / 2 else f"no {name}"
        for name, hertz in edges.items()
    ]
    montage = _MONTAGES.get(preprocessing.montage, preprocessing.montage)
    return f"Montage: {montage}. Filters: {', '.join(filters)}. Shown at {rate:g} Hz."
