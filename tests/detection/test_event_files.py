from datetime import datetime

import edfio
import numpy as np
import pytest

from seizurenet.detection import event_files
from seizurenet.detection.scoring import score_events
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.files import write_edf_annotations, write_events
from seizurenet.io.recording import Event
from tests.corpora.test_seizure_times import record, spans
from tests.generated import write, write_chbmit, write_edf, write_events_file


def compare_files(*paths):
    comparisons, labels = event_files.compare_files(*paths)
    return comparisons, labels.notes


def events_file(path, onset=10, duration_s=600):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = "onset\tduration\teventType\trecordingDuration\n"
    path.write_text(f"{header}{onset}\t20\tsz\t{duration_s}\n")
    return path


def summary(comparisons):
    return [(c.recording, c.patient, [e.onset for e in c.hypothesis]) for c in comparisons]


def test_two_files(tmp_path):
    files = events_file(tmp_path / "a_events.tsv"), events_file(tmp_path / "b.tsv", 15, 500)
    (comparison,), (note,) = compare_files(*files)
    assert (comparison.reference[0].onset, comparison.hypothesis[0].onset) == (10, 15)
    assert comparison.duration_s == 600
    assert "500 s" in note


def test_flat_output_matches_a_nested_reference(tmp_path):
    for name in ("sub-01/ses-1/eeg/sub-01_run-0", "anna/night", "anna/day", "anna/._day"):
        events_file(tmp_path / "data" / f"{name}_events.tsv")
    for onset, name in enumerate(("sub-01_run-0_eeg", "night", "stray")):
        events_file(tmp_path / "data" / "out" / f"{name}_events.tsv", onset)
    comparisons, notes = compare_files(tmp_path / "data", tmp_path / "data" / "out")
    assert summary(comparisons) == [
        ("anna/day", "anna", []),
        ("anna/night", "anna", [1]),
        ("sub-01/ses-1/eeg/sub-01_run-0", "sub-01", [0]),
    ]
    assert len(notes) == 2
    assert "anna/day" in notes[0] and "no detections" in notes[0]
    assert "stray_events.tsv" in notes[1]


def test_a_shared_name_matches_by_path_or_not_at_all(tmp_path):
    for name in ("marked/a", "marked/b", "nested/b", "flat"):
        events_file(tmp_path / name / "night_events.tsv")
    comparisons, _ = compare_files(tmp_path / "marked", tmp_path / "nested")
    assert summary(comparisons) == [("a/night", "a", []), ("b/night", "b", [10])]
    with pytest.raises(SeizureNetError, match="several recordings are named night"):
        compare_files(tmp_path / "marked", tmp_path / "flat")


def test_the_duration_comes_from_either_file_or_the_edf(tmp_path):
    bare = events_file(tmp_path / "night_events.tsv", duration_s="n/a")
    assert compare_files(bare, events_file(tmp_path / "found.tsv"))[0][0].duration_s == 600
    with pytest.raises(SeizureNetError, match="recordingDuration"):
        compare_files(bare, bare)
    signal = edfio.EdfSignal(np.arange(450.0), 10, label="C3", physical_dimension="uV")
    edfio.Edf([signal]).write(tmp_path / "night.edf")
    assert compare_files(bare, bare)[0][0].duration_s == 45


@pytest.mark.parametrize(
    ("reference", "cause"),
    [("absent", "no such file"), ("a.tsv", "two events files or two"), (".", "holds no file")],
)
def test_bad_paths(tmp_path, reference, cause):
    events_file(tmp_path / "a.tsv")
    with pytest.raises(SeizureNetError, match=cause):
        compare_files(tmp_path / reference, tmp_path)


def test_labels_that_do_not_count_are_noted(tmp_path):
    (tmp_path / "found.tsv").write_text("onset\tduration\teventType\n10\t20\talarm\n")
    (comparison,), (note,) = compare_files(events_file(tmp_path / "a.tsv"), tmp_path / "found.tsv")
    assert not comparison.hypothesis
    assert "found.tsv" in note and "alarm" in note


def test_real_labels_score_perfectly_against_themselves(real_data):
    clips = real_data / "chbmit" / "clips"
    event = score_events(compare_files(clips, clips)[0])["event"]
    assert (event["reference"], event["f1"], event["delay_s"]) == (16, 1, 0)


def test_a_corpus_without_events_files_is_read_as_it_comes(tmp_path):
    write_chbmit(tmp_path / "chbmit", files=1, seconds=12, cases=(1, 21))
    events_file(tmp_path / "found/chb21_01_events.tsv", 7, 12)
    comparisons, _ = compare_files(tmp_path / "chbmit", tmp_path / "found")
    assert summary(comparisons) == [
        ("chb01/chb01_01", "chb01", []),
        ("chb21/chb21_01", "chb01", [7]),
    ]
    assert [(s.onset, s.end) for s in comparisons[1].reference] == [(6, 8)]


def test_a_seizure_across_two_files_is_one(tmp_path):
    for name, start, seizure in (("a", 0, (50, 60)), ("b", 60, (0, 15))):
        write_edf(tmp_path / f"data/p1/{name}.edf", ["C3"], 60, 16, start=start)
        write_events_file(tmp_path / f"data/p1/{name}_events.tsv", [seizure], 60)
    write_events_file(tmp_path / "found/b_events.tsv", [(2, 9)], 60)
    event = score_events(compare_files(tmp_path / "data", tmp_path / "found")[0])["event"]
    assert (event["reference"], event["true_positives"], event["delay_s"]) == (1, 1, 12)


@pytest.mark.parametrize("with_signals", [True, False])
def test_a_seizure_table_on_either_side(tmp_path, with_signals):
    data, found, start = tmp_path / "data", tmp_path / "data/found", datetime(2021, 3, 4, 14)
    for name, events in {"ann/a": [Event(5, 30)], "ann/b": [Event(50, 9)], "bo/a": []}.items():
        write_events(found / f"{name}_events.tsv", events, 100, start)
        if with_signals:
            record(data / f"{name}.edf", start=start)
    table = write(data / "Book1.csv", "patient,file,start,end\nann,a,14:00:05,14:00:35\nbo,a,1,9\n")
    marked, detected = [[(5, 35)], [], [(1, 9)]], [[(5, 35)], [(50, 59)], []]

    def sides(*paths):
        comparisons, _ = compare_files(*paths)
        return [spans(c.reference) for c in comparisons], [spans(c.hypothesis) for c in comparisons]

    assert sides(table, found) == sides(data, found) == (marked, detected)
    write(table, "patient,file,start,end\nann,a,5,35\nbo,a,1,9\n")
    assert sides(found, table) == (detected, marked)


def test_annotations_as_the_hypothesis_and_a_reference_outside(tmp_path):
    record(tmp_path / "a.edf+", start=(start := datetime(2021, 3, 4, 14)))
    write_edf_annotations(found := tmp_path / "out/a_annotations.edf", [Event(5, 30)], start)
    marked = write(tmp_path / "a_events.csv", "start,end\n14:00:05,14:00:35\n")
    for paths in (marked, found), (tmp_path, found.parent):
        (own,), _ = compare_files(*paths)
        assert spans(own.reference) == spans(own.hypothesis) == [(5, 35)]
    write(marked, "start,end\n15:00:05,15:00:35\n")
    with pytest.raises(SeizureNetError, match=r"'15:00:05'.*14:00:00"):
        compare_files(marked, found)
