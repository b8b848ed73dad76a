import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seizurenet import SeizureNetError
from seizurenet.data import EEGDataModule, Stages, Windows, from_arrays
from seizurenet.data.preparation.classes import choose_classes
from seizurenet.data.splitting.groups import check_no_leak
from seizurenet.data.splitting.tables import split_table, window_table
from tests.generated import write_bonn


def arrays(labels, samples=200, **options):
    signals = np.random.default_rng(0).normal(0, 20, (len(labels), samples))
    return from_arrays(signals, labels, 100, **options)


def planned(data, folds=None, per_patient=False):
    plan = data.splitter.plan(folds, per_patient)
    return pd.concat([split_table(data.prepared, fold) for fold in plan]), plan


def test_folds_are_stratified_and_test_each_recording_once():
    data = EEGDataModule(arrays(["a"] * 40 + ["b"] * 10))
    table, plan = planned(data, 5)
    assert sorted(table.query("role == 'test'")["recording"]) == sorted(set(table["recording"]))
    assert table.groupby(["fold", "recording"]).size().max() == 1
    for fold in plan:
        assert fold.sides["test"].class_counts(2).tolist() == [8, 2]
        assert fold.sides["val"].class_counts(2).tolist() == [5, 1]


@pytest.mark.parametrize("folds", [None, 3, "all"])
def test_no_patient_is_on_two_sides(folds):
    data = EEGDataModule(arrays(list("ab") * 18, patients=np.repeat(list("pqrstu"), 6)))
    table, plan = planned(data, folds)
    assert table.groupby(["fold", "patient"])["role"].nunique().max() == 1
    assert (table.groupby("fold")["role"].nunique() == 3).all()
    assert len(plan) == {None: 1, 3: 3, "all": 6}[folds]


def test_the_check_catches_a_leak():
    data = EEGDataModule(arrays(list("ab") * 6))
    sides = data.fold.sides
    with pytest.raises(SeizureNetError, match="two sides"):
        check_no_leak(data.prepared, sides | {"test": sides["train"]})


def test_copies_under_other_names_stay_together():
    signals = np.random.default_rng(0).normal(0, 20, (10, 200))
    data = EEGDataModule(from_arrays(np.tile(signals, (2, 1)), list("ab") * 10, 100))
    table, _ = planned(data, 5)
    names = sorted(set(table["recording"]))
    original = table["recording"].map(lambda name: names.index(name) % 10)
    assert table.groupby(["fold", original])["role"].nunique().max() == 1
    assert data.prepared.flaws["Recordings with the same samples as another (duplicates)"] == 10


def test_a_given_split_is_followed_and_checked():
    corpus = arrays(list("ab") * 6, patients=np.repeat(list("pqrstu"), 2))

    def given(roles):
        entries = (replace(e, role=role) for e, role in zip(corpus.entries, roles, strict=True))
        return EEGDataModule(replace(corpus, entries=tuple(entries)), split="given")

    table, _ = planned(given(["train"] * 8 + ["test"] * 4))
    assert set(table.query("role == 'test'")["patient"]) == {"t", "u"}
    with pytest.raises(SeizureNetError, match=r"patients on two sides \(t\)"):
        planned(given(["train"] * 9 + ["test"] * 3))


def test_a_class_of_one_recording_is_trained_on_and_counted():
    data = EEGDataModule(arrays(["a"] * 10 + ["b"] * 10 + ["c"]))
    for fold in planned(data, 3)[1]:
        assert fold.sides["train"].class_counts(3)[2] == 1
    assert any("Class c is in only 1" in note for note in data.prepared.notes)


def test_too_few_patients_are_refused_with_a_way_out():
    with pytest.raises(SeizureNetError, match=r"--data\.split recording"):
        planned(EEGDataModule(arrays(list("ab") * 6, patients=list("pq") * 3 + list("qp") * 3)))


@pytest.mark.parametrize("split", ["recording", "window"])
def test_a_side_does_not_depend_on_the_classes_chosen(tmp_path, split):
    root, windows = write_bonn(tmp_path, 10), Windows(samples=1458, overlap=1 / 3, chain=True)
    tests = [
        planned(EEGDataModule(root, classes=classes, split=split, windows=windows))[0]
        .query("role == 'test' and recording.str.contains('S0')")
        .reset_index(drop=True)
        for classes in ("F-N-O-Z-S", "FN-S")
    ]
    pd.testing.assert_frame_equal(*tests)


def test_chained_bonn_has_the_papers_421_windows_a_set(real_data):
    windows = Windows(samples=1458, overlap=1 / 3, chain=True)
    data = EEGDataModule(real_data / "bonn/upf", classes="Z-S", split="window", windows=windows)
    assert data.prepared.windows.class_counts(2).tolist() == [421, 421]
    chain = np.concatenate([each.read()[:, 0] for each in data.prepared.recordings])
    runs, starts = data.fold.sides["test"].locate(np.arange(len(data.fold.sides["test"])))
    expected = [chain[at : at + 1458] for at in 4097 * runs["recording"] + starts]
    np.testing.assert_array_equal(
        data.dataset("test").read(np.arange(len(runs)))[0][:, 0], expected
    )


def test_a_model_a_patient_holds_out_whole_seizures(nights, tmp_path):
    root = shutil.copytree(nights, tmp_path / "data")
    for path in (root / "p04").glob("*night[01]*"):
        path.unlink()
    data = EEGDataModule(root, split="seizure", classes="preictal-ictal", stages=Stages(20, 20))
    _, plan = planned(data, "all", per_patient=True)
    assert [fold.patient for fold in plan] == ["p01"] * 3 + ["p02"] * 3 + ["p03"] * 3
    assert any("p04 is skipped: 1 seizures" in note for note in data.prepared.notes)
    tested = window_table(data.prepared, plan[0].sides["test"], 0)
    assert tested["recording"].nunique() == 1
    # Windows of 4 s on a grid from 0, wholly inside 70 to 90 s or 90 to 120 s.
    assert tested["start_s"].tolist() == [72, 76, 80, 84, 92, 96, 100, 104, 108, 112, 116]


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("FN-OZ-S", {"FN": ["F", "N"], "OZ": ["O", "Z"], "S": ["S"]}),
        ("ab-e", {"ZO": ["Z", "O"], "S": ["S"]}),
        ([["Z", "O"], "S"], {"ZO": ["Z", "O"], "S": ["S"]}),
        ({"well": "Z+O", "ill": ["S"]}, {"well": ["Z", "O"], "ill": ["S"]}),
    ],
)
def test_classes(wanted, expected):
    assert choose_classes(wanted, "ZONFS", dict(zip("ABCDE", "ZONFS", strict=True))) == expected


@pytest.mark.parametrize(
    ("wanted", "cause"), [("Z-Z", "twice"), ("Z", "one class"), ("Z-X", "'X'")]
)
def test_bad_classes(wanted, cause):
    with pytest.raises(SeizureNetError, match=cause):
        choose_classes(wanted, "ZONFS", {})
