"""Events folders, class folders, manifests, tables and arrays."""

import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.arrays import from_arrays
from seizurenet.corpora.own.columns import unify
from seizurenet.corpora.patients import choose_patients
from seizurenet.corpora.registry import open_corpus
from seizurenet.corpora.summary import summarize_corpus
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import ReadOptions
from tests.generated import write, write_class_folders, write_edf, write_events_file

AT_100_HZ = ReadOptions(sampling_rate=100, unit="uV")
SIGNAL = "".join(f"{k % 7 * 10}\n" for k in range(200))


def signals(root, *names):
    for name in names:
        write(root / name, SIGNAL)
    return root


def facts(corpus, *fields):
    return [tuple(getattr(entry, field) for field in fields) for entry in corpus.entries]


def test_a_recording_without_events_is_not_seizure_free(tmp_path):
    for name in ("a.EDF", "b.edf"):
        write_edf(tmp_path / name, ["C3"], 20)
    write_events_file(tmp_path / "A_Events.TSV", [(2, 6), (4, 8), (18, 30), (40, 50)], 20)
    write_events_file(tmp_path / "c_events.tsv", [], 20)
    corpus = open_corpus(tmp_path)
    assert (facts(corpus, "name", "patient"), corpus.missing) == ([("a", None)], 1)
    assert [(s.onset, s.end) for s in corpus.entries[0].seizures] == [(2, 8), (18, 20)]
    assert any("no events file" in note and "b.edf" in note for note in corpus.notes)


def test_an_unknown_event_type_is_reported(tmp_path):
    write_edf(tmp_path / "a.edf", ["C3"], 20)
    write_events_file(tmp_path / "a_events.tsv", [(2, 6)], 20, "episode")
    assert "episode" in " ".join(open_corpus(tmp_path).notes)


def test_subfolders_stay_together_where_patients_are_unknown(tmp_path):
    for name in ("a", "p1/b"):
        write_edf(tmp_path / f"{name}.edf", ["C3"], 4)
        write_events_file(tmp_path / f"{name}_events.tsv", [], 4)
    assert facts(open_corpus(tmp_path), "patient", "group") == [(None, None), (None, "p1")]


def test_a_changed_file_or_option_changes_the_stamp(tmp_path):
    signals(tmp_path, "a/1.txt", "b/1.txt")
    before = facts(open_corpus(tmp_path), "stamp")
    assert not set(before) & set(facts(open_corpus(tmp_path, reading=AT_100_HZ), "stamp"))
    write(tmp_path / "a/1.txt", SIGNAL * 2)
    after = facts(open_corpus(tmp_path), "stamp")
    assert (before[0] == after[0], before[1] == after[1]) == (False, True)


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".npy"])
@pytest.mark.parametrize("zipped", [False, True])
def test_class_folders(tmp_path, suffix, zipped):
    root = write_class_folders(tmp_path / "outer" / "my eeg", 2, 2, suffix=suffix).parent
    for litter in (".DS_Store", "normal/Thumbs.db", "README.txt"):
        write(root / "my eeg" / litter, "x")
    if zipped:
        root = shutil.make_archive(tmp_path / "all", "zip", root)
    corpus = open_corpus(root, reading=ReadOptions(sampling_rate=128))
    assert (corpus.kind, corpus.notes) == ("folders", ())
    assert summarize_corpus(root)["classes"] == {"normal": 2, "seizure": 2}
    assert corpus.entries[0].open().duration_s == pytest.approx(2)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["a/x/1.txt", "b/2.txt"], [("a", None, None), ("b", None, None)]),
        (["a/P1/1.txt", "b/p1/1.txt"], [("a", "P1", None), ("b", "P1", None)]),
        (["p1/a/1.txt", "p2/b/1.txt"], [("a", "p1", None), ("b", "p2", None)]),
        (["test/a/1.txt", "train/A/1.txt"], [("a", None, "test"), ("a", None, "train")]),
        (["x.txt", "d/a/1.txt", "d/b/1.txt"], [("a", None, None), ("b", None, None)]),
    ],
)
def test_nested_class_folders(tmp_path, names, expected):
    assert facts(open_corpus(signals(tmp_path, *names)), "label", "patient", "role") == expected


def test_patient_folders_are_no_classes(tmp_path):
    with pytest.raises(SeizureNetError, match="are patients"):
        open_corpus(signals(tmp_path, "chb01/1.txt", "chb02/1.txt"))


