import itertools
import logging
import os
import signal
import sys
import time
from collections import namedtuple
from dataclasses import replace

import numpy as np
import psutil
import pytest

from seizurenet.corpora.corpus import Entry
from seizurenet.data import Preprocessing
from seizurenet.data.preparation.cache import all_cached
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.runtime import parallel, progress
from tests.commands import refusal, seizurenet

SETTINGS = Preprocessing(["ch1", "ch2"], sampling_rate=100)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZURENET_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(parallel, "usable_cpus", lambda: 2)
    return tmp_path / "cache"


def samples(number, count=1000):
    return np.random.default_rng(number).normal(0, 30, (2, count)).astype(np.float32)


def entries(count, opened=lambda number: None, length=1000):
    def recording(number):
        opened(number)
        return ArrayRecording(samples(number, length), 100, ["ch1", "ch2"])

    return [
        Entry(str(n), lambda n=n: recording(n), "", duration_s=length / 100) for n in range(count)
    ]


@on_linux
def test_workers_make_each_recording_once_and_in_order(tmp_path):
    corpus = entries(
        9, lambda number: (tmp_path / f"opened-{number}-{os.getpid()}").touch(0o600, False)
    )
    for _ in range(2):
        for number, each in enumerate(all_cached(corpus, SETTINGS, False)):
            np.testing.assert_array_equal(each.read(990, 2000), samples(number).T[990:])
    openers = [path.name.split("-")[2] for path in tmp_path.glob("opened-*")]
    assert len(openers) == 9
    assert str(os.getpid()) not in openers


@on_linux
@pytest.mark.parametrize("message", ["is damaged", "lack of memory"])
def test_a_workers_failure_is_one_message(message):
    def fail(number):
        if number == 3 and "memory" in message:
            os.kill(os.getpid(), signal.SIGKILL)
        if number == 3:
            raise SeizureNetError("3.edf: is damaged.")

    before = psutil.Process().children()
    with pytest.raises(SeizureNetError, match=message):
        all_cached(entries(40, fail), SETTINGS, False)
    assert psutil.Process().children() == before


def test_too_little_space_is_found_before_any_work(cache, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(2e9))
    days = [replace(entry, duration_s=86400) for entry in entries(50)]
    with pytest.raises(SeizureNetError, match=r"need 3\.5 GB, and 2\.0 GB are free"):
        all_cached(days, SETTINGS, False)
    assert not cache.exists()


def test_a_log_gets_lines_of_progress(monkeypatch, caplog):
    monkeypatch.setattr(progress, "monotonic", itertools.count(0, 20).__next__)
    with caplog.at_level(logging.INFO, "seizurenet"):
        all_cached(entries(5), SETTINGS, False)
    assert caplog.messages == [
        "Preprocessing: 2 of 5, about 1 min left",
        "Preprocessing: 4 of 5, about 0 min left",
    ]


@on_linux
def test_a_random_window_reads_little_more_than_itself_from_the_disk():
    (recording,) = all_cached(entries(1, length=4_000_000), SETTINGS, False)
    with recording.path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    starts, length = np.random.default_rng(0).integers(0, 3_990_000, 20), 4608
    before = psutil.Process().io_counters().read_bytes
    wanted = sum(recording.read(start, start + length).nbytes for start in starts)
    if not (read := psutil.Process().io_counters().read_bytes - before):
        pytest.skip("this file system does not count what it reads")
    assert read < 3 * wanted


def test_pruning_goes_by_the_last_use(cache):
    corpus = entries(4, length=125_000)
    paths = [each.path for each in all_cached(corpus, SETTINGS, False)]
    for days, path in zip((50, 10, 40, 60), paths, strict=True):
        for file in (path, path.with_suffix(".json")):
            os.utime(file, (time.time() - days * 86400,) * 2)
    all_cached(corpus[:1], SETTINGS, False)
    (cache / "bonn").mkdir()
    (cache / "bonn" / "Z.zip").write_bytes(bytes(500_000))
    shown = " ".join(seizurenet("cache").out.split())
    assert "day 1 1.0 MB" in shown
    assert "earlier 2 2.0 MB bonn 0.5 MB" in shown

    assert "need --prune" in refusal("cache", "--keep-gb", 1)
    for words, kept in ((("--keep-days", 45), 3), (("--keep-gb", 0.0025), 2), ((), 0)):
        seizurenet("cache", "--prune", *words)
        assert [path for path in paths if path.exists()] == paths[:kept]
    assert (cache / "bonn" / "Z.zip").exists()
