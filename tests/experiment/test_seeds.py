"""Runs with seeds and folds, and the ensemble that each leaves."""

import json
import statistics

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import log_loss

from seizurenet.inference.checkpoint import Checkpoint
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.few_reports import one_report
from tests.made_up import page_text


def test_seeds_are_whole_runs_on_one_split_and_the_result_is_their_mean(seeds_run):
    seeds = [seeds_run / f"seed-{number}" for number in range(2)]
    recipes = [yaml.safe_load((seed / "config.yaml").read_text()) for seed in seeds]
    assert [recipe["seed_everything"] for recipe in recipes] == [0, 1]
    assert len({(run / "split.csv").read_text() for run in (seeds_run, *seeds)}) == 1
    first, second = (predictions(seed)["p_seizure"] for seed in seeds)
    assert (first - second).abs().max() > 0.01
    table, scores = predictions(seeds_run), metrics(seeds_run)
    assert table["p_seizure"].to_numpy() == pytest.approx((first + second) / 2, abs=1e-6)

    truth = table["label"] == "seizure"
    losses = [log_loss(truth, each) for each in (first, second)]
    assert [seed["window"]["log_loss"] for seed in scores["seeds"]] == pytest.approx(losses, 1e-4)
    spread = {"mean": statistics.mean(losses), "std": statistics.stdev(losses), "n": 2}
    assert scores["over_seeds"]["window"]["log_loss"] == pytest.approx(spread, abs=1e-4)
    assert scores["window"]["log_loss"] == pytest.approx(log_loss(truth, table["p_seizure"]), 1e-4)
    text = page_text(seeds_run / "report.html")
    assert all(words in text for words in ("seed-1", "Standard deviation", "members' mean output"))
    assert scores["detection"]["rules"] == [scores["ensemble"]["rule"]]


def test_the_ensembles_rule_comes_from_the_validation_set_alone(seeds_run):
    split = pd.read_csv(seeds_run / "split.csv")
    with np.load(seeds_run / "validation.npz") as stored:
        members = json.loads(stored["facts"].tobytes())["members"]
    names = [{trace["recording"] for trace in member["traces"]} for member in members]
    assert names == [set(split.query("role == 'val'")["recording"])] * 2


def test_an_array_of_tasks_trains_seeds_and_folds_of_baselines(clips, tmp_path):
    words = ("run", "classify", "--data.root", clips, "--model", "null", "--out", tmp_path)
    words += ("--baselines", "{forest: band_power_forest}", "--seeds", 2, "--folds", 2)
    assert "Give 0 to 3" in refusal(*words, "--only", 4)
    with one_report(tmp_path):
        for number in (3, 0, 2):
            assert "The last one to finish" in seizurenet(*words, "--only", number).out
        assert not (tmp_path / "seed-0/fold-1").exists()
        assert not (tmp_path / "metrics.json").exists()
        assert "No test data is left" in seizurenet(*words, "--only", 1).out
    assert "No test data is left" in page_text(tmp_path / "report.html")
    assert metrics(tmp_path)["ensemble"] == {"members": 4, "tested": False}

    mean = sum(predictions(tmp_path / f"seed-{number}")["p_seizure"] for number in (0, 1)) / 2
    assert predictions(tmp_path)["p_seizure"].to_numpy() == pytest.approx(mean, abs=1e-6)
    members, clip = sorted(tmp_path.glob("seed-*/fold-*")), next(clips.rglob("*.edf"))
    own = [seizurenet("predict", model, clip).table["p_seizure"] for model in (tmp_path, *members)]
    assert own[0].to_numpy() == pytest.approx(sum(own[1:]) / 4, abs=1e-6)

    # Together the folds have seen every clip, and no single one has.
    assert len(Checkpoint.read(members[0]).card.trained_on) == 15
    with one_report(None):
        seizurenet("evaluate", tmp_path, clips, "--out", tmp_path / "again")
    assert metrics(tmp_path / "again")["training"]["seen_test_recordings"] == 30
    assert metrics(tmp_path / "again")["optimistic"]


def test_seeds_without_a_test_give_their_validation_results(clips, tmp_path):
    words = ("run", "classify", "--data.root", clips, *BRIEF, "--baselines", "null")
    with one_report(tmp_path):
        shown = seizurenet(*words, "--seeds", 2, "--test", "false", "--out", tmp_path)
    losses = [metrics(tmp_path / f"seed-{number}")["validation"]["loss"] for number in (0, 1)]
    scores = metrics(tmp_path)
    assert scores["validation"]["loss"] == pytest.approx(statistics.mean(losses))
    assert scores["over_seeds"]["validation"]["loss"]["std"] == statistics.stdev(losses)
    assert "means over the seeds" in shown.out
    assert not list(tmp_path.rglob("predictions.csv"))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--seeds", 0, "--out", "run"), "--seeds is 0"),
        (("--jobs", 0), "--jobs is 0"),
        (("--only", 0, "--out", "run"), "Add --seeds or --folds"),
        (("--seeds", 2, "--only", 0), "the same --out"),
    ],
)
def test_options_that_cannot_work_are_refused(words, said):
    assert said in refusal("run", "demo", *words)