def test_one_name_with_two_extensions(tmp_path):
    corpus = open_corpus(signals(tmp_path, "a/1.txt", "a/1.csv", "b/2.txt"))
    assert facts(corpus, "name", "group") == [("a/1 (1)", "a/1"), ("a/1 (2)", "a/1"), ("b/2", None)]


MANIFEST = [
    ["File Name", " Label", "Patient ID", "Rate", "Split"],
    ["eeg\\a.txt", "Seizure ", "007", "200", "Train"],
    ["C:\\Users\\me\\EEG\\B.TXT", "seizure", "007", "", "validation"],
    ["./eeg/c", "No  seizure", "8", "50 Hz", "test"],
    ["eeg/gone.txt", "no seizure", "8", "50", "test"],
]


@pytest.mark.parametrize("form", ["csv", "utf16", "xlsx", "file", "zip"])
def test_manifest(tmp_path, form):
    root = signals(tmp_path / "d", "eeg/a.txt", "eeg/b.txt", "eeg/c.txt", "eeg/extra.txt")
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in MANIFEST:
            book.active.append(row)
        book.save(root / "list.xlsx")
    else:
        sign, encoding = (";", "utf-16") if form == "utf16" else (",", "utf-8-sig")
        write(root / "list.csv", "\r\n".join(map(sign.join, MANIFEST)).encode(encoding))
    if form == "zip":
        root = shutil.make_archive(tmp_path / "all", "zip", root)
    corpus = open_corpus(root / "list.csv" if form == "file" else root, reading=AT_100_HZ)
    assert (corpus.kind, corpus.missing) == ("manifest", 1)
    assert facts(corpus, "name", "label", "patient", "role") == [
        ("eeg/a", "Seizure", "007", "train"),
        ("eeg/b", "Seizure", "007", "val"),
        ("eeg/c", "No seizure", "8", "test"),
    ]
    assert [entry.open().duration_s for entry in corpus.entries] == [1, 2, 4]
    assert form == "file" or "extra.txt" in " ".join(corpus.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,kind\na.txt,x\n", "label_column"),
        ("path,label\na.txt,x\nb.txt,\n", "line 3"),
        ("path,label\na.txt,x\n./a.txt,y\n", "lines 2 and 3"),
        ("path,label,split\na.txt,x,fold1\n", "train, val or test"),
        ("path,label,rate\na.txt,x,0\n", "rate"),
        ("path,label,patient\na.txt,x,p\nb.txt,x,\n", "line 3"),
        ("path,label\nnowhere.txt,x\n", "nowhere"),
    ],
)
def test_a_bad_manifest_is_refused(tmp_path, text, message):
    write(signals(tmp_path, "a.txt", "b.txt") / "list.csv", text)
    with pytest.raises(SeizureNetError, match=message):
        open_corpus(tmp_path)


def test_a_manifest_may_point_outside_its_folder(tmp_path):
    signals(tmp_path, "eeg/a.txt", "eeg/b.txt")
    text = f"path,kind,who\n../eeg/a.txt,x,1\n{tmp_path}/eeg/b.txt,y,2\n"
    manifest = write(tmp_path / "lists/m.csv", text)
    corpus = open_corpus(manifest, options=CorpusOptions(label_column="Kind"))
    assert {entry.label for entry in corpus.entries} == {"x", "y"}
    assert "not used (1): who" in corpus.notes[0]


def test_table(tmp_path):
    samples = np.arange(60).reshape(3, 20)
    frame = pd.DataFrame(samples).assign(
        age=30, Label=["a", "A ", "b"], subject=["p", "p", "q"], recording=1, split="train"
    )
    frame.to_csv(tmp_path / "t.csv")
    corpus = open_corpus(tmp_path, reading=AT_100_HZ)
    assert (corpus.kind, corpus.window_s) == ("table", 0.2)
    assert facts(corpus, "name", "label", "patient", "group", "role") == [
        ("t/row1", "a", "p", "p/1", "train"),
        ("t/row2", "a", "p", "p/1", "train"),
        ("t/row3", "b", "q", "q/1", "train"),
    ]
    np.testing.assert_array_equal([e.open().read([0])[0] for e in corpus.entries], samples)
    assert "not used (1): age" in corpus.notes[0]
    with pytest.raises(SeizureNetError, match="sampling_rate"):
        open_corpus(tmp_path)


