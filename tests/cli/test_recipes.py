"""Every built-in recipe through the command line, on small generated files in the true layout."""

import pandas as pd
import pytest
import torch

from seizurenet.experiment.recipe.built_in import built_in
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.inference.predictor import Predictor
from tests import generated
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.recipes import PRETRAINED, STAGES, options_for


# Those two need other data, and have test files of their own.
@pytest.mark.parametrize(
    "recipe", [r for r in built_in() if r not in ("pretrain", "seizure-types")]
)
def test_recipe(recipe, tmp_path, clips, request):
    if recipe in PRETRAINED:
        request.getfixturevalue("resnet18")
    out = tmp_path / "run"
    shown = seizurenet(
        "run", recipe, "--out", out, *BRIEF, *options_for(recipe, tmp_path / "data", clips)
    )
    assert shown.out.splitlines()[-1].endswith(str(out / "report.html"))
    scores, table = metrics(out), predictions(out)
    assert scores["window"]["accuracy"] == pytest.approx(
        (table["label"] == table["predicted"]).mean()
    )
    assert table.filter(like="p_").sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-5)
    assert scores["simulated"] == ("imulated" in shown.out) == (recipe == "demo")
    assert not scores["optimistic"]
    if recipe == "scalp":
        assert scores["detection"]["rules"][0]["threshold"] == 0.7
    assert ("reconstruction" in scores) == (recipe == "khan2023")
    assert ("PSNR" in (out / "report.html").read_text()) == (recipe == "khan2023")


def test_the_stage_cnn_runs_on_freiburg_with_a_table_by_patient(tmp_path):
    root, out = generated.write_freiburg(tmp_path / "data", 2, seconds=40), tmp_path / "run"
    table = ("--data.corpus_options.seizure_table", root / "seizures.txt")
    task = ("--data.classes", "interictal-ictal")
    seizurenet(
        "run", "dutta2024", "--data.root", root, "--out", out, *table, *task, *STAGES, *BRIEF
    )
    patients = list(metrics(out)["patients"])
    assert len(patients) == 2
    assert all((out / f"patient-{patient}" / "model.ckpt").exists() for patient in patients)


