import json
import math
from dataclasses import replace

import pytest

from seizurenet.detection.scoring import Comparison, score_events
from seizurenet.io.recording import Event
from seizurenet.reports.text import false_alarm_text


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
