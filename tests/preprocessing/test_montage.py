import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from seizurenet import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.channels import DOUBLE_BANANA
from seizurenet.preprocessing.montage import neighbour_pairs, position
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle

HEADSET = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
EIGHT = ["Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2"]
CAP = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]


def electrodes(pairs):
    return {name for pair in pairs for name in pair.split("-")}


def test_distances_between_electrodes_follow_a_real_caps():
    ours, theirs = pdist([position(name) for name in CAP]), pdist(list(CAP.values()))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.97


def test_sparse_caps_get_a_pair_for_each_electrode_and_dense_ones_the_double_banana():
    assert [len(neighbour_pairs(names)) for names in (HEADSET, EIGHT)] == [14, 8]
    assert neighbour_pairs(list(CAP)) == list(DOUBLE_BANANA)


@given(st.lists(st.sampled_from(sorted(CAP)), min_size=2, max_size=18, unique=True))
def test_every_electrode_is_paired_whatever_the_order(names):
    pairs = neighbour_pairs(names)
    assert electrodes(pairs) == set(names)
    assert len({frozenset(pair.split("-")) for pair in pairs}) == len(pairs)
    assert neighbour_pairs(names[::-1]) == pairs


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["EEG Cz-REF"], ["Cz"]),
        (["C3-A2", "C4-A1"], ["C3-A2", "C4-A1"]),
        (["T3-C3", "C3-CZ", "F7-FP1"], ["Fp1-F7", "C3-Cz", "T7-C3"]),
        (["LH1", "LH2"], ["LH1", "LH2"]),
    ],
)
def test_what_cannot_be_paired_is_used_as_recorded(names, expected):
    assert neighbour_pairs(names) == expected


def test_each_recording_fills_its_own_pairs_with_the_electrodes_differences():
    random = np.random.default_rng(0)
    layouts = (HEADSET, [name for name in CAP if name[0] in "FC"][:9], ["Pz", "Oz", "ECG"])
    samples = [random.normal(0, 20, (len(names), 256)) for names in layouts]
    recordings = [ArrayRecording(x, 128, names) for x, names in zip(samples, layouts, strict=True)]
    settled = settle(Preprocessing(montage="neighbours"), recordings[:2], True)[0]
    for names, recorded, recording in zip(layouts, samples, recordings, strict=True):
        signal, by_name = prepare(recording, settled, True), dict(zip(names, recorded, strict=True))
        rows = zip(signal.channels, signal.read(), strict=True)
        filled = {pair: row for pair, row in rows if row.any()}
        assert electrodes(filled) == set(names) - {"ECG"}
        assert not signal.notes
        for pair, row in filled.items():
            first, second = pair.split("-")
            assert row == pytest.approx(by_name[first] - by_name[second], abs=1e-4)
    with pytest.raises(SeizureNetError, match="no EEG channel"):
        prepare(ArrayRecording(samples[2][:1], 128, ["ECG"]), settled, True)
