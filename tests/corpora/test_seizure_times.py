"""Events files as labs write them, read against their recordings."""

from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.registry import open_corpus
from seizurenet.corpora.summary import summarize_corpus
from seizurenet.data.preparation.stages import Timelines
from seizurenet.data.settings import Stages
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import write_edf_annotations
from seizurenet.io.recording import Event, ReadOptions
from tests.generated import write, write_freiburg

# The 4th of March, ten seconds before midnight.
START = datetime(2021, 3, 4, 23, 59, 50)


def record(path, marks=(), start=START, seconds=100, rate=8):
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        [
            edfio.EdfSignal(
                np.sin(np.arange(seconds * rate)), rate, label="Cz", physical_dimension="uV"
            )
        ],
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(*mark) for mark in marks] or None,
    ).write(path)
    return path


def read(folder, table, name="a_events.csv", options=None, **header):
    record(folder / "Ann/a.edf", **header)
    write(folder / "Ann" / name, table.replace("|", "\n") + "\n")
    corpus = open_corpus(folder, options=CorpusOptions(**options or {}))
    (entry,) = corpus.entries
    return spans(entry.seizures), spans(entry.ignored), " ".join(corpus.notes)


def spans(events):
    return [(round(event.onset, 3), round(event.end, 3)) for event in events]


@pytest.mark.parametrize(
    "table",
    [
        "Start time,End time|23:59:55,00:00:25",
        "from,to|11:59:55 PM,12:00:25 AM",
        "Beginn;Ende|23.59.55;00.00.25",
        "onset,duration|23:59:55,00:30",
        "start,end|23:59:55,24:00:25",
        "start,stop|2021-03-04T23:59:55,2021-03-05T00:00:25",
        "start,stop|2021-03-04T23:59:55+02:00,2021-03-05T00:00:25+02:00",
        "start,stop|2021-03-05T00:59:55+01:00,2021-03-05T01:00:25+01:00",
        "start;end|04.03.2021 23:59:55,0;05.03.2021 00:00:25,0",
        "start,end|3/4/2021 11:59:55 PM,3/5/2021 12:00:25 AM",
        "start,end|04/03/21 23:59:55,05/03/21 00:00:25",
        "start,end|04-Mar-2021 23:59:55,05-Mar-2021 00:00:25",
        "start,end|2021/03/04 23:59:55,00:00:25",
        "date,start,end|2021-03-04,23:59:55,00:00:25",
        "start date,start time,end date,end time|04.03.2021,23:59:55,05.03.2021,00:00:25",
        "start,end|1614902395,1614902425",
        "onset (samples),duration (samples)|40,240",
        "sample_start,sample_end|40,280",
        "start_idx,stop_idx|40,280",
        "start_sample,n_samples|40,240",
        "onset_sample,duration|40,240",
        "start [ms],end|5000,35000",
        "onset,duration|5 s,0.5 min",
        "start,end|0:05,0:35",
        "onset,duration,description|1970-01-01 00:00:05,30.0,seizure|1970-01-01,1,eyes open",
        "start,end|1900-01-01 00:00:05,1900-01-01 00:00:35",
        "start,end|0 days 00:00:05,0 days 00:00:35",
        "Start (mm:ss),Clinical onset,End (mm:ss)|00:05,00:09,00:35",
        "start (min from start),duration (s)|0.083333,30",
        "start,duration|hh:mm:ss,[s]|23:59:55,30",
        "onset,duration,is_seizure|(sec),(sec),0/1|5,30,1",
        "onset_ms,duration_ms,label|ms,ms,text|5000,30000,sz",
        "date,start,end|DD.MM.YYYY,HH:MM:SS.fff,HH:MM:SS.fff|04.03.2021,23:59:55,00:00:25",
        "recording_start,start,end|08:00:00,08:00:05,08:00:35",
        "start,end|ms,ms|5000,35000|signed",
        "start,end|44259.99994213,44260.000289352",
        "time,annotation|23:59:55,Seizure onset|00:00:25,Seizure end|00:00:40,eyes open",
        "onset,description|5,sz start|35,sz end",
        "start,end,Seizure (y/n)|5,35,Y|40,50,N",
        "start,end,ictal|0,5,FALSE|5,35,TRUE",
        "start,end,label|5,35,1|40,50,0",
        "start,end,seizure_type,is_seizure|5,35,focal,1|40,50,focal,0",
        "seizure,start,end,notes|1,5,35,left arm jerks",
        "seizure_id,start,end,channel|1,5,35,Cz",
        "Seizure start,Seizure end,comment|5,35,no clinical signs",
        "start,end,seizure type|5,35,FIAS|40,50,PNES",
        "start,end,amplitude,side|5,35,120.5,left",
        "onset,duration,type,description|5,30,Comment,seizure|40,5,Comment,eyes closed",
        "onset,duration,trial_type,value|5,30,n/a,seizure",
        "onset,duration,label,remark|5,30,seizure,|40,5,seizure,false alarm",
        "onset,duration,label|5,30,seizure, no clinical signs",
        "onset,duration,label|5,30,sz|n/a,n/a,impd|50,-9,bckg|x,y,artifact",
    ],
)
def test_one_seizure_from_5_to_35_s(tmp_path, table):
    assert read(tmp_path, table)[:2] == ([(5, 35)], [])


