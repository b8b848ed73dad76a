"""Finding the patients among the folders and names of a user's recordings."""

from pathlib import PurePosixPath

import pytest

from seizurenet.corpora.levels import find_patients
from seizurenet.corpora.registry import open_corpus
from tests.generated import write_edf, write_events_file


@pytest.mark.parametrize(
    ("paths", "patients"),
    [
        ("export/2021/Ann/a export/2021/Bo/a export/2022/Ann/b", "Ann Bo Ann"),
        ("ward7/Ann/x ward7/Bo/x", "Ann Bo"),
        ("train/Ann/a test/Bo/a", "Ann Bo"),
        ("site_A/101/a site_A/102/a site_B/201/a", "101 102 201"),
        ("Lyon/patient1/a Oslo/patient2/a Oslo/Patient_01/b", "Patient_01 patient2 Patient_01"),
        ("night1/Ann/a night2/Ann/a night2/Bo/a", "Ann Ann Bo"),
        ("Ann/2021-03-04/a Ann/2021-03-05/a", "Ann Ann"),
        ("Ann/p1/a Ann/p2/a Bo/p1/a", "Ann Ann Bo"),
        ("Ann/EEG0001/a Ann/EEG0002/a Bo/EEG0003/a", "Ann Ann Bo"),
        ("Ann/seizures/a Ann/interictal/b Bo/seizures/a", "Ann Ann Bo"),
        ("Ann/a Bo/video/eeg/a", "Ann Bo"),
        ("P01/left/a P01/right/a", "P01 P01"),
        ("ID07/left/a ID07/right/a", "ID07 ID07"),
        ("chb/chb01/a more/chb01/b rest/H01/a rest/MDD01/a", "chb01 chb01 H01 MDD01"),
        ("sub-A_run-1 sub-A_run-2 sub-B_run-1", "sub-A sub-A sub-B"),
        ("a/chb01_03 b/chb21_19 b/chb02_16", "chb01 chb01 chb02"),
        ("P1_night P2_night", "P1 P2"),
        ("raw/Ann/a sub-02/ses-1/a", "Ann sub-02"),
        ("Seizure1/a Seizure2/a", None),
        ("day1/a day2/a", None),
        ("edf/a edf/b", None),
        ("chb01_03 chb01_04", None),
        ("a Ann/b", None),
    ],
)
def test_patients(paths, patients):
    paths = [PurePosixPath(f"{path}.edf") for path in paths.split()]
    found = find_patients(paths)
    assert [found.of[path] for path in paths if found.of] == (patients or "").split()
    assert (patients.split()[0] if patients else "unknown") in found.how


def test_labels_in_a_tree_of_their_own_and_copies(tmp_path):
    for name in ("edf/Ann/a", "edf/Bo/a", "Derivatives/clean/Ann/a"):
        write_edf(tmp_path / f"{name}.edf", ["C3"], 10, 8)
    for name, onset in (("Ann", 1), ("Bo", 2), ("Cy", 3)):
        write_events_file(tmp_path / f"annotations/{name}/a_events.tsv", [(onset, 5)], 10)
    corpus = open_corpus(tmp_path)
    assert [(e.patient, e.seizures[0].onset) for e in corpus.entries] == [("Ann", 1), ("Bo", 2)]
    assert [item.patient for item in corpus.absent] == ["Cy"]
    assert "level 2" in corpus.patients_from
    assert any("copies" in note and "Derivatives" in note for note in corpus.notes)


def test_folders_with_strange_annotations_do_not_become_classes_in_silence(tmp_path):
    for name in ("Ann", "Bo"):
        write_edf(tmp_path / name / "a.edf", ["C3"], 10, 8, annotations=[(1, 5, "Ereignis")])
    assert "Ereignis" in " ".join(open_corpus(tmp_path).notes)
