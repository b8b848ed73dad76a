import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from seizurenet.detection.published import published_results
from seizurenet.detection.results import comparisons_of, score_always_on, score_traces
from seizurenet.detection.rule import DetectionRule
from seizurenet.metrics.classification import score_predictions
from seizurenet.metrics.folds import over_folds
from seizurenet.reports.drawing import style
from seizurenet.reports.table_page import noise_figure, write_table_page
from tests.browser import check_page, tab
from tests.made_up import (
    AWKWARD,
    example,
    figure_texts,
    page_text,
    predictions,
    trace,
    write_report,
)

# The second is of an old Matplotlib beside a new pyparsing.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* deprecated.* use ")

# A word that is broken lies in two boxes, one under the other.
BROKEN_WORDS = """[...document.querySelectorAll('td, th, td span, th span')]
  .flatMap(cell => [...cell.childNodes].filter(node => node.nodeType == 3))
  .flatMap(node => [...node.data.matchAll(/\\S+/g)].filter(word => {
    const range = new Range();
    range.setStart(node, word.index), range.setEnd(node, word.index + word[0].length);
    return new Set([...range.getClientRects()].map(box => box.bottom)).size > 1;
  }).map(String))"""


@pytest.fixture(scope="module")
def full_report(tmp_path_factory):
    baseline = predictions(AWKWARD, skill=1)
    scores = score_predictions(baseline, AWKWARD, baseline["recording"], clips=True)
    folds = [
        {"name": f"fold-{n}", "window": {"accuracy": at}} for n, at in enumerate((0.5, 0.6, 1.0))
    ]
    further = Figure()
    further.subplots().set(title=AWKWARD[0], yscale="log")
    curves = {
        "fold": 0,
        "epoch": [0, 0, 1, 1],
        "train_loss": [1, np.nan, 0.5, np.nan],
        "val_loss": [np.nan, 1, np.nan, 0.7],
        "val_accuracy": np.nan,
    }
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(
        path,
        AWKWARD,
        metrics={
            "simulated": True,
            "caveats": ["These signals are made up."],
            "flaws": {"flat channels": 3},
            "baselines": {"_forest": {**scores, "fitted_on": 500, "of": 700}},
            "folds": folds,
            "over_folds": over_folds(folds),
            "notes": ["/home/a person/eeg/r1.edf: is odd.", "/home/a person/run/model.ckpt: too."],
        },
        baselines={"_forest": baseline},
        curves=pd.DataFrame(curves),
        shown=(
            [
                example(AWKWARD[0], AWKWARD, saliency=np.eye(4), reconstruction=np.eye(16)),
                example(AWKWARD[1], rows="time", image=np.full((300, 300, 3), 0.5)),
                example(AWKWARD[2], ["a\x00", "\udce9"], rows="channel", signal=np.zeros((2, 9))),
            ],
            [example(AWKWARD[3], predicted=AWKWARD[2], image=None, frequencies=None)],
        ),
        further=[(AWKWARD[2], further)],
        config={
            "name": "</pre><script>alert(1)</script>",
            "data": {"root": "/home/a person/eeg", "corpora": {"more": "secret/more"}},
            "model": {"start_from": "/home/a person/run/model.ckpt", "name": "timm/resnet18"},
        },
    )
    return path


def test_the_report_opens_in_a_browser_with_the_result_first(full_report):
    page = check_page(full_report, width=420)
    table = predictions(AWKWARD)
    accuracy = f"{100 * (table['label'] == table['predicted']).mean():.1f}"
    top = page.text[: page.text.index("Results")]
    assert all(part in top for part in ("made up", accuracy, "Split by recording"))
    assert "simulated" in page.title
    assert page.images == 11
    assert all(name in page.text for name in AWKWARD)


def test_the_report_holds_every_part(full_report):
    text = page_text(full_report)
    parts = ("By recording", "By class", "fold-1", "By patient", "500 of the 700")
    assert all(part in text for part in (*parts, "Flat channels: 3", "60 test recordings"))
    assert full_report.stat().st_size < 2_000_000


def test_folds_get_their_mean_and_standard_deviation(full_report):
    spread = 100 * np.std([0.5, 0.6, 1.0], ddof=1)
    assert f"Mean 70.0 % Standard deviation {spread:.1f} %" in page_text(full_report)


def test_the_report_names_no_folder(full_report):
    text = page_text(full_report)
    assert not re.search("home|person|secret", text)
    assert all(part in text for part in ("eeg/r1.edf", "start_from: run", "timm/resnet18"))


def test_the_surest_mistake_is_listed_first(full_report):
    table = predictions(AWKWARD).query("label != predicted")
    surest = table.filter(like="p_").max(axis=1)
    row = table.loc[surest.idxmax()]
    first = f"{row.recording} {row.start_s:g} {row.label} {row.predicted} {surest.max():.3f}"
    assert f"Wrong windows {first}" in page_text(full_report)


def test_each_figure_is_also_a_file(full_report):
    files = sorted(full_report.parent.glob("figures/report-*.svg"))
    texts = [[t.text for t in ElementTree.parse(file).findall(".//{*}text")] for file in files]
    assert texts[:-1] == figure_texts(full_report)[:-1]
    assert not any("image/webp" in file.read_text("utf-8") for file in files)


