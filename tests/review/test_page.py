"""The page that detect writes, under a reviewer's keys and mouse, in each browser."""

import itertools
import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seizurenet.corpora.registry import open_corpus
from seizurenet.detection.candidates import find_candidates
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.events.files import read_events
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.identity import recording_id
from seizurenet.preprocessing.settings import Preprocessing, prepare
from seizurenet.review.labels import labels_of
from seizurenet.review.page import Page, write_review_page
from tests.browser import BROWSERS, check_page, tab
from tests.commands import seizurenet
from tests.generated import write, write_edf, write_events_file
from tests.made_up import AWKWARD, page_text, trace

RATE = 128
FORMAT_1 = Path(__file__).parent / "format-1_events.tsv"
_numbers = itertools.count()


def bumps(seconds, *spans):
    probability = np.zeros(seconds)
    for start, end, height in spans:
        probability[start:end] = height
    return probability


def write_page(path, probability, recording, threshold=0.5, name="night", **more):
    settings = Preprocessing([own.name for own in recording.channels], sampling_rate=RATE)
    found, rule = trace(probability, name=name), DetectionRule(threshold)
    alarms, signal = find_events(found, rule), prepare(recording, settings)
    page = Page(name, recording_id(recording), found, rule, alarms, signal, settings)
    write_review_page(path, replace(page, **more))
    return path


@pytest.fixture(scope="module", params=BROWSERS)
def page(request):
    return tab(request.param)


class Night:
    """Alarms at 100, 200 and 300 s, and candidates at 500 and 400 s."""

    SPANS = ((100, 110, 0.9), (200, 204, 0.8), (300, 310, 0.7), (400, 405, 0.2), (500, 505, 0.4))

    def __init__(self, page, folder):
        # The name seeds the EEG, which keeps each test from finding another's decisions.
        own = write_edf(folder / f"data/{next(_numbers)}.edf", ["C3", "C4"], 600, RATE)
        self.file, self._page, self.folder = own.rename(own.with_stem("night")), page, folder
        self.recording = open_recording(self.file)

    def open(self, *spans, **more):
        probability = bumps(600, *(spans or self.SPANS))
        self._page.open(write_page(self.folder / "night.html", probability, self.recording, **more))

    def save(self, folder="saved"):
        self._page.press("s")
        return self._page.download(self.folder / folder)

    def labels(self, file):
        stated = read_events(file, recording=self.recording)
        return labels_of(stated, self.recording, file.name)[0]


@pytest.fixture
def night(page, tmp_path):
    made = Night(page, tmp_path)
    made.open()
    return made


def drag(page, start_s, end_s):
    page.drag("#eeg", *page.value(f"[xOf({start_s}), xOf({end_s})]"))


def listed(page):
    """Each event's name, onset, duration and decision."""
    return [(row[0], float(row[2]), float(row[3]), row[-1]) for row in page.rows()]


def decided(page):
    return [row for row in listed(page) if row[-1] != "undecided"]


def test_a_review_is_read_back_with_undecided_and_unseen_time_ignored(page, night):
    assert not page.text("#unsaved")
    drag(page, 100, 98)  # It shows 95 to 115 s.
    drag(page, 110, 112.5)
    page.value("document.querySelector('#type').focus()")
    page.press("ArrowDown")
    page.press("a", "r", "u")
    assert page.text("#current") == "Candidate 1 at 0:08:20, 5.0 s: undecided"
    page.press("a")
    night.open()
    assert page.text("#progress") == "2 accepted, 1 rejected, 2 undecided."
    assert page.text("#unsaved") == "Not saved to a file yet."

    saved = night.save("data")
    assert not page.text("#unsaved")
    assert saved.name == f"night_review-{recording_id(night.recording)}_events.tsv"
    table = pd.read_csv(saved, sep="\t", keep_default_na=False)
    assert table["duration"].sum() == pytest.approx(600)
    rejected = table.query("review == 'rejected'")[["onset", "duration", "eventType"]]
    assert rejected.to_numpy().tolist() == [[200, 4, "bckg"]]
    corpus = open_corpus(saved.parent)
    (entry,) = corpus.entries
    seizures = [(event.onset, event.end, event.label) for event in entry.seizures]
    assert seizures == [(98, 112.5, "sz_foc"), (500, 505, "sz")]
    ignored = [(0, 95), (115, 195), (215, 495), (515, 600)]
    assert [(event.onset, event.end) for event in entry.ignored] == ignored
    assert [note[:40] for note in corpus.notes] == ["Recordings with time that is neither sei"]


