"""The blocks in which a recording is answered by the second, alike in a run and in ``detect``."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seizurenet.data.preparation.quality import without_nan
from seizurenet.io.recording import Samples
from seizurenet.preprocessing.signal import SampledSegment

MARGIN_S = 32
"""How far a network can look to either side without seeing a block's edge."""
BASELINE_MARGIN_S = 8
_BLOCK_S = 400


class Block(NamedTuple):
    """Samples ``start:stop`` are read to answer for the seconds that begin at ``firsts``."""

    start: int
    stop: int
    firsts: range


def blocks(segments: Sequence[SampledSegment], rate: int) -> Iterator[Block]:
    """On a fixed grid from each segment's start, so that no option can change a result."""
    for segment in segments:
        end = segment.first + segment.count // rate * rate
        for first in range(segment.first, end, _BLOCK_S * rate):
            yield around(range(first, min(first + _BLOCK_S * rate, end), rate), segment)


def around(firsts: range, segment: SampledSegment, margin_s: int = MARGIN_S) -> Block:
    rate = firsts.step
    end = segment.first + segment.count // rate * rate
    start, stop = firsts[0] - margin_s * rate, firsts[-1] + (margin_s + 1) * rate
    return Block(max(start, segment.first), min(stop, end), firsts)


def clean_seconds(samples: Samples, rate: int) -> Samples:
    """(channel, whole seconds), in which a channel's second that holds NaN has gone flat."""
    return without_nan(samples.reshape(len(samples), -1, rate)).reshape(len(samples), -1)


def live_rows(samples: Samples) -> np.ndarray:
    """The channels that are worth a network's time. A network needs at least one."""
    live = samples.any(1)
    return np.flatnonzero(live) if live.any() else np.zeros(1, np.intp)


def baseline_windows(samples: Samples, rate: int) -> Samples:
    """A view (second, channel, time): each second amid its surroundings."""
    margin = BASELINE_MARGIN_S * rate
    windows = sliding_window_view(np.pad(samples, ((0, 0), (margin, margin))), 2 * margin + rate, 1)
    return windows[:, ::rate].swapaxes(0, 1)
