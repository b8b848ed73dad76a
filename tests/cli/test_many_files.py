"""Folders, files that are done already, and ranks that share them."""

import shutil
import socket

import pandas as pd

from tests.commands import finish, metrics, predictions, refusal, seizurenet, start


def test_detect_does_only_what_is_new_or_changed(detector_run, nights, tmp_path):
    folder = shutil.copytree(nights / "p01", tmp_path / "p01")
    first, second, *_ = sorted(folder.glob("*.edf"))

    def done_anew(*more):
        words = ("detect", detector_run, folder, "--out", folder / "out", "--edf-annotations")
        lines = seizurenet(*words, *more).out.splitlines()
        assert len(lines) == 4
        return [line.partition(":")[0] for line in lines if "done already" not in line]

    assert len(done_anew()) == 4
    assert done_anew() == []
    first.touch()
    (folder / "out" / f"{second.stem}_annotations.edf").unlink()
    assert done_anew() == [str(first), str(second)]
    assert len(done_anew("--threshold", 0.9)) == 4
    (tmp_path / "empty").mkdir()
    assert "no recordings" in refusal("detect", detector_run, tmp_path / "empty", "--out", tmp_path)


def test_under_torchrun_a_bad_file_stops_no_other(detector_run, nights, tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    launcher = ("-m", "torch.distributed.run", "--nproc-per-node", 2)
    launcher += ("--master-addr", "127.0.0.1", "--master-port", port)
    # So large that one rank gets nothing else, and fails at once.
    (tmp_path / "bad.edf").write_bytes(bytes(10**7))
    words = ("detect", detector_run, nights, tmp_path / "bad.edf", "--out", tmp_path / "out")
    shown = finish(start(*words, launcher=launcher, GLOO_SOCKET_IFNAME="lo"))
    assert shown.status != 0
    assert shown.err.count("Error: " + str(tmp_path / "bad.edf")) == 1
    assert shown.out.count("event(s)") == len(list(tmp_path.glob("out/*_events.tsv"))) == 16


def test_slurms_tasks_share_the_files(detector_run, nights, tmp_path, monkeypatch):
    evaluate = ("evaluate", detector_run, nights, "--data.patients", "p01", "--out")
    seizurenet(*evaluate, tmp_path / "alone")
    monkeypatch.setenv("SLURM_NTASKS", "2")
    for rank in (0, 1):
        monkeypatch.setenv("SLURM_PROCID", str(rank))
        seizurenet("detect", detector_run, nights / "p01", "--out", tmp_path / "events")
        assert len(list(tmp_path.glob("events/*.tsv"))) == 2 * (rank + 1)
        seizurenet(*evaluate, tmp_path / "shared")
        assert len(list(tmp_path.glob("shared/recordings/*"))) == 2 * (rank + 1)
        assert (tmp_path / "shared/metrics.json").exists() == (rank == 1)
    pd.testing.assert_frame_equal(predictions(tmp_path / "shared"), predictions(tmp_path / "alone"))
    assert metrics(tmp_path / "shared") == metrics(tmp_path / "alone")
