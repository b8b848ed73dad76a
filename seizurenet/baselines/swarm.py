"""Feature selection by particle swarm, scored inside the training data."""

from typing import Self

import numpy as np
from scipy.special import log_softmax
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurenet.baselines.folds import Fold, inner_folds
from seizurenet.errors import SeizureNetError

# The usual constriction coefficients, under which a swarm settles without a speed limit.
_INERTIA, _PULL = 0.7298, 1.4962
# Many textures are near copies of each other, so their covariance is close to singular.
_RIDGE = 0.01


class SwarmSelection(SelectorMixin, BaseEstimator):
    """Keeps the ``count`` features on which a linear discriminant has the least held-out log loss.

    A particle holds a weight for each feature, and stands for its ``count`` heaviest.

    Args:
        count: Features to keep.
        particles: Size of the swarm.
        steps: Moves of each particle.
        seed: For the swarm and the inner folds.
    """

    def __init__(
        self, count: int = 10, particles: int = 30, steps: int = 40, seed: int = 0
    ) -> None:
        self.count = count
        self.particles = particles
        self.steps = steps
        self.seed = seed

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        X, y = validate_data(self, X, y, dtype=float)
        if not 1 <= self.count <= X.shape[1] or self.particles < 1:
            raise SeizureNetError(
                f"{self.particles} particles cannot choose {self.count} of {X.shape[1]} features. "
                f"Give at least one particle, and ask for 1 to {X.shape[1]} features."
            )
        labels = np.unique(y, return_inverse=True)[1]
        judges = [_Discriminant(X, labels, fold) for fold in inner_folds(labels, groups, self.seed)]
        if not judges:
            raise SeizureNetError(
                "The swarm has nothing to score on, as each class has one training window. "
                "Give more, or set selection to paper."
            )

        def losses(positions: np.ndarray) -> np.ndarray:
            subsets = self._heaviest(positions)
            return np.array([np.mean([judge.loss(s) for judge in judges]) for s in subsets])

        random = np.random.default_rng(self.seed)
        position = random.random((self.particles, X.shape[1]))
        velocity = np.zeros_like(position)
        best, best_loss = position.copy(), losses(position)
        history = [best_loss.min()]
        for _ in range(self.steps):
            own, social = _PULL * random.random((2, *position.shape))
            leader = best[best_loss.argmin()]
            velocity = _INERTIA * velocity + own * (best - position) + social * (leader - position)
            position = position + velocity
            # A swarm soon agrees on one subset and stalls, so half of it tries a feature at random.
            scouts = np.flatnonzero(random.random(self.particles) < 0.5)
            tried = random.integers(X.shape[1], size=len(scouts))
            position[scouts, tried] = position[scouts].max(1)
            loss = losses(position)
            better = loss < best_loss
            best[better], best_loss[better] = position[better], loss[better]
            history.append(best_loss.min())
        self.chosen_ = self._heaviest(best[best_loss.argmin()])
        self.losses_ = np.array(history)
        return self

    def _heaviest(self, positions: np.ndarray) -> np.ndarray:
        return np.sort(np.argsort(positions)[..., -self.count :])

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.chosen_)


class _Discriminant:
    """One fold's class means and covariance, from which any subset is scored without a refit."""

    def __init__(self, X: np.ndarray, labels: np.ndarray, fold: Fold) -> None:
        fitted, held = fold
        spread = X[fitted].std(0)
        X = (X - X[fitted].mean(0)) / np.where(spread > 1e-12, spread, 1)
        rows, classes = X[fitted], labels[fitted]
        self.means = np.stack([rows[classes == label].mean(0) for label in np.unique(classes)])
        within = rows - self.means[classes]
        self.covariance = within.T @ within / len(rows) + _RIDGE * np.eye(X.shape[1])
        self.log_prior = np.log(np.bincount(classes) / len(rows))
        self.held, self.truth = X[held], labels[held]

    def loss(self, subset: np.ndarray) -> float:
        means = self.means[:, subset].T
        weights = np.linalg.solve(self.covariance[np.ix_(subset, subset)], means)
        scores = self.held[:, subset] @ weights - (means * weights).sum(0) / 2 + self.log_prior
        return -log_softmax(scores, axis=1)[np.arange(len(scores)), self.truth].mean()
