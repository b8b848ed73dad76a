"""A detector's test recordings, scored in the shape of ``detection`` in metrics.json."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from seizurenet.detection.curve import Tested, score_curve
from seizurenet.detection.outcomes import breakdowns, outcomes
from seizurenet.detection.pieces import Comparison
from seizurenet.detection.rule import find_events, probability_by_second
from seizurenet.detection.scoring import METRICS, score_events


def comparisons_of(tested: Sequence[Tested]) -> list[Comparison]:
    return [
        Comparison(
            trace.recording,
            trace.patient,
            trace.duration_s,
            trace.seizures,
            find_events(trace, rule),
            trace.ignored,
            probability_by_second(trace, rule.smoothing_s),
            offset_s=trace.offset_s,
            follows=trace.follows,
        )
        for traces, rule in tested
        for trace in traces
    ]


def score_alarms(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    """All that can be told without probabilities."""
    scores = score_events(comparisons)
    return scores | breakdowns(outcomes(comparisons, scores["events_meaningful"]))


def score_always_on(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    scores = score_events([each.always_on() for each in comparisons])
    return {kind: scores[kind] for kind in METRICS}


def score_traces(tested: Sequence[Tested]) -> dict[str, Any]:
    scores = score_alarms(comparisons_of(tested))
    curve = score_curve(tested, scores["events_meaningful"])
    return scores | {"rules": [asdict(rule) for _, rule in tested], "curve": curve}
