import shutil
import tarfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from seizurenet import SeizureNetError
from seizurenet.data import EEGDataModule, Loading
from tests.commands import BRIEF, metrics, refusal, seizurenet
from tests.generated import write_edf, write_events_file


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """The ward's p0 is the clinic's P0. The home corpus has no seizure."""
    root = tmp_path_factory.mktemp("corpora")
    layouts = {
        "ward": ([f"p{n}" for n in range(6)], ["C3-P3", "C4-P4"], 256),
        "clinic": (["P0", "q1", "q2"], ["C3", "P3", "C4", "P4"], 200),
        "home": ([f"h{n}" for n in range(10)], ["C3-P3"], 128),
    }
    for corpus, (people, channels, rate) in layouts.items():
        for person in people:
            folder, seizures = root / corpus / person, [(20, 30)] * (corpus != "home")
            folder.mkdir(parents=True)
            write_edf(folder / f"{corpus}{person}.edf", channels, 40, rate, seizures)
            write_events_file(folder / f"{corpus}{person}_events.tsv", seizures, 40)
    with tarfile.open(root / "home.tar.bz2", "w:bz2") as archive:
        archive.add(root / "home", "home")
    shutil.rmtree(root / "home")
    return root


def module(root, loading=Loading(), **corpora):  # noqa: B008
    corpora = {"ward": {}, "clinic": {}, "home": {}} | corpora
    return EEGDataModule(root, corpora=corpora, any_channels=True, loading=loading)


def people(data, role):
    entries = data.prepared.entries
    return {entries[i].name.rpartition("/")[0] for i in data.fold.sides[role].runs["recording"]}


def test_a_corpus_is_set_aside_with_all_recordings_of_its_people(root):
    data = module(root, clinic={"role": "test"})
    assert people(data, "test") == {"clinic/P0", "clinic/q1", "clinic/q2", "ward/p0"}
    assert {name[:4] for name in people(data, "val")} == {"ward", "home"}
    assert "taken as the same people: p0" in " ".join(data.prepared.notes)


def test_ids_can_be_told_apart_or_joined(root):
    apart = {"role": "test", "patient_prefix": "c-", "same_people": {"q1": "p3"}}
    assert {n for n in people(module(root, clinic=apart), "test") if "ward" in n} == {"ward/p3"}


def test_other_corpora_add_only_the_share_that_they_give(root):
    data = module(root, clinic={"role": "val"}, home={"val": 0.3, "test": 0})
    assert Counter(name[:4] for name in people(data, "val")) == {"clin": 3, "ward": 1, "home": 3}
    assert {name[:4] for name in people(data, "test")} == {"ward"}


def test_weights_share_the_draws_of_each_class(root):
    data = module(root, Loading(True, 800), clinic={"role": "test"}, home={"weight": 3})
    indices = np.array([index for index, _ in data.train_dataloader().sampler])
    runs = data.fold.sides["train"].locate(indices)[0][["recording", "label"]].tolist()
    drawn = Counter((data.prepared.entries[index].source, label) for index, label in runs)
    assert drawn == {("ward", 1): 400, ("ward", 0): 100, ("home", 0): 300}


def test_from_the_command_line(root, tmp_path):
    words = ("run", "detector", "--data.root", root, "--out", tmp_path, *BRIEF)
    words += ("--data.corpora", "{ward: null, home: {}, clinic: clinic, other: {}}")
    assert "other: no such" in refusal(*words)
    words += ("--data.corpora.other", "null", "--data.corpora.clinic.role", "test")
    assert "--folds" in refusal(*words, "--folds", 2)
    seizurenet(*words)
    assert metrics(tmp_path)["data"] == "ward + home + clinic"
    assert pd.read_csv(tmp_path / "split.csv").groupby("patient")["role"].nunique().max() == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wieght": 2}, "Did you mean weight"),
        ({"weight": 0}, "above 0"),
        ({"role": "x"}, "or test"),
    ],
)
def test_bad_options(root, options, words):
    with pytest.raises(SeizureNetError, match=words):
        module(root, ward=options)


def test_a_tar_archive_stays_inside_the_cache(tmp_path):
    (tmp_path / "a.txt").write_text("1\n")
    with tarfile.open(tmp_path / "bad.tar", "w") as archive:
        archive.add(tmp_path / "a.txt", "../../outside.txt")
    assert "cannot be unpacked" in refusal("inspect", tmp_path / "bad.tar")
