import pickle
import subprocess
import sys
import tracemalloc
from datetime import datetime

import numpy as np
import pytest

from seizurenet import SeizureNetError
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import Event, ReadOptions, Segment
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.preprocessing.summary import summarize

DIGITAL = np.random.default_rng(0).integers(-1000, 1000, 200)
C3 = {"digital": DIGITAL}


@pytest.fixture
def edf(saved, edf_bytes):
    def make(signals=(C3,), options=None, **fields):
        path = saved("a.edf", edf_bytes(signals, **fields))
        return open_recording(path, options or ReadOptions())

    return make


@pytest.mark.filterwarnings("ignore")
def test_real_files_give_what_mne_gives(real_data):
    mne = pytest.importorskip("mne")
    paths = sorted((real_data / "edf").rglob("*.?df"))
    assert len(paths) >= 20
    for path in [*paths, real_data / "chbmit/excerpts/chb01_03_Seizure.edf"]:
        recording = open_recording(path)
        if "Hypnogram" in path.name:
            expected = mne.read_annotations(path.with_suffix(".edf"))
            assert not recording.channels
            assert [e.onset for e in recording.events] == list(expected.onset)
            assert [e.label for e in recording.events] == list(expected.description)
            assert summarize(recording)["duration_s"] == 86400
            continue
        read = mne.io.read_raw_bdf if path.suffix == ".bdf" else mne.io.read_raw_edf
        for rate in {channel.sampling_rate for channel in recording.channels}:
            own = [i for i, c in enumerate(recording.channels) if c.sampling_rate == rate]
            names = [recording.channels[index].name for index in own]
            raw = read(path, include=names, stim_channel=None, verbose="critical")
            assert raw.info["sfreq"] == pytest.approx(rate)
            theirs = raw.get_data()
            for index, name, ours in zip(own, names, recording.read(own), strict=True):
                row = raw.ch_names.index(name if name in raw.ch_names else f"{name}-0")
                scale = 1e6 if recording.channels[index].unit == "uV" else 1
                np.testing.assert_allclose(ours, theirs[row] * scale, 2e-7, 1e-6, err_msg=path.name)
        onsets = [event.onset for event in recording.events]
        np.testing.assert_allclose(onsets, raw.annotations.onset, atol=1e-5, err_msg=path.name)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("piece_bytes", [50, 500, 10**6])
def test_any_part_can_be_read(edf, bdf, piece_bytes, monkeypatch):
    monkeypatch.setattr("seizurenet.io.formats.edf._PIECE_BYTES", piece_bytes)
    recording = edf([C3, {"label": "C4", "digital": -DIGITAL}], n_records=4, bdf=bdf)
    recording = pickle.loads(pickle.dumps(recording))
    for start, stop in [(0, 200), (49, 51), (7, 163), (150, 999), (20, 20)]:
        expected = np.stack([-DIGITAL, DIGITAL])[:, start:stop] / 10
        np.testing.assert_allclose(recording.read([1, 0], start, stop), expected, atol=1e-5)


def test_repeated_and_dummy_channels(edf):
    dummy = {"label": "-", "digital": DIGITAL * 0, "dmin": 0, "dmax": 0}
    recording = edf([dummy, C3, {"digital": -DIGITAL}, dummy, C3 | {"label": "O1", "pmax": "?"}])
    assert [channel.name for channel in recording.channels] == ["C3"]
    np.testing.assert_allclose(recording.read([0])[0], DIGITAL / 10, atol=1e-5)
    assert "first is kept: C3" in recording.notes[1]
    assert "calibration are left out: O1" in recording.notes[0]


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("mV", 1000.0),
        ("V", 1000000.0),
        ("nV", 0.001),
        ("UV", 1),
        ("µV", 1),
        ("μV", 1),
        ("microV", 1),
        (b"\xb5V", 1),
        (b"\x83\xcaV", 1),
        (b"uV\x00\x00", 1),
    ],
)
def test_each_channel_is_scaled_by_its_own_unit(edf, unit, scale):
    recording = edf([C3, C3 | {"label": "C4", "unit": unit}], ReadOptions(unit="nV"))
    expected = [DIGITAL / 10, DIGITAL / 10 * scale]
    np.testing.assert_allclose(recording.read([0, 1]), expected, rtol=1e-6, atol=1e-8)


def test_a_missing_unit_is_noted_and_can_be_given(edf):
    bare = [C3 | {"unit": ""}]
    assert "--unit" in prepare(edf(bare), Preprocessing()).notes[0]
    np.testing.assert_allclose(edf(bare).read([0])[0], DIGITAL / 10, atol=1e-5)
    given = edf(bare, ReadOptions(unit="mV"))
    np.testing.assert_allclose(given.read([0])[0], DIGITAL * 100, atol=1e-2)


