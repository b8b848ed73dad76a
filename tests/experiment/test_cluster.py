"""Runs as a cluster starts them, with SLURM's variables set by hand."""

import json
import os
import signal
import socket
import time

import pandas as pd
import psutil
import pytest
import torch
import yaml

from seizurenet.experiment.output.folder import default_folder
from seizurenet.experiment.recipe.config import resolve
from tests.commands import BRIEF, finish, metrics, predictions, refusal, seizurenet, start
from tests.experiment.test_processes import assert_matches_one_device, stopper


def classify(clips):
    return ("run", "classify", "--data.root", clips, *BRIEF, "--baselines", "null")


def task(rank, tasks, **more):
    variables = {"JOB_ID": 77, "NTASKS": tasks, "PROCID": rank, "LOCALID": rank, "NODEID": 0}
    return {f"SLURM_{name}": str(value) for name, value in (variables | more).items()}


@pytest.fixture
def loopback():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    return {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "GLOO_SOCKET_IFNAME": "lo"}


def test_after_a_requeue_the_predictions_are_the_models(clips, classifier_run, tmp_path):
    (tmp_path / "scontrol").write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/asked\n')
    (tmp_path / "scontrol").chmod(0o755)
    (tmp_path / "trigger").write_text("SIGUSR1")
    out, path = tmp_path / "run", f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    out.mkdir()
    (out / "run.json").write_text("{}")
    # As an earlier release left it.
    torch.save(torch.load(classifier_run / "model.ckpt"), out / "hpc_ckpt_1.ckpt")
    words = (*classify(clips), *stopper(tmp_path / "trigger", epoch=0), "--out", out, "--resume")
    shown = finish(start(*words, PATH=path, **task(0, 1, ARRAY_JOB_ID=70, ARRAY_TASK_ID=7)))
    assert shown.status == 0, shown.err
    assert (tmp_path / "asked").read_text() == "requeue 70_7\n"
    assert not (out / "hpc_ckpt_2.ckpt").exists()
    assert_matches_one_device(out, clips, predictions(out)["recording"][0])


def test_tasks_on_two_nodes_reproduce_a_row(clips, tmp_path, loopback):
    words = ("reproduce", "thanaraj2020", "--only", "custom-cnn", *BRIEF, "--out", tmp_path)
    words += ("--data.corpus", "folders", "--data.root", clips, "--data.classes", "null")
    words += ("--data.windows.samples", 64, "--data.preprocessing.channels", "null")
    words += ("--data.transform.1.size", 32, "--trainer.max_epochs", 1, "--folds", "null")
    places = [task(rank, 2, NNODES=2, NODEID=rank, LOCALID=0) for rank in (0, 1)]
    shown = [finish(each) for each in [start(*words, **p, **loopback) for p in places]]
    assert [each.status for each in shown] == [0, 0], shown
    assert shown[0].err.count("2 × CPU on 2 nodes") == 2
    assert metrics(tmp_path / "custom-cnn/grouped")["training"]["devices"] == 2


def test_one_task_with_two_devices_stops_and_goes_on_with_one(clips, tmp_path, monkeypatch):
    (tmp_path / "trigger").write_text("SIGKILL")
    words = (*classify(clips), *stopper(tmp_path / "trigger", epoch=2), "--out", tmp_path / "run")
    words += ("--data.loading.same_steps", "false", "--trainer.max_epochs", 4, "--resume")
    stopped = finish(start(*words, "--trainer.devices", 2, **task(0, 1)))
    assert "Training on 2 × CPU" in stopped.err
    assert "4 steps, batches of 16 (8 on each device)" in stopped.err

    rates, step = [], torch.optim.AdamW.step
    monkeypatch.setattr(
        torch.optim.AdamW,
        "step",
        lambda self, **given: rates.append(self.param_groups[0]["lr"]) or step(self, **given),
    )
    resumed = seizurenet(*words, "--trainer.devices", 1).err
    assert "was on 2 device(s) and goes on with 1" in resumed
    assert resumed.count("Epoch ") == 2
    assert len(rates) == 4
    assert 0 < rates[-1] < 0.1 * 0.006


