import errno
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import roc_auc_score

from seizurenet import SeizureNetError
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.inference.checkpoint import save_whole
from tests.browser import check_page
from tests.commands import BRIEF, metrics, predictions, refusal, seizurenet
from tests.generated import write_edf

FILES = {"config.yaml", "split.csv", "predictions.csv", "metrics.json", "model.ckpt", "report.html"}


def test_the_folder_holds_what_the_design_names(classifier_run):
    assert {path.name for path in classifier_run.iterdir()} == FILES | {
        "run.json",
        "figures",
        "logs",
        "baselines",
    }
    split, table = pd.read_csv(classifier_run / "split.csv"), predictions(classifier_run)
    assert list(split) == ["recording", "patient", "fold", "start_s", "end_s", "role"]
    assert list(table) == [*list(split)[:4], "label", "predicted", "p_normal", "p_seizure"]
    assert set(table["recording"]) == set(split.query("role == 'test'")["recording"])
    scores = metrics(classifier_run)
    assert scores["window"]["auc"] == roc_auc_score(table["label"] == "seizure", table["p_seizure"])
    assert scores["window"]["accuracy"] == scores["recording"]["accuracy"] == 1
    assert scores["baselines"]["band_power_forest"]["window"]["n"] == len(table)


def test_the_report_opens_in_a_browser(classifier_run):
    page = check_page(classifier_run / "report.html")
    assert "not for new patients" in page.text
    assert "band_power_forest" in page.text
    assert "Grad-CAM" in page.text
    assert page.images >= 7


def test_config_yaml_repeats_the_run_and_another_seed_does_not(classifier_run, clips, tmp_path):
    seizurenet("run", classifier_run / "config.yaml", "--out", tmp_path / "again")
    pd.testing.assert_frame_equal(predictions(tmp_path / "again"), predictions(classifier_run))
    assert "has changed" not in str(metrics(tmp_path / "again")["notes"])
    stored = shutil.copy(classifier_run / "config.yaml", tmp_path / "kept.yaml")
    changed = shutil.copytree(clips, tmp_path / "changed")
    write_edf(changed / "normal/n00.edf", ["C3-P3", "C4-P4"], 8, 128, [(0, 1)])
    words = ("--data.root", changed, "--out", tmp_path / "other", "--seed", 1, *BRIEF)
    assert "The data has changed" in seizurenet("run", stored, *words).err
    assert set(predictions(tmp_path / "other")["recording"]) != set(
        predictions(classifier_run)["recording"]
    )


def test_an_earlier_run_is_kept_unless_asked(classifier_run, clips, tmp_path):
    out = shutil.copytree(classifier_run, tmp_path / "run")
    (out / "patient-notes.txt").touch()
    again = ("run", out / "config.yaml", "--out", out)
    assert "--overwrite" in refusal(*again)
    changed = refusal(*again, "--resume", "--model.learning_rate", 0.5)
    assert "model.learning_rate was 0.006, and is now 0.5" in changed
    refusal(*again, "--overwrite", "--data.classes", "no-such")
    refusal(*again, "--overwrite", "--trainer.strategy", "dpp")
    assert "would remove it" in refusal(*again, "--overwrite", "--start_from", out / "model.ckpt")
    moved = shutil.copytree(clips, tmp_path / "moved")
    seizurenet(*again, "--resume", "--data.root", moved, "--data.loading.workers", 0)
    assert metrics(out) == metrics(classifier_run)
    seizurenet(*again, "--overwrite", "--model", "null")
    assert metrics(out)["model"] == "band_power_forest"
    assert (out / "patient-notes.txt").exists()


def test_folds_are_pooled_and_the_window_split_is_marked(clips, tmp_path):
    words = ("--folds", 3, "--data.split", "window", "--model", "null")
    shown = seizurenet("run", "classify", "--data.root", clips, "--out", tmp_path, *words)
    assert "Warning: Optimistic" in shown.err
    assert metrics(tmp_path)["optimistic"]
    assert "Optimistic" in (tmp_path / "report.html").read_text()
    table = predictions(tmp_path)
    assert len(table.drop_duplicates(["recording", "start_s"])) == len(table) == 30 * 5
    assert all(
        {p.name for p in (tmp_path / f"fold-{n}").iterdir()} >= FILES - {"config.yaml"}
        for n in range(3)
    )
    assert metrics(tmp_path)["ensemble"] == {"members": 3, "tested": False}


@pytest.mark.parametrize("words", [("--folds", 2), ("--model", "null")])
def test_test_false_reads_no_test_window(words, clips, tmp_path, monkeypatch):
    usual, roles = EEGDataModule.dataset, set()
    monkeypatch.setattr(
        EEGDataModule, "dataset", lambda data, role: roles.add(role) or usual(data, role)
    )
    words = ("--data.root", clips, "--out", tmp_path, *BRIEF, "--test", "false", *words)
    shown = seizurenet("run", "classify", *words).out
    assert "val" in roles
    assert "test" not in roles
    assert "validation data" in shown
    assert "band_power_forest" in shown
    scores = metrics(tmp_path)
    assert not scores["tested"]
    assert not {"window", "recording", "baselines"} & set(scores)
    losses = [fold["training"]["validation"]["loss"] for fold in scores.get("folds", [scores])]
    assert scores["validation"]["loss"] == pytest.approx(np.mean(losses))
    assert not list(tmp_path.rglob("predictions.csv"))
    seizurenet("predict", next(tmp_path.rglob("model.ckpt")), clips / "normal/n00.edf")


