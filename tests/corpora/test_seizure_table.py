"""One table of seizures for all recordings, as labs keep it."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from seizurenet.corpora.combined import as_sources, open_corpora
from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.marks import open_marked, recordings_in
from seizurenet.corpora.registry import open_corpus
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import list_files
from seizurenet.io.recording import ReadOptions
from tests.corpora.test_seizure_times import record, spans
from tests.generated import write

STARTS = {
    "anna/day1": datetime(2021, 3, 4, 14),
    "anna/day2": datetime(2021, 3, 5, 14),
    "ben/day1": datetime(2021, 3, 4, 9),
    "ben/night": datetime(2021, 3, 4, 23, 59, 50),
}
SEIZURES = {
    "anna/day1": [(5, 35), (60, 70)],
    "anna/day2": [],
    "ben/day1": [],
    "ben/night": [(5, 35)],
}
PLAIN = "file,start,end|anna/day1.edf,5,35|anna/day1.edf,60,70|night.edf,5,35"


@pytest.fixture
def ward(tmp_path):
    for name, start in STARTS.items():
        record(tmp_path / "ward" / f"{name}.edf", start=start)
    return tmp_path / "ward"


def table(path, rows):
    return write(path, rows.replace("|", "\n") + "\n")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def seizures(root, **options):
    corpus = open_corpus(root, options=CorpusOptions(**options))
    assert not any(entry.ignored for entry in corpus.entries), corpus.notes
    return {entry.name: spans(entry.seizures) for entry in corpus.entries}


@pytest.mark.parametrize(
    "rows",
    [
        PLAIN,
        "Patient;Recording;Onset;Duration|anna;day1;00:00:05;30|anna;day1;01:00;10|ben;night;5;30",
        "END\tFile Name\tSTART\tSubject ID"
        "|35\tDAY1.EDF\t5\t Anna|70\tday1\t60\tANNA|35\tnight\t5\tben",
        r"path,start,end|D:\eeg\anna\day1.edf,5,35|./anna/day1,60,70|/mnt/ben/night.edf,5,35",
        "patient,file,start,end|anna,day1,5,35|,,60,70|,day2,,|ben,day1,-,-|,night,5,35",
        "patient,file,start,end|anna,,,|,day1,5,35|,day1,60,70|ben,,,|,night,5,35",
        "patient,file,start,end|anna,day_01.eeg,5,35|anna,1,60,70|ben,night.TRC,5,35",
        "Seizures 2021|ward 3,by KM||patient,file,Seizure start,Seizure end|,,hh:mm:ss,hh:mm:ss"
        "|anna,day1,14:00:05,14:00:35|anna,day1,14:01:00,14:01:10|ben,night,23:59:55,00:00:25"
        "|Total,,,70|Checked by two readers",
        "patient,date,start,end|anna,04.03.2021,14:00:05,14:00:35|anna,,14:01:00,14:01:10"
        "|ben,04.03.2021,23:59:55,00:00:25",
        "Seizure onset,duration"
        "|2021-03-04 14:00:05,30|2021-03-04 14:01:00,10|2021-03-04 23:59:55,30",
        "Name,EEG,Beginn,Ende|anna,day1,5,35|anna,day1,60,70|ben,night,5,35",
        "patient,file,start,end,type,notes|anna,day1,5,35,focal,left arm|anna,day1,60,70,GTCS,"
        "|anna,day2,no seizure,,,|ben,day1,,,none,no seizures|ben,night,5,35,FIAS,during sleep",
        "path,start,end,label|anna/day1,5,35,seizure|anna/day1,60,70,sz|ben/day1,5,9,artifact"
        "|anna/day2,0,0,|night,5,35,seizure",
        "file,n seizures,start 1,end 1,start 2,end 2"
        "|anna/day1,2,5,35,60,70|day2,0,,,,|night,1,5,35,,",
        "patient,file,Seizure,|,,Start,End|anna,day1,5,35|anna,day1,60,70|ben,night,5,35",
        "file,start,end,seizure start,seizure end|anna/day1,0,100,5,35|anna/day1,0,100,60,70"
        "|night,0,100,5,35",
        "patient,file,start,end|anna,1.0,5,35|anna,1.0,60,70|ben,night,5,35",
        "file,start_sample,n_samples|anna/day1,40,240|anna/day1,480,80|night,40,240",
        "file,File start,start,end"
        "|anna/day1,03:00:00,03:00:05,03:00:35|anna/day1,,03:01:00,03:01:10"
        "|night,12:00:00,12:00:05,12:00:35",
    ],
)
def test_forms_of_the_table(ward, rows):
    table(ward / "seizures.csv", rows)
    assert seizures(ward) == SEIZURES


@pytest.mark.parametrize("name", ["Book1.tsv", "labels/all.txt", "all_events.csv", "../times.csv"])
def test_places_of_the_table(ward, name):
    path = table(ward / name, PLAIN)
    assert seizures(ward, seizure_table=path) == SEIZURES
    if ".." not in name:
        assert seizures(ward) == SEIZURES
    if "/" not in name:
        assert seizures(path) == SEIZURES
    assert len(recordings_in(list_files(ward))) == 4


@pytest.mark.parametrize(
    ("column", "count"),
    [("label,focal,generalized", 2), ("description,left arm jerks,staring", 2), ("label,T1,T2", 0)],
)
def test_a_column_that_only_describes_seizures(ward, column, count):
    table(
        ward / "annotations.csv",
        "file,start,end,{}|day2,5,35,{}|night,5,35,{}".format(*column.split(",")),
    )
    assert sum(map(len, seizures(ward).values())) == count


def test_recordings_without_a_row_are_named(ward):
    table(ward / "seizures.csv", PLAIN + "|day2,,")
    (note,) = open_corpus(ward).notes
    assert "seizure-free" in note
    assert note.endswith("(1): ben/day1.edf.")


def test_a_table_for_one_patient_says_nothing_of_another(ward):
    table(ward / "anna/seizures.csv", "file,start,end|day1,5,35|day1,60,70")
    assert seizures(ward) == {name: own for name, own in SEIZURES.items() if "anna" in name}
    table(ward / "labels/ben.csv", "file,start,end|day1,,|night,5,35")
    assert seizures(ward) == SEIZURES


def test_workbooks(ward):
    head, seconds = ["Patient", "File", "Date", "Start", "End"], timedelta(seconds=1)
    workbook(
        ward / "lab.xlsx",
        Notes=[["Kept by the ward"]],
        Recordings=[head[:2] + head[3:], ["anna", "day2", 0, 100]],
        Seizures=[
            ["Seizures of 2021"],
            head,
            ["anna", "day1", date(2021, 3, 4), time(14, 0, 5), time(14, 0, 35), "a remark"],
            [None, None, None, time(14, 1), time(14, 1, 10)],
            ["ben", "night", date(2021, 3, 4), 86395 * seconds, 86425 * seconds],
        ],
    )
    assert seizures(ward) == SEIZURES
    workbook(
        ward / "lab.xlsx",
        anna=[head[1:2] + head[3:], ["day1", time(0, 0, 5), 35 * seconds], ["day1", 60, 70]],
        ben=[["Start", "Duration"], [datetime(2021, 3, 4, 23, 59, 55), time(0, 0, 30)]],
    )
    assert seizures(ward) == SEIZURES


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (
            "file,start,end|nigth.edf,5,35|day3,1,2",
            "line 2.*nigth.*Did you mean night.*line 3.*day3",
        ),
        ("file,start,end|day1.edf,5,35", "line 2.*2 recordings: anna/day1.edf, ben/day1.edf"),
        ("file,start,end|ben/day2.edf,5,35", "only anna/day2"),
        ("file,start,end|ben/night,5,35|carl/day2,5,35", "line 3"),
        ("patient,file,start,end|ben,night,5,35|carl,day2,5,35", "'day2' of 'carl'"),
        ("patient,file,start,end|ben,day2,5,35", "'day2' of 'ben'"),
        ("patient,start,end|anna,5,35", "fits 2 recordings"),
        ("patient,start,end|anna,14:00:05,14:00:35", "fits 2 recordings"),
        ("patient,start,end|anna,2021-03-09 14:00:05,14:00:35", "lies in no recording"),
        ("file,start,end|day2,15:00:05,15:00:35", "'15:00:05' on line 2.*14:00:00 to .*14:01:40"),
        ("file,start,end|day2,00:00:05,00:00:09|day2,14:00:40,14:00:50", "'14:00:40' on line 3"),
        ("file,start,end|day2,10;70,20;90", "seems to list seizures"),
        ("file,start,end|day2,soon,", "line 2 has 'soon'"),
    ],
)
def test_rows_that_do_not_fit_are_named(ward, rows, said):
    table(ward / "seizures.csv", rows)
    with pytest.raises(SeizureNetError, match=said):
        open_corpus(ward)


@pytest.mark.parametrize("row", ["?,?,,", ",,focal,", ",,,not yet reviewed"])
def test_a_seizure_without_times_leaves_no_background(ward, row):
    table(ward / "seizures.csv", f"file,start,end,type,notes|night,5,35,,|day2,{row}")
    entry = open_corpus(ward).entries[1]
    assert (entry.name, entry.seizures, spans(entry.ignored)) == ("anna/day2", (), [(0, 100)])


def test_other_rows_settle_how_a_time_is_meant(tmp_path):
    record(tmp_path / "a.edf", start=datetime(2021, 3, 4, 0, 1), seconds=200)
    record(tmp_path / "b.edf", start=datetime(2021, 3, 9, 14))
    table(tmp_path / "seizures.csv", "file,start,end|a,00:02:00,00:02:10|b,14:00:05,14:00:35")
    assert seizures(tmp_path) == {"a": [(60, 70)], "b": [(5, 35)]}


def test_the_table_names_the_patients_of_a_flat_folder(tmp_path):
    for name in "abc":
        record(tmp_path / f"{name}.edf")
    rows = "patient,file,start,end|X,a,5,35|x,b,5,35"
    table(tmp_path / "seizures.csv", rows)
    corpus = open_corpus(tmp_path)
    assert [entry.group for entry in corpus.entries] == ["X", "X", None]
    assert "No row names the patient of c.edf" in " ".join(corpus.notes)
    table(tmp_path / "seizures.csv", rows + "|Y,c,,")
    assert [entry.patient for entry in open_corpus(tmp_path).entries] == ["X", "X", "Y"]
    table(tmp_path / "seizures.csv", rows + "|Y,a,,")
    with pytest.raises(SeizureNetError, match="two patients"):
        open_corpus(tmp_path)


def test_bids_by_subject_session_and_run(tmp_path):
    names = [
        f"sub-0{p}/eeg/sub-0{p}_ses-0{s}_run-0{r}_eeg" for p in "12" for s in "12" for r in "12"
    ]
    for name in names:
        record(tmp_path / f"{name}.edf")
    table(tmp_path / "seizures.csv", "subject,session,run,onset,duration|2,1,2,5,30")
    assert seizures(tmp_path) == dict.fromkeys(names, []) | {names[5]: [(5, 35)]}  # noqa: RUF024


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("artifacts.csv", PLAIN),
        ("info.csv", "recording,start,duration|day2,2021-03-05 14:00:00,100"),
        ("new.csv", "recording,start_s,predicted|day2,0,seizure"),
    ],
)
def test_other_lists_are_no_seizures(ward, name, rows):
    table(ward / name, rows.replace("file", "recording"))
    assert open_corpus(ward).kind == "folders"


def test_a_manifest_with_lengths_stays_one(ward):
    table(
        ward / "clips.csv", "path,label,start,end|anna/day1.edf,seizure,0,9|ben/day1.edf,calm,0,9"
    )
    assert [entry.label for entry in open_corpus(ward).entries] == ["seizure", "calm"]


def test_an_events_file_outranks_a_table_unless_that_is_named(ward):
    path = table(ward / "seizures.csv", PLAIN)
    table(ward / "ben/night_events.tsv", "onset\tduration\teventType|0\t100\tbckg")
    assert seizures(ward) == SEIZURES | {"ben/night": []}
    assert "dropped" in " ".join(open_corpus(ward).notes)
    assert seizures(ward, seizure_table=path) == SEIZURES


def test_each_of_several_corpora_has_its_own_table(ward):
    path = table(ward.parent / "times.csv", PLAIN)

    def opened(source, **options):
        sources = as_sources({"ward": source})
        return open_corpora(
            sources, ward.parent, None, ReadOptions(), CorpusOptions(**options), None
        )

    assert [spans(e.seizures) for e in opened({"seizure_table": "times.csv"}).entries] == [
        *SEIZURES.values()
    ]
    with pytest.raises(SeizureNetError, match=r"corpora\.NAME\.seizure_table"):
        opened({}, seizure_table=path)


def test_one_recording_takes_only_its_own_rows(ward):
    options = CorpusOptions(seizure_table=table(ward / "seizures.csv", PLAIN))
    for name, own in SEIZURES.items():
        assert spans(open_marked(ward / f"{name}.edf", ReadOptions(), options)[1].events) == own
