import json

import edfio
import numpy as np
import pandas as pd
import pytest

import seizurenet
from tests.browser import check_page
from tests.commands import attempt, metrics, predictions
from tests.commands import seizurenet as command
from tests.generated import eeg, write_edf


def events(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def test_detect_and_score_give_the_runs_own_figures(detector_run, nights, tmp_path):
    (patient,) = predictions(detector_run)["patient"].unique()
    files = sorted((nights / patient).glob("*.edf"))
    command("detect", detector_run / "model.ckpt", *files, "--out", tmp_path, "--edf-annotations")
    scores = json.loads(command("score", nights / patient, tmp_path, "--json").out)
    own = metrics(detector_run)["detection"]
    assert scores["event"]["f1"] == own["event"]["f1"] == 1
    assert scores["sample"]["f1"] == own["sample"]["f1"] > 0.9

    found = events(tmp_path / f"{files[0].stem}_events.tsv")
    assert found[["onset", "duration"]].to_numpy().tolist() == [pytest.approx([90, 30], abs=3)]
    (mark,) = edfio.read_edf(tmp_path / f"{files[0].stem}_annotations.edf").annotations
    assert mark.onset == found["onset"][0]
    assert events(tmp_path / f"{files[3].stem}_events.tsv")["eventType"].tolist() == ["bckg"]
    assert "1 accepted" in check_page(tmp_path / f"{files[0].stem}.html", scripts=2).text


def test_the_chunk_size_changes_nothing(detector_run, tmp_path):
    path = write_edf(tmp_path / "a.edf", ["FP1-F7", "F7-T7", "C3-P3"], 1500, 200, [(500, 530)])
    for seconds in (1, 5000):
        command(
            "detect",
            detector_run,
            path,
            "--out",
            tmp_path / f"{seconds}",
            "--chunk-seconds",
            seconds,
        )
    texts = [(tmp_path / f"{seconds}/a_events.tsv").read_text() for seconds in (1, 5000)]
    assert texts[0] == texts[1]
    assert "\tsz\t" in texts[0]


def test_the_channel_that_shows_the_seizure_is_named(detector_run):
    samples = eeg("calm", 3, 128 * 120, 128)
    samples[0] = 0
    samples[2] = eeg("fit", 1, 128 * 120, 128, [(50, 80)])
    found = seizurenet.load(detector_run).detect(
        samples, sampling_rate=128, channels=["C3-P3", "Fp1-F7", "F7-T3"]
    )
    assert found["channels"].tolist() == ["F7-T7"]
    assert found["onset"][0] == pytest.approx(50, abs=3)


def test_one_bad_file_does_not_stop_the_others(detector_run, tmp_path):
    write_edf(tmp_path / "one.edf", ["C3-P3", "ECG"], 120, 100, [(50, 80)])
    write_edf(tmp_path / "none.edf", ["ECG", "EMG"], 10)
    write_edf(tmp_path / "brief.edf", ["C3-P3"], 2)
    (tmp_path / "broken.edf").write_bytes(np.arange(500).tobytes())
    out = tmp_path / "out"
    shown = attempt("detect", detector_run, *sorted(tmp_path.glob("*.edf")), "--out", out)
    assert (shown.status, shown.err.count("Error: ")) == (1, 2)
    assert sorted(path.name for path in out.glob("*.tsv")) == ["brief_events.tsv", "one_events.tsv"]
    assert events(out / "one_events.tsv")["eventType"].tolist() == ["sz"]
    assert events(out / "brief_events.tsv")["recordingDuration"].tolist() == [2]
    page = (out / "one.html").read_text()
    assert "one.edf: " in page
    assert tmp_path.name not in page
    for expected in ("2 of 3 channels are missing", "100 Hz is lower", "Found: ECG, EMG", "Fp1-F7"):
        assert expected in shown.err
