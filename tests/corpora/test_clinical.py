"""CHB-MIT, Siena, TUSZ, Freiburg and BIDS."""

import json
from itertools import pairwise

import numpy as np
import pytest

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.published.chbmit_annotations import binary_times, clocks, read_summary
from seizurenet.corpora.registry import open_corpus
from seizurenet.corpora.summary import summarize_corpus
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from tests import generated
from tests.generated import write, write_edf

COUNTS = ("patients", "recordings", "seizures", "seizure_s", "missing")


def spans(events):
    return [(event.onset, event.end) for event in events]


def counts(root, **arguments):
    summary = json.loads(json.dumps(summarize_corpus(root, **arguments), allow_nan=False))
    return tuple(summary[key] for key in COUNTS)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("kind", "writer", "arguments"),
    [
        ("chbmit", generated.write_chbmit, {}),
        ("siena", generated.write_siena, {"files": 3}),
        ("tusz", generated.write_tusz, {"version": 2}),
        ("tusz", generated.write_tusz, {"version": 1.5}),
        ("freiburg", generated.write_freiburg, {}),
        ("bids", generated.write_bids, {}),
        ("events", generated.write_events_folder, {}),
        ("events", generated.write_events_folder, {"annotations": True}),
    ],
)
def test_each_layout_is_recognised_and_marks_its_seizures(tmp_path, kind, writer, arguments):
    root = writer(tmp_path, patients=2, seconds=12, **arguments)
    options = CorpusOptions(seizure_table=root / "seizures.txt" if kind == "freiburg" else None)
    corpus = open_corpus(root, options=options)
    assert (corpus.kind, corpus.is_clips) == (kind, False)
    assert not [note for note in corpus.notes if "left out" in note]
    assert counts(root, options=options) == (2, 2 * arguments.get("files", 4), 6, 12, 0)
    entry = next(entry for entry in corpus.entries if entry.seizures)
    assert spans(entry.seizures) == [(6, 8)]
    loud = entry.open().read([0]).reshape(12, -1).std(axis=1) > 60
    assert np.flatnonzero(loud).tolist() == [6, 7]
    chosen = open_corpus(root, options=options, patients=[entry.patient])
    assert {entry.patient for entry in chosen.entries} == {entry.patient}


def test_real_chbmit_annotations(real_data):
    root = real_data / "chbmit" / "annotations"
    assert counts(root) == (23, 686, 198, 11611, 686)
    disagreements = [note for note in summarize_corpus(root)["notes"] if "disagree" in note]
    assert "(1): chb24/chb24_21" in disagreements[0]
    assert binary_times((root / "chb01/chb01_03.edf.seizures").read_bytes()) == [2996, 3036]
    with pytest.raises(SeizureNetError, match="seizurenet download chbmit"):
        open_corpus(root)


def test_real_chbmit_clocks(real_data):
    starts = {}
    for path in (real_data / "chbmit" / "annotations").glob("*/*-summary.txt"):
        items = read_summary(File(path))
        starts |= clocks(items)
        timed = sorted((*starts[i.name], i.duration_s) for i in items if i.name in starts)
        for first, second in pairwise(timed):
            assert first[0] != second[0] or 0 <= second[1] - first[1] - first[2] < 86400
    assert len(starts) == 664
    assert starts["chb03_24.edf"][1] - starts["chb03_25.edf"][1] == 3608
    assert starts["chb03_26.edf"][1] - starts["chb03_24.edf"][1] == 3607
    assert starts["chb04_03.edf"][1] - starts["chb04_02.edf"][1] == 4 * 3600 + 8
    assert starts["chb17a_08.edf"][0] != starts["chb17b_57.edf"][0]


def test_real_chbmit_clips(real_data):
    corpus = open_corpus(real_data / "chbmit" / "clips")
    assert (corpus.kind, len(corpus.entries), corpus.notes) == ("events", 16, ())
    assert {entry.patient for entry in corpus.entries} == {"chb01", "chb02", "chb03"}
    assert spans(corpus.entries[0].seizures) == [(10, 50)]


