"""A page of EEG around one event. A report has up to thousands, too many for matplotlib."""

import base64
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from seizurenet.preprocessing.signal import SampledSegment
from seizurenet.reports.drawing import printable
from seizurenet.reports.pages import render
from seizurenet.reports.signals import clock, envelope

_PAGE_S, _LEAD_S = 30, 5
_MOST_CHANNELS = 24
# In the picture's own units. The traces are drawn at twice that size, which smooths them.
_WIDTH, _ROW, _SHARPNESS = 900, 22, 2


@dataclass
class Excerpt:
    signal: np.ndarray
    """(channel, time) in microvolts, with NaN where nothing was recorded."""
    channels: Sequence[str]


ReadExcerpt = Callable[[str, float, float], Excerpt | None]
"""From a recording's name, a start and a length in seconds."""


def cut_excerpt(
    read: Callable[[int, int], np.ndarray],
    segments: Sequence[SampledSegment],
    rate: float,
    start_s: float,
    length_s: float,
) -> np.ndarray:
    """``read`` gives stored samples as (channel, time). Gaps, and time past the end, are NaN."""
    samples = np.full((len(read(0, 1)), round(length_s * rate)), np.nan)
    for segment in segments:
        shift = round((start_s - segment.start_s) * rate)
        first, stop = max(shift, 0), min(shift + samples.shape[1], segment.count)
        if first < stop:
            samples[:, first - shift : stop - shift] = read(
                segment.first + first, segment.first + stop
            )
    return samples


def event_picture(
    read: ReadExcerpt, recording: str, start_s: float, length_s: float, peak_s: float, title: str
) -> str | None:
    """As SVG: the 30 s around the event's start and, of a longer event, 30 s more."""
    starts = [max(0.0, math.floor(start_s - _LEAD_S))]
    if start_s + length_s > starts[0] + _PAGE_S + _LEAD_S:
        starts.append(max(starts[0] + _PAGE_S, math.floor(peak_s - _PAGE_S / 2)))
    excerpts = [each for at in starts if (each := read(recording, at, _PAGE_S))]
    if not excerpts:
        return None
    signal = np.ma.masked_invalid(np.concatenate([each.signal for each in excerpts], axis=1))
    signal = signal - signal.mean(axis=1, keepdims=True)
    spreads = signal.std(axis=1).filled(0)
    live = np.flatnonzero(spreads > 0) if spreads.any() else np.arange(len(spreads))
    rows = np.sort(live[np.argsort(-spreads[live], kind="stable")[:_MOST_CHANNELS]])
    sizes = np.abs(signal[rows].compressed())
    spacing = (2 * float(np.percentile(sizes, 95)) if sizes.size else 0) or 1.0
    row_height = max(_ROW, 120 // len(rows))
    pages = np.split(signal[rows].filled(np.nan) / spacing, len(excerpts), axis=1)
    if len(live) > len(rows):
        title += f". The {len(rows)} largest of {len(live)} channels"
    return render(
        "event.svg",
        title=printable(title),
        channels=[printable(excerpts[0].channels[row])[:14] for row in rows],
        row=row_height,
        width=_WIDTH,
        spacing=f"{float(f'{spacing:.2g}'):g}",
        pages=[
            _page(page, row_height, at, start_s, start_s + length_s)
            for page, at in zip(pages, starts, strict=False)
        ],
    )


def _page(rows: np.ndarray, height: int, at: float, start_s: float, end_s: float) -> dict[str, Any]:
    """``rows`` are in units of the distance between two channels."""
    width, step = _SHARPNESS * _WIDTH, _SHARPNESS * height
    image = Image.new("1", (width, step * (len(rows) + 1)), 1)
    pen = ImageDraw.Draw(image)
    for index, samples in enumerate(rows, 1):
        places, values = envelope(samples, width)
        points = np.column_stack(
            [places * width / len(samples), (index - values.clip(-9, 9)) * step]
        )
        for part in np.ma.clump_unmasked(np.ma.masked_invalid(values)):
            pen.line(points[part].ravel().tolist(), fill=0)
    packed = io.BytesIO()
    image.save(packed, "PNG")
    left, right = (_WIDTH * min(max((t - at) / _PAGE_S, 0), 1) for t in (start_s, end_s))
    return {
        "traces": base64.b64encode(packed.getvalue()).decode(),
        "event": (round(left, 1), round(right - left, 1)),
        "seconds": [
            (_WIDTH * second // _PAGE_S, clock(at + second) * (second % 5 == 0))
            for second in range(_PAGE_S + 1)
        ],
    }
