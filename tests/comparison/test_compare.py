import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import bootstrap

from tests.browser import check_page
from tests.commands import metrics, refusal, seizurenet
from tests.generated import write_edf, write_events_file
from tests.made_up import figure_texts


def write_run(folder, right, patients=True):
    """A recording of 20 windows for each of ``right``, the number that are classed rightly."""
    rows = [
        (f"r{n:02}", f"p{n // 2:02}" * patients, at, "a", "a" if at < count else "b", 0.5, 0.5)
        for n, count in enumerate(right)
        for at in range(20)
    ]
    columns = ["recording", "patient", "start_s", "label", "predicted", "p_a", "p_b"]
    table = pd.DataFrame(rows, columns=columns)
    folder.mkdir()
    table.to_csv(folder / "predictions.csv", index=False)
    split = table.drop_duplicates("recording").assign(end_s=20, role="test")
    split.to_csv(folder / "split.csv", index=False)
    facts = {"format": 1, "classes": ["a", "b"], "window_s": 1, "patients_known": patients}
    facts |= {"data": "made up", "simulated": True, "caveats": []}
    (folder / "metrics.json").write_text(json.dumps(facts))
    return folder


def compared(*words):
    return json.loads(seizurenet("compare", *words, "--json").out)


@pytest.mark.parametrize("patients", [True, False])
def test_the_interval_is_scipys_paired_bootstrap(tmp_path, patients):
    random = np.random.default_rng(0)
    first = random.integers(2, 17, 40)
    second = first + random.integers(-1, 4, 20).repeat(2)
    runs = [write_run(tmp_path / n, right, patients) for n, right in (("a", first), ("b", second))]
    found = compared(*runs, runs[0])
    gains = (second - first)[:: 1 + patients] / 20
    expected = bootstrap([gains], np.mean, method="percentile", random_state=0).confidence_interval
    pair, same = found["pairs"]
    assert found["metric"] == "window.accuracy"
    assert (pair["groups"], pair["verdict"]) == (len(gains), "better")
    assert pair["difference"] == pytest.approx(gains.mean())
    assert pair["interval"] == pytest.approx(list(expected), abs=0.005)
    assert (same["difference"], same["interval"]) == (0, [0, 0])


def test_noise_and_too_few_patients_are_named(tmp_path):
    even = write_run(tmp_path / "even", [10] * 12)
    mixed = write_run(tmp_path / "mixed", [19, 19, 2, 2] * 3)
    assert "within the noise" in seizurenet("compare", even, mixed).out.splitlines()[2]
    few = [write_run(tmp_path / f"{right}", [right] * 8) for right in (5, 20)]
    (pair,) = compared(*few)["pairs"]
    assert (pair["difference"], pair["interval"], pair["groups"]) == (0.75, None, 4)
    assert "too few patients" in pair["verdict"]


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("split.csv", "r03", "r99", "such as r03"),
        ("split.csv", ",20,", ",10,", "tested parts of r00"),
        ("predictions.csv", "r01,p00,3,a", "r01,p00,3,b", "label of r01"),
        ("metrics.json", '"b"', '"c"', "classes are a-b and a-c"),
        ("metrics.json", "{", "", "damaged"),
        ("metrics.json", '"format": 1', '"format": 9', "Upgrade"),
    ],
)
def test_other_test_data_is_refused(tmp_path, file, old, new, words):
    first, second = (write_run(tmp_path / name, [9] * 4) for name in "ab")
    (second / file).write_text((second / file).read_text().replace(old, new))
    assert words in refusal("compare", first, second, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_tables_and_the_page_keep_names_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    odd = "=b_1|<i>&"
    write_run(tmp_path / "a", [10] * 10), write_run(tmp_path / odd, [15] * 10)
    seizurenet("compare", "a", odd, "--out", "out")
    out = tmp_path / "out"
    assert r"| =b\_1\|\<i\>\& | 0.750 | +0.250 |" in (out / "comparison.md").read_text()
    assert r"\& & 0.750 & +0.250" in (out / "comparison.tex").read_text()
    row = pd.read_csv(out / "comparison.csv").iloc[1]
    assert (row["model"], row["difference"], row["groups"]) == (f"'{odd}", 0.25, 5)
    assert odd in check_page(out / "comparison.html").text
    assert {"p00", "p04", odd, "Simulated data"} <= set(figure_texts(out / "comparison.html")[0])
    assert "Did you mean auc" in refusal("compare", "a", odd, "--metric", "aucc")
    assert "no metrics.json" in refusal("compare", "a", "out")


def test_a_run_and_its_baselines_keep_their_own_figures(classifier_run):
    own = metrics(classifier_run)
    for unit, name in (("window", "auc"), ("recording", "log_loss")):
        found = compared(classifier_run, "--metric", f"{unit}.{name}")
        values = {pair["baseline"]: pair["value"] for pair in found["baselines"]}
        assert values == pytest.approx({n: b[unit][name] for n, b in own["baselines"].items()})
        assert found["first"]["value"] == pytest.approx(own[unit][name], abs=1e-6)


@pytest.mark.parametrize("people", [True, False])
def test_detectors_by_patient_and_by_recording(detector_run, tmp_path, people):
    data = tmp_path / "data"
    for number in range(6):
        path = data / (f"patient{number}" * people) / f"{'uvwxyz'[number]}.edf"
        # Two are marked where nothing happens, so that each has a miss and a false alarm.
        write_edf(path, ["FP1-F7", "F7-T7", "C3-P3"], 400, 128, [(20, 50)])
        marked = (300, 330) if number < 2 else (20, 50)
        write_events_file(path.with_name(f"{path.stem}_events.tsv"), [marked], 400)
    seizurenet("evaluate", detector_run, data, "--out", tmp_path / "a")
    found = compared(tmp_path / "a", tmp_path / "a", "--out", tmp_path / "out")
    assert (found["metric"], found["pairs"][0]["groups"]) == ("event.f1", 6)
    assert found["resampled"] == ("patients" if people else "recordings")
    assert found["first"]["value"] == pytest.approx(4 / 6)
    assert "False alarms a day" in figure_texts(tmp_path / "out/comparison.html")[1]

    shutil.copy(write_edf(tmp_path / "other.edf", ["FP1-F7", "F7-T7", "C3-P3"], 400, 128), path)
    seizurenet("evaluate", detector_run, data, "--out", tmp_path / "b")
    assert "signals differ" in refusal("compare", tmp_path / "a", tmp_path / "b")
