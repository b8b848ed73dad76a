"""Several trainings at once."""

import json
import signal

import psutil
import pytest
import torch

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster import shares
from seizurenet.inference.checkpoint import Checkpoint
from tests.commands import BRIEF, finish, refusal, seizurenet, start
from tests.few_reports import one_report


def test_jobs_survive_ctrl_c_and_a_death_and_give_the_same_result(seeds_run, nights, tmp_path):
    out, trigger = tmp_path / "run", tmp_path / "trigger"
    place = {"trigger": str(trigger), "epoch": 1, "fold": "seed-1"}
    stopper = json.dumps([{"class_path": "tests.own_parts.StopOnce", "init_args": place}])
    words = ("run", "detector", "--data.root", nights, "--out", out, *BRIEF, "--baselines", "null")
    words += ("--seeds", 2, "--trainer.callbacks", stopper, "--test", "false", "--resume")

    process = start(*words, "--jobs", 2)
    assert any("seed-1: started" in line for line in process.stderr)
    started = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    stopped = finish(process)
    assert (stopped.status, "Traceback" in stopped.err) == (130, False)
    assert len(started) >= 2
    left = psutil.wait_procs(started, timeout=2)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in left)

    trigger.write_text("SIGKILL")
    assert "seed-1 failed (ended by SIGKILL" in refusal(*words, "--jobs", 2)
    assert [path.parent.name for path in out.rglob("metrics.json")] == ["seed-0"]

    with one_report(None):
        assert seizurenet(*words).err.count("Epoch ") == 1
    if not torch.cuda.is_available():  # A GPU does not repeat its own rounding.
        ours, alone = Checkpoint.read(out), Checkpoint.read(seeds_run)
        weights = [[member.weights for member in whole.members] for whole in (ours, alone)]
        torch.testing.assert_close(*weights, rtol=0, atol=0)
        assert ours.rule == alone.rule


@pytest.mark.parametrize(
    ("devices", "jobs", "parameters", "expected"),
    [
        ("auto", None, 109_000, [[0], [1], [2]]),
        ("auto", 1, 109_000, [[0]]),
        ("auto", None, 25_000_000, [[0, 1, 2, 3]]),
        ("auto", 2, 25_000_000, [[0, 1], [2, 3]]),
        (4, 1, 109_000, [[0, 1, 2, 3]]),
    ],
)
def test_three_trainings_share_four_gpus(devices, jobs, parameters, expected, monkeypatch):
    monkeypatch.setattr(shares, "devices_of", lambda _: [torch.device("cuda", n) for n in range(4)])
    monkeypatch.setattr(shares, "fitted", lambda trainer: trainer)
    found = shares.share_out({"devices": devices}, jobs, 3, parameters)
    assert [[device.index for device in job] for job in found.devices] == expected
    assert not found.is_here
    with pytest.raises(SeizureNetError, match="a GPU for each job, and there are 4"):
        shares.share_out({"devices": devices}, 5, 5, parameters)


@pytest.mark.parametrize("parameters", [0, 109_000, 25_000_000])
def test_threads_do_not_depend_on_the_jobs(parameters, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 16)
    monkeypatch.setattr(shares.job, "usable_cpus", lambda: 16)
    trainer = {"accelerator": "cpu", "devices": "auto"}
    assert len({shares.share_out(trainer, n, 8, parameters).threads for n in (None, 1, 2, 8)}) == 1
