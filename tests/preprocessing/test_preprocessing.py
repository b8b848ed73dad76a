import json
from dataclasses import asdict

import numpy as np
import pytest
import scipy.signal

from seizurenet import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.channel_types import eeg_channels
from seizurenet.io.channels import DOUBLE_BANANA, standard_names
from seizurenet.preprocessing import filters
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.preprocessing.summary import content_hash, summarize

OLD_NAMES = [
    "FP1",
    "F3",
    "C3",
    "P3",
    "O1",
    "F7",
    "T3",
    "T5",
    "FZ",
    "CZ",
    "PZ",
    "FP2",
    "F4",
    "C4",
    "P4",
    "O2",
    "F8",
    "T4",
    "T6",
]


def noise(channels, count=1000, seed=0):
    return np.random.default_rng(seed).normal(0, 30, (channels, count)).astype(np.float32)


def recording(names, rate=256):
    return ArrayRecording(noise(len(names)), rate, names)


def tone(hz, rate, seconds=400):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def whole(source, **settings):
    return prepare(source, settle(Preprocessing(**settings), [source])[0]).read()


def test_spellings():
    spelt = {"EEG FP1-REF": "Fp1", "T3-LE": "T7", "Cz..": "Cz", "01": "O1", "F4-Avg": "F4"}
    spelt |= {"EEG F7-T5": "F7-P7", "T8-P8-0": "T8-P8", "Pz (uV)": "Pz", "C3_A2": "C3-A2"}
    assert standard_names(list(spelt)) == list(spelt.values())
    assert standard_names(["T3", "T7"]) == ["T3", "T7"]
    assert standard_names(["01", "02", "03"]) == ["01", "02", "03"]


def test_what_is_eeg():
    others = ["EEG EKG1-REF", "LOC-ROC", "VNS", "PHOTIC-REF", "SPO2", "Status", "EOG left"]
    assert eeg_channels(["LA1", "2", *others], ["uV"] * 9) == [0, 1]
    assert eeg_channels([*OLD_NAMES, "1", "B", *others], ["uV"] * 28) == list(range(19))


@pytest.mark.parametrize("form", ["EEG {}-REF", "{}", "{}-CS2", "{}-Avg"])
def test_the_double_banana_is_derived(form):
    source = recording([form.format(name) for name in OLD_NAMES])
    settled, _ = settle(Preprocessing(montage="auto"), iter([source]))
    assert (settled.montage, settled.channels) == ("double_banana", list(DOUBLE_BANANA))
    samples = noise(19)
    np.testing.assert_array_equal(prepare(source, settled).read()[1], samples[5] - samples[6])
    assert Preprocessing(**json.loads(json.dumps(asdict(settled)))) == settled


def test_a_reversed_pair_is_negated():
    np.testing.assert_array_equal(whole(recording(["T5-T3"]), channels=["T7-P7"]), -noise(1))


def test_average_reference_leaves_out_the_ecg():
    expected = noise(4)[:3] - noise(4)[:3].mean(axis=0)
    got = whole(recording(["C3", "C4", "Cz", "ECG"]), montage="average")
    np.testing.assert_allclose(got, expected, atol=1e-4)
    with pytest.raises(SeizureNetError, match="referential"):
        whole(recording(["C3-P3", "C4-P4"]), montage="average")


def test_settling_takes_shared_channels_and_the_commonest_rate():
    corpus = [recording(["C3", "T3", "O1"]), recording(["o1", "T7", "C3"])]
    corpus.append(recording(["T7", "C3", "Fz"], 500))
    settled, notes = settle(Preprocessing(montage="auto"), corpus)
    assert settled == Preprocessing(["C3", "T7"], "as_recorded", 256)
    assert "O1, Fz" in notes[0]
    assert settle(Preprocessing(), corpus, flexible=True)[0].channels == ["C3", "T7", "O1"]
    np.testing.assert_array_equal(prepare(corpus[1], settled).read(), noise(3)[[2, 1]])
    with pytest.raises(SeizureNetError, match="share no EEG channel"):
        settle(Preprocessing(), [*corpus, recording(["P3", "P4"])])


def test_missing_channels():
    wanted = Preprocessing(["C3", "C4"], sampling_rate=256)
    with pytest.raises(SeizureNetError, match=r"Found: C4, O1\. Wanted: C3, C4"):
        prepare(recording(["C4", "O1"]), wanted)
    signal = prepare(recording(["C4", "O1"]), wanted, flexible=True)
    assert signal.present == (False, True)
    assert "missing: C3" in signal.notes[0]
    np.testing.assert_array_equal(signal.read(), [np.zeros(1000), noise(2)[0]])
    with pytest.raises(SeizureNetError, match="Found: O1, O2"):
        prepare(recording(["O1", "O2"]), wanted, flexible=True)


