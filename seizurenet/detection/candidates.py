"""What came nearest to being an alarm."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.detection.spans import mask_by_second
from seizurenet.io.recording import Event

_APART_S, _REACH_S = 10, 60


def find_candidates(
    trace: Trace, rule: DetectionRule, alarms: Sequence[Event], most: int = 10
) -> list[Event]:
    """The highest peaks apart from the alarms, best first, each down to half of its rise."""
    probability = np.nan_to_num(probability_by_second(trace, rule.smoothing_s))
    if not len(probability):
        return []
    taken = mask_by_second(map(_widened, alarms), len(probability))
    # The flank of an alarm is high too, but it is no peak.
    tops = maximum_filter1d(probability, 2 * _APART_S + 1)
    peaks = np.flatnonzero((probability == tops) & (probability > 0))
    floor = np.percentile(probability, 10)
    found: list[Event] = []
    for peak in peaks[np.argsort(-probability[peaks], kind="stable")].tolist():
        if len(found) == most:
            break
        if taken[peak]:
            continue
        high = np.append(~taken & (probability > (probability[peak] + floor) / 2), False)
        start, end = peak, peak + 1
        while high[start - 1] and peak - start < _REACH_S:
            start -= 1
        while high[end] and end - peak < _REACH_S:
            end += 1
        mean = float(probability[start:end].mean())
        found.append(Event(float(start), min(end, trace.duration_s) - start, confidence=mean))
        taken |= mask_by_second([_widened(found[-1])], len(taken))
    return sorted(found, key=lambda event: -(event.confidence or 0))


def _widened(event: Event) -> Event:
    return Event(event.onset - _APART_S, event.duration + 2 * _APART_S)