def test_a_table_of_two_channels_in_millivolts(tmp_path):
    columns = [f"{name}_{k}" for k in range(16) for name in ("C3", "C4")]
    frame = pd.DataFrame([[1, 2] * 16] * 2, columns=columns).assign(y=[0, 1], fs=16)
    frame.to_csv(tmp_path / "t.csv", index=False)
    corpus = open_corpus(tmp_path / "t.csv", reading=ReadOptions(unit="mV"))
    recording = corpus.entries[0].open()
    assert [channel.name for channel in recording.channels] == ["C3", "C4"]
    np.testing.assert_array_equal(recording.read([0, 1]), [[1000] * 16, [2000] * 16])
    assert "optimistic" in corpus.notes[0]


def test_a_channel_a_column_is_no_window_a_row(tmp_path):
    frame = pd.DataFrame(np.ones((5, 32)), columns=[f"ch{k}" for k in range(32)]).assign(label=0)
    frame.to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(SeizureNetError):
        open_corpus(tmp_path, reading=AT_100_HZ)


def test_arrays():
    clips = [np.ones((2, 10)), np.zeros((2, 30)), np.ones((2, 20), int)]
    corpus = from_arrays(clips, np.array([0, 1, 0]), 10, recordings=list("aab"))
    assert facts(corpus, "label", "group") == [("0", "a"), ("1", "a"), ("0", "b")]
    assert [entry.open().duration_s for entry in corpus.entries] == [1, 3, 2]
    frame = pd.DataFrame(np.arange(24).reshape(12, 2))
    corpus = from_arrays(frame, pd.Series(range(12)), 2, patients=range(12), channels=["C3"])
    assert [entry.open().read([0])[0, 0] for entry in corpus.entries] == list(range(0, 24, 2))
    assert len({entry.stamp for entry in corpus.entries}) == 12


@pytest.mark.parametrize(
    "change",
    [
        {"signals": np.ones(2)},
        {"signals": []},
        {"signals": None},
        {"signals": np.ones((2, 100, 3))},
        {"signals": [np.ones((2, 9)), np.ones((3, 9))]},
        {"signals": [["a"], ["b"]]},
        {"labels": [0]},
        {"labels": [0, np.nan]},
        {"labels": np.eye(2)},
        {"split": ["train", "later"]},
        {"sampling_rate": 0},
        {"patients": ["p", None]},
        {"channels": ["a", "b"]},
    ],
)
def test_bad_arrays_are_refused(change):
    with pytest.raises(SeizureNetError):
        from_arrays(**{"signals": np.ones((2, 9)), "labels": [0, 1], "sampling_rate": 9} | change)


def test_a_short_patient_id_must_be_unambiguous():
    assert choose_patients(["1"], {"1", "01"}, "x") == {"1"}
    with pytest.raises(SeizureNetError, match="could be"):
        choose_patients(["1"], {"ctl01", "pat01"}, "x")


def test_roots_and_kinds_that_do_not_work(tmp_path):
    for arguments, message in [
        ((None,), "--data.root"),
        ((None, "chbmit"), "--data.root"),
        ((tmp_path / "nowhere",), "nowhere"),
        ((tmp_path,), tmp_path.name),
        ((tmp_path, "chbmti"), "Did you mean chbmit"),
        ((tmp_path, "simulated"), "would not be read"),
    ]:
        with pytest.raises(SeizureNetError, match=message):
            open_corpus(*arguments)


def test_the_registry_imports_nothing_heavy():
    code = (
        "import sys, seizurenet.corpora.download, seizurenet.corpora.summary;"
        "sys.exit(str({'torch', 'pandas', 'scipy', 'mne'} & set(sys.modules) or '') or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_manifest_under_a_relative_root(tmp_path, monkeypatch):
    monkeypatch.chdir(signals(tmp_path, "d/a.txt"))
    write(tmp_path / "d/m.csv", "path,label\na.txt,x\n")
    assert open_corpus("d").notes == ()


def test_notes_in_prose_are_no_manifest(tmp_path):
    write(signals(tmp_path, "a/1.txt", "b/1.txt") / "notes.txt", 'Each file, "class\nor seizure')
    corpus = open_corpus(tmp_path)
    assert corpus.kind == "folders"
    assert "notes.txt" in corpus.notes[0]


def test_spellings_of_one_label():
    assert set(unify(["éveil", "éveil", "E\u0301veil ", "éｖｅｉｌ"])) == {"éveil"}
    assert unify(["1.0", "1", "1.10", "01"]) == ["1", "1", "1.10", "01"]
