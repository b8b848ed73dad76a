"""Channels, gaps and refusals, with files as amplifiers and headsets save them."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest

from seizurenet import SeizureNetError
from seizurenet.corpora.registry import is_corpus_file
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.channel_types import eeg_channels
from seizurenet.io.files import list_files
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions
from seizurenet.preprocessing.matching import Layout
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.preprocessing.summary import content_hash
from tests.generated import ELECTRODES, write_edf, write_zip

RANDOM = np.random.default_rng(1)
AT_200 = ReadOptions(sampling_rate=200)


def text(*columns, sign=","):
    return "".join(sign.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def wave(channels, samples):
    return RANDOM.normal(0, 30, (channels, samples)).round(2)


def eeg_of(recording):
    return [recording.channels[index].name for index in Layout.of(recording).eeg]


def shafts(*stems):
    return [f"{stem}{n}" for stem in stems for n in range(1, 9)]


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (shafts("TEMP", "PR", "ROC'"), ["ECG1", "ECG2", *shafts("DC")]),
        ([f"POL ACC{n}-ACC{n + 1}" for n in (1, 2, 3)], ["EMG1-EMG2"]),
        (shafts("F", "C", "P", "T", "O", "HIP", "A"), ["EKG"]),
        (["C3", "C4"], ["ACC1", "ACC2", "ACC3", "C3_impedance", "Quality C4"]),
        (["TP9", "AF7"], ["Right AUX", "Gamma_TP9", "PPG_IR", "Heart_Rate", "Optics1"]),
        (
            ["EEG.AF3", "EEG.Pz"],
            ["EQ.AF3", "POW.Pz.BetaL", "PM.Focus.Raw", "MOT.Q0", "EEG.MarkerHardware"],
        ),
        (["EEG 1", "EEG 2"], ["Accelerometer X", "Gyroscope Z", "Validation Indicator"]),
        (["EXG Channel 0"], ["Digital Channel 0 (D11)", "Not Used", "Marker Channel"]),
        (shafts("Analog "), []),
    ],
)
def test_which_names_are_eeg(eeg, others):
    assert eeg_channels(eeg + others, ["uV"] * len(eeg + others)) == list(range(len(eeg)))


@pytest.mark.parametrize(
    "table", ["sub-1/eeg/sub-1_task-a_run-2", "sub-1/eeg/sub-1_task-a", "task-a"]
)
def test_channels_tsv_outranks_names(tmp_path, saved, table):
    path = write_edf(
        tmp_path / "d/sub-1/eeg/sub-1_task-a_run-2_eeg.edf", [*ELECTRODES, "LOC1"], 2, 8
    )
    rows = ["Fp1\teog\tgood", "F3\tEEG\tBAD", "LOC1\tSEEG\tn/a"]
    saved(f"d/{table}_channels.tsv", "\n".join(["name\ttype\tstatus", *rows]))
    members = {p.relative_to(tmp_path).as_posix(): p.read_bytes() for p in tmp_path.rglob("*.*")}
    zipped = next(
        f for f in list_files(write_zip(tmp_path / "a.zip", members)) if f.suffix == ".edf"
    )
    recording = open_recording(path)
    assert eeg_of(recording) == eeg_of(open_recording(zipped)) == [*ELECTRODES[2:], "LOC1"]
    assert "F3" not in settle(Preprocessing(), [recording])[0].channels
    stored = Preprocessing(["Fp1", "F3"], sampling_rate=8)
    assert prepare(recording, stored).present == (True, True)
    assert prepare(recording, stored, flexible=True).present == (True, False)


def test_the_hash_does_not_follow_what_counts_as_eeg():
    samples = wave(5, 50)
    for names, hashed in (([*shafts("ACC")[:4], "C3"], 1), (["a", "b", "CQ_C3", "C4", "C3"], 5)):
        unnamed = ArrayRecording(samples[-hashed:], 10)
        assert content_hash(ArrayRecording(samples, 10, names)) == content_hash(unnamed)


def test_brainflow_with_lost_packets(saved):
    numbers, eeg = np.r_[0:700, 900:1500], wave(4, 1300)
    rest = np.zeros((8, 1300))
    path = saved(
        "a.csv", text(numbers % 256, *eeg, *rest, 1.7e9 + numbers / 200, rest[0], sign="\t")
    )
    recording = open_recording(path)
    np.testing.assert_allclose(recording.read(Layout.of(recording).eeg), eeg, rtol=1e-6)
    assert (recording.sampling_rate, recording.duration_s) == pytest.approx((200, 7.5))
    every = prepare(recording, Preprocessing([f"ch{n}" for n in range(1, 16)], sampling_rate=200))
    np.testing.assert_allclose(every.read()[1:5], eeg, rtol=1e-6)


def test_emotiv_testbench(saved):
    columns = np.vstack([np.arange(300) % 129, wave(2, 300), np.full((2, 300), 4)])
    top = "title:a, sampling:128, labels:COUNTER AF3 F7 GYROX CQ_AF3, chan:5, units:emotiv\n"
    recording = open_recording(saved("a.csv", top + text(*columns)))
    assert (eeg_of(recording), recording.sampling_rate) == (["AF3", "F7"], 128)
    assert content_hash(recording) == content_hash(ArrayRecording(columns, 128))


def test_marker_rows_are_no_samples(saved):
    eeg, start = wave(2, 600), datetime(2022, 5, 6, 7, 8, 9)
    times = [str(start + timedelta(seconds=n / 200, microseconds=1)) for n in range(600)]
    rows = text(times, *eeg).splitlines()
    rows.insert(400, f"{times[399]},,,/muse/elements/jaw_clench")
    recording = open_recording(
        saved("a.csv", "\n".join(["TimeStamp,RAW_AF7,RAW_AF8,Elements", *rows]))
    )
    np.testing.assert_allclose(recording.read([0, 1]), eeg, rtol=1e-6)
    assert Layout.of(recording).eeg_names == ["AF7", "AF8"]
    assert abs(recording.start - start) < timedelta(milliseconds=1)


NUMBERS = np.r_[0:2000, 3000:5000]


@pytest.mark.parametrize("stated", ["", "% Sample Rate = 200 Hz\n"])
@pytest.mark.parametrize(
    ("heading", "stamp", "slack_s"),
    [
        ("time_ms", lambda n: n * 5, 1e-6),
        ("time", lambda n: (n / 200).round(2), 0.011),
        ("timestamps", lambda n: 1.7e9 + n / 200 + RANDOM.normal(0, 0.002, len(n)), 0.02),
        ("time", lambda n: (n // 100 + 1) / 2 + n % 100 * 1e-5, 0.02),
        ("time_s", lambda n: n // 200, 0.1),
    ],
)
def test_a_pause_among_times_that_are_rounded_or_jitter(saved, stated, heading, stamp, slack_s):
    for numbers, starts in ((NUMBERS, [0, 15]), (np.arange(4000), [0])):
        path = saved("a.csv", f"{stated}{heading},C3\n" + text(stamp(numbers), *wave(1, 4000)))
        recording = open_recording(path)
        assert [s.start_s for s in recording.segments] == pytest.approx(starts, abs=slack_s)
        assert recording.segments[0].duration_s == pytest.approx(20 / len(starts), rel=0.002)


def test_a_counter_shows_lost_samples(saved):
    numbers = np.r_[0:300, 340:600]
    path = saved("a.csv", "Sample Index,C3\n" + text(numbers % 256, *wave(1, 560)))
    segments = open_recording(path, AT_200).segments
    assert [(s.start_s, s.duration_s) for s in segments] == [(0, 1.5), (1.7, 1.3)]


def test_brainvision_markers_keep_their_true_times(tmp_path, saved):
    pytest.importorskip("mne")
    wave(1, 1000).astype("<f4").tofile(tmp_path / "a.eeg")
    saved(
        "a.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20220506070800000000\n"
        "Mk2=New Segment,,401,1,0,20220506070900000000\n"
        "Mk3=Comment,seizure,501,200,0\nMk4=New Segment,,801,1,0\n",
    )
    path = saved(
        "a.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        "Ch1=Cz,,1,uV\n",
    )
    recording = open_recording(path)
    assert [(s.start_s, s.duration_s) for s in recording.segments] == [(0, 4), (60, 4), (64, 2)]
    assert [(e.onset, e.end) for e in recording.events if "seiz" in e.label] == [(61, 63)]
    assert "unknown length" in " ".join(recording.notes)
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(SeizureNetError, match=r"a\.eeg' is missing"):
        open_recording(path)


def test_eeglab_boundaries_and_epochs(tmp_path):
    pytest.importorskip("mne")
    from scipy.io import savemat

    events = np.array(
        [("boundary", 300.5, 500.0), ("sz", 401.0, 100.0)],
        [("type", object), ("latency", object), ("duration", object)],
    )
    places = np.array([("C3",), ("C4",)], [("labels", object)])
    eeg = {"data": wave(2, 600), "nbchan": 2, "pnts": 600, "trials": 1, "srate": 100.0, "xmin": 0}
    savemat(tmp_path / "a.set", {"EEG": eeg | {"chanlocs": places, "event": events}})
    recording = open_recording(tmp_path / "a.set")
    assert [(s.start_s, s.duration_s) for s in recording.segments] == [(0, 3), (8, 3)]
    assert (recording.events[-1].onset, recording.events[-1].end) == (9, 10)
    savemat(tmp_path / "b.set", {"EEG": eeg | {"chanlocs": places, "event": [], "trials": 3}})
    with pytest.raises(SeizureNetError, match="holds epochs"):
        open_recording(tmp_path / "b.set")


def test_fif_that_was_joined_or_averaged(tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["C3"], 100, "eeg")
    with mne.use_log_level("error"):
        raws = [mne.io.RawArray(wave(1, n) / 1e6, info) for n in (300, 200)]
        mne.concatenate_raws(raws).save(tmp_path / "a_raw.fif")
        mne.EvokedArray(wave(1, 50), info).save(tmp_path / "a-ave.fif")
    assert [s.duration_s for s in open_recording(tmp_path / "a_raw.fif").segments] == [3, 2]
    with pytest.raises(SeizureNetError, match="holds evoked"):
        open_recording(tmp_path / "a-ave.fif")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "a.edf",
            "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n",
            "git lfs pull",
        ),
        ("a.edf.gz", gzip.compress(b"0", mtime=0), "Unpack it"),
        ("a.eeg", b"EEG-1100C V01.00" + bytes(99), "Nihon Kohden"),
        ("a.mat", b"\x93NUMPY\x01\0" + bytes(200), r"end in \.npy"),
        ("a.csv", "onset,duration,label\n1,2,sz\n5,2,sz\n", "is an events file"),
    ],
)
def test_refusals_name_the_true_cause(saved, name, content, cause):
    with pytest.raises(SeizureNetError, match=cause):
        open_recording(saved(name, content))


def test_an_edf_under_another_extension(tmp_path):
    with pytest.raises(SeizureNetError, match=r"end in \.edf"):
        open_recording(write_edf(tmp_path / "a.dat", ["C3"], 2, 8))


@pytest.mark.parametrize("channels", [19, 128])
@pytest.mark.parametrize(
    "form", ["bare", "whole", "numbered", "rows", "rows under samples", "rows under times"]
)
def test_wide_tables(saved, channels, form):
    eeg, names = wave(channels, 300), [f"E{n + 1}" for n in range(channels)]
    eeg = abs(eeg).astype(int) if form == "whole" else eeg
    content = text(names, *eeg.T) if form.startswith("rows") else text(*eeg)
    header = {
        "numbered": names,
        "rows under samples": ["channel", *(f"s{n}" for n in range(300))],
        "rows under times": ["", *(str(n / 200) for n in range(300))],
    }.get(form)
    path = saved("a.csv", (",".join(header) + "\n" if header else "") + content)
    assert not is_corpus_file(path, AT_200)
    recording = open_recording(path, AT_200)
    np.testing.assert_allclose(recording.read(Layout.of(recording).eeg), eeg, rtol=1e-6)
    assert form in ("bare", "whole") or eeg_of(recording) == names
