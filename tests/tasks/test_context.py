"""The context-detector recipe, from training to every use of its model."""

import json

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch

import seizurenet
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.streaming import scan
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.recording import ReadOptions, Segment
from tests.commands import BRIEF, finish, metrics, predictions, refusal, start
from tests.commands import seizurenet as command
from tests.generated import eeg

NAMES = ["C3-P3", "Fp1-F7", "F7-T7"]


@pytest.fixture(scope="module")
def run(nights, tmp_path_factory):
    out = tmp_path_factory.mktemp("context") / "run"
    short = ("--trainer.max_epochs", 2, "--data.loading.windows_per_epoch", 400)
    short += ("--data.crops.channels", 3, "--data.crops.length_s", 30, "--data.batch_size", 8)
    command("run", "context-detector", "--data.root", nights, "--out", out, *short)
    return out


def assert_predicts_its_test(out, nights, table, *options):
    name = table["recording"][0]
    tested = table[table["recording"] == name]
    alone = command("predict", out, nights / f"{name}.edf", *options).table
    assert alone["start_s"].tolist() == tested["start_s"].tolist() == list(range(180))
    assert alone["p_seizure"].to_numpy() == pytest.approx(tested["p_seizure"], abs=1e-5)


def test_network_and_trees_answer_for_each_second_as_in_their_test(run, nights):
    scores = metrics(run)
    assert scores["detection"]["event"]["sensitivity"] == 1
    assert (
        min(scores["window"]["auc"], scores["baselines"]["boosted_trees"]["window"]["auc"]) > 0.95
    )
    assert_predicts_its_test(run, nights, predictions(run))
    trees = pd.read_csv(run / "baselines/boosted_trees.csv")
    assert_predicts_its_test(run, nights, trees, "--baseline", "boosted_trees")
    assert scores["detection"]["baselines"]["boosted_trees"]["sample"]["f1"] > 0.5
    other = {"sampling_rate": 128, "channels": ["Cz-Pz"], "baseline": "boosted_trees"}
    assert len(seizurenet.load(run).predict(eeg("other", 1, 640, 128), **other)) == 5


def test_evaluate_gives_the_runs_own_predictions(run, nights, tmp_path):
    tested = predictions(run)
    command("evaluate", run, nights, "--out", tmp_path, "--data.patients", tested["patient"][0])
    assert predictions(tmp_path)["p_seizure"].tolist() == pytest.approx(
        tested["p_seizure"], abs=1e-5
    )


def test_blocks_leave_no_seam(run, monkeypatch):
    model, samples = seizurenet.load(run), eeg("long", 3, 128 * 200 + 50, 128, [(60, 95)])
    whole = model.predict(samples, sampling_rate=128, channels=NAMES)
    monkeypatch.setattr("seizurenet.data.sampling.seconds._BLOCK_S", 37)
    pieces = model.predict(samples, sampling_rate=128, channels=NAMES)
    assert len(whole) == 200
    assert pieces["p_seizure"].to_numpy() == pytest.approx(whole["p_seizure"], abs=1e-5)


def test_holes_and_short_recordings_are_scored_where_they_can_be(run, caplog):
    model, samples = seizurenet.load(run), eeg("holes", 3, 128 * 60, 128)
    samples[:, 128 * 20 : 128 * 25], samples[0, 128 * 40 :] = np.nan, np.nan
    table = model.predict(samples, sampling_rate=128, channels=NAMES)
    assert table["start_s"].tolist() == [*range(20), *range(25, 60)]
    assert table["p_seizure"].notna().all()
    assert len(model.predict(samples[:1, :400], sampling_rate=128, channels=NAMES[:1])) == 3
    assert "only 3.12 s without a break" in caplog.text


def test_nothing_is_seen_across_a_gap(run):
    predictor, samples = Predictor(run), eeg("gap", 3, 128 * 70, 128, [(0, 30)])
    after = predictor.scan(samples[:, 128 * 30 :], ReadOptions(sampling_rate=128), NAMES)
    gapped = ArrayRecording(samples, 128, NAMES)
    gapped.segments = (Segment(0, 30), Segment(100, 40))
    found = scan("gap", gapped, predictor.card, predictor.in_block, 2, 1, False)
    assert found.start_s.tolist() == [*range(30), *range(100, 140)]
    assert found.probabilities[30:] == pytest.approx(after.probabilities, abs=1e-6)


def test_onnx_takes_any_channels_and_length(run, tmp_path):
    command("export", run, "--out", tmp_path / "model.onnx")
    session, scorer = onnxruntime.InferenceSession(tmp_path / "model.onnx"), Predictor(run).scorer
    for channels, seconds in ((1, 1), (19, 75)):
        signal = eeg("onnx", channels, 128 * seconds, 128, [(20, 50)]).astype(np.float32)[None]
        with torch.no_grad():
            expected = scorer.cpu()(torch.from_numpy(signal)).numpy()
        assert session.run(None, {"windows": signal})[0] == pytest.approx(expected, abs=1e-3)


def brief(nights):
    words = ("run", "context-detector", "--data.root", nights, *BRIEF, "--baselines", "null")
    return (*words, "--data.loading.windows_per_epoch", 32, "--data.crops.mined_share", 0.5)


def test_an_image_without_a_time_axis_runs_to_its_report(nights, tmp_path):
    command(*brief(nights), "--data.transform", "[GASF]", "--out", tmp_path)
    assert "Grad-CAM" in (tmp_path / "report.html").read_text()
    assert_predicts_its_test(tmp_path, nights, predictions(tmp_path))


def test_a_stopped_run_resumes_with_its_mined_false_alarms(nights, tmp_path):
    stop = {"trigger": str(tmp_path / "trigger"), "epoch": 1}
    callbacks = [{"class_path": "tests.own_parts.StopOnce", "init_args": stop}]
    words = (*brief(nights), "--trainer.callbacks", json.dumps(callbacks))
    command(*words, "--out", tmp_path / "whole")
    (tmp_path / "trigger").write_text("error")
    with pytest.raises(RuntimeError, match="on purpose"):
        command(*words, "--out", tmp_path / "run")
    assert torch.load(tmp_path / "run/checkpoints/last.ckpt")["false_alarms"]
    command(*words, "--out", tmp_path / "run", "--resume")
    tables = [predictions(tmp_path / name) for name in ("run", "whole")]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_two_processes_gather_every_second(nights, tmp_path):
    shown = finish(start(*brief(nights), "--trainer.devices", 2, "--out", tmp_path))
    assert shown.status == 0, shown.err
    assert len(predictions(tmp_path)) == 4 * 180
    assert_predicts_its_test(tmp_path, nights, predictions(tmp_path))


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("context-detector --data.windows.length_s 4", "--data.crops.length_s"),
        ("context-detector --data.split window", "keeps them whole"),
        ("context-detector --model.network CompactCNN", "context-detector"),
        ("context-detector --data.preprocessing.sampling_rate 64", "sampling_rate 128"),
        ("detector --model.network ContextNet", "context-detector"),
    ],
)
def test_parts_that_do_not_fit_are_refused(words, hint, nights, tmp_path):
    assert hint in refusal("run", *words.split(), "--data.root", nights, "--out", tmp_path / "run")
