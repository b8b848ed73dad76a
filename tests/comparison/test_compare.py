import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import bootstrap

from seizurenet.detection.results import score_traces
from seizurenet.detection.rule import DetectionRule
from tests.browser import check_page
from tests.commands import metrics, refusal, seizurenet
from tests.generated import write, write_edf, write_events_file
from tests.made_up import figure_texts, page_text, trace


def write_run(folder, right, patients=True, config=None):
    """A recording of 20 windows for each of ``right``, the number that are classed rightly."""
    rows = [
        (f"r{n:02}", f"p{n // 2:02}" * patients, at, "a", "a" if at < count else "b", 0.5, 0.5)
        for n, count in enumerate(right)
        for at in range(20)
    ]
    columns = ["recording", "patient", "start_s", "label", "predicted", "p_a", "p_b"]
    table = pd.DataFrame(rows, columns=columns)
    folder.mkdir(parents=True)
    table.to_csv(folder / "predictions.csv", index=False)
    split = table.drop_duplicates("recording").assign(end_s=20, role="test")
    split.to_csv(folder / "split.csv", index=False)
    facts = {"format": 1, "classes": ["a", "b"], "window_s": 1, "patients_known": patients}
    facts |= {"data": "made up", "simulated": True, "caveats": []}
    if config:
        (folder / "config.yaml").write_text(json.dumps(config))
        (folder / "baselines").mkdir()
        table.assign(predicted="b").to_csv(folder / "baselines/forest.csv", index=False)
        facts |= {"model": "CNN", "baselines": {"forest": {}}}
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
    assert found["conclusion"].startswith("b leads in accuracy by window")


def test_noise_and_too_few_patients_are_named(tmp_path):
    even = write_run(tmp_path / "even", [10] * 12)
    mixed = write_run(tmp_path / "mixed", [19, 19, 2, 2] * 3)
    assert "within the noise" in seizurenet("compare", even, mixed).out.splitlines()[2]
    worst = write_run(tmp_path / "worst", [0] * 12)
    assert compared(worst, even, mixed)["conclusion"] == (
        "No model leads in accuracy by window: mixed is ahead of even, "
        "but that is within the noise."
    )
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
    assert {"p00", "p04", odd, "Simulated data"} <= set(figure_texts(out / "comparison.html")[1])
    assert "Did you mean auc" in refusal("compare", "a", odd, "--metric", "aucc")
    assert "no metrics.json" in refusal("compare", "a", "out")


def test_the_latex_table_has_each_metric_the_options_and_a_shared_baseline_once(tmp_path):
    runs = [
        write_run(
            tmp_path / name / "run",
            [right] * 10,
            config={"name": name, "data": {"root": str(tmp_path / name / "eeg")}}
            | {"model": {"class_path": "Classifier", "init_args": {"learning_rate": rate}}},
        )
        for name, right, rate in (("slow", 10, 0.001), ("fast", 15, 0.01))
    ]
    found = compared(*runs, "--metric", "accuracy,log_loss", "--out", tmp_path / "out")
    lines = (tmp_path / "out/comparison.tex").read_text().splitlines()
    assert [line for line in lines if line.endswith(r"\\")] == [
        r"Model & model.learning\_rate & Accuracy by window & Log loss by window \\",
        r"slow/run & 0.001 & 0.500 & 0.693 \\",
        r"fast/run & 0.01 & 0.750{*} & 0.693 \\",
        r"forest &  & 0.000{*} & 0.693 \\",
    ]
    assert [each["run"] for each in found["baselines"]] == list(map(str, runs))
    assert found["others"][0]["metric"] == "window.log_loss"
    text = page_text(tmp_path / "out/comparison.html")
    assert text.startswith(" Comparison (simulated data) fast/run leads in accuracy")
    assert tmp_path.name not in text + "".join(lines)


