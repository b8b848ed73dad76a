"""An RBF support vector machine that chooses its C, and copes with very long vectors of codes."""

from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurenet.baselines.folds import inner_folds

# Of equally good candidates, the earliest wins.
_CANDIDATES = (1.0, 10.0, 100.0, 1000.0, 0.1)
_COLUMNS_A_BLOCK = 4096
_ROWS_A_BLOCK = 1024


class RbfSvm(ClassifierMixin, BaseEstimator):
    """scikit-learn's SVC with ``gamma="scale"``, on a kernel that is computed only once.

    Probabilities are a softmax of the decision values, at the temperature that suits held-out
    data. Unlike Platt scaling on a few rows, that never overturns the machine's own decision.

    Args:
        C: The penalty. Default: the best of 0.1 to 1000 on held-out data.
        seed: For the inner folds.
    """

    def __init__(self, C: float | None = None, seed: int = 0) -> None:
        self.C = C
        self.seed = seed

    def fit(
        self,
        X: np.ndarray,
        y: np.ndarray,
        groups: np.ndarray | None = None,
        validation: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> Self:
        """The held-out data is ``validation`` (features, labels), or else inner folds of ``X``."""
        X, y = validate_data(self, X, y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        variance = _variance(X)
        self.gamma_ = 1 / (X.shape[1] * variance) if variance > 0 else 1.0
        kernel = self._kernel(X, X)

        # Each trial is: the rows to fit on, the held-out rows' kernel against all, their labels.
        if validation is not None and (known := np.isin(validation[1], self.classes_)).any():
            truth = np.searchsorted(self.classes_, validation[1][known])
            trials = [(np.arange(len(X)), self._kernel(validation[0][known], X), truth)]
        else:
            folds = inner_folds(labels, groups, self.seed)
            trials = [(fitted, kernel[held], labels[held]) for fitted, held in folds]

        candidates = _CANDIDATES if self.C is None else (self.C,)
        self.C_, self.temperature_ = candidates[0], 1.0
        if trials:
            results = {C: _held_out(C, kernel, labels, trials) for C in candidates}
            self.C_ = min(results, key=lambda C: results[C][:2])
            self.temperature_ = results[self.C_][2]
        self.machine_ = SVC(C=self.C_, kernel="precomputed").fit(kernel, labels)
        self.support_vectors_ = X[self.machine_.support_]
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        scores = []
        for first in range(0, len(X), _ROWS_A_BLOCK):
            rows = X[first : first + _ROWS_A_BLOCK]
            # SVC wants a column for each training row, but reads only those of support vectors.
            kernel = np.zeros((len(rows), self.machine_.shape_fit_[0]))
            kernel[:, self.machine_.support_] = self._kernel(rows, self.support_vectors_)
            scores.append(_scores(self.machine_, kernel))
        return softmax(np.concatenate(scores) / self.temperature_, axis=1)

    def predict(self, X: np.ndarray) -> np.ndarray:
        best = self.predict_proba(X).argmax(1)
        return self.classes_[best]

    def _kernel(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        # Codes stay one byte each, and over one block their products are exact in float32.
        dtype: type = np.float32 if left.dtype == right.dtype == np.uint8 else np.float64
        distances = np.zeros((len(left), len(right)))
        for first in range(0, left.shape[1], _COLUMNS_A_BLOCK):
            block = slice(first, first + _COLUMNS_A_BLOCK)
            a: np.ndarray = left[:, block].astype(dtype)
            b: np.ndarray = right[:, block].astype(dtype)
            distances -= 2 * a @ b.T
            distances += np.einsum("ij,ij->i", a, a)[:, None]
            distances += np.einsum("ij,ij->i", b, b)
        distances *= -self.gamma_
        return np.exp(distances, out=distances)


def _variance(X: np.ndarray) -> float:
    """``X.var()``, without a float64 copy of the whole table."""
    mean = X.mean(dtype=float)
    return float(np.mean([np.square(row - mean).mean() for row in X]))


def _scores(machine: SVC, kernel: np.ndarray) -> np.ndarray:
    values = machine.decision_function(kernel)
    return np.stack([-values, values], 1) if values.ndim == 1 else values


def _held_out(
    C: float,
    kernel: np.ndarray,
    labels: np.ndarray,
    trials: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> tuple[float, float, float]:
    """The balanced error, the log loss and the best temperature, over the trials."""
    pieces = []
    for fitted, held, _ in trials:
        machine = SVC(C=C, kernel="precomputed").fit(kernel[np.ix_(fitted, fitted)], labels[fitted])
        pieces.append(_scores(machine, held[:, fitted]))
    scores, truth = np.concatenate(pieces), np.concatenate([trial[2] for trial in trials])
    wrong = scores.argmax(1) != truth
    error = np.mean([wrong[truth == label].mean() for label in np.unique(truth)])

    # Softened targets, as Platt's are: a few right answers must not bring certainty.
    count, classes = scores.shape
    targets = (np.eye(classes)[truth] * count + 1) / (count + classes)

    def loss(log_temperature: float) -> float:
        return -(targets * log_softmax(scores / np.exp(log_temperature), axis=1)).sum(1).mean()

    best = minimize_scalar(loss, bounds=(-4, 4), method="bounded")
    return float(error), round(float(best.fun), 6), float(np.exp(best.x))
