"""The index, and saved reviews on their way back beside the recordings."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seizurenet.detection.receipts import read_receipts
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.identity import recording_id
from seizurenet.io.recording import ReadOptions
from seizurenet.review.index import update_index
from tests.browser import check_page, tab
from tests.commands import attempt, refusal, seizurenet
from tests.generated import write, write_edf, write_events_file

FORMAT_1 = Path(__file__).parent / "format-1_events.tsv"
HEADER = (
    "onset duration eventType review reviewFormat reviewRecording reviewRecordingId reviewSaved\n"
).replace(" ", "\t")


def write_review(path, recording, onset, day=1, version=2):
    own = [recording.stem, recording_id(open_recording(recording)), f"2020-01-0{day}T00:00:00.000Z"]
    return write(
        path, HEADER + "\t".join(map(str, [onset, 9, "sz", "accepted", version, *own])) + "\n"
    )


def inspected(path):
    found = json.loads(seizurenet("inspect", path, "--json").out)
    return [e["onset"] for e in found["events"] if e["taken_as"] == "seizure"], " ".join(
        found["notes"]
    )


def test_the_models_image_shows_the_rhythm_at_its_time_and_frequency(ward):
    write_edf(ward.root / "a.edf", ["C3-P3"], 100, 128, [(40, 70)])
    seizurenet("detect", "scalp", ward.root, "--out", ward.out, "--threshold", 0)
    page = tab().open(ward.out / "a.html")
    page.press("t", "g", *"40", "Enter")
    top = "canvas.height - 6 - 36 - 36 - 110"
    before, during = (
        np.array(
            page.value(f"[...canvas.getContext('2d').getImageData(xOf({at}), {top}, 1, 110).data]")
        )[1::4][::-1]
        for at in (38, 42)
    )
    # Of its 40 rows, the eighth is that of 4 Hz.
    assert during.argmax() / 110 == pytest.approx(7.5 / 40, abs=0.03)
    assert during.max() > 220 > before.max()


def test_collect_takes_the_latest_and_loses_nothing(ward, tmp_path):
    file, saved = ward.add("発" * 82), tmp_path / "saved"
    ward.detect()
    write_review(saved / "x_events.tsv", file, 10, day=1)
    seizurenet("collect", ward.out, saved)
    write_review(saved / "x_events (1).tsv", file, 50, day=2)
    write_review(saved / "y_events.tsv", write_edf(tmp_path / "y.edf", ["C3"], 60), 5)
    shutil.copy(FORMAT_1, saved)
    said = seizurenet("collect", ward.out, saved).err
    for words in ("1 decision(s) that the latest review", "y_events.tsv", "names no recording"):
        assert words in said
    assert inspected(file)[0] == [50]
    assert len(list(ward.root.glob("*.bak"))) == 1
    assert "holds no review" in refusal("collect", ward.out, ward.out)
    assert "no results of detect" in refusal("collect", saved, saved)


def test_a_review_beside_the_wrong_recording_is_an_error(ward):
    anna, ben = ward.add("anna/day1"), ward.add("ben/day1")
    name = f"anna_day1_review-{recording_id(open_recording(anna))}_events.tsv"
    right = write_review(anna.with_name(name), anna, 10)
    assert inspected(anna)[0] == inspected(right)[0] == [10]
    for wrong in (ben.with_name(name), ben.with_name("day1_events.tsv")):
        shutil.copy(right, wrong)
        for words in (
            ["inspect", ben],
            ["inspect", wrong],
            ["inspect", ward.root],
            ["score", ward.root, ward.root],
        ):
            assert f"{wrong}: reviews the recording day1" in refusal(*words)
        assert "The page shows no labels" in ward.detect(ben).err
        wrong.unlink()
    write_review(right, anna, 10, version=3)
    assert "Upgrade" in refusal("inspect", anna)


def test_of_several_events_files_it_says_which_is_used(ward):
    file = ward.add("p1/day1")
    write_events_file(file.with_name("day1_events (1).tsv"), [(20, 30)], 90)
    assert inspected(file)[0] == [20]
    write_events_file(file.with_name("day1_events.tsv"), [(10, 20)], 90)
    onsets, notes = inspected(file)
    assert onsets == [10]
    assert "day1_events.tsv is used" in notes
    write_review(file.with_name("day1_events(2).tsv"), file, 60, day=2)
    write_review(file.with_name("day1_events(3).tsv"), file, 40, day=1)
    assert inspected(file)[0] == [60]
    for shown in (
        attempt("inspect", ward.root),
        attempt("score", ward.root, ward.root),
        ward.detect(),
    ):
        assert "day1_events(2).tsv is used, because it is the latest review" in shown.err
        assert "not used: day1_events(3).tsv, day1_events.tsv, day1_events (1).tsv" in shown.err
        assert "Error" not in shown.err


def test_inspect_lists_a_review_of_format_1_alone_and_beside_its_recording(tmp_path):
    table = shutil.copy(FORMAT_1, tmp_path / "rec_events.tsv")
    alone = seizurenet("inspect", table).out
    beside = seizurenet("inspect", write_edf(tmp_path / "rec.edf", ["C3"], 50, start=3600)).out
    for printed in (alone, beside):
        lines = [" ".join(line.split()) for line in printed.splitlines()]
        assert "5 event(s)" in lines[0]
        assert any(
            "10.000 25.000" in line and line.endswith("sz accepted seizure") for line in lines
        )
        assert any(line.endswith("undecided neither seizure nor background") for line in lines)
    assert "0:00:10 01:00:10" in " ".join(beside.split())


def test_the_id_goes_by_the_eeg_alone(tmp_path):
    samples = np.random.default_rng(0).integers(-500, 500, (3, 200_000)).astype(np.float32)
    np.save(tmp_path / "a.npy", samples[::-1])
    own = recording_id(ArrayRecording(samples, 100, ["C3", "C4", "Cz"]))
    assert recording_id(open_recording(tmp_path / "a.npy", ReadOptions(250, "mV"))) == own
    samples[1, 150_000:157_000] *= -1
    assert recording_id(ArrayRecording(samples, 100, ["C3", "C4", "Cz"])) != own
    # Stored reviews hold it.
    assert recording_id(ArrayRecording(np.arange(9.0) % 4, 1, ["C3"])) == "y6kyncffmo"


def test_the_index_of_1000_recordings_is_small(ward):
    ward.add("p0/day1", (20, 40))
    ward.detect()
    (receipt,) = read_receipts(ward.out)
    for number in range(1, 1000):
        source = str(ward.root / f"p{number % 50}/day{number + 1}.edf")
        own = replace(receipt, name=f"n{number}", source=source, from_folder=source)
        write(own.file(ward.out), json.dumps({"format": 2} | vars(own), default=vars))
    update_index(ward.out)
    assert (ward.out / "index.html").stat().st_size < 500_000
    check_page(ward.out / "index.html")
    assert len({row[1] for row in tab().rows()}) == 50
