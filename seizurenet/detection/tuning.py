"""Choosing the detection rule on validation data."""

from collections.abc import Sequence
from functools import partial

from seizurenet.detection.rule import DetectionRule, Trace, smoothed
from seizurenet.detection.rule_search import Timeline, search
from seizurenet.detection.spans import margins_cover

_SMOOTHINGS_S = (0.0, 3.0, 5.0, 9.0, 15.0, 25.0, 41.0, 60.0)
_MIN_DURATIONS_S = (0.0, 2.0, 4.0, 8.0)
# Finer near 1, where a network trained on balanced batches puts its useful thresholds.
THRESHOLDS = (0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.97, 0.98, 0.99, 0.995, 0.999)


def tune_rule(
    traces: Sequence[Trace], max_smoothing_s: float = 15, false_alarms_per_day: float | None = None
) -> tuple[DetectionRule, str]:
    """The rule that does best on validation traces, and a sentence on how it was chosen."""
    timeline, budget = Timeline(traces), false_alarms_per_day
    untuned = "The detection rule is the default one, not tuned, because "
    if not timeline.seizure.any():
        return DetectionRule(), untuned + "the validation data holds no seizure."
    if not timeline.background.any():
        return DetectionRule(), untuned + "the validation data holds nothing but seizures."
    short = margins_cover((trace.duration_s, trace.seizures) for trace in traces)
    smoothings = [seconds for seconds in _SMOOTHINGS_S if seconds <= max_smoothing_s]
    planes = (smoothed(timeline.probability, seconds) for seconds in smoothings)
    score_of = partial(timeline.score, by_events=not short, budget=budget)
    best = search(planes, _MIN_DURATIONS_S, THRESHOLDS, score_of)
    fault = "kept the alarm on" if budget is None else "broke the budget or kept the alarm on"
    if best is None:
        return DetectionRule(), untuned + f"every rule {fault} in the validation data."
    (smoothing, duration, threshold), score = best
    rule = DetectionRule(THRESHOLDS[threshold], smoothings[smoothing], _MIN_DURATIONS_S[duration])
    if score == 0:
        return rule, (
            f"Every detection rule that found a validation seizure {fault} for most of the "
            "background, so one that stays quiet was taken: expect it to miss seizures."
        )
    if budget is not None:
        measure = (
            f"the seizures found with at most {budget:g} false alarms a day, which in its "
            f"{24 * timeline.days:.3g} hours allows {int(budget * timeline.days)}"
        )
    elif short:
        measure = (
            "sample F1 alone, since the margins of event scoring cover most of its seizure files"
        )
    else:
        measure = "the geometric mean of event F1 and sample F1"
    return rule, (
        f"The detection rule was chosen on validation data by {measure}; rules that keep the "
        "alarm on for half of the background or more were ruled out."
    )