def test_chbmit_quirks(tmp_path):
    generated.write_chbmit(tmp_path, seconds=12, cases=(1, 21, 24))
    entries = {entry.name[6:]: entry for entry in open_corpus(tmp_path).entries}
    assert [entries[f"chb01_0{k}"].clock for k in (1, 4)] == [("chb01", 86358), ("chb01", 86409)]
    assert (entries["chb21_01"].patient, entries["chb21_01"].clock[0]) == ("chb01", "chb21")
    assert (entries["chb24_04"].seizures, entries["chb24_01"].clock[1]) == ((), 0)
    for word in ("1", "01", "CHB01", 1, "21"):
        assert len(open_corpus(tmp_path, patients=[word]).entries) == 8
    with pytest.raises(SeizureNetError, match="Did you mean chb24"):
        open_corpus(tmp_path, patients=["chv24"])
    assert open_corpus(tmp_path / "chb24").entries[0].name == "chb24_01"


def test_chbmit_partial_copy(tmp_path):
    generated.write_chbmit(tmp_path, patients=2, seconds=12)
    (tmp_path / "chb01/chb01_02.edf").unlink()
    (tmp_path / "chb02/chb02-summary.txt").unlink()
    corpus = open_corpus(tmp_path)
    assert (len(corpus.entries), corpus.missing) == (3, 1)
    assert any("describes them (4)" in note for note in corpus.notes)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("in File: 1", "in File: 2"),
        ("Time:  8 seconds", "Time: 5 seconds"),
        ("Time: 6 seconds", "Time: six"),
        ("Seizure Start", "Seizure End"),
        ("File Name", "Name"),
        ("chb01_01.edf", "."),
        ("chb01_01.edf", ""),
        ("23:59:18", "23:79:18"),
    ],
)
def test_a_damaged_summary_is_refused(tmp_path, old, new):
    generated.write_chbmit(tmp_path, patients=1, files=1, seconds=12)
    edit(tmp_path / "chb01/chb01-summary.txt", old, new)
    with pytest.raises(SeizureNetError, match=r"chb01-summary\.txt"):
        open_corpus(tmp_path)


def test_real_siena_lists(real_data):
    assert counts(real_data / "siena") == (2, 7, 7, 70 + 54 + 60 + 74 + 67 + 123 + 107, 7)


@pytest.mark.parametrize(
    ("name", "registration", "start", "end", "header"),
    [
        ("PNO6-1.edf", "16.49.25", "16.49.31", "16.49.33", 60565),
        ("PN06.edf", "1 6.49.25", "16:49:31", "16:49.33", 0),
        ("PN06-.edf", "13.49.25", "16.49.31", "16.49.33 opure 16.49.32", 60565),
        ("PN06-1.edf", "16.49.25", "16.49.31", "17.49.33", 60565),
        ("PN06-1.edf", "16.49.20", "16.49.31 (CLINICAL ONSET)", "16.49.33", 60565),
        ("PN06-1.edf", "", "16.49.29 (CLINICAL); 16.49.31 (ELECTRIC ONSET)", "16.49.33", 60565),
    ],
)
def test_siena_typing_errors(tmp_path, name, registration, start, end, header):
    write_edf(tmp_path / "PN06/PN06-1.edf", ["EEG O1"], 12, start=header)
    text = f"PN06\nFile name: {name}\n"
    text += f"Registration start time: {registration}\n" if registration else ""
    text += f"Seizure n 1\nStart time: {start}\nEnd time: {end}\n"
    text += "Seizure n 2\nSeizure start time: 16.49.35\nSeizure end time: 16.49.36\n"
    write(tmp_path / "PN06/Seizures-list-PN06.txt", text)
    assert spans(open_corpus(tmp_path).entries[0].seizures) == [(6, 8), (10, 11)]


@pytest.mark.parametrize(
    ("version", "roles"), [(2, ["train", "val", "test"]), (1.5, ["train", "test", "train"])]
)
def test_tusz_splits_and_types(tmp_path, version, roles):
    generated.write_tusz(tmp_path, version, files=2, seconds=12, types=("gnsz", "fnsz"))
    corpus = open_corpus(tmp_path, options=CorpusOptions(seizure_types=["GNSZ"]))
    assert [role for _, role in sorted({(e.patient, e.role) for e in corpus.entries})] == roles
    marked = [(spans(entry.seizures), spans(entry.ignored)) for entry in corpus.entries[:2]]
    assert marked == [([(6, 8)], []), ([], [(6, 8)])]
    for name, message in (("gnzs", "Did you mean gnsz"), ("absz", "the types are fnsz, gnsz")):
        with pytest.raises(SeizureNetError, match=message):
            open_corpus(tmp_path, options=CorpusOptions(seizure_types=[name]))


