"""The real W&B client: offline, where its files are read back, and against a server of ours."""

import base64
import json
import re
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wandb
import yaml
from pytorch_lightning import Trainer
from pytorch_lightning.loggers import WandbLogger
from wandb.proto.wandb_internal_pb2 import Record

from seizurenet.data import EEGDataModule
from seizurenet.experiment.output.tracking import Tracker, unsynced_runs
from seizurenet.tasks import Classifier
from tests.commands import BRIEF, finish, metrics, refusal, seizurenet, start
from tests.experiment.test_processes import stopper
from tests.experiment.wandb_server import Server

SMALL = ("--model.network", "tests.own_parts.Tiny", "--baselines", "null")
STEP = "trainer/global_step"


@pytest.fixture(autouse=True)
def own_wandb(tmp_path, monkeypatch):
    for name in ("DATA", "CACHE", "CONFIG"):
        monkeypatch.setenv(f"WANDB_{name}_DIR", str(tmp_path / f"wandb-{name}"))
    wandb.teardown()
    yield
    wandb.teardown()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The login is in a netrc file, for an address with a port."""
    server = Server()
    (tmp_path / "netrc").write_text(f"machine {server.url[7:]} login user password {'a' * 40}\n")
    for name in ("WANDB_MODE", "WANDB_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WANDB_BASE_URL", server.url)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("no_proxy", "*")
    yield server
    wandb.teardown()
    server.close()


def to_sync(printed):
    wandb.teardown()  # Its service may still be writing the file.
    (folder,) = re.findall(r"Send it with `wandb sync (.*)`", printed)
    return Logged(next(Path(folder).glob("*.wandb")))


def records(path):
    """A .wandb file is a LevelDB log: blocks of 32 kB, holding fragments with 7-byte headers."""
    content, at, whole = path.read_bytes(), 7, b""
    while at + 7 <= len(content):
        if (left := -at % 2**15) and left < 7:
            at += left
            continue
        size, kind = struct.unpack_from("<HB", content, at + 4)
        whole += content[at + 7 : at + 7 + size]
        at += 7 + size
        if kind in (1, 4):
            yield Record.FromString(whole)
            whole = b""


class Logged:
    def __init__(self, path):
        found = list(records(path))
        self.folder = path.parent
        self.run = next(r.run for r in found if r.HasField("run"))
        self.config = {item.key: json.loads(item.value_json) for item in self.run.config.update}
        self.history = [
            {
                item.key or ".".join(item.nested_key): json.loads(item.value_json)
                for item in r.history.item
            }
            for r in found
            if r.HasField("history")
        ]
        self.last = {key: value for row in self.history for key, value in row.items()}
        models = [
            r.artifact for r in found if r.HasField("artifact") and r.artifact.type == "model"
        ]
        self.uploaded = {entry.path for model in models for entry in model.manifest.contents}
        self.models = models
        artifacts = [r.artifact for r in found if r.HasField("artifact")]
        self.staged = [Path(e.local_path) for each in artifacts for e in each.manifest.contents]
        self.closed = any(r.HasField("exit") for r in found)


def logged(out):
    return [Logged(path) for path in sorted(out.glob("wandb/offline-run-*/*.wandb"))]


def test_it_is_off_unless_asked_for(classifier_run):
    assert not (classifier_run / "wandb").exists()


def test_folds_are_a_group_with_a_summary_and_nothing_private(nights, tmp_path):
    out = tmp_path / "run"
    words = ("--folds", 2, "--baselines.forest", "band_power_forest", "--wandb", "eeg")
    seizurenet("run", "detector", "--data.root", nights, "--out", out, *BRIEF, *words)
    runs = {each.run.run_id.partition("-")[2]: each for each in logged(out)}
    assert sorted(runs) == ["fold-0", "fold-1", "summary"]
    assert len({(each.run.project, each.run.run_group) for each in runs.values()}) == 1
    assert all(each.closed for each in runs.values())
    fold = runs["fold-0"]
    assert fold.config["trainer"]["max_epochs"] == 2
    assert [row["epoch"] for row in fold.history if "val_loss" in row] == [0, 1]
    assert "forest/test_accuracy" in fold.last
    assert fold.uploaded == {"model.ckpt"}
    assert runs["summary"].last["test/window/auc"] == metrics(out)["window"]["auc"]
    tables = {path.name.split("_")[0] for path in fold.folder.rglob("*.table.json")}
    assert tables == {"baselines", "classes", "confusion", "roc"}
    assert not list(out.rglob("*.png"))
    sent = [
        *out.glob("wandb/*/*.wandb"),
        *out.glob("wandb/*/files/**/*"),
        *out.glob("wandb/*/artifacts/**/*"),
    ]
    for path in filter(Path.is_file, sent):
        assert not any(word in path.read_bytes() for word in (b"_night", b'"p01"', bytes(nights)))


def test_a_resumed_run_keeps_its_id_and_a_complete_log(clips, tmp_path):
    (tmp_path / "trigger").write_text("SIGKILL")
    words = ("run", "classify", "--data.root", clips, "--out", tmp_path / "run", *BRIEF, "--resume")
    words += (
        "--wandb",
        "eeg",
        "--wandb_share_data",
        "true",
        *stopper(tmp_path / "trigger", epoch=1),
    )
    assert finish(start(*words)).status == -9
    seizurenet(*words)
    files = sorted((tmp_path / "run").glob("wandb/offline-run-*/*.wandb"))
    assert len(files) == 2
    assert files[0].name == files[1].name
    resumed = Logged(files[1])
    assert [row["epoch"] for row in resumed.history if "val_loss" in row] == [0, 1]
    assert [row[STEP] for row in resumed.history if "train_loss_step" in row] == [0, 1, 2, 3]
    assert {"model.ckpt", "report.html"} <= resumed.uploaded
    assert resumed.last["examples.count"] == 2


def test_the_record_and_its_sync_after_an_overwrite(clips, tmp_path, server, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_NAME", "ablation")
    out = tmp_path / "run"
    words = ("run", "classify", "--data.root", clips, "--out", out, *BRIEF, *SMALL)
    options = ("--wandb", "eeg", "--model.schedule", "constant", "--model.warm_up", 0.5)
    run = to_sync(seizurenet(*words, *options).err)
    assert run.run.display_name == "ablation"
    steps = [row for row in run.history if "train_loss_step" in row]
    assert [row["lr"] / 0.006 for row in steps] == pytest.approx([0.04, 0.52, 1, 1])
    means = np.reshape([row["train_loss_step"] for row in steps], (2, 2)).mean(1)
    assert means == pytest.approx([row["train_loss"] for row in run.history if "train_loss" in row])
    # Tiny has 2 × 16 + 16 and 16 × 2 + 2.
    assert (run.last["parameters"], run.last["best_epoch"]) == (82, 1)
    assert run.last["samples_per_second"] > 0
    assert {"val_auc", "val_f1"} < set(run.last)
    (model,) = run.models
    assert "best" in model.aliases
    assert json.loads(model.metadata)["classes"] == ["normal", "seizure"]
    assert all(path.is_relative_to(run.folder) and path.exists() for path in run.staged)

    assert "never synced" in seizurenet(*words, "--overwrite", "--test", "false").err
    monkeypatch.delenv("WANDB_MODE")
    sync = [sys.executable, "-m", "wandb", "sync", run.folder]
    subprocess.run(sync, check=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=300)
    assert "model.ckpt" in server.uploads
    assert not unsynced_runs(out)


def test_fit_is_tracked(clips, tmp_path):
    words = ("--data.root", clips, "--trainer.default_root_dir", tmp_path, *BRIEF, *SMALL)
    run = to_sync(seizurenet("fit", "--config", "classify", *words, "--wandb", "eeg").err)
    assert [row["epoch"] for row in run.history if "val_loss" in row] == [0, 1]
    assert run.config["trainer"]["max_epochs"] == 2
    assert run.uploaded == {"model.ckpt"}


@pytest.mark.parametrize("way", ["command", "python"])
def test_a_users_own_logger_gets_the_config(way, clips, tmp_path):
    if way == "command":
        own = json.dumps({"class_path": "WandbLogger", "init_args": {"save_dir": str(tmp_path)}})
        words = ("--data.root", clips, "--out", tmp_path / "run", "--test", "false", *BRIEF, *SMALL)
        seizurenet("run", "classify", *words, "--trainer.logger", own)
    else:
        trainer = Trainer(
            max_epochs=2, limit_train_batches=1, logger=WandbLogger(save_dir=tmp_path)
        )
        trainer.fit(Classifier(SMALL[1], learning_rate=0.006), datamodule=EEGDataModule(clips))
    config = dict(wandb.run.config)
    wandb.finish()
    assert config["model"]["init_args"]["learning_rate"] == 0.006
    assert config["model"]["init_args"]["network"]["class_path"] == SMALL[1]
    assert config["trainer"]["max_epochs"] == 2
    assert str(clips) not in str(config)


@pytest.mark.parametrize("more", [(), ("--folds", 2, "--seeds", 2)], ids=["one", "several"])
def test_the_sweep_file_runs_with_an_agents_arguments(more, clips, tmp_path, monkeypatch):
    sweep = yaml.safe_load((Path(__file__).parents[2] / "configs/sweep.yaml").read_text())
    drawn = {key: rule.get("min") or rule["values"][0] for key, rule in sweep["parameters"].items()}
    monkeypatch.setenv("WANDB_SWEEP_ID", "sweep")
    monkeypatch.setenv("WANDB_RUN_ID", "trial")
    monkeypatch.chdir(tmp_path)
    data = ("--data.root", clips, "--data.corpus", "folders", "--data.windows.samples", 256)
    drawn = [f"--{k}={v}" for k, v in (drawn | {"data.loading.val_windows": None}).items()]
    seizurenet(*sweep["command"][1:-1], *drawn, *data, *BRIEF, *more, "--baselines", "null")
    (trial,) = logged(tmp_path / "runs/bonn")
    assert trial.run.run_id == "trial"
    assert trial.config["model"]["init_args"]["network"]["init_args"]["width"] == 8
    assert not any("test" in key for key in trial.last)
    names = [key for key in trial.last if key.rpartition("/")[2] == "val_loss"]
    losses = np.array([[row[name] for row in trial.history if name in row] for name in names])
    assert losses.shape == (4 if more else 1, 2)
    metric = sweep["metric"]["name"]
    *each_epoch, final = (row[metric] for row in trial.history if metric in row)
    assert len(each_epoch) == losses.size
    assert each_epoch[0] == pytest.approx(losses[0, 0])
    assert each_epoch[-1] == pytest.approx(final)
    is_last = not trial.config["selection"]["monitor"]
    assert final == pytest.approx((losses[:, -1] if is_last else losses.min(1)).mean())


def test_a_missing_login_is_reported_before_training(clips, tmp_path, monkeypatch):
    for name in ("WANDB_MODE", "WANDB_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("NETRC", str(tmp_path / "no-netrc"))
    words = ("--data.root", clips, "--out", tmp_path / "run", "--wandb", "eeg")
    assert "wandb login" in refusal("run", "classify", *words)
    assert not (tmp_path / "run").exists()


def test_a_failure_later_does_not_lose_the_run(clips, tmp_path, monkeypatch):
    def broken(*_, **__):
        raise wandb.Error("the service has gone")

    monkeypatch.setattr(wandb.Run, "log", broken)
    words = ("--data.root", clips, "--out", tmp_path / "run", "--wandb", "eeg", *BRIEF)
    assert seizurenet("run", "classify", *words).err.count("W&B failed") == 1
    assert metrics(tmp_path / "run")["window"]["n"] == 30


def test_online(clips, tmp_path, server, monkeypatch):
    monkeypatch.setenv("WANDB_FINISH_TIMEOUT", "20")
    words = ("--data.root", clips, "--out", tmp_path / "run", "--wandb", "eeg", *BRIEF)
    assert "Warning" not in seizurenet("run", "classify", *words).err
    assert server.logins == {"Basic " + base64.b64encode(b"api:" + b"a" * 40).decode()}
    ((name, run),) = server.runs.items()
    assert run["project"] == "eeg"
    assert [row["epoch"] for row in server.history if "val_loss" in row] == [0, 1]
    assert server.history[-1]["test/window/auc"] == metrics(tmp_path / "run")["window"]["auc"]
    assert "model.ckpt" in server.uploads
    assert f"model-{name}" in server.committed
    assert server.exit_codes == [0]


@pytest.mark.parametrize("step", ["__enter__", "__exit__"])
def test_a_server_that_is_away(step, clips, tmp_path, server, monkeypatch):
    for name in ("INIT", "FINISH", "HTTP"):
        monkeypatch.setenv(f"WANDB_{name}_TIMEOUT", "1" if step == "__enter__" else "3")
    usual = getattr(Tracker, step)
    monkeypatch.setattr(Tracker, step, lambda *given: server.close() or usual(*given))
    words = ("--data.root", clips, "--out", tmp_path / "run", "--wandb", "eeg", *BRIEF)
    printed = seizurenet("run", "classify", *words).err
    assert "so the run goes on offline" in printed
    assert "W&B failed" not in printed
    kept = to_sync(printed)
    assert kept.last["test/window/auc"] == metrics(tmp_path / "run")["window"]["auc"]
    assert [row["epoch"] for row in kept.history if "val_loss" in row] == [0, 1]
    assert kept.uploaded == {"model.ckpt"}
    assert kept.closed
