"""The page that detect writes, under a user's keys and mouse."""

import shutil

import numpy as np
import pandas as pd
import pytest

from seizurenet.corpora.registry import open_corpus
from seizurenet.detection.candidates import find_candidates
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.events.files import read_events
from seizurenet.preprocessing.settings import Preprocessing, prepare
from seizurenet.reports.detection_page import write_detection_page
from tests.browser import check_page, tab
from tests.generated import write, write_edf
from tests.made_up import AWKWARD, page_text, trace

RULE, RATE = DetectionRule(), 128


def bumps(seconds, *spans):
    probability = np.zeros(seconds)
    for start, end, height in spans:
        probability[start:end] = height
    return probability


def write_page(path, probability, samples, names=("C3", "C4"), name="night", notes=()):
    recording = ArrayRecording(samples, RATE, names)
    signal = prepare(recording, Preprocessing(list(names), sampling_rate=RATE))
    found = trace(probability, name=name)
    write_detection_page(path, found, RULE, find_events(found, RULE), signal, None, notes, notes)
    return path


@pytest.fixture(scope="module")
def page():
    with tab() as opened:
        yield opened


@pytest.fixture
def night(page, tmp_path, request):
    """Alarms at 100, 200 and 300 s, and candidates at 500 and 400 s."""
    spans = [(100, 110, 0.9), (200, 204, 0.8), (300, 310, 0.7), (400, 405, 0.2), (500, 505, 0.4)]
    # A seed of its own keeps each test from finding another's decisions.
    samples = np.random.default_rng(list(request.node.name.encode())).normal(0, 20, (2, 600 * RATE))
    page.open(write_page(tmp_path / "night.html", bumps(600, *spans), samples))
    return tmp_path / "night.html"


def drag(page, start_s, end_s):
    box = page.value("canvas.getBoundingClientRect().toJSON()")
    start, end = (box["left"] + 1 + page.value(f"xOf({at})") for at in (start_s, end_s))
    page.drag(start, end, box["top"] + 100)


def saved(page, folder):
    page.press("s")
    return shutil.move(page.download(), folder)


def test_a_review_is_read_back_with_undecided_and_unseen_time_ignored(page, night, tmp_path):
    page.press("Home")  # It shows 95 to 115 s.
    drag(page, 100, 98)
    drag(page, 110, 112.5)
    page.press("a", "r", "u")
    assert page.text("current") == "Candidate 1 at 0:08:20, 5.0 s: undecided"
    page.open(night)
    page.press("a")
    assert "2 accepted, 1 rejected, 2 undecided. Not saved" in page.text("progress")

    write_edf(tmp_path / "data/night.edf", ["C3", "C4"], 600, RATE)
    table = pd.read_csv(saved(page, tmp_path / "data"), sep="\t", keep_default_na=False)
    assert "Not saved" not in page.text("progress")
    assert table["duration"].sum() == pytest.approx(600)
    rejected = table.query("review == 'rejected'")[["onset", "duration", "eventType"]]
    assert rejected.to_numpy().tolist() == [[200, 4, "bckg"]]
    corpus = open_corpus(tmp_path / "data")
    (entry,) = corpus.entries
    assert [(event.onset, event.end) for event in entry.seizures] == [(98, 112.5), (500, 505)]
    ignored = [(0, 95), (115, 195), (215, 495), (515, 600)]
    assert [(event.onset, event.end) for event in entry.ignored] == ignored
    assert [note[:40] for note in corpus.notes] == ["Recordings with time that is neither sei"]


def test_a_missed_seizure_can_be_added_and_an_edge_out_of_view_grabbed(page, night, tmp_path):
    page.press("ArrowDown", "ArrowDown", "ArrowUp", "ArrowRight", "ArrowRight", "[", "n")
    assert page.text("current") == "New event 1 at 0:03:42, 5.0 s: undecided"
    page.press("a", "ArrowRight")  # The start now lies left of the view, which begins at 225 s.
    drag(page, 225, 226)
    events = read_events(tmp_path / saved(page, tmp_path)).events
    assert [(event.onset, event.end) for event in events if event.label == "sz"] == [(226, 227.5)]