def test_tusz_with_rows_or_files_missing(tmp_path):
    generated.write_tusz(tmp_path, patients=1, seconds=12)
    edit(next(tmp_path.rglob("*t003.csv_bi")), "TERM,0.0000,12.0000,bckg,1.0000\n", "")
    for pattern in ("*t000.csv_bi", "*t001.edf", "*t002.csv*"):
        for path in list(tmp_path.rglob(pattern)):
            path.unlink()
    corpus = open_corpus(tmp_path)
    assert [(e.name[-4:], spans(e.seizures)) for e in corpus.entries] == [
        ("t000", [(6, 8)]),
        ("t003", []),
    ]
    assert corpus.missing == 1
    assert any("no annotations" in note and "t002" in note for note in corpus.notes)


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("tse_bi", ""),
        ("tse_bi", "version = tse_v1.0.0\n\n0 nan seiz 1\n"),
        ("tse_bi", "version = tse_v1.0.0\n\n0 6 sei"),
        ("csv_bi", "# version = csv_v1.0.0\n"),
    ],
)
def test_damaged_tusz_annotations_are_not_seizure_free(tmp_path, ending, text):
    write(tmp_path / f"aaaaaaaa_s001_t000.{ending}", text)
    with pytest.raises(SeizureNetError, match=rf"t000\.{ending}"):
        summarize_corpus(tmp_path)


@pytest.mark.parametrize(
    "table",
    [
        "Patient 1\nInFokus1 G_A4\n010401ba_0007  2560  3584\n",
        "recording\tonset\tduration\teventType\n010401ba_0007\t10\t4\tsz\n",
    ],
)
def test_a_freiburg_seizure_runs_into_the_next_block(tmp_path, table):
    root = generated.write_freiburg(tmp_path / "data", patients=1, seconds=12)
    (root / "pat001Iktal/010401ba_0009_6.asc").unlink()
    corpus = open_corpus(
        root, options=CorpusOptions(seizure_table=write(tmp_path / "t.txt", table))
    )
    assert [(e.name, e.clock[1], spans(e.seizures)) for e in corpus.entries] == [
        ("pat001Iktal/010401ba_0007", 0, [(10, 12)]),
        ("pat001Iktal/010401ba_0008", 12, [(0, 2)]),
        ("pat001Interiktal/010401aa_0010", 0, []),
    ]
    assert corpus.entries[0].clock[0] == corpus.entries[1].clock[0] != corpus.entries[2].clock[0]
    assert any("six channels (5)" in note for note in corpus.notes)
    expected = np.loadtxt(root / "pat001Iktal/010401ba_0007_4.asc")
    np.testing.assert_array_equal(corpus.entries[0].open().read([3])[0], expected)


def test_freiburg_without_seizures_is_not_seizure_free(tmp_path):
    root = generated.write_freiburg(tmp_path, patients=2, files=1, seconds=6)
    with pytest.raises(SeizureNetError, match="seizure_table"):
        open_corpus(root)
    options = CorpusOptions(seizure_table=write(root / "seizures.txt", "010401ba_0007 10 900\n"))
    assert [entry.patient for entry in open_corpus(root, options=options).entries] == ["pat001"]
    write(root / "seizures.txt", "patient,filename,start\n1,010401ba_0007,10\n")
    with pytest.raises(SeizureNetError, match="line 2"):
        open_corpus(root, options=options)


def test_real_bids_sidecars(real_data):
    root = real_data / "bids" / "seizeit2"
    lines = [line for path in root.rglob("*_events.tsv") for line in path.read_text().splitlines()]
    lengths = [float(line.split("\t")[1]) for line in lines if "\tsz" in line]
    assert counts(root) == (3, 8, len(lengths), sum(lengths), 8)


def test_bids_types_nest_and_derivatives_stay_out(tmp_path):
    generated.write_bids(tmp_path, patients=1, files=1, seconds=12)
    generated.write_bids(tmp_path / "derivatives/clean", patients=1, files=1, seconds=12)
    corpus = open_corpus(tmp_path, options=CorpusOptions(seizure_types=["sz-foc"]), patients=["1"])
    assert [(e.patient, spans(e.seizures)) for e in corpus.entries] == [("sub-01", [(6, 8)])]


def test_an_empty_list_of_records_hides_nothing(tmp_path):
    write(generated.write_chbmit(tmp_path, patients=1, files=1, seconds=6) / "RECORDS", "")
    with pytest.raises(SeizureNetError, match="RECORDS: is empty"):
        open_corpus(tmp_path)