def test_training_stops_early(clips, tmp_path):
    frozen = ("--model.network", "tests.own_parts.Tiny", "--model.learning_rate", 1e-30)
    words = (*BRIEF, *frozen, "--trainer.max_epochs", 20, "--selection.patience", 2)
    shown = seizurenet("run", "classify", "--data.root", clips, "--out", tmp_path, *words)
    assert shown.err.count("Epoch ") == 3
    assert "Stopped early after epoch 3 of 20" in shown.err
    assert "Testing epoch 3, the last" in shown.err


def test_without_a_monitor_the_last_epoch_is_tested(clips, tmp_path):
    frozen = ("--model.network", "tests.own_parts.Tiny", "--model.learning_rate", 1e-30)
    words = (*BRIEF, *frozen, "--trainer.max_epochs", 4, "--selection.monitor", "null")
    seizurenet("run", "classify", "--data.root", clips, "--out", tmp_path, *words)
    assert torch.load(tmp_path / "model.ckpt")["epoch"] == 3


def test_a_full_disk_leaves_the_earlier_checkpoint_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    save_whole(tmp_path / "last.ckpt", {"epoch": 1})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SeizureNetError, match="No space left"):
        save_whole(tmp_path / "last.ckpt", {"epoch": 2})
    assert [torch.load(path) for path in tmp_path.iterdir()] == [{"epoch": 1}]


def test_users_text_stays_text(tmp_path):
    names, random = ["=1+1", "<script>$a_b$"], np.random.default_rng(0)
    lines = ["path\tlabel\tpatient\trate"]
    for number in range(12):
        np.save(tmp_path / f"@{number}.npy", random.normal(0, 20, 300))
        lines.append(f"@{number}.npy\t{names[number % 2]}\t../../x{number // 6}\t100")
    (tmp_path / "manifest.tsv").write_text("\n".join(lines))
    out = tmp_path / "runs/a"
    words = ("--per_patient", "true", "--data.split", "recording", "--model", "null")
    seizurenet("run", "classify", "--data.root", tmp_path / "manifest.tsv", "--out", out, *words)
    assert len(list(out.glob("patient-*/model.ckpt"))) == 2
    assert set(predictions(out)["label"]) == {"'=1+1", "<script>$a_b$"}
    assert predictions(out)["recording"].str.startswith("'@").all()
    assert "<script>$a" not in (out / "report.html").read_text()


def test_fine_tuning_can_keep_seen_patients_out_of_the_test(detector_run, nights, tmp_path):
    words = ("run", "detector", "--data.root", nights, "--out", tmp_path, "--seed", 5, *BRIEF)
    words += ("--baselines", "null", "--data.seen.leave_out", "true")
    assert "--start_from" in refusal(*words)
    seizurenet(*words, "--start_from", detector_run)
    assert set(predictions(tmp_path)["patient"]) == set(predictions(detector_run)["patient"])
    assert not metrics(tmp_path)["optimistic"]


def test_fine_tuning_our_own_checkpoint_warns_of_seen_test_data(classifier_run, clips, tmp_path):
    start = ("run", "finetune", "--start_from", classifier_run / "model.ckpt", "--data.root", clips)
    words = (
        "--data.classes",
        "{calm: normal, fit: seizure}",
        "--model.fine_tuning.unfreeze_at",
        "null",
    )
    shown = seizurenet(*start, *words, "--seed", 5, "--out", tmp_path, *BRIEF)
    assert "of the test recordings" in shown.err
    assert metrics(tmp_path)["optimistic"]
    before, after = (torch.load(folder / "model.ckpt") for folder in (classifier_run, tmp_path))
    key = "network.on_image.features.0.0.weight"
    assert torch.equal(before["state_dict"][key], after["state_dict"][key])
    assert torch.equal(
        *(each["seizurenet"]["transform_state"]["2.mean"] for each in (before, after))
    )
    assert set(after["seizurenet"]["data"]["trained_on"]) > set(
        before["seizurenet"]["data"]["trained_on"]
    )


def test_noise_study(classifier_run, tmp_path):
    run = shutil.copytree(classifier_run, tmp_path / "run")
    seizurenet("noise", run, "--snr", -30, 20)
    table = pd.read_csv(run / "noise.csv").set_index(["model", "snr_db"])["accuracy"]
    assert table["Ensemble", np.inf] == metrics(run)["window"]["accuracy"]
    assert table["band_power_forest", -30] < 0.9 < table["band_power_forest", 20]
    assert (run / "noise.png").read_bytes().startswith(b"\x89PNG")
