import numpy as np
import pytest
from scipy import signal
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GroupKFold, cross_val_score

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.registry import open_corpus
from seizurenet.corpora.simulated.readers import write_simulated
from seizurenet.corpora.simulated.simulator import DOUBLE_BANANA, Patient, Scalp
from seizurenet.corpora.summary import summarize_corpus
from seizurenet.errors import SeizureNetError


def sized(patients, minutes):
    return CorpusOptions(simulated_patients=patients, simulated_minutes=minutes)


def test_default_sizes():
    clips = summarize_corpus(None, "simulated")
    assert (clips["patients"], clips["simulated"]) == (12, True)
    assert clips["classes"] == {"background": 96, "spikes": 96, "seizure": 96}
    long = summarize_corpus(None, "simulated_long")
    assert (long["patients"], long["recordings"], long["hours"]) == (8, 16, 4)
    assert 0.02 < long["seizure_s"] / (4 * 3600) < 0.04


@pytest.mark.parametrize("minutes", [1, 4, 30, 600])
def test_seizures_lie_apart_and_inside(minutes):
    for entry in open_corpus(None, "simulated_long", options=sized(20, minutes)).entries:
        edges = [0, *(t for s in entry.seizures for t in (s.onset, s.end)), entry.duration_s]
        assert (np.diff(edges) > 0).all()
        assert "simulated" in entry.name


def test_a_patient_is_the_same_in_any_company():
    alone = open_corpus(None, "simulated", patients=["2"]).entries[0]
    among = {e.name: e for e in open_corpus(None, "simulated", options=sized(3, 1)).entries}
    np.testing.assert_array_equal(alone.open().read([0, 3]), among[alone.name].open().read([0, 3]))


def test_background_falls_with_frequency():
    samples = Scalp(Patient.draw(0), DOUBLE_BANANA, 60, [0]).samples()
    hertz, power = signal.welch(samples[0], 128)
    band = (hertz > 15) & (hertz < 60)
    assert -2 < np.polyfit(np.log(hertz[band]), np.log(power[band]), 1)[0] < -1
    assert 10 < samples.std() < 50


@pytest.mark.parametrize("number", range(3))
def test_a_seizure_slows_grows_and_spreads(number):
    scalp = Scalp(Patient.draw(number), DOUBLE_BANANA, 40, [0])
    background = scalp.samples()
    scalp.add_seizure(0, 40)
    seizure = scalp.samples() - background
    early, late = seizure[:, 128:768], seizure[:, -768:-128]
    strongest = early.std(axis=1).argmax()
    assert scalp.patient.focus in DOUBLE_BANANA[strongest]
    spectra = (signal.periodogram(part[strongest], 128) for part in (early, late))
    first, last = (np.average(hertz, weights=power) for hertz, power in spectra)
    assert last < 0.8 * first
    assert late[strongest].std() > 1.3 * early[strongest].std()
    assert (late.std(axis=1) > 15).sum() > (early.std(axis=1) > 15).sum()


def test_clips_are_learnable_across_patients_but_not_trivial():
    entries = open_corpus(None, "simulated", options=sized(12, 2.4)).entries
    windows = np.concatenate([np.split(e.open().read(range(4)), 4, axis=1) for e in entries])
    power = signal.welch(windows, 128, nperseg=128)[1]
    bands = np.log(np.add.reduceat(power, [1, 4, 8, 13, 30], axis=-1))
    score = cross_val_score(
        RandomForestClassifier(30, random_state=0),
        np.sort(bands, axis=1).reshape(len(windows), -1),
        np.repeat([entry.label for entry in entries], 4),
        groups=np.repeat([entry.patient for entry in entries], 4),
        cv=GroupKFold(4),
    ).mean()
    assert 0.6 < score < 0.98


def test_written_to_disk_it_is_the_same_and_still_says_simulated(tmp_path):
    made = open_corpus(None, "simulated_long", options=sized(2, 1))
    read = open_corpus(write_simulated(tmp_path, sized(2, 1)))
    assert (read.kind, read.simulated, read.title, read.notes) == ("events", True, made.title, ())
    for first, second in zip(made.entries, read.entries, strict=True):
        assert (first.name, first.patient) == (second.name, second.patient)
        assert [(s.onset, s.end) for s in first.seizures] == [
            (s.onset, s.end) for s in second.seizures
        ]
        np.testing.assert_allclose(*(e.open().read(range(18)) for e in (first, second)), atol=0.05)


@pytest.mark.parametrize("size", [(0, 5), (2, 0), (2, float("nan")), (2, 1e9)])
def test_impossible_sizes(size):
    with pytest.raises(SeizureNetError, match="simulated_"):
        open_corpus(None, "simulated_long", options=sized(*size))
