import shutil

import pandas as pd
import pytest
import torch

from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.generated import write_edf, write_events_file, write_siena
from tests.made_up import page_text


def patients(run, role):
    return pd.read_csv(run / "split.csv").query("role == @role")["patient"].unique()


def test_on_a_runs_own_test_data_it_gives_the_runs_scores(detector_run, nights, tmp_path):
    words = ("evaluate", detector_run, nights, "--out", tmp_path, "--device", "cpu")
    words += ("--data.patients", *patients(detector_run, "test"))
    shown = seizurenet(*words)
    pd.testing.assert_frame_equal(predictions(tmp_path), predictions(detector_run), atol=1e-5)
    found, before = metrics(tmp_path), metrics(detector_run)
    for key in ("event", "sample", "always_on", "rules"):
        assert found["detection"][key] == before["detection"][key]
    assert not found["optimistic"]
    assert "trained on" not in shown.err
    text = page_text(tmp_path / "report.html")
    assert "Nothing was fitted" in text
    assert f"Evaluation of run on {nights.name}" in text
    assert str(nights.parent) not in text

    for cut in (next(tmp_path.glob("recordings/*")), tmp_path / "evaluation.json"):
        cut.write_bytes(cut.read_bytes()[:40])
    assert "cut short" in refusal(*words)
    assert "3 of 4 recordings are done" in seizurenet(*words, "--overwrite").err
    assert "4 of 4 recordings are done" in seizurenet(*words).err
    assert metrics(tmp_path) == found
    other = (*words, "--data.patients", patients(detector_run, "train")[0])
    assert "--overwrite" in refusal(*other)
    assert "was trained on 4 of" in seizurenet(*other, "--overwrite").err
    assert metrics(tmp_path)["optimistic"]
    assert "no evaluation" in refusal("evaluate", detector_run, nights, "--out", detector_run)


def test_an_id_that_looks_alike_gets_a_question(detector_run, tmp_path):
    known = patients(detector_run, "train")[0]
    for patient in (known, "p77"):
        write_edf(tmp_path / f"data/{patient}/later_{patient}.edf", ["C3-P3"], 10, 128)
        write_events_file(tmp_path / f"data/{patient}/later_{patient}_events.tsv", [], 10)
    words = ("evaluate", detector_run, tmp_path / "data", "--out", tmp_path / "out", "--overwrite")
    assert "Are these the same people?" in seizurenet(*words).err
    scores = metrics(tmp_path / "out")
    assert (scores["optimistic"], scores["seen"]["alike_patients"]) == (False, [known])
    assert known not in str(torch.load(detector_run / "model.ckpt")["seizurenet"]["data"])
    seizurenet(*words, "--data.seen.same_ids", "true", "--data.seen.leave_out", "true")
    scores = metrics(tmp_path / "out")
    assert (list(scores["detection"]["patients"]), scores["caveats"]) == (["p77"], [])


def test_scalp_knows_its_patients_and_a_whole_corpus_gets_the_published_rows(tmp_path):
    write_siena(tmp_path / "data", patients=14, files=3, seconds=3)
    assert (
        "validated"
        in seizurenet("evaluate", "scalp", tmp_path / "data", "--out", tmp_path / "out").err
    )
    scores = metrics(tmp_path / "out")
    assert (scores["optimistic"], scores["seen"]["identical_recordings"]) == (True, 0)
    assert scores["seen"]["patients"] == ["PN03", "PN05", "PN09", "PN13"]
    assert scores["detection"]["published"]["trained_on_it"]
    assert "Gotman 1982 98.6 %" in page_text(tmp_path / "out/report.html")


def test_scalp_has_nobody_left_to_test_in_clips_of_its_training_seizures(real_data, tmp_path):
    words = ("evaluate", "scalp", real_data / "chbmit/clips", "--out", tmp_path)
    assert "all of its patients" in refusal(*words, "--data.seen.leave_out", "true")


def test_eeg_without_seizures_gives_false_alarms(detector_run, tmp_path):
    (tmp_path / "data/p").mkdir(parents=True)
    write_edf(tmp_path / "data/p/quiet.edf", ["C3", "P3"], 360, 200)
    write_events_file(tmp_path / "data/p/quiet_events.tsv", [], 360)
    shown = seizurenet("evaluate", detector_run, tmp_path / "data", "--out", tmp_path / "out")
    detection = metrics(tmp_path / "out")["detection"]
    assert detection["event"]["sensitivity"] is None
    assert detection["always_on"]["event"]["false_alarms_per_day"] == 2 * 240
    assert "in 0.1 h" in shown.out


def test_clips_with_other_labels_are_mapped_and_baselines_scored(classifier_run, clips, tmp_path):
    shutil.copytree(clips / "seizure", tmp_path / "data/fit")
    shutil.copytree(clips / "normal", tmp_path / "data/normal")
    words = ("evaluate", classifier_run, tmp_path / "data", "--out", tmp_path / "out")
    assert "--data.classes" in refusal(*words)
    assert "only --data options" in refusal(*words, "--folds", 2)
    words += ("--data.classes", "{seizure: fit}")
    assert "trained with" in refusal(*words, "--data.windows.samples", 64)
    seizurenet(*words)
    scores = metrics(tmp_path / "out")
    assert scores["classes"] == ["normal", "seizure"]
    assert scores["window"]["confusion"] == [[0, 0], [0, 75]]
    assert scores["baselines"]["band_power_forest"]["window"]["accuracy"] == 1


@pytest.mark.parametrize("model", ["null", "seizurenet.tasks.Hybrid"])
def test_other_tasks(model, clips, tmp_path):
    recipe = ("classify", "--model", "null")
    if model != "null":
        recipe = ("khan2023", "--data.corpus", "folders", "--data.windows.samples", 256)
        recipe += ("--data.transform", "[CWT, LogScale]", "--data.transform.0.size", 32)
    seizurenet("run", *recipe, "--data.root", clips, "--out", tmp_path / "run", *BRIEF)
    seizurenet("evaluate", tmp_path / "run", clips, "--out", tmp_path / "out")
    both = predictions(tmp_path / "run").merge(
        predictions(tmp_path / "out"), on=["recording", "start_s"]
    )
    assert len(both) == len(predictions(tmp_path / "run"))
    assert both["p_seizure_x"].to_numpy() == pytest.approx(both["p_seizure_y"], abs=1e-4)
