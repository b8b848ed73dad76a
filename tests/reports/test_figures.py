import numpy as np
import pytest
from sklearn.metrics import auc, roc_auc_score

from seizurenet.reports.examples import example_figure
from seizurenet.reports.figures import confusion_figure, roc_figure
from seizurenet.reports.signals import envelope
from tests.made_up import example, predictions


@pytest.mark.parametrize("windows", [1, 200])
def test_the_area_under_the_drawn_curve_is_the_auc(windows):
    table = predictions(["a", "b"], windows=windows, skill=1)
    curve = roc_figure(table, ["a", "b"]).axes[0].lines[-1]
    expected = roc_auc_score(table["label"] == "b", table["p_b"])
    assert auc(*curve.get_data()) == pytest.approx(expected, abs=1e-3)


def test_true_classes_are_rows_from_the_top():
    (ax,) = confusion_figure([[5, 1], [0, 0]], ["a", "b"]).axes
    assert {text.get_position(): text.get_text() for text in ax.texts}[1.5, 0.5] == "1"
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("frequencies", [np.geomspace(0.5, 64, 16), np.linspace(0, 60, 16)])
def test_frequency_ticks_stand_at_their_rows(frequencies):
    ax = example_figure(example("a", frequencies=frequencies)).axes[1]
    written = [float(text.get_text()) for text in ax.get_yticklabels()]
    assert len(written) >= 3
    assert np.interp(ax.get_yticks(), np.arange(16), frequencies) == pytest.approx(written)
    assert not ax.yaxis_inverted()


def test_the_scale_bar_is_as_long_as_it_says():
    ax = example_figure(example("a", channels=("C3", "C4"))).axes[0]
    assert ax.texts[-1].get_text() == f"{np.ptp(ax.lines[-1].get_ydata()):g} µV"


def test_one_second_in_a_week_still_shows():
    week = np.zeros(7 * 86400)
    week[123_457] = 1
    at, values = envelope(week, 900)
    assert len(values) == 1800
    assert at[values.argmax()] == pytest.approx(123_457, abs=len(week) / 900)