def test_gain_and_polarity_move_the_ink(page, tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (1, 60 * RATE))
    samples[0, 30 * RATE : 31 * RATE] = 40
    page.open(write_page(tmp_path / "step.html", bumps(60, (20, 22, 0.9)), samples, ["C3"]))
    column = "canvas.getContext('2d').getImageData(xOf(30.5), 0, 1, canvas.height).data"

    def height():
        """Above the middle, in the distances between channels."""
        blue = np.array(page.value(f"[...{column}]")).reshape(-1, 4)
        spacing = (len(blue) - 74) / 2
        return (8 + spacing - blue[:-66, 3].argmax()) / spacing

    # The mean of the 20 s shown is 2 µV, and the view is centred on it.
    assert "70 µV between channels, negative up" in page.text("scale")
    assert height() == pytest.approx(-38 / 70, abs=0.03)
    page.press("i", "-")
    assert height() == pytest.approx(38 / 100, abs=0.03)


def test_the_browser_gets_the_samples_and_keeps_names_as_text(page, tmp_path):
    samples = np.random.default_rng(0).normal(0, 20, (4, 30 * RATE))
    samples[0] += 4000
    samples[1], samples[2, 100:200] = 0, np.nan
    path = tmp_path / "odd.html"
    write_page(path, bumps(30, (3, 9, 0.9)), samples, AWKWARD, AWKWARD[2], [AWKWARD[2]])
    page.open(path)
    rows = np.array(page.value("tiles[0].rows.map(row => [...row].map(String))"), float)
    np.testing.assert_allclose(rows, samples[:, : 5 * RATE], atol=0.3)
    assert page.value("channels") == AWKWARD
    assert check_page(path, 420, scripts=2).text.count(AWKWARD[2]) == 3


def test_a_day_with_100_events_stays_under_30_mb_and_shows_every_onset(page, tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, 86_400 * RATE).astype(np.float32)
    samples = np.broadcast_to(noise, (18, len(noise)))
    probability = bumps(86_400, *((at, at + 120, 0.9) for at in range(100, 86_400, 864)))
    names = [f"ch{number}" for number in range(1, 19)]
    path = write_page(tmp_path / "day.html", probability, samples, names)
    assert path.stat().st_size < 30e6
    page.open(path)
    onsets = "state.events.map(event => [event.start - 5, event.start + 15])"
    lacking = f"without({onsets}, tiles.map(tile => [tile.start, endOf(tile)]))"
    assert page.value(f"[state.events.length, {lacking}]") == [100, []]
    assert "only the EEG nearest" in page.text("review")


def test_candidates_are_peaks_and_not_the_flanks_of_alarms():
    seconds = np.arange(900)
    hills = [(200, 0.9, 30), (500, 0.2, 10), (700, 0.4, 10)]
    found = trace(sum(top * np.exp(-(((seconds - at) / wide) ** 2)) for at, top, wide in hills))
    candidates = find_candidates(found, RULE, find_events(found, RULE))
    # Such a hill is above half of its height for 10 √ln 2 = 8.3 s on each side.
    assert [(event.onset, event.end) for event in candidates] == [(692, 709), (492, 509)]


@pytest.mark.parametrize(
    ("quiet", "words"),
    [
        (trace([0.1] * 20), "No event was detected"),
        (Trace("n", "", 2, np.array([]), 4, np.array([])), "says nothing about seizures"),
        (Trace("n", "", 0, np.array([]), 4, np.array([])), "says nothing about seizures"),
    ],
)
def test_a_page_without_events(tmp_path, quiet, words):
    signal = prepare(ArrayRecording(np.zeros(20 * RATE), RATE, ["C3"]), Preprocessing())
    write_detection_page(tmp_path / "n.html", quiet, RULE, [], signal, None, [], [])
    assert words in page_text(tmp_path / "n.html")


def test_a_later_format_is_refused(tmp_path):
    text = "onset\tduration\teventType\treview\treviewFormat\n0\t9\tsz\taccepted\t2\n"
    with pytest.raises(SeizureNetError, match="Upgrade"):
        read_events(write(tmp_path / "a_events.tsv", text))
