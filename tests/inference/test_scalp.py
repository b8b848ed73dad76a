"""The shipped weights: on real EEG that they did not train on, and against each way to cheat."""

import csv
import io
import tarfile
from pathlib import Path

import edfio
import numpy as np
import pytest

import seizurenet
from benchmarks.scalp import counted
from seizurenet.inference.checkpoint import checkpoint_file
from seizurenet.io.recording import Event
from tests.commands import BRIEF, metrics, refusal
from tests.commands import seizurenet as command
from tests.generated import eeg, write_edf


@pytest.fixture(scope="module")
def scalp():
    return seizurenet.load("scalp")


def unpacked(archive, most):
    """(samples, rate, channel names, seizures) of its first recordings."""
    files = {}
    with tarfile.open(archive, "r|*") as members:
        for member in members:
            if member.isfile() and len(files) < 2 * most:
                files[member.name] = members.extractfile(member).read()
            elif member.isfile():
                break
    for name in [name for name in files if name[:-4] + "_events.tsv" in files]:
        edf, events = edfio.read_edf(files[name]), files[name[:-4] + "_events.tsv"].decode()
        rows = csv.DictReader(io.StringIO(events), delimiter="\t")
        seizures = [
            Event(float(r["onset"]), float(r["duration"])) for r in rows if r["eventType"] == "sz"
        ]
        samples = np.stack([signal.data for signal in edf.signals])
        yield samples, edf.signals[0].sampling_frequency, list(edf.labels), seizures


@pytest.fixture(scope="module")
def siena(real_data):
    """Validation data. Each is a first minute spliced to a seizure."""
    return list(unpacked(real_data / "scalp/siena.tar.bz2", 13))


def outcome(scalp, recordings, change=lambda samples, rate, names: samples, late_s=0):
    """Seizures found, and false alarms."""
    total = np.zeros(2, int)
    for samples, rate, names, seizures in recordings:
        samples = change(samples[:, round(late_s * rate) :].copy(), rate, names)
        table = scalp.detect(samples, sampling_rate=rate, channels=names)
        alarms = [Event(row.onset + late_s, row.duration) for row in table.itertuples()]
        total += counted(alarms, seizures)
    return total


@pytest.fixture(scope="module")
def found(scalp, siena):
    return outcome(scalp, siena)


def test_it_finds_most_of_siena_and_little_else(found, siena):
    assert len(siena) == 13
    assert found[0] >= 11
    assert found[1] <= 1


def hum(hertz):
    def change(samples, rate, names):
        # Hum that all electrodes share would cancel in a pair.
        phases = 2.4 * np.arange(len(samples))[:, None]
        return samples + 100 * np.sin(
            2 * np.pi * hertz * np.arange(samples.shape[1]) / rate + phases
        )

    return change


def flat(electrode):
    return lambda samples, rate, names: samples * (np.array(names) != electrode)[:, None]


CHANGES = {
    "a later start": ({"late_s": 37.3}, 8),
    "50 Hz": ({"change": hum(50)}, 8),
    "60 Hz": ({"change": hum(60)}, 8),
    "half the gain": ({"change": lambda samples, rate, names: samples / 2}, 12),
    "double the gain": ({"change": lambda samples, rate, names: samples * 2}, 12),
    **{f"{name} flat": ({"change": flat(name)}, 12) for name in ("T3", "F8", "Cz")},
}


@pytest.mark.parametrize("name", CHANGES)
def test_what_is_no_seizure_hardly_changes_those_found(name, scalp, siena, found):
    options, points = CHANGES[name]
    assert 100 * abs(outcome(scalp, siena, **options)[0] - found[0]) / len(siena) <= points


def test_channel_order_changes_nothing(scalp, siena):
    samples, rate, names, _ = siena[0]
    order = np.random.default_rng(0).permutation(len(names))
    for answer in (scalp.predict, scalp.detect):
        shuffled = answer(samples[order], sampling_rate=rate, channels=[names[i] for i in order])
        assert shuffled.equals(answer(samples, sampling_rate=rate, channels=names))
    assert all("-" in name for name in shuffled["channels"][0].split(","))


def test_splicing_two_peoples_quiet_eeg_raises_no_alarm(scalp, siena, real_data):
    for recordings in (siena, list(unpacked(real_data / "scalp/rest.tar.bz2", 8))):
        spliced = []
        # Neighbours in an archive are the same person; those half of it apart are not.
        for at, (first, rate, names, _) in enumerate(recordings):
            second, _, others, _ = recordings[at - len(recordings) // 2]
            rows = [[name.upper() for name in others].index(name.upper()) for name in names]
            minute = round(55 * rate)
            spliced.append((np.hstack([first[:, :minute], second[rows, :minute]]), rate, names, []))
        assert outcome(scalp, spliced).tolist() == [0, 0]


@pytest.mark.parametrize("hertz", [2.5, 3.7, 6.3])
def test_a_machines_steady_tone_raises_no_alarm(hertz, scalp, siena):
    def with_tone(samples, rate, names):
        turns = 2 * np.pi * hertz * np.arange(samples.shape[1]) / rate
        gains = np.random.default_rng(0).normal(0, 25, (len(samples), 1))
        return samples + gains * (np.sin(turns) + 0.3 * np.sin(2 * turns))

    quiet = [(each[:, : round(55 * rate)], rate, names, []) for each, rate, names, _ in siena]
    assert outcome(scalp, quiet, with_tone).tolist() == [0, 0]


def test_the_name_works_offline_until_a_file_takes_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(tmp_path / "night.edf", ["AF3", "F7", "FC5", "T7"], 60, 200)
    (tmp_path / "scalp").mkdir()  # A folder of data is no model.
    assert checkpoint_file(Path("scalp")).stat().st_size <= 5e6
    assert "Warning" not in command("detect", "scalp", "night.edf", "--out", "found").err
    assert "bckg" in (tmp_path / "found/night_events.tsv").read_text()
    assert command("predict", "scalp", "night.edf").table["start_s"].tolist() == list(range(60))
    (tmp_path / "scalp").rmdir()
    (tmp_path / "scalp").write_text("mine")
    assert "damaged" in refusal("predict", "scalp", "night.edf")


def test_training_can_start_from_it(nights, tmp_path):
    words = ("--data.root", nights, "--out", tmp_path, "--start_from", "scalp", *BRIEF)
    command("run", "detector", *words, "--model.learning_rate", 1e-6)
    assert metrics(tmp_path)["model"] == "ContextNet"
    ours, its = (
        seizurenet.load(at)._predictor.scorer.members[0].network.head for at in (tmp_path, "scalp")
    )
    assert ours.weight.detach().numpy() == pytest.approx(its.weight.detach().numpy(), abs=1e-4)


@pytest.mark.parametrize(
    ("names", "gain", "rate", "warning"),
    [
        (["LH1", "LH2"], 1, 128, "intracranial"),
        (["C3", "P3"], 1e-3, 128, "amplitude"),
        (["C3", "P3"], 0, 128, "flat"),
        (["C3", "P3"], 1, 50, "sampling rate"),
    ],
)
def test_it_warns_of_what_it_does_not_know(names, gain, rate, warning, scalp, caplog):
    scalp.predict(gain * eeg("odd", 2, 40 * rate, rate), sampling_rate=rate, channels=names)
    assert warning in caplog.text
