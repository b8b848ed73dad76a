"""Naming labels on the command line, and seeing how they were taken."""

import json

import pytest
import yaml

from tests.commands import finish, refusal, seizurenet, start
from tests.generated import write, write_edf, write_events_file

MARKS = [(10, 20, "Aanval"), (40, None, "+"), (50, None, "-"), (60, 10, "seizure?"), (80, 5, "zz")]
NAMED = ("--seizure-labels", "aanval", "--seizure-markers", "+", "-")


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    root = tmp_path_factory.mktemp("ward")
    for name in ("An", "Bo", "Cy", "Di"):
        path = root / "edf" / name / f"{name}.edf"
        write_edf(path, ["C3"], 90, 32, [(10, 30), (40, 50)], annotations=MARKS)
    return root


def test_inspect_shows_every_label(ward):
    shown = seizurenet("inspect", ward, *NAMED)
    rows = [line.split(None, 3) for line in shown.out.split("taken as\n")[1].splitlines()]
    assert rows == [
        ["Aanval", "4", "80", "seizure"],
        ["+", "4", "40", "seizure start"],
        ["-", "4", "0", "seizure end"],
        ["seizure?", "4", "40", "doubtful"],
        ["zz", "4", "20", "not understood"],
    ]
    assert "Patients: the folders at level 2: An, Bo, Cy and 1 more" in shown.out
    assert "seizure?" in shown.err and "zz" in shown.err


def test_a_run_without_a_seizure_names_the_labels(ward, tmp_path):
    said = refusal("run", "detector", "--data.root", ward, "--out", tmp_path)
    assert "Aanval (4×, 80 s)" in said and "--seizure-labels" in said


def test_score_takes_the_names_for_the_reference(tmp_path):
    write_edf(tmp_path / "a.edf", ["C3"], 900, 1, start=3600)
    marked = write(
        tmp_path / "a_events.csv", "start,end,label\n1:00:10,1:00:30,Aanval\n1:10:00,1:11:40,sz?\n"
    )
    found = write_events_file(tmp_path / "found.tsv", [(10, 30), (610, 620)], 900)
    scores = json.loads(seizurenet("score", marked, found, "--json", *NAMED[:2]).out)["event"]
    counts = [scores[key] for key in ("reference", "true_positives", "false_positives")]
    assert (counts, scores["duration_s"]) == ([1, 1, 0], 800)


def test_a_run_keeps_the_names_and_what_they_gave(ward, tmp_path):
    words = ("run", "detector", "--data.root", ward, "--out", tmp_path, *NAMED, "--model", "null")
    words += ("--baselines.forest", "band_power_forest", "--baselines.forest.trees", 5)
    assert "seizure: Aanval (4×, 80 s)" in seizurenet(*words).err
    stored = yaml.safe_load((tmp_path / "config.yaml").read_text())["data"]["corpus_options"]
    assert (stored["seizure_labels"], stored["seizure_markers"]) == (["aanval"], ["+", "-"])
    assert "Aanval" in (tmp_path / "report.html").read_text().split("How the labels were read")[-1]
    seizurenet("run", tmp_path / "config.yaml", "--out", tmp_path, "--resume")

    state = json.loads((tmp_path / "run.json").read_text())
    del state["reading"]
    write(tmp_path / "run.json", json.dumps(state))
    assert "older rules, and cannot resume: the data now has doubtful time" in refusal(
        *words, "--resume"
    )


def test_a_label_that_the_terminal_cannot_show_is_escaped(tmp_path):
    write_edf(tmp_path / "p1/a.edf", ["C3"], 20, 32, annotations=[(5, 5, "crise épileptique")])
    shown = finish(start("inspect", tmp_path, PYTHONIOENCODING="ascii"))
    assert shown.status == 0, shown.err
    assert r"crise \xe9pileptique" in shown.out
