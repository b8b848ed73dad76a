"""The output folder: names, stops, corrections, and what earlier releases left."""

import errno
import json
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from seizurenet.cli.main import execute
from seizurenet.io.events.files import read_events, write_edf_annotations
from seizurenet.io.recording import Event
from seizurenet.review import batch
from tests.commands import finish, seizurenet, start
from tests.generated import write, write_events_file
from tests.made_up import page_text


def onsets(table):
    return [round(event.onset, -1) for event in read_events(table).events if event.label == "sz"]


def tables(shown):
    """By recording, where the command says that its events are."""
    found = re.findall(r"^(.*?): .*?\. (.*_events\.tsv)  ", shown.out, re.M)
    return {Path(file): Path(table) for file, table in found}


def correct(table):
    return write(table, table.read_text() + "1.00\t2.00\tsz\tn/a\tn/a\tn/a\t90.00\n").read_bytes()


def test_no_recordings_results_replace_anothers(ward):
    names = [
        "anna/day1",
        "ben/day1",
        "anna/anna_day1",
        "cara/DAY1",
        "ben/index",
        "ben/" + "発" * 82,
    ]
    files = {ward.add(name, (10 * n, 10 * n + 15)): 10 * n for n, name in enumerate(names, 1)}
    one_by_one = {file: tables(ward.detect(file))[file] for file in files}
    again = ward.detect()
    assert (again.out.count("done already"), tables(again)) == (6, one_by_one)
    ward.out = ward.out.with_name("at_once")
    at_once = tables(ward.detect())
    for found in (one_by_one, at_once):
        assert {file: onsets(found[file]) for file in files} == {f: [at] for f, at in files.items()}
    assert one_by_one[ward.root / "ben/day1.edf"].name == "ben_day1_events.tsv"
    assert "Recordings 6" in page_text(ward.out / "index.html")

    for file, onset in files.items():
        if file.stem.isascii():
            write_events_file(file.with_name(f"{file.stem}_events.tsv"), [(onset, onset + 15)], 90)
    for folder, count in (("", 5), ("ben", 2)):
        scores = json.loads(seizurenet("score", ward.root / folder, ward.out, "--json").out)
        assert (scores["event"]["true_positives"], scores["sample"]["f1"] > 0.8) == (count, True)
    ward.out = ward.out.with_name("only_anna")
    ward.detect(ward.root / "anna/day1.edf")
    assert "holds other EEG" in seizurenet("score", ward.root / "ben", ward.out).err


def test_a_moved_recording_keeps_its_outputs_and_a_swapped_one_loses_none(ward):
    file = ward.add("anna/day1", (20, 40))
    ward.detect()
    ward.root = ward.root.rename(ward.root.with_name("moved"))
    assert "done already" in ward.detect().out
    ward.add("other", (60, 80)).replace(ward.root / "anna" / file.name)
    assert "holds other EEG" in ward.detect().err
    assert onsets(ward.out / "day1_events.tsv") == [60]
    assert onsets(shutil.copy(ward.out / "day1_events.tsv.bak", ward.root / "old.tsv")) == [20]


def test_wherever_it_stops_the_same_command_goes_on(ward, monkeypatch):
    ward.add("day1", (20, 40))
    words = ("--edf-annotations", "--threshold", 0.6)
    ward.detect(*words)
    expected, rename = ward.outputs(), Path.replace
    ward.detect("--edf-annotations", "--threshold", 1)
    before = shutil.copytree(ward.out, ward.out.with_name("before"))

    def renaming(path, target):
        # Once it has failed nothing more is written, as after a kill.
        if next(allowed, None) is None:
            raise failure
        return rename(path, target)

    # Every write ends in a rename: the index, three staged files, and five to commit them.
    for count in range(1, 9):
        allowed = iter(range(count))
        failure = KeyboardInterrupt() if count % 2 else OSError(errno.ENOSPC, "No space left")
        shutil.rmtree(ward.out)
        shutil.copytree(before, ward.out)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", renaming)
            if isinstance(failure, OSError):
                assert "No space left" in ward.detect(*words, status=1).err
            else:
                with pytest.raises(KeyboardInterrupt):
                    ward.detect(*words)
        ward.detect(*words)
        assert ward.outputs() == expected


