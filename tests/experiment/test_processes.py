"""Real processes: several ranks, two nodes on loopback, and runs that are killed."""

import json
import socket
import time

import pandas as pd
import psutil
import pytest

from tests.commands import BRIEF, finish, metrics, predictions, seizurenet, start
from tests.generated import write_class_folders


def stopper(trigger, **place):
    callback = {
        "class_path": "tests.own_parts.StopOnce",
        "init_args": {"trigger": str(trigger), **place},
    }
    return "--trainer.callbacks", json.dumps([callback])


def hybrid(clips):
    data = ("--data.corpus", "folders", "--data.root", clips, "--data.windows.samples", 256)
    data += ("--data.transform.0.max_hz", 50)
    return (
        "run",
        "khan2023",
        *data,
        "--data.transform.0.size",
        32,
        *BRIEF,
        "--trainer.max_epochs",
        4,
    )


def assert_matches_one_device(out, root, recording, tolerance=1e-5):
    """What the ranks gathered is what the stored model gives in one process."""
    tested = predictions(out).query("recording == @recording")
    alone = seizurenet("predict", out / "model.ckpt", root / f"{recording}.edf").table
    assert tested["start_s"].tolist() == alone["start_s"].tolist()
    assert tested["p_seizure"].to_numpy() == pytest.approx(alone["p_seizure"], abs=tolerance)


def test_two_processes_with_folds_baselines_and_the_hybrids_phases(clips, tmp_path):
    # A fold has 15 test recordings of three windows, which do not divide by two.
    words = ("--folds", 2, "--baselines.forest", "band_power_forest", "--data.windows.samples", 400)
    shown = finish(start(*hybrid(clips), *words, "--trainer.devices", 2, "--out", tmp_path))
    assert shown.status == 0, shown.err
    assert shown.out.count("Report:") == 1
    table, scores = predictions(tmp_path), metrics(tmp_path)
    assert len(table.drop_duplicates(["recording", "start_s"])) == len(table) == 30 * 3
    assert [fold["window"]["n"] for fold in scores["folds"]] == [45, 45]
    assert scores["baselines"]["forest"]["window"]["n"] == 90
    assert scores["folds"][0]["training"]["devices"] == 2
    assert (
        sum(fold["training"]["pca_fitted_on"] for fold in scores["folds"])
        == scores["windows"]["train"]
    )
    assert_matches_one_device(tmp_path / "fold-0", clips, table["recording"][0])


def test_two_torchrun_nodes_with_the_balanced_sampler_and_staged_thawing(nights, tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    launcher = ("-m", "torch.distributed.run", "--nnodes", 2, "--nproc-per-node", 1)
    launcher += ("--master-addr", "127.0.0.1", "--master-port", port, "--node-rank")
    words = ("run", "detector", "--data.root", nights, "--out", tmp_path, *BRIEF)
    words += ("--model.fine_tuning.frozen", 1, "--model.fine_tuning.unfreeze_at", "[1]")
    nodes = [start(*words, launcher=(*launcher, rank), GLOO_SOCKET_IFNAME="lo") for rank in (0, 1)]
    outcomes = [finish(node) for node in nodes]
    assert [each.status for each in outcomes] == [0, 0], outcomes
    assert metrics(tmp_path)["training"]["devices"] == 2
    assert_matches_one_device(tmp_path, nights, predictions(tmp_path)["recording"][0])


def test_an_error_on_one_rank_ends_them_all(clips, tmp_path):
    (tmp_path / "trigger").write_text("error")
    words = (*stopper(tmp_path / "trigger", epoch=1, rank=1), "--trainer.devices", 2)
    process = start(
        "run", "classify", "--data.root", clips, "--out", tmp_path / "run", *BRIEF, *words
    )
    while not (ranks := psutil.Process(process.pid).children())[1:]:
        time.sleep(0.1)
    shown = finish(process)
    assert shown.status != 0
    assert "fails on purpose" in shown.err
    assert not any(rank.is_running() for rank in ranks)


@pytest.mark.parametrize(
    ("name", "kind", "place"),
    [
        ("SIGKILL", "folds", {"epoch": 2, "fold": "fold-1"}),
        ("SIGTERM", "hybrid", {"epoch": 1}),
        ("SIGINT", "hybrid", {"epoch": 3}),
    ],
)
def test_a_stopped_run_resumes_to_the_same_predictions(name, kind, place, clips, tmp_path):
    words = hybrid(clips)
    if kind == "folds":
        words = (
            "run",
            "classify",
            "--data.root",
            clips,
            "--folds",
            2,
            *BRIEF,
            "--baselines",
            "null",
        )
        words += ("--trainer.max_epochs", 4, "--data.augment", "[RandomNoise]")
    words += stopper(tmp_path / "trigger", **place)
    seizurenet(*words, "--out", tmp_path / "whole")

    (tmp_path / "trigger").write_text(name)
    stopped = finish(start(*words, "--out", tmp_path / "run"))
    assert stopped.status == {"SIGKILL": -9, "SIGTERM": 143, "SIGINT": 130}[name]
    assert "Traceback" not in stopped.err
    assert not (tmp_path / "run/metrics.json").exists()

    resumed = seizurenet(*words, "--out", tmp_path / "run", "--resume")
    assert resumed.err.count("Epoch ") == 4 - place["epoch"]
    pd.testing.assert_frame_equal(
        predictions(tmp_path / "run"), predictions(tmp_path / "whole"), check_exact=True
    )


def test_auc_is_defined_where_each_rank_tests_a_single_class(tmp_path):
    root, out = write_class_folders(tmp_path / "data", per_class=5, suffix=".edf"), tmp_path / "run"
    words = ("--data.root", root, "--data.windows.length_s", 8, "--trainer.devices", 2, *BRIEF)
    shown = finish(start("run", "classify", *words, "--baselines", "null", "--out", out))
    assert shown.status == 0, shown.err
    table = predictions(out)
    assert table["label"].tolist() == ["normal", "seizure"]
    assert metrics(out)["window"]["auc"] == float(table["p_seizure"][1] > table["p_seizure"][0])