def test_ctrl_c_prints_no_workers_tracebacks(clips, tmp_path):
    words = ("--data.loading.workers", 2, "--trainer.max_epochs", 10_000, "--out", tmp_path)
    process = start(*classify(clips), *words)
    next(line for line in process.stderr if line.startswith("Epoch 2"))
    for worker in psutil.Process(process.pid).children():
        worker.send_signal(signal.SIGINT)
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    shown = finish(process)
    assert shown.status == 130
    assert "Traceback" not in shown.err


def test_runs_that_start_together_get_a_folder_each(clips, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusal("run", "classify", "--data.root", "nowhere")
    assert not list(tmp_path.glob("runs/*"))
    seeds = [(*classify(clips), "--seed", seed) for seed in (1, 2)]
    both = [start(*words, SEIZURENET_CACHE=str(tmp_path / "cache")) for words in seeds]
    assert [finish(each).status for each in both] == [0, 0]
    assert len(list(tmp_path.glob("cache/samples/*/*.f32"))) == 30
    # Each task of a requeued array finds its own again, and a new one gets another.
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "70")
    configs = [resolve("classify", [*map(str, seeds[0][2:-1]), seed]) for seed in "123"]
    folders = [default_folder(config, resume=True) for config in configs]
    assert {folder.name for folder in folders[:2]} == {"classify", "classify-2"}
    assert yaml.safe_load((folders[1] / "config.yaml").read_text())["seed_everything"] == 2
    assert folders[2].name == "classify-3"


def test_a_stopped_run_goes_on_without_options_that_its_release_lacked(nights, tmp_path):
    words = ("run", "detector", "--data.root", nights, *BRIEF, "--out", tmp_path, "--resume")
    seizurenet(*words)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    config["model"]["class_path"] = "seizurenet.tasks.Classifier"
    for key in ("max_smoothing_s", "false_alarms_per_day", "rule"):
        del config["model"]["init_args"][key]
    for key in ("same_steps", "val_windows"):
        del config["data"]["loading"][key]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert "finished already" in seizurenet(*words).err
    assert "batch_size was 8" in refusal(*words, "--data.batch_size", 4)


def test_limits_sample_evenly_and_are_counted(clips, tmp_path):
    words = ("--trainer.limit_test_batches", 0.67, "--trainer.limit_val_batches", 1)
    seizurenet(*classify(clips), *words, "--out", tmp_path)
    split, table, scores = (
        pd.read_csv(tmp_path / "split.csv"),
        predictions(tmp_path),
        metrics(tmp_path),
    )
    assert table["label"].value_counts().tolist() == [10, 10]
    assert scores["windows"]["test"] == scores["window"]["n"] == 20
    assert set(split.query("role == 'test'")["recording"]) == set(table["recording"])
    assert sorted(split.query("role == 'val'")["recording"].str[:4]) == ["norm", "seiz"]
    assert "20 of the 30 test windows are used" in " ".join(scores["notes"])


def test_the_temperature_and_the_rule_use_more_than_the_epochs_sample(nights, tmp_path):
    words = ("run", "detector", "--data.root", nights, *BRIEF, "--trainer.max_epochs", 1)
    shown = seizurenet(*words, "--data.loading.val_windows", 10, "--out", tmp_path / "sample")
    assert "validates on 10 of 356 windows" in shown.err
    seizurenet(*words, "--out", tmp_path / "all")
    assert metrics(tmp_path / "sample")["training"] == metrics(tmp_path / "all")["training"]
    losses = [pd.read_csv(log)["val_loss"].max() for log in tmp_path.glob("*/logs/*/metrics.csv")]
    assert losses[0] != losses[1]


def test_start_from_takes_a_users_own_network_when_trusted(clips, tmp_path):
    own = json.dumps({"class_path": "tests.own_parts.Tiny"})
    seizurenet(*classify(clips), "--model.network", own, "--out", tmp_path / "first")
    words = (
        *classify(clips),
        "--start_from",
        tmp_path / "first/model.ckpt",
        "--out",
        tmp_path / "on",
    )
    assert "--trusted" in refusal(*words)
    seizurenet(*words, "--trusted")
    assert metrics(tmp_path / "on")["model"] == "Tiny"