def test_corrections_are_kept_and_old_annotations_go(ward):
    ward.add("a", (20, 40)), ward.add("b", (20, 40)), ward.add("c", (20, 40))
    ward.detect("--edf-annotations")
    table, marks = ward.out / "a_events.tsv", ward.out / "b_annotations.edf"
    write_edf_annotations(marks, [Event(21, 18)])
    mine = {table: correct(table), marks: marks.read_bytes()}
    (ward.out / "a.html").unlink()
    shown = ward.detect("--edf-annotations")
    assert (shown.out.count("done already"), shown.err.count("keeps your changes")) == (2, 2)
    assert (ward.out / "a.html").exists()

    assert ward.detect("--threshold", 1, status=1).err.count("may be your own work") == 2
    assert {path: path.read_bytes() for path in mine} == mine
    assert sorted(name for name in ward.outputs() if name[0] == "c") == ["c.html", "c_events.tsv"]
    ward.detect("--threshold", 1, "--overwrite")
    assert {path: Path(f"{path}.bak").read_bytes() for path in mine} == mine
    assert (onsets(table), marks.exists()) == ([], False)


def test_beside_the_recordings_it_takes_no_labels_for_its_own_nor_the_reverse(ward):
    ward.add("a", (20, 40)), ward.add("b", (20, 40))
    ward.out = ward.root
    labels = write_events_file(ward.root / "b_events.tsv", [(22, 38)], 90).read_bytes()
    write(ward.root / "index.html", "mine")
    for result in ("1 event(s)", "done already"):
        shown = ward.detect("--edf-annotations", status=1)
        assert result in shown.out
        assert "b_events.tsv: exists" in shown.err
    ward.detect(ward.root / "a.edf", "--threshold", 0.6)
    assert "starts from the labels" not in page_text(ward.root / "a.html")
    assert (ward.root / "b_events.tsv").read_bytes() == labels
    assert (ward.root / "index.html").read_text() == "mine"


def test_no_error_stops_the_other_files(ward, monkeypatch):
    ward.add("a"), ward.add("b"), ward.add("c"), write(ward.root / "broken.zip", "no zip")
    write_page = batch.write_review_page
    monkeypatch.setattr(
        batch,
        "write_review_page",
        lambda path, page: [][0] if page.name == "a" else write_page(path, page),
    )
    (ward.out / "b.html").mkdir(parents=True)
    shown = ward.detect(ward.root, ward.root / ("x" * 300), ward.out / "b.html", status=1)
    assert shown.err.count("Error: ") == 4
    assert list(tables(shown)) == [ward.root / "c.edf"]
    assert "2 recording(s) failed" in page_text(ward.out / "index.html")


def test_two_commands_share_one_folder(ward, capsys):
    for name in ("anna/day1", "ben/day1", "ben/day2"):
        ward.add(name, (20, 40))
    words = list(map(str, ("detect", ward.model, ward.root, "--out", ward.out)))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(execute, [words, words])) == [0, 0]
    printed = capsys.readouterr().out
    assert (printed.count("1 event(s)"), printed.count("done already")) == (3, 3)
    assert len(ward.outputs()) == 6


def test_what_earlier_releases_wrote_is_done(ward, tmp_path):
    archive = ["git", "-C", Path(__file__).parents[2], "archive", "--format=zip", "2bf0209"]
    packed = shutil.which("git") and subprocess.run(archive, capture_output=True)
    if not packed or packed.returncode:
        pytest.skip("the release's commit is not at hand")
    shutil.unpack_archive(write(tmp_path / "release.zip", packed.stdout), tmp_path / "release")
    for name, onset in (("anna/day1", 20), ("ben/day1", 40), ("ben/day2", 60)):
        ward.add(name, (onset, onset + 20))
    words = ("detect", ward.model, ward.root, "--out", ward.out, "--edf-annotations")
    assert not finish(start(*words, launcher=["-P"], PYTHONPATH=str(tmp_path / "release"))).status
    correct(ward.out / "ben_day1_events.tsv")
    second = shutil.copytree(ward.out, tmp_path / "second")
    first = shutil.copytree(ward.out, tmp_path / "first", ignore=shutil.ignore_patterns(".done"))
    for page in first.glob("*.html"):  # The first release's pages had no script.
        write(page, re.sub(r"(?s)<script.*</script>", "", page.read_text("utf-8")))
    namesake = ward.add("cara/day2", (10, 30))
    namesake = shutil.move(namesake.parent, tmp_path / "cara") / namesake.name

    for ward.out in (first, second):
        before = ward.outputs()
        assert "an earlier release" in ward.detect(namesake, status=1).err
        assert ward.detect("--edf-annotations").out.count("done already") == 3
        assert ward.outputs() == before
        assert "Recordings 3 Hours 0.1 Alarms" in page_text(ward.out / "index.html")
        ward.detect(ward.root / "ben/day2.edf", "--threshold", 1)
        assert onsets(ward.out / "day2_events.tsv") == []
        assert not (ward.out / "day2_annotations.edf").exists()
    # The new page finds the decisions that the browser kept for the old one.
    (key,) = re.findall(rb'"key": "(\w+)"', before["day2.html"])
    assert b'"formerKey": "' + key in ward.outputs()["day2.html"]
