"""What a DataModule's options mean for arrays and Epochs. None is ignored."""

import mne
import numpy as np
import pytest

from seizurenet import SeizureNetError
from seizurenet.data import EEGDataModule, ReadOptions, Windows, from_arrays

SIGNALS = np.random.default_rng(0).normal(0, 20, (24, 3, 256))
LABELS, PATIENTS = ["a", "b"] * 12, np.arange(24) // 2


def corpus(**options):
    return from_arrays(SIGNALS, LABELS, 128, patients=PATIENTS, **options)


def clips_in(data, role):
    return sorted(set(data.fold.sides[role].runs["recording"].tolist()))


def test_patients_keeps_only_those():
    data = EEGDataModule(corpus(), patients=np.array([1, 2, 3, 10]))
    assert {entry.patient for entry in data.prepared.entries} == {"1", "2", "3", "10"}


def test_a_unit_scales_the_samples():
    data = EEGDataModule(corpus(), reading=ReadOptions(unit="mV"), sampling_rate=128)
    assert pytest.approx(1000 * SIGNALS[0], rel=1e-5) == data.prepared.recordings[0].read(0, 256).T


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"sampling_rate": 256}, "sampling_rate=256"),
        ({"reading": {"encoding": "cp1250"}}, "encoding"),
        ({"corpus_options": {"label_column": "y"}}, "label_column"),
        ({"corpus": "bonn"}, "for files"),
        ({"patients": [99]}, "no patient '99'"),
        ({"patients": []}, "is empty"),
        ({"seizure_types": True}, "have no types"),
        ({"windows": {"lenght_s": 1}}, "Did you mean length_s?"),
        ({"windows": {"length_s": "long"}}, "length_s cannot be"),
    ],
)
def test_what_cannot_apply_is_refused(options, fault):
    with pytest.raises(SeizureNetError, match=fault):
        EEGDataModule(corpus(), **options).setup()


def test_a_dict_stands_for_a_group():
    one, other = (EEGDataModule(corpus(), windows=w) for w in (Windows(0.5), {"length_s": 0.5}))
    assert one.prepared.length == other.prepared.length == 64


def test_a_users_own_split_is_kept():
    data = EEGDataModule(corpus(split=["train"] * 14 + ["val"] * 4 + ["test"] * 6))
    assert [clips_in(data, role) for role in ("val", "test")] == [
        [14, 15, 16, 17],
        [*range(18, 24)],
    ]
    with pytest.raises(SeizureNetError, match="patients on two sides"):
        EEGDataModule(corpus(split=["train"] * 13 + ["test"] * 11)).setup()


def test_a_split_may_have_no_test_set_or_nothing_else():
    data = EEGDataModule(corpus(split="train"))
    assert len(clips_in(data, "train")) + len(clips_in(data, "val")) == 24
    assert clips_in(data, "val")
    with pytest.raises(SeizureNetError, match="no test data"):
        data.test_dataloader()
    data = EEGDataModule(corpus(split="test"))
    assert clips_in(data, "test") == [*range(24)]
    with pytest.raises(SeizureNetError, match="no train data"):
        data.setup()


def test_epochs_bring_their_names_rate_unit_and_labels():
    info = mne.create_info(["C3", "ECG", "C4"], 128, ["eeg", "ecg", "eeg"])
    events = np.column_stack([np.arange(24) * 300, np.zeros(24, int), [7, 9] * 12])
    epochs = mne.EpochsArray(SIGNALS * 1e-6, info, events, 0, {"rest": 7, "fit": 9}, verbose=False)
    prepared = EEGDataModule(from_arrays(epochs)).prepared
    assert (prepared.rate, prepared.preprocessing.channels) == (128, ["C3", "C4"])
    assert [entry.label for entry in prepared.entries[:2]] == ["rest", "fit"]
    assert pytest.approx(SIGNALS[1, [0, 2]], abs=1e-3) == prepared.recordings[1].read(0, 256).T
    with pytest.raises(SeizureNetError, match="their own channels and rate"):
        from_arrays(epochs, sampling_rate=256)
    with pytest.raises(SeizureNetError, match="unit='mV'"):
        EEGDataModule(from_arrays(epochs), reading={"unit": "mV"}).setup()
