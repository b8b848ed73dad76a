"""Each seizure and each false alarm as a row, and the seizures found by length and by type."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.detection.pieces import Comparison, Stretch, chains
from seizurenet.detection.spans import match, spans_of
from seizurenet.metrics.intervals import Floats

FOUND, MISSED, FALSE = "found", "missed", "false alarm"
_COLUMNS = ("outcome", "recording", "patient", "start_s", "length_s", "peak_probability", "peak_s")
_LENGTHS = {
    "under 10 s": 10,
    "10 to 30 s": 30,
    "30 to 60 s": 60,
    "1 to 2 min": 120,
    "2 min or more": math.inf,
}


def outcomes(comparisons: Sequence[Comparison], by_events: bool) -> pd.DataFrame:
    """A row for each event that is counted: misses, false alarms, then seizures found.

    The worst come first: the miss that got the lowest probability, and the false alarm that got
    the highest. Among equals the longer is worse. Times count from the recording's start.
    """
    rows = [row for chain in chains(comparisons) for row in _rows(Stretch(chain), by_events)]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "type", "seizure_s"])
    peak = table["peak_probability"].astype(float).fillna(0)
    kind = table["outcome"].map({MISSED: 0, FALSE: 1, FOUND: 2})
    order = np.lexsort((-table["length_s"].astype(float), peak.where(kind != 1, -peak), kind))
    return table.iloc[order].reset_index(drop=True)


def _rows(stretch: Stretch, by_events: bool) -> Iterator[tuple[Any, ...]]:
    whole = stretch.seizures
    matches = match(whole, spans_of(stretch.detected), by_events)
    probability = np.concatenate([_probability(part) for part in stretch.parts])

    def row(outcome: str, start: int, end: int) -> tuple[Any, ...]:
        part, second = stretch.place_of(start)
        onset, own = part.offset_s + second, probability[start:end]
        at = int(np.nan_to_num(own, nan=-1).argmax())
        return outcome, part.recording, part.patient, onset, int(end - start), own[at], onset + at

    for start, end, found in zip(*matches.seizures, matches.found, strict=True):
        # SzCORE merges and splits, so an event stands for the longest seizure that it overlaps.
        lengths = (whole[1] - whole[0]) * ((whole[0] < end) & (whole[1] > start))
        part, second = stretch.place_of(whole[0][lengths.argmax()])
        seizure = min(part.reference, key=lambda event: abs(int(event.onset) - second))
        kind, length = seizure.label.strip().casefold(), int(lengths.max())
        yield *row(FOUND if found else MISSED, start, end), kind, length
    for start, end in np.column_stack(matches.alarms)[matches.false]:
        yield *row(FALSE, start, end), "", np.nan


def _probability(part: Comparison) -> Floats:
    """For each second. An events file has at most a confidence for each alarm."""
    seconds = int(part.duration_s)
    if part.probability is not None:
        return part.probability[:seconds]
    stated = np.full(seconds, np.nan)
    for event in part.hypothesis:
        if event.confidence is not None:
            stated[max(0, int(event.onset)) : max(0, int(event.end))] = event.confidence
    return stated


def breakdowns(table: pd.DataFrame) -> dict[str, Any]:
    """``by_length`` and ``by_type`` of metrics.json, from the rows of ``outcomes``."""
    seizures = table[table["outcome"] != FALSE]
    edges, names = [0, *_LENGTHS.values()], list(_LENGTHS)
    lengths = pd.cut(seizures["seizure_s"].astype(float), edges, right=False, labels=names)
    return {
        key: {
            str(name): {"reference": len(found), "true_positives": int(found.sum())}
            | {"sensitivity": float(found.mean())}
            for name, found in (seizures["outcome"] == FOUND).groupby(groups, observed=True)
        }
        for key, groups in (("by_length", lengths), ("by_type", seizures["type"]))
    }