def test_figures_say_simulated_and_keep_names_as_text(full_report):
    figures = figure_texts(full_report)
    assert all("Simulated data" in texts for texts in figures)
    confusion, roc, _, _, calibration, *_, further = figures
    for name in (AWKWARD[0], AWKWARD[1], AWKWARD[3]):
        assert name in confusion
        assert any(text.startswith(name) for text in roc)
    assert "_forest" in calibration
    assert AWKWARD[0] in further


def test_undefined_metrics_show_their_reason(tmp_path):
    table = predictions(["a", "b"]).query("recording == 'r0'").assign(predicted="a")
    write_report(tmp_path / "r.html", ["a", "b"], table)
    text = page_text(tmp_path / "r.html")
    assert "AUC, AUPRC, MCC, Kappa n/a: the test data holds only one class" in text
    assert "fewer than five groups" in text
    assert "simulated" not in text.lower()


def write_detector_report(path, traces, rule, **further):
    tested = [(traces, rule)]
    detection = score_traces(tested) | {"always_on": score_always_on(comparisons_of(tested))}
    detection |= {"chosen_by": "So.", **further}
    return write_report(path, ["a", "b"], metrics={"detection": detection}, tested=tested)


@pytest.mark.parametrize("seconds", [30, 600])
def test_a_detector_report(tmp_path, seconds):
    rule, quiet = DetectionRule(0.7, 3), [0] * (seconds - 21)
    # Three of p0's four seizures are found, and all three of p1's.
    traces = [trace([n > 0] * 21 + quiet, [(0, 20)], f"p{n % 2}", f"n{n}") for n in range(7)]
    traces += [trace([0] * 1200, (), f"healthy{n}") for n in range(3)]
    tracked = write_detector_report(tmp_path / "r.html", traces, rule).tracked
    text = page_text(tmp_path / "r.html")
    top = text[: text.index("Seizure detection")]
    assert "above 0.7, smoothed over 3 s." in text
    assert "6 of 10 test recordings" in text
    assert ("Event F1" in top) == (seconds == 600) != ("margins cover" in top)
    assert "pooled (6 of 7) 85.7 % Mean over patients 87.5 %" in top
    assert re.search(r"By event(, pooled|: counts only) Model Seizures Found .*? CNN 7 6 ", text)
    assert tracked["test/event/pooled/sensitivity"] == 6 / 7
    assert tracked["test/event/mean_over_patients/sensitivity"] == 0.875
    assert text.index("n0: 1 marked, 0 detected") < text.index("n1: 1 marked, 1 detected")
    assert "never stops" in top
    assert f"up to {3.689 * 86_400 / (3600 + 7 * seconds):.0f}" in top
    assert text.index("ring marks") < text.index("3 with no seizure and no alarm")
    assert "100.0–100.0" not in text


def test_every_mistake_opens_its_eeg_and_published_rows_stand_beside_ours(tmp_path):
    probability = np.zeros(6000)
    probability[200:4600:200] = np.linspace(0.6, 0.81, 22)
    traces = [trace(probability, [(5000, 5070)], "sub-01", "sub-01/a-long-name_task-night")]
    rows = published_results("Siena", 14, 41)
    assert not published_results("Siena", 14, 40)
    published = {"corpus": "Siena", "trained_on_it": False, "rows": rows}
    write_detector_report(
        path := tmp_path / "report.html", traces, DetectionRule(), published=published
    )
    text = page_text(path)
    assert "night sub-01 1:23:20 70 0.000 sz Open" in text
    assert re.search(r"False alarms \(22\) .*? 1:13:20 1 0.810 Open .*? 1:10:00 1 0.800", text)
    assert len(pd.read_csv(tmp_path / "mistakes.csv")) == 23
    assert "EventNet 58.7 % 53.7 % 0.517 8.5 no results/ghcr-io-esl-epfl-eventnet" in text
    page = tab()
    page.open(path, width=420)
    links = page.value(
        "[...document.querySelectorAll('tr:not(.revealed) a')].map(a => a.getAttribute('href'))"
    )
    shown = "[...document.querySelectorAll('.revealed img')].filter(i => i.offsetHeight).length"
    assert (len(links), page.value(shown)) == (23, 0)
    page.value("document.querySelector('td a').click()")
    assert page.value(shown) == 1
    assert page.value(BROKEN_WORDS) == []
    assert "False alarm at 0:03:20" in (tmp_path / links[-1]).read_text("utf-8")
    ElementTree.parse(tmp_path / links[-1])


def test_no_legend_is_cut_off():
    names = [f"run-{n}_" + "WIDE_name-" * n for n in range(12)]
    table = pd.DataFrame({"model": names, "snr_db": 5, "accuracy": 0.5, "low": 0.4, "high": 0.6})
    figure = noise_figure(table)
    with style():
        box = figure.axes[0].get_legend().get_window_extent()
    assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


def test_a_table_page(tmp_path):
    table = pd.DataFrame(
        {"model": "_cnn", "snr_db": [np.inf, 5, 10], "accuracy": [0.9, 0.5, 2 / 3]}
    )
    table = table.assign(low=None, high=[0.95, np.nan, 0.7])
    path = tmp_path / "noise.html"
    write_table_page(path, AWKWARD[2], AWKWARD, table, [("Noise", noise_figure(table))])
    assert "_cnn ∞ 0.900 – 0.95 _cnn 5 0.500 – – _cnn 10 0.667" in page_text(path)
    assert {"_cnn", "no noise"} <= set(figure_texts(path)[0])
    assert check_page(path).title == AWKWARD[2]