def test_decisions_survive_another_threshold_and_another_model(page, night):
    page.press("a", "r", "a")
    night.open(threshold=0.85)
    assert decided(page) == [
        ("Alarm 1", 100, 10, "accepted"),
        ("Candidate 1", 200, 4, "rejected"),
        ("Candidate 2", 300, 10, "accepted"),
    ]
    # It finds the first a little longer, the second far longer, and misses the third.
    night.open((97, 113, 0.9), (190, 260, 0.9))
    assert listed(page) == [
        ("Alarm 1", 100, 10, "accepted"),
        ("Alarm 2", 190, 70, "undecided"),
        ("Earlier event 1", 200, 4, "rejected"),
        ("Earlier event 2", 300, 10, "accepted"),
    ]
    rows = night.labels(night.save()).rows
    judged = [(row.start, row.end, row.review) for row in rows if "seen" not in row.review]
    assert sorted(judged) == [
        (100, 110, "accepted"),
        (190, 200, "undecided"),
        (200, 204, "rejected"),
        (204, 260, "undecided"),
        (300, 310, "accepted"),
    ]


def test_a_saved_file_opens_and_another_recordings_does_not(page, night, tmp_path):
    drag(page, 110, 102)
    page.press("a", "r")
    expected, saved = decided(page), night.save()
    for through_labels in (False, True):
        page.value("localStorage.clear()")
        night.open(labels=night.labels(saved) if through_labels else None)
        if not through_labels:
            assert not decided(page)
            page.choose_file("#file", saved)
            page.wait_for("#message", "2 decision(s)")
        assert decided(page) == expected
        assert not page.text("#unsaved")

    Night(page, tmp_path / "other").open()
    for file, words in (
        (saved, "reviews another recording"),
        (FORMAT_1, "another length"),
        (write(tmp_path / "notes.tsv", "a\tb\n1\t2\n"), "no saved review"),
    ):
        page.choose_file("#file", file)
        page.wait_for("#message", words)
    assert not decided(page)
    page.choose_file(
        "#file", write(tmp_path / "1.tsv", FORMAT_1.read_text().replace("50.00", "600"))
    )
    page.wait_for("#message", "names no recording")
    assert [row[1:] for row in decided(page)] == [(10, 25, "accepted"), (35, 5, "rejected")]


def test_a_labs_labels_are_shown_and_stay_whole_in_the_review(page, night, tmp_path):
    own = write_events_file(tmp_path / "lab.tsv", [(20, 30), (104, 130)], 600, "sz_gen")
    night.open(labels=night.labels(own))
    assert "labels in lab.tsv: 2 seizure(s)" in page.text("#labels")
    assert [(row[0], *row[-3:]) for row in page.rows()[:3]] == [
        ("Labelled event 1", "seizure", "sz_gen", "accepted"),
        ("Alarm 1", "seizure", "sz_gen", "accepted"),
        ("Alarm 2", "background", "", "undecided"),
    ]
    assert not page.text("#unsaved")
    page.press("a")
    (entry,) = open_corpus(night.save("data").parent).entries
    assert [(e.onset, e.end) for e in entry.seizures] == [(20, 30), (104, 130), (200, 204)]
    assert not entry.ignored
    # The lab takes a seizure back, which must not live on in the browser.
    night.open(labels=night.labels(write_events_file(own, [(104, 130)], 600)))
    assert [row[1] for row in decided(page)] == [104, 200]


def test_decisions_in_a_page_of_format_1_reach_the_page_that_replaces_it(page, night):
    former = {"events": [{"start": 101, "end": 110, "decision": "accepted", "seen": [[95, 115]]}]}
    page.value(f"localStorage.setItem('seizurenet-review-1-abc', '{json.dumps(former)}')")
    night.open(former_key="abc")
    assert decided(page) == [("Alarm 1", 101, 9, "accepted")]
    assert page.text("#unsaved")


