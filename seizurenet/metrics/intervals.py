"""95 % intervals from resampling whole groups, and of counts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RESAMPLES = 1000
FEWEST_GROUPS = 5
TOO_FEW = "resampling fewer than five groups would tell nothing"
_CELLS_AT_ONCE = 2_000_000


def group_weights(n_groups: int, seed: int) -> Iterator[Floats]:
    """How often each group is drawn, as (resample, group), in pieces of bounded size."""
    random = np.random.default_rng(seed)
    piece = max(1, _CELLS_AT_ONCE // n_groups)
    for done in range(0, RESAMPLES, piece):
        rows = min(piece, RESAMPLES - done)
        drawn = random.integers(n_groups, size=(rows, n_groups))
        drawn += np.arange(rows)[:, None] * n_groups
        yield np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def all_weights(n_groups: int) -> Floats:
    """Always the same for the same number of groups, which pairs the models that are compared."""
    return np.concatenate(list(group_weights(n_groups, seed=0)))


def interval(resampled: Floats) -> list[float] | None:
    """The middle 95 % of the resamples that define the metric; None if most do not."""
    defined = resampled[np.isfinite(resampled)]
    if 2 * len(defined) < len(resampled):
        return None
    return [float(bound) for bound in np.percentile(defined, [2.5, 97.5])]


def interval_of_ratio(above: Floats, below: Floats) -> list[float] | None:
    """Of one sum over another. Each value is a group's."""
    if np.count_nonzero(below) < FEWEST_GROUPS:
        return None
    weights = all_weights(len(below))
    return interval(ratio(weights @ above, weights @ below))


def interval_of_mean(values: Floats) -> list[float] | None:
    return interval_of_ratio(values, np.ones(len(values)))


def ratio(above: NDArray | float, below: NDArray | float) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(np.greater(below, 0), below, np.nan))


def mean_of_defined(values: Floats) -> Floats:
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))


def number(value: Floats | float) -> float | None:
    return float(value) if np.isfinite(value) else None


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact 95 % interval of the mean behind a count (Garwood 1936)."""
    from scipy.special import gammaincinv

    return float(gammaincinv(count, 0.025)) if count else 0.0, float(gammaincinv(count + 1, 0.975))
