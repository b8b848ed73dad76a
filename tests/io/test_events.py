from datetime import datetime

import edfio
import pytest

from seizurenet import SeizureNetError
from seizurenet.io.events.files import (
    read_events,
    write_edf_annotations,
    write_events,
)
from seizurenet.io.events.labels import is_seizure
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.recording import Event


def spans(events):
    return [(event.onset, event.end) for event in events]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\teventType\n61.5\t10\tsz\n0\tn/a\timpd\n",
        "Seizures of p1\n\n Start (s) ; END ;\n61,5;71,5;\n;;\n",
        "start end label\n00:01:01.5 0:01:11,5 focal seizure\n",
        "onset_ms,duration_ms\n61500,10000\n",
        "# duration = 99 secs\n#\nchannel,start_time,stop_time,label\nTERM,61.5,71.5,seiz\n",
        "onset,duration,kind\n61.5,10,seizure\n80,5,artifact\n",
        "onset,duration,seizure\n61.5,10,1\n80,5,0\n",
        "onset,duration,label\n61.5,,Seizure start\n71.5,,Seizure end\n",
    ],
)
def test_forms_of_one_seizure(saved, text):
    events = read_events(saved("a.csv", text)).events
    assert spans(find_seizures(events, 100, "a").seizures) == [(61.5, 71.5)]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "10\t20\tsz\n",
        "a,b\n1,2\n",
        "onset,duration\nsoon,2\n",
        "onset,duration\n1,5,2,5\n",
    ],
)
def test_what_cannot_be_parsed_is_an_error(saved, text):
    with pytest.raises(SeizureNetError, match=r"a\.tsv"):
        read_events(saved("a.tsv", text))


def test_labels():
    yes = ["sz", "sz_foc_ia_nm", "sz-gen", "Seizure 2", "gnsz", "ICTAL", "non-convulsive seizure"]
    no = ["bckg", "impd", "no seizure", "non-seizure", "preictal", "post-ictal", "seizure-free"]
    assert [label for label in yes + no + ["size", "nesz"] if is_seizure(label)] == yes


def test_union_and_edges():
    events = [Event(20, 5), Event(10, 30), Event(-2, 4), Event(95, 20), Event(200, 1)]
    found = find_seizures(events, 100, "a")
    seizures, notes = found.seizures, found.notes
    assert spans(seizures) == [(0, 2), (10, 40), (95, 100)]
    assert [sum(word in n for n in notes) for word in ("outside", "merged", "clipped")] == [1, 1, 2]


def test_writing(tmp_path):
    path, start = tmp_path / "a_events.tsv", datetime(2020, 1, 2, 3, 4, 5)
    write_events(path, [], 2, None)
    assert path.read_text().splitlines()[1] == "0.00\t2.00\tbckg\tn/a\tn/a\tn/a\t2.00"
    events = (Event(1.5, 2, "sz", ("=C3", "C4"), 0.75),)
    write_events(path, events, 60, start)
    assert path.read_text().endswith("1.50\t2.00\tsz\t0.75\t'=C3,C4\t2020-01-02 03:04:05\t60.00\n")
    assert (read_events(path).events, read_events(path).duration_s) == (events, 60)

    write_edf_annotations(tmp_path / "none.edf", [], None)
    write_edf_annotations(tmp_path / "a.edf", events, start)
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert edf.annotations == ((1.5, 2, "sz"),)
    assert (edf.startdate, edf.starttime) == (start.date(), start.time())


def test_real_bids_files(real_data):
    pd = pytest.importorskip("pandas")
    for path in (real_data / "bids").rglob("*.tsv"):
        table = pd.read_csv(path, sep="\t")
        if "onset" in table:
            found = [event.onset for event in read_events(path).events if is_seizure(event.label)]
            assert found == list(table.onset[table.eventType.str.startswith("sz")])
