import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from seizurenet.detection.rule import DetectionRule, find_events
from seizurenet.detection.scoring import score_events
from seizurenet.metrics.classification import score_predictions
from seizurenet.reports.table_page import noise_figure, write_table_page
from seizurenet.tasks.detection import _comparisons, _event_scores
from tests.browser import check_page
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


@pytest.fixture(scope="module")
def full_report(tmp_path_factory):
    baseline = predictions(AWKWARD, skill=1)
    scores = score_predictions(baseline, AWKWARD, baseline["recording"], clips=True)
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
            "folds": [{"name": f"fold-{n}", **scores} for n in range(2)],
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
        config_text="</pre><script>alert(1)</script>",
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
    assert "AUC n/a: the test data holds only one class" in text
    assert "fewer than five groups" in text
    assert "simulated" not in text.lower()


@pytest.mark.parametrize("seconds", [30, 600])
def test_a_detector_report(tmp_path, seconds):
    rule, quiet = DetectionRule(0.7, 3), [0] * (seconds - 21)
    traces = [trace([1] * 21 + quiet, [(0, 20)], f"p{n % 2}", f"n{n}") for n in range(7)]
    traces += [trace([0] * 1200, (), f"healthy{n}") for n in range(3)]
    detection = _event_scores([(traces, rule)]) | {"chosen_by": "So."}
    detection["always_on"] = score_events([c.always_on() for c in _comparisons([(traces, rule)])])
    pairs = [(each, find_events(each, rule)) for each in traces]
    write_report(tmp_path / "r.html", ["a", "b"], metrics={"detection": detection}, traces=pairs)
    text = page_text(tmp_path / "r.html")
    top = text[: text.index("Seizure detection")]
    assert "above 0.7, smoothed over 3 s." in text
    assert "6 of 10 test recordings" in text
    assert ("Seizures found" in top) == (seconds == 600) != ("margins cover" in top)
    assert "never stops" in top
    assert f"up to {3.689 * 86_400 / (3600 + 7 * seconds):.0f}" in top
    assert text.index("ring marks") < text.index("3 with no seizure and no alarm")
    assert "100.0–100.0" not in text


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
