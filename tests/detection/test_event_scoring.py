import json
import math
from dataclasses import replace

import numpy as np
import pytest

from seizurenet.detection.outcomes import breakdowns, outcomes
from seizurenet.detection.pieces import Comparison
from seizurenet.detection.results import score_traces
from seizurenet.detection.rule import DetectionRule
from seizurenet.detection.scoring import score_events
from seizurenet.io.recording import Event
from seizurenet.reports.text import false_alarm_text
from tests.made_up import trace


def compared(reference, hypothesis, patient="p", duration_s=3600):
    marked, detected = ([Event(a, b - a) for a, b in spans] for spans in (reference, hypothesis))
    return Comparison("night", patient, duration_s, marked, detected)


def test_an_hour_worked_by_hand():
    scores = score_events([compared([(100, 140), (1000, 1060)], [(110, 150), (2000, 2010)])])
    event, sample = scores["event"], scores["sample"]
    assert (event["sensitivity"], event["precision"], event["f1"]) == (0.5, 0.5, 0.5)
    assert (event["false_alarms_per_day"], event["delay_s"]) == (24, 10)
    assert (sample["sensitivity"], sample["precision"], sample["f1"]) == (0.3, 0.6, 0.4)
    assert sample["false_alarms_per_day"] == 20 * 24
    assert event["intervals"] == {"false_alarms_per_day": pytest.approx([0.608, 133.72], abs=0.01)}
    assert "intervals" in event["undefined"]
    json.dumps(scores, allow_nan=False)


@pytest.mark.parametrize(
    ("alarm", "delay"),
    [((960, 970), None), ((960, 971), -30), ((1099, 1110), 99), ((1100, 1110), None)],
)
def test_the_tolerance_is_30_s_before_and_60_s_after(alarm, delay):
    event = score_events([compared([(1000, 1040)], [alarm])])["event"]
    assert event["sensitivity"] == (delay is not None)
    assert event["delay_s"] == delay


def test_nested_and_unordered_events_score_as_their_union():
    messy = compared([(900, 950), (100, 380), (120, 130)], [(910, 920), (360, 370)])
    clean = score_events([messy])
    assert clean["event"]["sensitivity"] == 1
    assert clean["sample"]["reference"] == 330


def test_times_are_rounded_down_to_seconds():
    sample = score_events([compared([(10.9, 20.9)], [(10, 20)], duration_s=60.9)])["sample"]
    assert (sample["f1"], sample["duration_s"]) == (1, 60)


def test_counts_add_within_a_patient_and_patients_count_equally():
    hit, miss = ([(100, 140)], [(100, 140)]), ([(100, 140)], [])
    scores = score_events(
        [compared(*hit), *[compared(*miss)] * 3, compared(*hit, "q"), compared([], [], "healthy")]
    )
    assert scores["event"]["sensitivity"] == (1 / 4 + 1) / 2
    assert scores["event"]["pooled"]["sensitivity"] == 2 / 5
    assert scores["event"]["intervals"].get("sensitivity") is None
    healthy = scores["patients"]["healthy"]["event"]
    assert healthy["sensitivity"] is None
    assert healthy["undefined"]["sensitivity"] == "the reference holds no seizure"
    assert healthy["false_alarms_per_day"] == 0


@pytest.mark.parametrize("comparisons", [[], [compared([], [], duration_s=0.5)]])
def test_nothing_to_score(comparisons):
    event = score_events(comparisons)["event"]
    assert event["f1"] is event["false_alarms_per_day"] is None


def test_no_false_alarm_in_a_short_time_allows_many():
    event = score_events([compared([], [], name, 2880) for name in "ab"])["event"]
    assert (event["false_alarms_per_day"], event["hours"]) == (0, 1.6)
    assert event["intervals"]["false_alarms_per_day"] == pytest.approx([0, -15 * math.log(0.025)])
    assert false_alarm_text(event) == "up to 55 (none in 1.6 h)"