def test_position_counts_where_names_cannot():
    unnamed = ArrayRecording(noise(2), 256)
    assert settle(Preprocessing(), [unnamed])[0].channels == ["ch1", "ch2"]
    np.testing.assert_array_equal(whole(unnamed, channels=["C3", "C4"]), noise(2))
    np.testing.assert_array_equal(whole(recording(["Oz"]), channels=["ch1"]), noise(1))
    with pytest.raises(SeizureNetError, match="lacks"):
        whole(unnamed, channels=["C3", "C4", "Cz"])


@pytest.mark.parametrize(("rate", "target"), [(512, 256), (173.61, 256), (500, 173.61), (250, 256)])
def test_resampling_keeps_time_and_does_not_alias(rate, target):
    above = tone(0.6 * target, rate) if rate > 1.3 * target else 0
    got = whole(ArrayRecording(tone(11, rate) + above + 500, rate), sampling_rate=target)[0]
    np.testing.assert_allclose(got[50:-50], tone(11, target)[50:-50] + 500, atol=4e-3)


@pytest.mark.parametrize("settings", [{"bandpass_hz": [1, 35]}, {"bandpass_hz": [1, None]}])
def test_filters_keep_the_phase(settings):
    mixed = tone(10, 256) + tone(50, 256) + 2000 + np.linspace(0, 9, 102400)
    got = whole(ArrayRecording(mixed, 256), notch_hz=50, **settings)[0]
    np.testing.assert_allclose(got[999:-999], tone(10, 256)[999:-999], atol=0.01)


def test_chunks_do_not_change_the_samples(monkeypatch):
    source = ArrayRecording(noise(2, 40_000), 173.61)
    settings = Preprocessing(["ch1", "ch2"], "as_recorded", 256, (2, 40), 50)
    chunks = [prepare(source, settings).read(at, at + 9973) for at in range(0, 60_000, 9973)]
    np.testing.assert_array_equal(np.hstack(chunks), prepare(source, settings).read())
    monkeypatch.setattr("seizurenet.preprocessing.signal._LONGEST_BLOCK", 10**6)
    np.testing.assert_allclose(np.hstack(chunks), prepare(source, settings).read(), atol=1e-3)


@pytest.mark.parametrize("target", [256, 128, 512])
def test_a_bad_second_does_not_spread(target):
    samples = noise(2, 2560)
    samples[0, 512:768] = np.nan
    samples[0, 600] = np.inf
    got = whole(ArrayRecording(samples, 256), sampling_rate=target, bandpass_hz=(0.5, 40))
    bad = np.flatnonzero(np.isnan(got[0]))
    assert abs(bad[0] - 2 * target) <= 1 and abs(len(bad) - target) <= 1
    assert np.isfinite(got).sum() == got.size - len(bad)
    assert "NaN" in summarize(ArrayRecording(samples, 256))["notes"][0]


@pytest.mark.parametrize("count", [1, 2, 7])
def test_tiny_and_flat_recordings(count):
    flat = ArrayRecording(np.full(count, 7.0), 100)
    np.testing.assert_allclose(whole(flat, sampling_rate=256, notch_hz=50), 7)


def test_doubtful_input_is_noted():
    signal = prepare(
        ArrayRecording(noise(1) * 1e-6, 100), Preprocessing(["ch1"], sampling_rate=256)
    )
    assert "lower than" in signal.notes[0] and "look like volts" in signal.notes[1]


@pytest.mark.parametrize(
    "settings",
    [{"bandpass_hz": (40, 1)}, {"sampling_rate": 0}, {"montage": "banana"}, {"channels": []}],
)
def test_bad_settings(settings):
    with pytest.raises(SeizureNetError, match=next(iter(settings))):
        Preprocessing(**settings)


def test_the_hash_follows_the_content_alone():
    samples = np.round(noise(2, 70_000), 1)
    named = content_hash(ArrayRecording(samples, 256, ["C3", "C4"]))
    assert named == content_hash(ArrayRecording(samples[::-1] / np.float64(1e6), 256, unit="V"))
    assert named != content_hash(ArrayRecording(samples * 2, 256))
    assert named != content_hash(ArrayRecording(np.roll(samples, 1, axis=1), 256))


def test_summary():
    samples = noise(2, 150_000) + 1e4
    samples[1] = np.nan
    summary = json.loads(json.dumps(summarize(ArrayRecording(samples, 250)), allow_nan=False))
    first, second = summary["channels"]
    assert (summary["sampling_rate"], summary["duration_s"], second["std"]) == (250, 600, None)
    assert first["mean"] == pytest.approx(samples[0].mean(dtype=float))
    assert first["std"] == pytest.approx(samples[0].std(dtype=float))


@pytest.mark.parametrize(("up", "down"), [(1, 2), (2, 1), (16, 25), (5, 4), (1, 32)])
def test_resampling_by_matrix_is_scipys(up, down):
    samples = np.random.default_rng(0).normal(0, 20, (2, 3001)).astype(np.float32)
    taps = filters._resampling_taps(up, down)
    expected = scipy.signal.resample_poly(samples, up, down, axis=1, window=taps)
    found = filters._resample(samples, up, down)[:, : expected.shape[1]]
    np.testing.assert_allclose(found, expected, atol=1e-4)