def test_sensitivity_at_fixed_false_alarms_is_compared(tmp_path):
    expected = {}
    for name, faint in (("a", 0.2), ("b", 0.8)):
        probability = np.zeros(3600)
        probability[[110, 1010, 2000]] = 0.9, faint, 0.5
        traces = [
            trace(probability, [(100, 130), (1000, 1030)], f"p{n}", f"r{n}") for n in range(5)
        ]
        detection = score_traces([(traces, DetectionRule())])
        folder = write_run(tmp_path / name, [9] * 10)
        write(folder / "metrics.json", json.dumps(metrics(folder) | {"detection": detection}))
        expected[name] = detection["curve"]["sensitivity_at_5"]
    words = (tmp_path / "a", tmp_path / "b", "--metric", "sensitivity_at_5,sensitivity_at_1")
    found = compared(*words)
    assert (found["first"]["value"], found["pairs"][0]["value"]) == (0.5, 1)
    assert expected == {"a": 0.5, "b": 1}
    assert found["pairs"][0]["verdict"] == "better"
    assert found["others"][0]["first"]["value"] is None
    assert "at least 24 h" in found["caveats"][-1]


def test_a_run_and_its_baselines_keep_their_own_figures(classifier_run):
    own = metrics(classifier_run)
    for unit, name in (
        ("window", "auc"),
        ("recording", "log_loss"),
        ("window", "auprc"),
        ("window", "mcc"),
        ("recording", "kappa"),
    ):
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
    assert "False alarms a day" in figure_texts(tmp_path / "out/comparison.html")[-1]

    # Another tool finds every seizure, and was also run on a recording that ours was not.
    for file in data.rglob("*_events.tsv"):
        write(tmp_path / "found" / file.name, file.read_text())
    extra = write_events_file(data / ("patient9" * people) / "extra_events.tsv", [(9, 30)], 400)
    seizurenet("score", data, tmp_path / "found", "--out", tmp_path / "tool")
    extra.unlink()
    assert metrics(tmp_path / "tool")["detection"]["event"]["reference"] == 7
    found = compared(tmp_path / "tool", tmp_path / "a", "--metric", "pooled.sensitivity")
    assert (found["first"]["value"], found["pairs"][0]["groups"]) == (1, 6)
    assert found["pairs"][0]["difference"] == pytest.approx(-2 / 6)
    assert "on the 6 of its 7 recordings" in found["caveats"][1]
    assert "every threshold" in refusal(
        "compare", tmp_path / "a", tmp_path / "tool", "--metric", "sensitivity_at_24"
    )
    assert "--overwrite" in refusal("score", data, tmp_path / "found", "--out", tmp_path / "tool")
    assert "Choose another" in refusal("score", data, data, "--out", tmp_path / "a")
    assert "has no recording" in refusal("compare", detector_run, tmp_path / "tool")

    shutil.copy(write_edf(tmp_path / "other.edf", ["FP1-F7", "F7-T7", "C3-P3"], 400, 128), path)
    seizurenet("evaluate", detector_run, data, "--out", tmp_path / "b")
    assert "signals differ" in refusal("compare", tmp_path / "a", tmp_path / "b")


def test_the_interval_covers_the_seeds_too(tmp_path):
    def with_seeds(name, counts):
        folder = write_run(tmp_path / name, [20] * 12)
        seeds = [{"name": f"seed-{number}"} for number in range(len(counts))]
        for seed, count in zip(seeds, counts, strict=True):
            write_run(folder / seed["name"], [count] * 12)
        (folder / "metrics.json").write_text(json.dumps(metrics(folder) | {"seeds": seeds}))
        return folder

    # All patients are alike, so only the seeds make an interval: that of a difference of means.
    counts = np.array([np.arange(2, 18), np.arange(3, 19)])
    runs = [with_seeds(name, own) for name, own in zip("ab", counts, strict=True)]
    found = compared(*runs)
    (pair,) = found["pairs"]
    margin = 1.96 * np.sqrt((counts / 20).var(axis=1, ddof=1).sum() / 16)
    assert (found["first"]["value"], pair["difference"]) == pytest.approx((9.5 / 20, 0.05))
    assert pair["interval"] == pytest.approx([0.05 - margin, 0.05 + margin], abs=0.02)
    assert (found["resampled"], pair["verdict"]) == ("patients and seeds", "within the noise")
    assert compared(*runs, "--ensembles")["first"]["value"] == 1