def test_gaps_are_not_recorded_time():
    paused = replace(compared([], [(10, 20)], duration_s=86_400), ignored=[Event(1800, 82_800)])
    assert score_events([paused])["event"]["false_alarms_per_day"] == 24
    assert score_events([paused.always_on()])["event"]["false_alarms_per_day"] == 288


def test_an_interval_needs_five_patients():
    marked = [(100, 140)]
    patients = [compared(marked, marked * (n > 0), f"p{n}") for n in range(5)]
    # A resample holds the one miss three times or more with a chance of 5.8 %, four with 0.7 %.
    assert score_events(patients)["event"]["intervals"]["sensitivity"] == [0.4, 1]
    assert score_events(patients[:4])["event"]["intervals"].get("sensitivity") is None


def test_a_pooled_rate_is_its_count_over_its_hours():
    brief, long = compared([], [(9, 20)], "a", 1800), compared([], [(9, 20)], "b", 9000)
    event = score_events([brief, long])["event"]
    assert event["false_alarms_per_day"] == pytest.approx((48 + 9.6) / 2)
    assert event["pooled"]["false_alarms_per_day"] == 16
    assert false_alarm_text(event["pooled"]) == "16.0 (1.9 to 57.8; 2 in 3 h)"


@pytest.mark.parametrize("seconds", [100, 3600])
def test_a_seizure_that_runs_on_into_the_next_file_counts_once(seconds):
    first = trace([0] * seconds, [(seconds - 20, seconds - 0.5)], name="first")
    second = trace([1] * 10 + [0] * (seconds - 10), [(0, 25)], name="second")
    apart = score_traces([([second, first], DetectionRule())])
    assert (apart["event"]["reference"], apart["event"]["true_positives"]) == (2, 1)
    scores = score_traces([([replace(second, follows="first"), first], DetectionRule())])
    for kind in ("event", "overlap"):
        assert (scores[kind]["reference"], scores[kind]["true_positives"]) == (1, 1)
    assert (scores["event"]["delay_s"], scores["curve"]["chosen"]["sensitivity"]) == (20, 1)
    assert scores["sample"] == apart["sample"]
    assert list(scores["by_length"]) == ["30 to 60 s"]


@pytest.mark.parametrize("seed", range(4))
def test_the_lists_hold_what_timescoring_counts(seed):
    random = np.random.default_rng(seed)
    spans = [random.geometric(0.005, 30).cumsum().reshape(-1, 2).tolist() for _ in range(2)]
    comparisons = [compared(*spans, duration_s=5000)]
    event, listed = score_events(comparisons)["event"], outcomes(comparisons, True)["outcome"]
    assert (listed == "missed").sum() == event["reference"] - event["true_positives"]
    assert (listed == "false alarm").sum() == event["false_positives"]


def test_the_worst_come_first_and_seizures_are_told_by_length_and_type():
    probability = np.zeros(3600)
    probability[[105, 1005, 2003, 2505, 3001]] = 0.4, 0.1, 0.7, 0.9, 0.8
    marked = [Event(100, 8, "absz"), Event(1000, 40, "FNSZ"), Event(3000, 45, "fnsz")]
    alarms = [Event(2000, 10), Event(2500, 6), Event(3000, 5)]
    night = Comparison("night", "p", 3600, marked, alarms, (), probability, offset_s=50)
    table = outcomes([night], by_events=True)
    assert table[["outcome", "start_s", "length_s", "peak_probability"]].to_numpy().tolist() == [
        ["missed", 1050, 40, 0.1],
        ["missed", 150, 8, 0.4],
        ["false alarm", 2550, 6, 0.9],
        ["false alarm", 2050, 10, 0.7],
        ["found", 3050, 45, 0.8],
    ]
    none, half = ({"reference": n + 1, "true_positives": n, "sensitivity": n / 2} for n in (0, 1))
    assert breakdowns(table) == {
        "by_length": {"under 10 s": none, "30 to 60 s": half},
        "by_type": {"absz": none, "fnsz": half},
    }
