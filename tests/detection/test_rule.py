import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from seizurenet.detection.curve import score_curve
from seizurenet.detection.rule import (
    DetectionRule,
    Trace,
    find_events,
    probability_by_second,
)
from seizurenet.detection.rule_search import Timeline
from seizurenet.detection.spans import margins_cover, spans_of
from seizurenet.detection.tuning import tune_rule
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Event
from tests.made_up import trace

NAN = np.nan


def windows(starts, window_s, probability, duration_s):
    return Trace("night", "p", duration_s, np.array(starts), window_s, np.array(probability))


def night(seizures, n=3600, low=0.1, high=0.9):
    probability = np.full(n, low)
    for start, end in seizures:
        probability[start:end] = high
    return trace(probability, seizures)


def test_a_second_is_the_mean_of_its_windows_and_smoothing_stops_at_gaps():
    gapped = windows([0, 1, 4], 2, [0.0, 0.6, 1.0], 7)
    np.testing.assert_allclose(probability_by_second(gapped, 0), [0, 0.3, 0.6, NAN, 1, 1, NAN])
    np.testing.assert_allclose(probability_by_second(gapped, 3), [0.15, 0.3, 0.45, NAN, 1, 1, NAN])
    np.testing.assert_allclose(probability_by_second(gapped, 99), [0.3, 0.3, 0.3, NAN, 1, 1, NAN])


def test_windows_shorter_than_a_second_all_count():
    brief = windows([0, 0.25, 0.5, 0.75], 0.25, [0.0, 0.0, 0.2, 1.0], 1)
    assert probability_by_second(brief, 0) == pytest.approx([0.3])


def test_events_last_long_enough_and_end_with_the_recording():
    found = find_events(
        windows(range(8), 1, [0.9, 0, 0.6, 0.8, 0, 1, 1, 1], 7.75), DetectionRule(0.5, 0, 2)
    )
    assert [(e.onset, e.duration, e.label) for e in found] == [(2, 2, "sz"), (5, 2.75, "sz")]
    assert [e.confidence for e in found] == pytest.approx([0.7, 1])


@pytest.mark.parametrize("duration_s", [0, 2])
def test_an_empty_trace_has_no_events(duration_s):
    assert find_events(windows([], 4, [], duration_s), DetectionRule(0, 5)) == []


def test_bad_rules_and_probabilities_are_refused():
    with pytest.raises(SeizureNetError, match="threshold from 0 to 1"):
        DetectionRule(threshold=50)
    with pytest.raises(SeizureNetError, match=r"night: .* not numbers"):
        find_events(trace([0.1, NAN]), DetectionRule())


@pytest.mark.parametrize("seed", range(10))
def test_the_search_counts_as_timescoring_does(seed):
    random = np.random.default_rng(seed)

    def mask():
        return np.resize(random.permutation([True, False]), 30).repeat(random.geometric(0.005, 30))

    pairs = [(mask()[:2000], mask()[:2000]) for _ in range(3)]
    timeline = Timeline(
        [trace(alarm * 1.0, zip(*spans_of(marked), strict=True)) for marked, alarm in pairs]
    )
    alarms = spans_of(timeline.probability > 0.5)
    for scoring, f1 in ((EventScoring, timeline.event_f1), (SampleScoring, timeline.sample_f1)):
        scores = [scoring(Annotation(marked, 1), Annotation(alarm, 1)) for marked, alarm in pairs]
        hits, total = sum(s.tp for s in scores), sum(s.tp + s.fp + s.refTrue for s in scores)
        assert f1(alarms) == pytest.approx(2 * hits / total)


@pytest.mark.parametrize(("low", "high"), [(0.1, 0.9), (0.6, 0.99), (0.0, 0.3)])
def test_the_threshold_lies_midway_between_the_classes(low, high):
    rule, sentence = tune_rule([night([(1000, 1060), (2000, 2040)], low=low, high=high)])
    assert rule.threshold == pytest.approx((low + high) / 2, abs=0.051)
    assert "event F1 and sample F1" in sentence


def test_blips_are_tuned_away():
    blips = night([(1000, 1060), (2000, 2040)])
    blips.probability[100::200] = 0.95
    events = find_events(blips, tune_rule([blips])[0])
    assert [event.onset for event in events] == pytest.approx([1000, 2000], abs=1)


