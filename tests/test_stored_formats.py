"""What earlier releases stored must open. The fixtures were trained on made-up signals."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.commands import metrics, predictions, seizurenet

FIXTURES = Path(__file__).parent / "fixtures"
pytestmark = pytest.mark.parametrize("stored", sorted(FIXTURES.iterdir()), ids=lambda p: p.name)


def assert_predicts(model, table, root, *options):
    name = table["recording"][0]
    printed = seizurenet("predict", model, root / f"{name}.edf", *options).table
    expected = table.query("recording == @name")["p_seizure"]
    assert printed["p_seizure"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_a_checkpoint_gives_the_probabilities_that_it_gave(stored, clips):
    run = stored / "run"
    assert_predicts(run / "model.ckpt", predictions(run), clips)
    by_forest = pd.read_csv(run / "baselines/band_power_forest.csv")
    assert_predicts(run / "model.ckpt", by_forest, clips, "--baseline", "band_power_forest")


def test_a_detector_finds_the_events_that_it_found(stored, nights, tmp_path):
    (expected,) = stored.glob("detector/*_events.tsv")
    (night,) = nights.glob(f"*/{expected.name.removesuffix('_events.tsv')}.edf")
    seizurenet("detect", stored / "detector/model.ckpt", night, "--out", tmp_path)
    found, before = (pd.read_csv(p, sep="\t") for p in (tmp_path / expected.name, expected))
    pd.testing.assert_frame_equal(found[["onset", "duration"]], before[["onset", "duration"]])


def test_a_run_folder_resumes_and_is_tested_again(stored, clips, tmp_path, monkeypatch):
    run = shutil.copytree(stored / "run", tmp_path / "run")
    shutil.copytree(clips, tmp_path / "clips")
    monkeypatch.chdir(tmp_path)
    assert (
        "finished already" in seizurenet("run", run / "config.yaml", "--out", run, "--resume").err
    )
    seizurenet("noise", run, "--snr", 10)
    clean = pd.read_csv(run / "noise.csv").query("snr_db > 10 and model == 'Ensemble'")
    assert clean["accuracy"].item() == pytest.approx(metrics(run)["window"]["accuracy"])