def test_slips_are_prevented_or_undone(page, night):
    night.open((100, 200, 0.9), (300, 310, 0.8), (400, 410, 0.7))
    drag(page, 114.95, 105)  # At the border, behind which the event's end lies.
    assert listed(page)[0] == ("Alarm 1", 100, 100, "undecided")
    assert "from 0:01:44" in page.text("#scale")
    page.click("#eeg", page.value("xOf(120)"))
    page.press("e")
    assert listed(page)[0] == ("Alarm 1", 100, 20, "undecided")
    page.click("#accept", times=2)
    assert decided(page) == [("Alarm 1", 100, 20, "accepted")]
    page.press("Control+z", "z")
    assert page.text("#current") == "Alarm 1 at 0:01:40, 100.0 s: undecided"
    assert not page.text("#unsaved")
    page.press("y", "Control+y")
    assert page.text("#current") == "Alarm 1 at 0:01:40, 20.0 s: accepted"
    page.press("Delete")
    assert listed(page)[0] == ("Alarm 1", 100, 100, "undecided")


def test_a_new_event_can_be_deleted_and_the_keys_go_on_from_it(page, night):
    page.press("ArrowDown", "ArrowRight", "ArrowRight", "[", "n")
    assert page.text("#current") == "New event 1 at 0:03:42, 5.0 s: undecided"
    page.press("ArrowDown")
    assert page.text("#current").startswith("Alarm 3")
    page.press("ArrowUp", "a")
    assert page.text("#current").startswith("Alarm 2")
    assert decided(page) == [("New event 1", 222.5, 5, "accepted")]
    page.press("Delete")
    assert "Reject this one" in page.text("#message")
    page.press("ArrowDown", "Delete")
    assert (len(listed(page)), decided(page)) == (5, [])
    page.press("z")
    assert page.text("#current").endswith("5.0 s: accepted")


def test_going_to_a_time_by_overview_field_and_wheel(page, night):
    settings = Preprocessing(montage="average", bandpass_hz=(0.5, 70), notch_hz=50)
    night.open(
        (100, 110, 0.9), (500, 510, 0.8), start=datetime(2001, 1, 1, 23, 58), preprocessing=settings
    )
    assert page.text("#current").startswith("Alarm 1 at 0:01:40 (23:59:40)")
    # At 128 Hz there is nothing at 70 Hz to filter.
    words = "average reference. Filters: high-pass 0.5 Hz, no low-pass, notch 50 Hz."
    assert words in page.text("#settings")
    page.click("#overview", page.value("overviewX(505)"))
    assert page.text("#current").startswith("Alarm 2 at 0:08:20 (00:06:20)")
    page.click("#overview", page.value("overviewX(305)"))
    assert "no EEG for 0:05:0" in page.text("#message")

    page.press("g", *"2:30", "Enter")
    assert "from 0:02:20 (00:00:20)" in page.text("#scale")
    page.value("document.querySelector('#basis').focus()")
    page.press("ArrowDown", *"0:07", "Enter")
    assert "from 0:08:50 (00:06:50)" in page.text("#scale")
    page.wheel("#eeg", -300)
    page.wait_for("#scale", "from 0:08:4")
    page.press("g", *"9:00", "Enter")
    assert "ends at 0:10:00" in page.text("#message")


def test_a_ward_is_reviewed_and_collected(page, ward, tmp_path):
    ward.add("anna/day1", (20, 35)), ward.add("ben/day1", (30, 70))
    ward.add("ben/day2"), write(ward.root / "ben/bad.edf", "no EDF")
    ward.detect(status=1)
    rows = page.open(ward.out / "index.html").rows()
    assert [(row[0].split()[0], row[1], row[3]) for row in rows] == [
        ("ben/day1.edf", "ben", "1"),
        ("anna/day1.edf", "anna", "1"),
        ("ben/day2.edf", "ben", "0"),
        ("ben/bad.edf", "ben", ""),
    ]
    assert float(rows[0][5].removesuffix("%")) == pytest.approx(100 * 40 / 90, abs=5)
    assert "too short to hold an EDF header" in rows[3][-1]

    titles, downloads = set(), tmp_path / "downloads"
    for row, key in ((1, "a"), (2, "r")):
        page.follow(f"tbody tr:nth-child({row}) a")
        titles.add(page.value("document.title"))
        page.press(key, "s")
        page.download(downloads)
        page.follow("nav a")
    assert len(titles) == len(list(downloads.iterdir())) == 2
    write(downloads / "other_events.tsv", "none of ours")
    (ward.root / "ben/bad.edf").unlink()
    assert seizurenet("collect", ward.out, downloads).out.count(" is now ") == 2
    assert seizurenet("collect", ward.out, downloads).out.count("already") == 2
    assert [[e.onset for e in own.seizures] for own in open_corpus(ward.root).entries] == [
        [],
        [pytest.approx(30, abs=3)],
    ]
    assert "1 accepted, 0 rejected" in page_text(ward.out / "index.html")

    # A colleague's browser has only the page, which now holds the review.
    assert ward.detect().out.count("done already") == 1
    page.open(ward.out / "anna_day1.html").value("localStorage.clear()")
    page.open(ward.out / "anna_day1.html")
    assert (page.rows()[0][-1], page.text("#unsaved")) == ("rejected", "")
    page.value("localStorage.clear()")