def test_a_printed_recipe_runs_as_a_file_saved_on_windows(tmp_path):
    assert all(name in seizurenet("recipes").out for name in built_in())
    text = seizurenet("recipes", "bonn").out.replace(": ", ":\xa0")
    (tmp_path / "bonn.yaml").write_text(text, encoding="utf-16", newline="\r\n")
    resolved = [
        seizurenet("run", r, "--print_config").out for r in ("bonn", tmp_path / "bonn.yaml")
    ]
    assert resolved[0] == resolved[1]


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("run bon", "Did you mean bonn?"),
        ("recipes khan", "Did you mean khan2023?"),
        ("run classify --data.rot x", "Did you mean --data.root?"),
        ("run classify --epochs 3", "Did you mean --trainer.max_epochs?"),
        ("run classify --model.learning_rat 3", "Did you mean --model.learning_rate?"),
        ("run classify --model.fine_tuning.frozn 1", "Did you mean --model.fine_tuning.frozen?"),
        ("run classify --model.learning_rate x", "--model.learning_rate cannot be x. Give: float."),
        ("run classify --model.network Ensembl", "Did you mean Ensemble?"),
        ("run classify --data.split patinet", "'patient', 'recording'"),
        ("fit --config classify --data.rot x", "Did you mean --data.root?"),
        ("run classify --resum", "Did you mean --resume?"),
        ("predcit", "Did you mean predict?"),
        ("inspect x --jsno", "Did you mean --json?"),
        ("run classify", "--data.root"),
        ("run demo --trainer.val_check_interval 1000", "an epoch has"),
        ("run demo --data.transform [LogScale]", "makes an image"),
        ("run demo --model.network.width 0", "--model.network"),
        ("run demo --model.network.input_size 64", "input_size. It takes: width, slots, dropout."),
        ("run demo --data.transform.0.size 60000", "GiB of memory"),
    ],
)
def test_mistakes_get_one_line_and_leave_nothing(words, hint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hint in refusal(*words.split())
    assert not list(tmp_path.iterdir())


def test_a_recipe_of_endless_aliases_is_refused(tmp_path):
    (tmp_path / "loop.yaml").write_text("data: &a {transform: [*a, *a]}\n")
    assert "loop.yaml" in refusal("run", tmp_path / "loop.yaml")


def test_a_recipe_indented_with_tabs_is_told_so(tmp_path):
    (tmp_path / "tabs.yaml").write_text("data:\n\tcorpus: bonn\n")
    assert "not tabs" in refusal("run", tmp_path / "tabs.yaml")


def test_fit_validate_and_test_are_lightning_cli(clips, tmp_path):
    place = ("--trainer.default_root_dir", tmp_path)
    seizurenet("fit", "--config", "classify", "--data.root", clips, *place, *BRIEF)
    logs = tmp_path / "lightning_logs"
    best = logs / "version_0/checkpoints/best.ckpt"
    for name in ("validate", "test"):
        seizurenet(name, "--config", logs / "version_0/config.yaml", "--ckpt_path", best)
    fitted, validated, tested = (pd.read_csv(logs / f"version_{n}/metrics.csv") for n in range(3))
    assert validated["val_loss"][0] == pytest.approx(fitted["val_loss"].min())
    assert tested["band_power_forest/test_accuracy"].max() == 1
    assert len(seizurenet("predict", best, clips / "normal/n00.edf").table) == 5


def test_test_warns_of_seen_recordings_and_refuses_other_input(
    classifier_run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    words = ("test", "--config", classifier_run / "config.yaml", "--trainer.logger", "false")
    words += ("--ckpt_path", classifier_run / "model.ckpt", "--baselines", "null")
    assert "Optimistic" not in seizurenet(*words).err
    assert "Optimistic: the checkpoint was trained" in seizurenet(*words, "--seed", 3).err
    other = refusal(*words, "--data.preprocessing.sampling_rate", 100)
    assert "--data.preprocessing.sampling_rate 128.0, and this data has 100.0" in other
    assert not list(tmp_path.iterdir())


def test_a_window_in_samples_overrides_one_in_seconds():
    printed = seizurenet("run", "demo", "--data.windows.samples", 128, "--print_config").out
    assert "length_s: null\n    samples: 128" in printed


def test_fit_builds_the_detector_that_run_builds(nights, tmp_path):
    words = ("--config", "detector", "--data.root", nights, "--trainer.default_root_dir", tmp_path)
    seizurenet("fit", *words, *BRIEF, "--model.rule", "{threshold: 0.61, smoothing_s: 7}")
    for name in ("best", "last"):
        rule = Checkpoint.read(tmp_path / f"lightning_logs/version_0/checkpoints/{name}.ckpt").rule
        assert (rule.threshold, rule.smoothing_s) == (0.61, 7)
    seizurenet("fit", *words, *BRIEF)
    seizurenet("run", "detector", "--data.root", nights, "--out", tmp_path / "run", *BRIEF)
    fitted = Checkpoint.read(tmp_path / "lightning_logs/version_1/checkpoints/best.ckpt")
    ran = Checkpoint.read(tmp_path / "run")
    assert fitted.rule == ran.rule is not None
    torch.testing.assert_close(fitted.weights, ran.weights)


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ("--model.network tests.own_parts.Tiny --model.network.widht 7", "Did you mean width?"),
        ("--model.network tests.own_parts.Tiny --model.network.width wide", "width cannot be"),
        ("--data.transform [STFT,tests.own_parts.Squash] --data.transform.1.gian 2", "mean gain?"),
        ("--model tests.own_parts.Strict --model.lest 2", "Did you mean --model.least?"),
        ("--model tests.own_parts.Tiny", "is no task"),
        ("--model.network.encoder.width 2", "but no class"),
    ],
)
def test_a_wrong_option_of_a_users_class_is_refused_before_data_is_read(words, fault, tmp_path):
    message = refusal("run", "classify", "--data.root", tmp_path / "absent", *words.split())
    assert fault in message
    assert len(message) < 200


def test_a_users_classes_take_options_with_or_without_annotations(clips, tmp_path):
    words = "--model tests.own_parts.Strict --model.remark 3 --model.network tests.own_parts.Tiny "
    words += "--model.network.width 7 --model.network.scale 2 --baselines null "
    words += "--data.transform [STFT,tests.own_parts.Squash] --data.transform.1.gain 0.5"
    seizurenet("run", "classify", "--data.root", clips, "--out", tmp_path, *words.split(), *BRIEF)
    (member,) = Predictor(tmp_path, trusted=True).scorer.members
    assert (member.network.hidden.out_features, member.network.scale) == (7, 2)
    assert (member.transform[1].gain, metrics(tmp_path)["remark"]) == (0.5, 3)