@pytest.mark.parametrize(
    ("table", "doubtful", "said"),
    [
        ("start,end,artifact|5,35,1|40,50,0", [], "not understood"),
        ("start,end,seizure_free|5,35,1", [], "not understood"),
        ("onset,duration,value|5,30,1", [], "not understood"),
        ("start,end,Bemerkung|5,35,Augen zu", [], "Augen zu"),
        ("start,end,confirmed|5,35,no", [(5, 35)], "not confirmed"),
        ("start,end,label|5,35,n/a", [(5, 35)], "Ann/a"),
        ("start,end,is_seizure|5,35,|40,50,0", [(5, 35)], "line 2"),
        ("start,end|35,5", [(5, 100)], "ends before it starts"),
        ("start,end|35,", [(35, 100)], "no length"),
        ("onset,duration,label|0,5,bckg|n/a,9,sz", [(0, 100)], "line 3"),
    ],
)
def test_rows_that_are_no_seizure_are_reported(tmp_path, table, doubtful, said):
    seizures, ignored, notes = read(tmp_path, table)
    assert (seizures, ignored) == ([], doubtful)
    assert said in notes


def test_times_that_fit_as_elapsed_and_as_clock(tmp_path):
    header = {"start": datetime(2021, 3, 4, 1, 0), "seconds": 3 * 3600, "rate": 1}
    seizures, _, notes = read(tmp_path, "start,end|02:00:00,02:00:30", **header)
    assert (seizures, "start_clock" in notes) == ([(7200, 7230)], True)
    assert read(tmp_path, "start_clock,end|02:00:00,02:00:30", **header) == ([(3600, 3630)], [], "")


def test_a_code_is_a_seizure_once_it_is_named(tmp_path):
    table, options = "onset,duration,value|5,30,12|50,5,13", {"seizure_labels": ["12", "twelve"]}
    seizures, _, notes = read(tmp_path, table, options=options)
    assert (seizures, "No event has the label 'twelve'" in notes) == ([(5, 35)], True)


@pytest.mark.parametrize(
    "name",
    ["a.csv", "a.edf.csv", "a-annotations.txt", "A_Labels.tsv", "seizures.csv", "events.csv"],
)
def test_names_of_events_files(tmp_path, name):
    assert read(tmp_path, "start,end|5,35", name) == ([(5, 35)], [], "")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("start,end|11:59:55,12:00:25", "'11:59:55' on line 2.*12 h off"),
        ("start,end|23:59:55,00:00:25|01:00:00,01:00:20", "'01:00:00' on line 3.*1 h off"),
        ("start,end|2021-07-20 23:59:55,2021-07-21 00:00:25", "'2021-07-20 23:59:55'"),
        ("time,label|15:00:00,sz start", "'15:00:00'"),
        ("start,end|5000,35000", "'5000'.*milliseconds"),
        ("start,end|900,800", "800 s"),
    ],
)
def test_a_seizure_outside_its_recording_stops(tmp_path, table, said):
    with pytest.raises(SeizureNetError, match=said) as refusal:
        read(tmp_path, table)
    assert "from 2021-03-04 23:59:50 to 2021-03-05 00:01:30" in str(refusal.value)
    assert "outside" in read(tmp_path, table, options={"skip_outside_seizures": True})[2]


def test_seconds_past_the_end_beside_a_seizure_inside_are_reported(tmp_path):
    seizures, _, notes = read(tmp_path, "start,end|5,35|500,520")
    assert (seizures, "'500' on line 3" in notes) == ([(5, 35)], True)


def test_a_days_list_may_be_copied_beside_each_of_its_files(tmp_path):
    for name, hours in ("a", 0), ("b", 1):
        record(tmp_path / f"Ann/{name}.edf", start=START + timedelta(hours=hours))
        write(tmp_path / f"Ann/{name}_events.csv", "start,end\n01:00:00,01:00:20\n")
    assert [spans(entry.seizures) for entry in open_corpus(tmp_path).entries] == [[], [(10, 30)]]


