"""A task from outside the package: the very code that the manual shows."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest
import torch

from seizurenet.io.formats.registry import open_recording
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.made_up import page_text

MANUAL = Path(__file__).parents[2] / "docs/architecture.md"


@pytest.fixture
def loudness(tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.S)
    (tmp_path / "loudness.py").write_text(next(block for block in blocks if "(Task)" in block))
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    return ("--model", "loudness.Loudness", "--model.network", "CompactCNN")


def test_a_regression_trains_reports_and_predicts(loudness, clips, tmp_path):
    out, words = tmp_path / "run", ("run", "classify", "--data.root", clips, *loudness)
    assert "--baselines null" in refusal(*words, "--out", out)
    longer = ("--trainer.max_epochs", 10, "--data.loading.windows_per_epoch", 256)
    shown = seizurenet(*words, "--out", out, "--baselines", "null", *longer)

    table = predictions(out)
    path = clips / f"{table['recording'][0]}.edf"
    first = open_recording(path).read([0, 1])[:, : round(metrics(out)["window_s"] * 128)]
    assert table["true_log_rms"][0] == pytest.approx(np.log(np.sqrt(np.mean(first**2))), abs=1e-3)
    error = (table["log_rms"] - table["true_log_rms"]).abs().mean()
    assert metrics(out)["window"]["mean_absolute_error"] == pytest.approx(error, abs=1e-5)
    constant = (table["true_log_rms"] - table["true_log_rms"].median()).abs().mean()
    assert error < constant
    assert "mean_absolute_error" in shown.out
    assert all(
        w in page_text(out / "report.html") for w in ("Mean absolute", "Loudness by patient")
    )

    assert torch.load(out / "model.ckpt")["seizurenet"]["task"]["name"] == "loudness.Loudness"
    again = seizurenet("predict", out, path).table
    assert again["log_rms"][0] == pytest.approx(table["log_rms"][0], abs=1e-4)
    words = ("evaluate", out, clips, "--out", tmp_path / "again")
    assert "--trusted" in refusal(*words)
    assert "mean_absolute_error" in seizurenet(*words, "--trusted").out
    assert "damaged" not in refusal("compare", out, out)


def test_evaluate_gives_a_task_the_options_that_it_trained_with(clips, tmp_path):
    words = ("--data.root", clips, "--out", tmp_path / "run", "--baselines", "null", *BRIEF)
    seizurenet("run", "classify", "--model", "tests.own_parts.Strict", "--model.least", 0.9, *words)
    seizurenet("evaluate", tmp_path / "run", clips, "--out", tmp_path / "again", "--trusted")
    assert metrics(tmp_path / "again")["least"] == 0.9


def test_its_folds_are_pooled(loudness, clips, tmp_path):
    words = ("--data.root", clips, "--out", tmp_path / "run", "--baselines", "null", "--folds", 2)
    seizurenet("run", "classify", *loudness, *words, *BRIEF)
    scores = metrics(tmp_path / "run")
    assert scores["window"]["n"] == sum(fold["window"]["n"] for fold in scores["folds"]) == 150


@pytest.mark.parametrize("model", ["seizurenet.tasks.Classifier", "null"])
def test_any_classifier_of_long_recordings_is_scored_by_events(model, nights, tmp_path):
    words = ("--data.root", nights, "--out", tmp_path, "--model", model, *BRIEF)
    seizurenet("run", "classify", *words)
    assert metrics(tmp_path)["detection"]["event"]["reference"] == 3
    assert torch.load(tmp_path / "model.ckpt")["seizurenet"]["detection"]
