"""The EEG around events, packed for the review page within a fixed size."""

import base64
import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from seizurenet.io.recording import Event
from seizurenet.preprocessing.signal import SampledSegment, Signal

_MOST_BYTES = 24_000_000
_MOST_CHANNELS = 40
_TILE_S, _CONTEXT_S = 5.0, 60.0
# Samples are rounded to this share of the tile's typical amplitude: less than a pixel.
_STEP = 1 / 24
# No EEG packs into less, so more than this allows is not even read.
_LEAST_BYTES_A_SAMPLE = 0.6


Runs = list[tuple[SampledSegment, int, int]]
"""Unbroken stretches: each one's segment, its first stored sample, and the one after its last."""


def pack_excerpts(signal: Signal, events: Sequence[Event]) -> tuple[dict[str, Any], Runs]:
    """Tiles of some seconds. Where not all fit, those nearest to a start or an end are kept."""
    named = Counter(name for event in events for name in event.channels)
    present = [row for row, there in enumerate(signal.present) if there]
    rows = sorted(sorted(present, key=lambda row: -named[signal.channels[row]])[:_MOST_CHANNELS])
    rate = signal.sampling_rate
    length = max(1, round(_TILE_S * rate))
    places = [
        (segment.start_s + at / rate, segment.first + at, min(length, segment.count - at), segment)
        for segment in signal.segments
        for at in range(0, segment.count, length)
    ]
    wanted = _by_need(np.array([start for start, *_ in places]) + _TILE_S / 2, events)
    most = int(_MOST_BYTES / (_LEAST_BYTES_A_SAMPLE * length * len(rows)))
    tiles = {}
    for index in sorted(wanted[:most]):  # In time order, since filters work on long blocks.
        start_s, first, count, _ = places[index]
        tiles[index] = {"start": start_s, **pack_tile(signal.read(first, first + count)[rows])}
    sizes = np.cumsum([len(tiles[index]["data"]) + 100 for index in wanted[:most]])
    kept = sorted(wanted[: sizes.searchsorted(_MOST_BYTES)])
    runs: Runs = []
    for _, first, count, segment in (places[index] for index in kept):
        goes_on = runs and runs[-1][::2] == (segment, first)
        runs.append((segment, runs.pop()[1] if goes_on else first, first + count))
    return {
        "channels": [signal.channels[row] for row in rows],
        "channelsLeftOut": len(present) - len(rows),
        "rate": rate,
        "tiles": [tiles[index] for index in kept],
        "shortened": len(kept) < len(wanted),
    }, runs


def _by_need(middles: np.ndarray, events: Sequence[Event]) -> list[int]:
    """The tiles in and around the events, the most needed first."""
    need = np.full(len(middles), np.inf)
    for event in events:
        near = slice(*middles.searchsorted([event.onset - _CONTEXT_S, event.end + _CONTEXT_S]))
        # The start tells most, and the first seconds after it.
        to_start, to_end = abs(middles[near] - event.onset - 5), abs(middles[near] - event.end)
        need[near] = np.minimum(need[near], np.minimum(to_start, 2 * to_end + 5))
    return np.argsort(need, kind="stable")[: np.isfinite(need).sum()].tolist()


def pack_tile(samples: np.ndarray) -> dict[str, Any]:
    """Differences of whole steps as unsigned numbers, byte plane by byte plane; 0 is a hole."""
    known = np.isfinite(samples)
    values = np.where(known, samples, 0).astype(float)
    means = values.sum(1, keepdims=True) / known.sum(1, keepdims=True).clip(1)
    sizes = np.abs(values - means)[known]
    sizes = sizes[sizes > 0]
    typical = float(np.median(sizes)) if sizes.size else 0.0
    step = max(typical * _STEP, np.abs(values).max() / 2**29) or 1.0
    change = np.diff(np.rint(values / step).astype(np.int64), prepend=0)
    # A hole passes its change on to the next sample.
    for row in np.flatnonzero(~known.all(1)):
        whole = np.rint(values[row, known[row]] / step).astype(np.int64)
        change[row, known[row]] = np.diff(whole, prepend=0)
    codes = np.where(known, 2 * np.abs(change) + (change >= 0), 0).astype("<u4")
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    content = packer.compress(codes.reshape(-1, 1).view(np.uint8).T.tobytes()) + packer.flush()
    return {
        "count": samples.shape[1],
        "step": float(step),
        "data": base64.b64encode(content).decode(),
    }
