"""Bonn, Bern-Barcelona and the UCI table."""

import pickle
import zipfile
from collections import Counter

import numpy as np
import pytest

from seizurenet.corpora.registry import open_corpus
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import ReadOptions
from tests.generated import write, write_bern, write_bonn


@pytest.mark.parametrize(
    ("packaging", "name"), [("upf", "N/N002"), ("ukbonn", "n/N/N002"), ("unpacked", "N/N002")]
)
def test_bonn_in_each_packaging(tmp_path, packaging, name):
    corpus = open_corpus(write_bonn(tmp_path / "a", 2, packaging=packaging))
    assert (corpus.kind, corpus.notes, corpus.label_order) == ("bonn", (), tuple("ZONFS"))
    assert corpus.label_aliases["C"] == "N"
    entry = pickle.loads(pickle.dumps({entry.name: entry for entry in corpus.entries}[name]))
    recording = entry.open()
    assert (entry.label, entry.patient, recording.notes) == ("N", None, ())
    assert (recording.channels[0].sampling_rate, recording.channels[0].unit) == (173.61, "uV")
    plain = write_bonn(tmp_path / "b", 2, "N", "unpacked") / "N" / "N002.TXT"
    np.testing.assert_array_equal(recording.read([0])[0], np.loadtxt(plain))


def test_bonn_subset_with_a_second_copy_and_a_stray_file(tmp_path):
    write_bonn(write_bonn(tmp_path, 2, "ZS"), 2, "Z", "unpacked")
    write(tmp_path / "plot.png", "x")
    corpus = open_corpus(tmp_path, reading=ReadOptions(sampling_rate=256))
    assert [entry.name for entry in corpus.entries] == ["S/S001", "S/S002", "Z/Z001", "Z/Z002"]
    assert corpus.label_order == ("Z", "S")
    notes = " ".join(corpus.notes)
    assert all(words in notes for words in ("twice (2)", "plot.png", "256 Hz was not used"))
    assert len(open_corpus(tmp_path / "S.zip").entries) == 2


def test_bonn_files_sorted_into_other_classes_take_those(tmp_path):
    write_bonn(tmp_path, 2, "ZS", "unpacked")
    (tmp_path / "Z").rename(tmp_path / "healthy")
    (tmp_path / "S").rename(tmp_path / "ictal")
    assert {entry.label for entry in open_corpus(tmp_path).entries} == {"healthy", "ictal"}


def test_a_labs_subject_s001_is_not_bonn(tmp_path):
    write(tmp_path / "S001.txt", "1\n2\n3\n")
    with pytest.raises(SeizureNetError, match="no labelled recordings"):
        open_corpus(tmp_path)


@pytest.mark.parametrize("zipped", [False, True])
def test_bern(tmp_path, zipped):
    corpus = open_corpus(write_bern(tmp_path, 2, 512, zipped))
    assert (corpus.kind, corpus.label_order) == ("bern", ("non_focal", "focal"))
    assert [entry.label for entry in corpus.entries] == ["focal"] * 2 + ["non_focal"] * 2
    recording = corpus.entries[0].open()
    assert (len(recording.channels), recording.named, recording.duration_s) == (2, False, 1)


@pytest.mark.parametrize("folder", ["bonn/upf", "bonn/ukbonn", "bonn"])
def test_real_bonn(real_data, folder):
    corpus = open_corpus(real_data / folder)
    assert Counter(entry.label for entry in corpus.entries) == dict.fromkeys("ZONFS", 100)
    assert corpus.entries[0].open().channels[0].n_samples == 4097


def test_real_bern(real_data):
    corpus = open_corpus(real_data / "bern")
    assert Counter(entry.label for entry in corpus.entries) == {"focal": 12, "non_focal": 13}
    expected = np.loadtxt(real_data / "bern" / "Data_F_Ind3009.txt", delimiter=",").T
    np.testing.assert_allclose(corpus.entries[0].open().read([0, 1]), expected, rtol=1e-6)


def test_real_uci_rebuilds_bonn(real_data):
    expected = {}
    for path in (real_data / "bonn" / "upf").iterdir():
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                expected[tuple(map(int, archive.read(name).split()[:4094]))] = name[0]
    corpus = open_corpus(real_data / "uci")
    assert (corpus.kind, corpus.notes, corpus.window_s) == ("uci", (), 178 / 173.61)
    assert {tuple(e.open().read([0])[0].tolist()): e.label for e in corpus.entries} == expected


def uci(path, rows, id_name=""):
    header = ",".join([id_name, *(f"X{k}" for k in range(1, 179)), "y"])
    lines = [f'"X{piece}.{name}",{f"{piece}," * 178}{y}' for piece, name, y in rows]
    return write(path / "data.csv", "\n".join([header, *lines]) + "\n")


@pytest.mark.parametrize("id_name", ["", "Unnamed: 0", "column_a"])
def test_uci_pieces_join_in_order_with_gaps_where_some_are_missing(tmp_path, id_name):
    rows = [(10, "V1.1", 1), (2, "V1.1", 1), (1, "V1.10", 5), (1, "V1.1", 1)]
    corpus = open_corpus(uci(tmp_path, rows, id_name))
    assert [(e.name, e.label) for e in corpus.entries] == [("V1.1", "S"), ("V1.10", "Z")]
    recording = corpus.entries[0].open()
    np.testing.assert_array_equal(recording.read([0])[0], np.repeat([1, 2, 10], 178))
    segments = np.array([(s.start_s, s.duration_s) for s in recording.segments])
    np.testing.assert_allclose(segments * 173.61 / 178, [(0, 2), (9, 1)])


def test_uci_with_other_labels_keeps_them(tmp_path):
    corpus = open_corpus(uci(tmp_path, [(1, "V1", 0), (1, "V2", 1)]))
    assert [entry.label for entry in corpus.entries] == ["0", "1"]


@pytest.mark.parametrize("second", [(1, "V1", 1), (2, "V1", 2), (2, "W", 1)])
def test_uci_that_contradicts_itself(tmp_path, second):
    with pytest.raises(SeizureNetError, match=r"data\.csv"):
        open_corpus(uci(tmp_path, [(1, "V1", 1), second]))
