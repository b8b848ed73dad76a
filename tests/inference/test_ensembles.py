"""One checkpoint of several models, wherever a model goes."""

import shutil
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
import torch

import seizurenet as package
from seizurenet.detection.rule import DetectionRule, Trace
from seizurenet.detection.validation import Validation, joint_rule
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.inference.predictor import Predictor
from seizurenet.io.recording import Event
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.few_reports import one_report


@pytest.fixture(scope="module")
def mixed(seeds_run, nights, tmp_path_factory):
    """Two seeds, and a model with another image and another split."""
    folder = tmp_path_factory.mktemp("mixed")
    words = ("--data.root", nights, *BRIEF, "--baselines", "null")
    words += ("--data.patients", "p01", "p02", "p04")  # The seeds are validated on p03.
    image = "[{class_path: GASF, init_args: {size: 16}}]"
    with one_report(None):
        seizurenet("run", "detector", *words, "--data.transform", image, "--out", folder / "other")
    shown = seizurenet("ensemble", seeds_run, folder / "other", "--out", folder / "model.ckpt")
    assert "3 members" in shown.out
    assert "2 validation sets" in shown.out
    return folder / "model.ckpt", [seeds_run / "seed-0", seeds_run / "seed-1", folder / "other"]


def test_predict_and_evaluate_give_the_members_mean(mixed, nights, tmp_path):
    model, members = mixed
    file = sorted(nights.rglob("*.edf"))[0]
    mean = sum(package.load(member).predict(file)["p_seizure"] for member in members) / 3
    assert seizurenet("predict", model, file).table["p_seizure"].to_numpy() == pytest.approx(
        mean, abs=1e-6
    )
    assert len(package.load(model).detect(file, threshold=0)) == 1

    with one_report(None):
        seizurenet("evaluate", model, file.parent, "--out", tmp_path / "scored")
    rows = predictions(tmp_path / "scored")
    rows = rows[rows["recording"].str.endswith(file.stem)].set_index("start_s")["p_seizure"]
    starts = package.load(model).predict(file)["start_s"]
    assert rows.to_numpy() == pytest.approx(mean.set_axis(starts)[rows.index], abs=1e-5)
    assert metrics(tmp_path / "scored")["model"].startswith("Ensemble of 3")


def test_a_shared_image_is_computed_once(mixed):
    predictor, calls = Predictor(mixed[0]), []
    for step in chain(*(member.transform for member in predictor.scorer.members)):
        step.register_forward_hook(lambda step, *_: calls.append(type(step).__name__))
    predictor.probabilities(np.ones((1, *predictor.card.window_shape), np.float32))
    first = type(predictor.scorer.members[0].transform[0]).__name__
    assert (calls.count(first), calls.count("GASF")) == (1, 1)


def test_adapting_changes_every_member(mixed, nights, tmp_path):
    file = sorted(nights.rglob("*.edf"))[0]
    shutil.copytree(file.parent, tmp_path / "data", ignore=_all_but(file.stem))
    seizurenet("adapt", mixed[0], tmp_path / "data", "--out", tmp_path / "new", "--steps", 2)
    before, after = (Checkpoint.read(path) for path in (mixed[0], tmp_path / "new"))
    assert after.rule == before.rule
    for old, new in zip(before.members, after.members, strict=True):
        assert any(not torch.equal(old.weights[key], new.weights[key]) for key in old.weights)


def _all_but(stem):
    return lambda _, names: [name for name in names if not name.startswith(stem)]


def test_without_validation_outputs_the_rule_is_the_members_median(seeds_run, tmp_path):
    member = Checkpoint.read(seeds_run / "seed-0")
    files = [tmp_path / f"{name}.ckpt" for name in "abc"]
    for file, rule in zip(files, ((0.2, 9, 0), (0.9, 0, 2), (0.4, 3, 8)), strict=True):
        replace(member, rule=DetectionRule(*rule)).write(file)
    # These are another model's outputs.
    shutil.copy(seeds_run / "seed-0/validation.npz", tmp_path)
    assert "median" in seizurenet("ensemble", *files, "--out", tmp_path / "all.ckpt").out
    assert Checkpoint.read(tmp_path / "all.ckpt").rule == DetectionRule(0.4, 3, 2)


def test_only_members_with_the_same_validation_set_are_averaged():
    def member(recordings, background, seizure):
        seconds = np.arange(1000.0)
        probability = np.where((seconds >= 500) & (seconds < 560), seizure, background)
        trace = Trace("r", "p", 1000, seconds, 1, probability, [Event(500, 60)])
        return Validation(recordings, [trace], 0, None)

    together = [member("a", 0.02, 0.38), member("a", 0.62, 0.98)]
    assert 0.32 < joint_rule(together)[0].threshold < 0.68
    # Their mean would lie between 0.32 and 0.68, and only a threshold near 0.62 suits each alone.
    apart = [member("a", 0.02, 0.68), member("b", 0.62, 0.68)]
    assert joint_rule(apart)[0].threshold == 0.65


def test_what_does_not_fit_is_refused_by_name(seeds_run, classifier_run, tmp_path):
    member, out = Checkpoint.read(seeds_run / "seed-0"), tmp_path / "all.ckpt"
    assert "classes (['normal', 'seizure'] against" in refusal(
        "ensemble", seeds_run, classifier_run, "--out", out
    )
    card = replace(member.card, preprocessing=replace(member.card.preprocessing, notch_hz=17))
    replace(member, card=card).write(tmp_path / "notch.ckpt")
    said = refusal("ensemble", seeds_run, tmp_path / "notch.ckpt", "--out", out)
    assert "notch.ckpt: differs" in said
    assert "preprocessing.notch_hz (17 against" in said
    assert "is one of the models" in refusal(
        "ensemble", seeds_run, seeds_run / "seed-0", "--out", seeds_run / "model.ckpt"
    )
    assert not out.exists()


def test_foreign_code_in_any_member_needs_trust(seeds_run, tmp_path):
    member = Checkpoint.read(seeds_run / "seed-0")
    foreign = {"class_path": "elsewhere.Part", "init_args": {}}
    for other in (
        replace(member, task=replace(member.task, network=foreign)),
        replace(member, card=replace(member.card, transform=[foreign])),
    ):
        replace(member, others=(replace(member, others=(other,)),)).write(tmp_path / "model.ckpt")
        with pytest.raises(package.SeizureNetError, match="would run code"):
            package.load(tmp_path)


def test_training_from_an_ensemble_says_that_it_takes_one_member(seeds_run, nights, tmp_path):
    words = ("--data.root", nights, *BRIEF, "--baselines", "null", "--test", "false")
    with one_report(None):
        shown = seizurenet("run", "detector", *words, "--start_from", seeds_run, "--out", tmp_path)
    assert "its first member alone" in shown.err
    assert len(Checkpoint.read(tmp_path).members) == 1
