"""An option works or is refused; and a finished run can go on."""

import shutil

import pandas as pd
import pytest
import torch

from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.inference.checkpoint import Checkpoint
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet

SMALL = ("--model.network", "tests.own_parts.Tiny", "--baselines", "null", *BRIEF)


@pytest.mark.parametrize(
    "words",
    [
        "run demo --wandb_share_data true",
        "run demo --trainer.default_root_dir here",
        "run demo --folds 3 --data.shares.test 0.5",
        "run demo --data.crops.channels 4",
        "run demo --model.fine_tuning.unfreeze_at [1]",
        "run demo --model.lr_scheduler OneCycleLR --model.schedule constant",
        "run finetune --start_from scalp --model.network.weights other.pth",
        "run context-detector --data.windows.random_crop true",
        "fit --config demo --folds 3",
        "fit --config demo --test false",
        "validate --config demo --baselines.forest band_power_forest",
        "evaluate scalp eeg --out here --data.split given",
        "evaluate scalp eeg --out here --data.augment [RandomGain]",
        "adapt scalp eeg --out here --data.shares.val 0.5",
    ],
)
def test_an_option_without_effect_is_refused(words):
    assert f"{words.split()[-2]} would have no effect" in refusal(*words.split())


def test_training_options_are_named_where_nothing_trains():
    shown = seizurenet(
        "run", "demo", "--model", "null", "--trainer.max_epochs", 3, "--print_config"
    )
    assert "--trainer.max_epochs: no effect" in shown.err


def test_options_that_need_another_are_named():
    shown = seizurenet("run", "demo", "--trusted", "--data.windows.chain", "true", "--print_config")
    assert "--trusted: no effect" in shown.err
    assert "--data.windows.chain: no effect" in shown.err


@pytest.mark.parametrize("task", ["null", "Hybrid"])
def test_start_from_is_not_dropped_with_the_task(task, classifier_run):
    assert "--start_from" in refusal("run", "demo", "--start_from", classifier_run, "--model", task)


@pytest.mark.parametrize(
    "words",
    [(), ("--data.transform", "[STFT, LogScale]"), ("--data.preprocessing.sampling_rate", "256")],
    ids=["same", "transform", "rate"],
)
def test_start_from_keeps_the_range_only_of_the_same_image(words, clips, tmp_path):
    root = ("--data.root", str(clips))
    network = ("--model.network", "AutoencoderLSTM", "--data.transform", "[STFT, Standardize]")
    first = resolve("classify", (*root, *network))
    data, task = make_data(first), make_task(first)
    task.prepare(data)
    task._part["init_args"]["image_range"] = [-77.0, 77.0]
    task.checkpoint(data).write(tmp_path / "model.ckpt")
    config = resolve("classify", (*root, *words), tmp_path)
    data, task = make_data(config), make_task(config)
    task.build(data.card)
    expected = data.card.image_range if words else [-77.0, 77.0]
    assert task._part["init_args"]["image_range"] == expected
    assert data.card.transform[0]["init_args"]["sampling_rate"] == data.prepared.rate


def epochs_in(run):
    logs = pd.concat(map(pd.read_csv, run.glob("logs/*/metrics.csv")))
    return sorted(logs.dropna(subset="train_loss")["epoch"])


def test_a_finished_run_trains_for_longer(classifier_run, tmp_path):
    out = shutil.copytree(classifier_run, tmp_path / "run")
    again = ("run", out / "config.yaml", "--out", out, "--resume")
    assert "max_epochs was 4" in refusal(*again, "--trainer.max_epochs", 3)
    seizurenet(*again, "--trainer.max_epochs", 5)
    assert epochs_in(out) == [0, 1, 2, 3, 4]
    before, after = (torch.load(run / "model.ckpt") for run in (classifier_run, out))
    assert (after["epoch"], after["global_step"]) == (4, before["global_step"] * 5 // 4)
    assert metrics(out)["window"]["accuracy"] == 1
    assert any("trained for longer" in note for note in metrics(out)["notes"])
    assert not (out / "checkpoints").exists()
    assert "finished already" in seizurenet(*again).err


def test_the_best_epoch_stays_unless_it_is_beaten_and_the_test_can_follow(clips, tmp_path):
    # With a plateau that is never left, only the first epoch is the best.
    chosen = ("--selection", "{monitor: val_loss, patience: 1}", "--model.learning_rate", 1e-30)
    words = ("run", "classify", "--data.root", clips, *SMALL, *chosen, "--folds", 2, "--resume")
    words += ("--out", tmp_path, "--data.stages.preictal_s", 50)
    words += ("--model", "Detector", "--model.max_smoothing_s", 30)
    shown = seizurenet(*words, "--test", "false")
    assert "--data.stages: no effect" in shown.err
    assert "--model.max_smoothing_s: no effect" in shown.err
    first = Checkpoint.read(tmp_path / "fold-1", trusted=True)
    seizurenet(*words, "--test", "false", "--trainer.max_epochs", 9)
    assert epochs_in(tmp_path / "fold-1") == [0, 1, 2]
    seizurenet(*words, "--trainer.max_epochs", 9)
    assert epochs_in(tmp_path / "fold-1") == [0, 1, 2]
    last = Checkpoint.read(tmp_path / "fold-1", trusted=True)
    assert last.lightning["epoch"] == 0
    torch.testing.assert_close(last.weights, first.weights)
    assert metrics(tmp_path)["window"]["n"] == len(predictions(tmp_path)) == 150
    assert not any("trained for longer" in note for note in metrics(tmp_path)["notes"])