def test_gain_and_polarity_move_the_ink(page, tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (1, 60 * RATE))
    samples[0, 30 * RATE : 31 * RATE] = 40
    recording = ArrayRecording(samples, RATE, ["C3"])
    page.open(write_page(tmp_path / "step.html", bumps(60, (20, 22, 0.9)), recording))
    column = "canvas.getContext('2d').getImageData(xOf(30.5), 0, 1, canvas.height).data"

    def height():
        """Above the middle, in the distances between channels."""
        opacity = np.array(page.value(f"[...{column}]"))[3::4][:-64]
        return 1 - 2 * opacity.argmax() / len(opacity)

    # The mean of the 20 s shown is 2 µV, and the view is centred on it.
    assert "70 µV between channels, negative up" in page.text("#scale")
    assert height() == pytest.approx(-38 / 70, abs=0.03)
    page.press("i", "-")
    assert height() == pytest.approx(38 / 100, abs=0.03)


@pytest.mark.parametrize("browser", BROWSERS)
def test_the_browser_gets_the_samples_and_keeps_names_as_text(browser, tmp_path):
    samples = np.random.default_rng(0).normal(0, 20, (4, 30 * RATE))
    samples[0] += 4000
    samples[1], samples[2, 100:200] = 0, np.nan
    texts = {"name": AWKWARD[2], "notes": [AWKWARD[2]], "caveats": [AWKWARD[2]]}
    recording = ArrayRecording(samples, RATE, AWKWARD)
    path = write_page(tmp_path / "odd.html", bumps(30, (3, 9, 0.9)), recording, **texts)
    assert check_page(path, 420, 2, browser).text.count(AWKWARD[2]) == 4
    rows = tab(browser).value("tiles[0].loaded.map(row => [...row].map(String))")
    np.testing.assert_allclose(np.array(rows, float), samples[:, : 5 * RATE], atol=0.3)
    assert tab(browser).value("channels") == AWKWARD


def test_a_day_with_100_events_stays_under_30_mb_and_shows_every_onset(tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, 86_400 * RATE).astype(np.float32)
    names = [f"ch{number}" for number in range(1, 19)]
    recording = ArrayRecording(np.broadcast_to(noise, (18, len(noise))), RATE, names)
    probability = bumps(86_400, *((at, at + 120, 0.9) for at in range(100, 86_400, 864)))
    path = write_page(tmp_path / "day.html", probability, recording)
    assert path.stat().st_size < 26e6  # The model's images may add 4 MB.
    page = tab().open(path)
    onsets = "allEvents().map(event => [event.start - 5, event.start + 15])"
    assert page.value(f"[allEvents().length, without({onsets}, withEeg)]") == [100, []]
    assert "only the EEG nearest" in page.text("main")


def test_candidates_are_peaks_and_not_the_flanks_of_alarms():
    seconds, rule = np.arange(900), DetectionRule()
    hills = [(200, 0.9, 30), (500, 0.2, 10), (700, 0.4, 10)]
    found = trace(sum(top * np.exp(-(((seconds - at) / wide) ** 2)) for at, top, wide in hills))
    candidates = find_candidates(found, rule, find_events(found, rule))
    # Such a hill is above half of its height for 10 √ln 2 = 8.3 s on each side.
    assert [(event.onset, event.end) for event in candidates] == [(692, 709), (492, 509)]


@pytest.mark.parametrize(
    ("quiet", "words"),
    [
        (trace([0.0] * 20), "No event was detected"),
        (Trace("n", "", 2, np.array([]), 4, np.array([])), "says nothing about seizures"),
        (Trace("n", "", 0, np.array([]), 4, np.array([])), "says nothing about seizures"),
    ],
)
def test_a_page_without_events(tmp_path, quiet, words):
    recording = ArrayRecording(np.zeros(20 * RATE), RATE, ["C3"])
    path = write_page(tmp_path / "n.html", [0.0], recording, trace=quiet)
    assert words in page_text(path)
    page = tab().open(path)
    page.press("a", "ArrowDown", "n", "Home")
    assert (page.text("#current"), page.text("#trouble")) == ("No event", "")
