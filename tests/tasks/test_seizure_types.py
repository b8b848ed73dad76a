"""Seizure types, on made-up EEG in which each type has a frequency of its own."""

import pandas as pd
import pytest
from sklearn.metrics import confusion_matrix, f1_score

from seizurenet.data import EEGDataModule
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.io.events.types import in_szcore, type_of
from tests import generated
from tests.commands import metrics, predictions, refusal, seizurenet
from tests.made_up import page_text

HERTZ = {"sz_foc_ia": 4, "sz_gen_nm": 11, "sz-gen-m-tonic": 22, "sz": 7}


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    """Six patients with three types each; the first also has a seizure without a type."""
    root = tmp_path_factory.mktemp("typed")
    for patient in range(6):
        for label, hertz in list(HERTZ.items())[: 3 + (patient == 0)]:
            path = root / f"p{patient}/p{patient}_{hertz}.edf"
            generated.write_edf(path, ["C3-P3", "C4-P4"], 70, 128, [(30, 50)], hertz=hertz)
            generated.write_events_file(
                path.with_name(f"{path.stem}_events.tsv"), [(30, 50)], 70, label
            )
    return root


@pytest.mark.parametrize(
    ("labels", "spelling"),
    [
        (["CPSZ"], "sz_foc_ia"),
        (["sz-gen-m-tonicClonic"], "sz_gen_m_tonicClonic"),
        (["Absence seizure"], "sz_gen_nm"),
        (["fnsz", "spsz", "cpsz"], "sz_foc"),
        (["tnsz", "tcsz"], "sz_gen_m"),
        (["fnsz", "gnsz"], "sz"),
        (["seiz"], "sz"),
        (["Seizure onset"], "sz"),
        (["Typ A"], "sz_typ_a"),
    ],
)
def test_types_are_spelt_as_szcore_does(labels, spelling):
    assert in_szcore(map(type_of, labels)) == spelling


def test_tusz_gives_its_types_merged_and_names_a_rare_one(tmp_path):
    generated.write_tusz(tmp_path, patients=4, files=3, seconds=36, types=("fnsz", "cpsz", "gnsz"))
    rare = next(tmp_path.rglob("aaaaaaaa_s001_t002.csv"))
    rare.write_text(rare.read_text().replace("gnsz", "absz"))
    data = EEGDataModule(
        tmp_path, seizure_types="only", classes="fnsz+cpsz-gnsz-absz", windows={"length_s": 2}
    )
    # Each seizure lasts 6 s.
    assert data.prepared.windows.class_counts(3).tolist() == [8 * 3, 3 * 3, 3]
    assert data.card.classes == ["fnsz+cpsz", "gnsz", "absz"]
    assert "Class absz is in only 1 patient(s)" in " ".join(data.prepared.notes)


def test_the_recipe_classifies_marked_seizures(typed, tmp_path):
    words = ("--model.network.encoder", "small", "--model.fine_tuning.frozen", 0)
    words += ("--trainer.max_epochs", 3, "--data.loading.windows_per_epoch", 256)
    shown = seizurenet(
        "run", "seizure-types", "--data.root", typed, "--out", tmp_path / "run", *words
    )
    table, scores = predictions(tmp_path / "run"), metrics(tmp_path / "run")
    assert scores["classes"] == ["sz_foc_ia", "sz_gen_m_tonic", "sz_gen_nm"]
    assert scores["split"] == "patient"
    assert table["start_s"].between(30, 46).all()
    pair = table["label"], table["predicted"]
    assert scores["window"]["weighted_f1"] == pytest.approx(f1_score(*pair, average="weighted"))
    assert scores["window"]["weighted_f1"] > 0.9
    assert scores["window"]["confusion"] == confusion_matrix(*pair).tolist()
    assert "weighted F1" in shown.out
    assert "1 of sz" in shown.err
    assert "Weighted F1" in page_text(tmp_path / "run/report.html")
    seizurenet("evaluate", tmp_path / "run", typed, "--out", tmp_path / "again")
    assert metrics(tmp_path / "again")["window"]["n"] == 6 * len(table)
    night = typed / "p0/p0_4.edf"
    assert "seizurenet predict" in refusal(
        "detect", tmp_path / "run", night, "--out", tmp_path / "x"
    )


def test_a_detector_names_each_events_type(typed, tmp_path):
    words = ("--data.seizure_types", "true", "--baselines", "null", "--data.augment", "null")
    words += ("--data.classes", "{focal: sz_foc_ia, other: [sz_gen_nm, sz_gen_m_tonic]}")
    words += ("--data.crops.length_s", 16, "--data.crops.channels", 2, "--trainer.max_epochs", 1)
    words += ("--data.loading.windows_per_epoch", 1200)
    run = tmp_path / "run"
    seizurenet("run", "context-detector", "--data.root", typed, "--out", run, *words)
    scores = metrics(run)
    assert scores["classes"] == ["background", "sz", "focal", "other"]
    assert scores["detection"]["event"]["sensitivity"] == 1
    patient = predictions(run)["patient"][0]
    seizurenet("detect", run, typed / patient, "--out", tmp_path / "found")
    for hertz, expected in ((4, "sz_foc_ia"), (22, "sz_gen")):
        (file,) = (tmp_path / "found").rglob(f"{patient}_{hertz}_events.tsv")
        assert list(pd.read_csv(file, sep="\t")["eventType"]) == [expected]
    seizurenet(
        "adapt", run, typed, "--data.patients", "p0", "--steps", 2, "--out", tmp_path / "new"
    )
    assert Checkpoint.read(tmp_path / "new").card.seizure_types["focal"] == ["sz_foc_ia"]


def test_seizures_without_types_are_refused(nights):
    assert "have no types" in refusal("run", "seizure-types", "--data.root", nights)