@pytest.mark.parametrize(
    "fields",
    [{"records": -1}, {"records": 1}, {"seconds": "1,0"}, {"size": 0}, {"date": "00.00.00"}],
)
def test_bent_headers(edf, fields):
    recording = edf([C3 | {"pmin": "-100,0", "pmax": "+1E2"}], **fields)
    assert recording.duration_s == 2
    np.testing.assert_allclose(recording.read([0])[0], DIGITAL / 10, atol=1e-5)


def test_a_file_cut_short_keeps_its_whole_records(saved, edf_bytes):
    recording = open_recording(saved("a.EDF", edf_bytes([C3], 4, time="04:05:06")[:-1]))
    assert (recording.duration_s, recording.start) == (3, datetime(2021, 3, 2, 4, 5, 6))
    assert "3 of its 4" in recording.notes[0]


def test_faster_ecg_does_not_resample_the_eeg(edf):
    recording = edf([{"label": "ECG", "digital": np.tile(DIGITAL, 2)}, C3])
    settled, _ = settle(Preprocessing(), [recording])
    assert (settled.channels, settled.sampling_rate) == (["C3"], 100)
    np.testing.assert_array_equal(prepare(recording, settled).read(0, 200), recording.read([1]))


def test_gaps_keep_true_times_and_filters_stay_inside(edf):
    tals = [
        b"+0.5\x14\x14",
        b"+1.5\x14\x14",
        b"+60.5\x14\x14\0+61\x151\x14sz\x14",
        b"+61.5\x14\x14",
    ]
    steps = [{"digital": np.repeat([100, 900], 200)}]
    recording = edf(steps, n_records=4, tals=tals, kind="EDF+D")
    assert recording.segments == (Segment(0, 2), Segment(60, 2))
    assert recording.events == (Event(60.5, 1, "sz"),)
    signal = prepare(recording, Preprocessing(["C3"], sampling_rate=64, bandpass_hz=(None, 10)))
    assert [(s.start_s, s.first, s.count) for s in signal.segments] == [(0, 0, 128), (60, 128, 128)]
    np.testing.assert_allclose(signal.read(0, 256)[0], np.repeat([10, 90], 128), atol=1e-4)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"tals": [b"+0\x14\x14", b"+1\x14\x14\0soon\x14seizure\x14"]}, "cannot be parsed"),
        ({"tals": [b"+5\x14\x14", b"+1\x14\x14"], "kind": "EDF+D"}, "out of order"),
        ({"n": 9999}, "limit"),
        ({"n": 900}, "cut short"),
        ({"version": "%PDF-1.4"}, "is a PDF"),
        ({"seconds": 0}, "--sampling-rate"),
        ({"seconds": "1e-20"}, "cannot be right"),
        ({"signals": [C3 | {"count": 99999999}]}, "cut short"),
        ({"signals": [C3 | {"dmax": -1000}]}, "amplitudes are unknown"),
    ],
)
def test_refusals_name_the_cause_and_never_the_patient(edf, fields, cause):
    with pytest.raises(SeizureNetError, match=cause) as refusal:
        edf(patient="Jane Doe", **fields)
    assert "Doe" not in str(refusal.value)


def test_the_patient_is_not_kept(edf):
    assert b"Doe" not in pickle.dumps(edf(patient="1 F X Jane_Doe", recording="Doe"))


def test_a_day_is_read_in_little_memory(saved, edf_bytes):
    signals = [{"label": f"E{n}", "digital": np.arange(256)} for n in range(32)]
    path = saved("day.bdf", edf_bytes(signals, 1, bdf=True, records=-1))
    with path.open("r+b") as file:
        file.truncate(256 * 33 + 86400 * 32 * 256 * 3)
    tracemalloc.start()
    recording = open_recording(path)
    recording.read(range(32), 10**7, 10**7 + 2560)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.duration_s == 86400
    assert peak < 5e6


def test_looking_at_an_edf_imports_nothing_heavy(saved, edf_bytes):
    code = (
        "import sys; from seizurenet.io.formats import registry as formats;"
        "from seizurenet.preprocessing import summary;"
        "summary.summarize(formats.open_recording(sys.argv[1]));"
        "assert not {'torch', 'scipy', 'pandas', 'mne', 'h5py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, saved("a.edf", edf_bytes([C3]))], check=True)
