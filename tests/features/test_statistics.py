import numpy as np
import pytest
import torch
from scipy import stats

from seizurenet.features.statistics import STATISTIC_NAMES, window_statistics


def test_all_sixteen_match_scipy_and_their_formulas():
    x = np.random.default_rng(0).gamma(2, 30, (4, 3, 500)) - 100
    peak, rms, mean_size = np.abs(x).max(-1), stats.pmean(np.abs(x), 2, axis=-1), np.abs(x).mean(-1)
    expected = {
        "minimum": x.min(-1),
        "maximum": x.max(-1),
        "mean": x.mean(-1),
        "standard deviation": x.std(-1),
        "variance": stats.moment(x, 2, axis=-1),
        "range": np.ptp(x, axis=-1),
        "skewness": stats.skew(x, axis=-1),
        "kurtosis": stats.kurtosis(x, axis=-1, fisher=False),
        "RMS": rms,
        "energy": (x**2).sum(-1),
        "power": (x**2).mean(-1),
        "peak-to-RMS": peak / rms,
        "crest factor": peak / rms,
        "clearance factor": peak / stats.pmean(np.abs(x), 0.5, axis=-1),
        "impulse factor": peak / mean_size,
        "shape factor": rms / mean_size,
    }
    assert tuple(expected) == STATISTIC_NAMES
    actual = window_statistics(torch.tensor(x))
    np.testing.assert_allclose(actual, np.stack(list(expected.values()), -1), rtol=1e-4)


@pytest.mark.parametrize("level", [0.0, 0.1, -700.0])
def test_a_flat_window_has_no_spread_or_shape(level):
    values = window_statistics(torch.full((99,), level))
    assert values.isfinite().all()
    assert not values[3:8].any()


@pytest.mark.parametrize("scale", [1e-30, 1e10])
def test_ratios_do_not_depend_on_scale(scale):
    square_wave = torch.tensor([1.0, -1.0]).repeat(50) * scale
    values = window_statistics(square_wave)
    np.testing.assert_allclose(values[[6, 7, 11, 12, 13, 14, 15]], [0, *[1] * 6], atol=1e-6)


def test_nothing_is_read_back_from_the_device():
    assert window_statistics(torch.empty(2, 3, 64, device="meta")).shape == (2, 3, 16)