@pytest.mark.parametrize(
    ("name", "start", "onset"),
    [
        ("a_annotations.edf", START, 5),
        ("a-Hypnogram.edf", None, 5),
        ("marks.edf", START - timedelta(seconds=60), 65),
        ("a_events.EDF", datetime(2024, 1, 2, 3), 5),
    ],
)
def test_annotations_in_a_file_of_their_own(tmp_path, name, start, onset):
    record(tmp_path / "Ann/a.edf")
    write_edf_annotations(tmp_path / "Ann" / name, [Event(onset, 30)], start)
    (entry,) = open_corpus(tmp_path).entries
    assert spans(entry.seizures) == [(5, 35)]


@pytest.mark.parametrize("name", ["a_events.csv", "a_annotations.txt", "a-annot.fif"])
@pytest.mark.parametrize("origin", [None, START.replace(tzinfo=UTC)])
def test_annotations_that_mne_saved(tmp_path, name, origin):
    mne = pytest.importorskip("mne")
    record(tmp_path / "a.edf")
    mne.Annotations([0, 5], [1, 30], ["eyes open", "seizure"], origin).save(tmp_path / name)
    assert spans(open_corpus(tmp_path).entries[0].seizures) == [(5, 35)]


@pytest.mark.parametrize("suffix", [".edf+", ".REC", ".bdf+"])
def test_any_extension_that_is_read_is_found(tmp_path, suffix):
    record(tmp_path / f"Ann/a{suffix}", [(5, 30, "sz")])
    record(tmp_path / f"Bob/b{suffix}")
    write(tmp_path / "Bob/b_events.csv", "start,end\n5,35\n")
    assert [spans(entry.seizures) for entry in open_corpus(tmp_path).entries] == [[(5, 35)]] * 2


def test_every_broken_file_is_named(tmp_path):
    for name in "abcd":
        record(tmp_path / f"{name}.edf")
        write(tmp_path / f"{name}_events.csv", "start,end\n5,35\n" if name != "c" else "x,y\n1,2\n")
    write(tmp_path / "a.edf", "0"), write(tmp_path / "d.edf", "0")
    with pytest.raises(SeizureNetError, match=r"3 files.*a\.edf, .*d\.edf: is too.*c_events\.csv"):
        open_corpus(tmp_path)


def test_annotations_in_a_code_page(tmp_path):
    path = record(tmp_path / "a.edf", [(5, 30, "x" * 7)])
    path.write_bytes(path.read_bytes().replace(b"x" * 7, "Приступ".encode("cp1251")))
    assert "--encoding" in " ".join(open_corpus(tmp_path).notes)
    options = CorpusOptions(seizure_labels=["приступ"])
    corpus = open_corpus(tmp_path, None, ReadOptions(encoding="cp1251"), options)
    assert spans(corpus.entries[0].seizures) == [(5, 35)]


def seizure_groups(corpus):
    timelines = Timelines(corpus.entries)
    return [
        span.name
        for entry in corpus.entries
        for seizure in entry.seizures
        for span in timelines.by_seizure(entry, Stages(0, 0))
        if span.start_s < seizure.end and seizure.onset < span.end_s
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([(90, 10, "sz")], [(0, 18, "sz")]),
        ([(90, 30, "sz")], []),
        ([(90, None, "sz start")], [(18, None, "sz end")]),
    ],
)
def test_a_seizure_across_two_files_is_one(tmp_path, first, second):
    record(tmp_path / "Ann/b.edf", first)
    record(tmp_path / "Ann/a.edf", [*second, (60, 5, "sz")], START + timedelta(seconds=102))
    corpus = open_corpus(tmp_path)
    assert [spans(e.seizures) for e in corpus.entries] == [[(0, 18), (60, 65)], [(90, 100)]]
    rest, other, beginning = seizure_groups(corpus)
    assert beginning == rest != other
    assert corpus.entries[0].group == corpus.entries[1].group is not None
    assert (summarize_corpus(tmp_path)["seizures"], corpus.notes) == (2, ())
    assert sum(count.count for count in corpus.labels) == len(first) + len(second) + 1


@pytest.mark.parametrize("later_s", [0, 600])
def test_files_that_do_not_follow_each_other_keep_their_seizures_apart(tmp_path, later_s):
    record(tmp_path / "Ann/a.edf", [(90, 10, "sz")])
    record(tmp_path / "Ann/b.edf", [(0, 18, "sz")], START + timedelta(seconds=later_s))
    assert len(set(seizure_groups(open_corpus(tmp_path)))) == 2


@pytest.mark.parametrize("rows", ["7 2560 3584", "7 2560 3072\n010401ba_0008 0 512"])
def test_a_freiburg_seizure_across_two_blocks_is_one(tmp_path, rows):
    root = write_freiburg(tmp_path / "data", patients=1, seconds=12)
    options = CorpusOptions(seizure_table=write(tmp_path / "t.txt", f"010401ba_000{rows}\n"))
    first, second = seizure_groups(open_corpus(root, options=options))
    assert first == second
