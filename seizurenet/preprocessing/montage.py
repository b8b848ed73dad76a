"""Bipolar pairs from whichever 10-20 or 10-10 electrodes a recording has."""

import math
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from seizurenet.io.channels import DOUBLE_BANANA, derive, is_bipolar, standard_names

# In steps of 10 % of the way from nasion to inion, counted from the vertex towards the nose.
_ROWS = {"N": 5, "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_NAME = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")
_STEP = math.pi / 10
# Neighbours in the double banana are two steps apart. Much longer pairs are a last resort.
_LONGEST_STEPS = 4.5


def position(electrode: str) -> tuple[float, float, float] | None:
    """Right, front and up on a unit sphere; None for a name outside the 10-10 system."""
    if not (match := _NAME.fullmatch(electrode)):
        return None
    row, number = _ROWS[match[1]], 0 if match[2] == "z" else int(match[2])
    column, side = (number + 1) // 2, (-1 if number % 2 else 1)
    if abs(row) >= 4:
        tilt, turn = abs(row) * _STEP, column * _STEP if row > 0 else math.pi - column * _STEP
    else:
        # A row runs from the midline to the ring through Fp1, T7 and O1, reached in column 4.
        share, ring = column / 4, math.pi / 2 - row * _STEP
        right = share * 4 * math.sin(ring)
        front = (1 - share) * row + share * 4 * math.cos(ring)
        tilt, turn = math.hypot(right, front) * _STEP, math.atan2(right, front)
    return side * math.sin(tilt) * math.sin(turn), math.sin(tilt) * math.cos(turn), math.cos(tilt)


def places(channels: Sequence[str]) -> np.ndarray:
    """(channel, 2, 3): where each one's electrodes are. An unknown one is put anywhere on top."""

    def place(electrode: str) -> Sequence[float] | np.ndarray:
        anywhere = np.random.default_rng(zlib.crc32(electrode.encode())).normal(size=3)
        anywhere[2] = abs(anywhere[2])
        return position(electrode) or anywhere / np.linalg.norm(anywhere)

    pairs = [[*name.split("-"), "reference"][:2] for name in channels]
    return np.array([[place(electrode) for electrode in pair] for pair in pairs], np.float32)


def neighbour_pairs(names: Sequence[str]) -> list[str]:
    """The channels to read from a recording with these EEG channels, whatever their order.

    A whole double banana is taken as it is. Otherwise its pairs that are there are joined by the
    recorded bipolar channels, and by pairs of the nearest remaining electrodes. If no pair can be
    made, the channels are used as recorded.
    """
    standard = standard_names(names)
    pairs = [
        p for p, terms in zip(DOUBLE_BANANA, derive(names, DOUBLE_BANANA), strict=True) if terms
    ]
    if len(pairs) == len(DOUBLE_BANANA):
        return pairs
    for name in sorted(filter(is_bipolar, standard)):
        if not {name, "-".join(reversed(name.split("-")))} & set(pairs):
            pairs.append(name)
    electrodes = {name.split("-")[0] for name in standard if not is_bipolar(name)}
    return pairs + _nearest(names, electrodes, pairs) or list(dict.fromkeys(standard))


def _nearest(names: Sequence[str], electrodes: set[str], pairs: Sequence[str]) -> list[str]:
    """Shortest first, until each electrode has two partners; none is left without one."""
    places = {name: place for name in electrodes if (place := position(name))}
    front_first = sorted(places, key=lambda name: (-round(places[name][1], 6), places[name][0]))
    candidates = sorted(
        (round(2 * math.asin(math.dist(places[a], places[b]) / 2) / _STEP, 6), a, b)
        for a, b in combinations(front_first, 2)
        if f"{a}-{b}" not in pairs and f"{b}-{a}" not in pairs
    )
    possible = derive(names, [f"{a}-{b}" for _, a, b in candidates])
    candidates = [pair for pair, terms in zip(candidates, possible, strict=True) if terms]
    partners = Counter(name for pair in pairs for name in pair.split("-"))
    added = []
    for last_resort in (False, True):
        for steps, a, b in candidates:
            fewest, most = sorted((partners[a], partners[b]))
            if fewest == 0 if last_resort else most < 2 and steps <= _LONGEST_STEPS:
                partners.update((a, b))
                added.append(f"{a}-{b}")
    return added