@pytest.mark.parametrize(
    ("seizures", "n"), [([(10, 60)], 60), ([(t, t + 190) for t in range(100, 3000, 300)], 3000)]
)
def test_an_alarm_that_is_always_on_does_not_win(seizures, n):
    random = np.random.default_rng(0)
    traces = [trace(random.uniform(0.6, 0.9, n), seizures) for _ in range(8)]
    rule, sentence = tune_rule(traces)
    background = np.flatnonzero(night(seizures, n).probability < 0.5)
    alarms = [find_events(each, rule) for each in traces]
    on = [any(e.onset <= s < e.end for e in events) for events in alarms for s in background]
    assert np.mean(on) < 0.5
    assert "sample F1 alone" in sentence


def test_an_alarm_that_flickers_counts_as_always_on():
    flicker = trace(np.resize([0.9] + [0.1] * 59, 3600), [(1200, 1230)])
    rule, sentence = tune_rule([flicker])
    assert find_events(flicker, rule) == []
    assert "expect it to miss" in sentence


@pytest.mark.parametrize(
    ("traces", "cause"),
    [
        ([], "holds no seizure"),
        ([night([])], "holds no seizure"),
        ([night([(0, 3600)])], "nothing but seizures"),
        ([night([(100, 200)], low=1.0, high=1.0)], "every rule kept the alarm on"),
    ],
)
def test_the_default_rule_is_explained(traces, cause):
    rule, sentence = tune_rule(traces)
    assert rule == DetectionRule()
    assert cause in sentence


def test_long_quiet_files_do_not_hide_that_margins_cover_the_seizure_files():
    clip, hour = (150, [Event(60, 40)]), (3600, [Event(60, 40)])
    assert margins_cover([clip, clip, (86_400, [])])
    assert margins_cover([clip, clip, hour])
    assert not margins_cover([clip, hour, hour])
    assert not margins_cover([(20, [])])


def test_long_smoothing_can_silence_long_artefacts():
    long = night([(1000, 1200), (2000, 2200)], low=0.0, high=0.6)
    for start in (100, 400, 700, 1500, 2600, 3000):
        long.probability[start : start + 20] = 1
    assert [len(find_events(long, tune_rule([long], most)[0])) for most in (15, 60)] == [8, 2]


@pytest.fixture
def graded():
    """In an hour, seizures at 0.9, 0.62 and 0.32, and false alarms at 0.72 and 0.42."""
    graded = night([(200, 400), (1200, 1400), (2200, 2400)], low=0.0)
    for start, level in ((1200, 0.62), (2200, 0.32), (700, 0.72), (1700, 0.42)):
        graded.probability[start : start + 200] = level
    return graded


@pytest.mark.parametrize(("budget", "events"), [(0, 1), (23, 1), (24, 3), (50, 5)])
def test_a_budget_buys_seizures(graded, budget, events):
    assert len(find_events(graded, tune_rule([graded], 15, budget)[0])) == events


def test_the_curve_counts_at_each_threshold(graded):
    curve = score_curve([([graded], DetectionRule(0.8))], by_events=True)
    points = {point["threshold"]: point for point in curve["points"]} | {"own": curve["chosen"]}
    chosen = [points[at] for at in (0.2, 0.5, 0.95, "own")]
    assert [point["sensitivity"] for point in chosen] == pytest.approx([1, 2 / 3, 0, 1 / 3])
    assert [point["false_alarms_per_day"] for point in chosen] == pytest.approx([48, 24, 0, 0])
    assert curve["sensitivity_at_24"] == pytest.approx(2 / 3)
    assert curve["sensitivity_at_5"] is None
    assert "4.8 h" in curve["undefined"]["sensitivity_at_5"]


def test_sensitivity_at_fixed_false_alarms_is_timescorings_best_threshold():
    random, traces = np.random.default_rng(0), []
    for patient in "abcdef":
        probability, onsets = np.zeros(4 * 3600), np.arange(500, 14_000, 450)
        for number, onset in enumerate(onsets):
            probability[onset : onset + 20] = random.beta(
                *((3, 1.5) if number % 4 == 0 else (1, 2))
            )
        traces.append(trace(probability, [(at, at + 30) for at in onsets[::4]], patient, patient))
    curve, points = score_curve([(traces, DetectionRule())], by_events=True), []
    for threshold in (point["threshold"] for point in curve["points"]):
        scores = [
            EventScoring(
                Annotation([(s.onset, s.end) for s in each.seizures], 1, 4 * 3600),
                Annotation(each.probability > threshold, 1),
            )
            for each in traces
        ]
        points.append((sum(s.tp for s in scores) / 48, sum(s.fp for s in scores)))
    expected = [max(found for found, false in points if false <= rate) for rate in (1, 5, 24)]
    assert [curve[f"sensitivity_at_{rate}"] for rate in (1, 5, 24)] == pytest.approx(expected)
    assert expected[0] < expected[1] < expected[2]
    low, high = curve["intervals"]["sensitivity_at_24"]
    assert low < expected[2] < high
