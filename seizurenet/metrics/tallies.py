"""Predictions reduced to counts for each group, so that a resample costs nothing per window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from seizurenet.metrics.intervals import Floats, mean_of_defined, ratio

Codes = NDArray[np.intp]

CALIBRATION_BINS = 10
_AUC_QUANTILES = 200


@dataclass(frozen=True)
class Scores:
    overall: dict[str, Floats]
    """Each is (resample,)."""
    per_class: dict[str, Floats]
    """Each is (resample, class), one class against the rest."""


def calibration_bin(confidence: Floats) -> Codes:
    return np.clip((confidence * CALIBRATION_BINS).astype(np.intp), 0, CALIBRATION_BINS - 1)


def exact_auc(score: Floats, positive: NDArray[np.bool_]) -> float:
    """The chance that a positive scores above a negative, with ties counted as half."""
    hits, others = np.sort(score[positive]), np.sort(score[~positive])
    twice_below = others.searchsorted(hits, "left").sum() + others.searchsorted(hits, "right").sum()
    return float(ratio(twice_below / 2, len(hits) * len(others)))


def _score_bins(score: Floats, positive: NDArray[np.bool_]) -> tuple[Codes, int]:
    """Cut at both sides' quantiles, or a rare class would fall into a bin or two.

    Each cut is a bin itself, which keeps ties, and makes the AUC of a small class exact.
    """
    sides = (np.sort(score[positive]), np.sort(score[~positive]))
    cuts = np.unique(np.concatenate([side[:: len(side) // _AUC_QUANTILES + 1] for side in sides]))
    below = cuts.searchsorted(score)
    return 2 * below + (np.append(cuts, np.inf)[below] == score), 2 * len(cuts) + 1


class Tallies:
    def __init__(self, truth: Codes, predicted: Codes, probability: Floats, group: Codes) -> None:
        """``probability`` is (row, class); the others hold a class or group number a row."""
        self._truth, self._probability, self._group = truth, probability, group
        self.n_groups = int(group.max()) + 1
        self.n_classes = k = probability.shape[1]
        self._confusion = self._tally(truth * k + predicted, k * k)
        of_truth = probability[np.arange(len(truth)), truth]
        self._loss = self._tally(truth, k, -np.log(of_truth.clip(np.finfo(float).eps, 1)))
        confidence = probability.max(axis=1)
        excess = confidence - (probability.argmax(axis=1) == truth)
        self._excess = self._tally(calibration_bin(confidence), CALIBRATION_BINS, excess)
        self._ranks: list[csr_array] = []

    def _tally(self, cell: Codes, n_cells: int, values: Floats | None = None) -> csr_array:
        """Sums as (cell, group)."""
        summed = np.ones(len(cell)) if values is None else values
        shape = (n_cells, self.n_groups)
        if n_cells * self.n_groups > len(cell):
            return csr_array((summed, (cell, self._group)), shape=shape)
        flat = np.bincount(cell * self.n_groups + self._group, summed, n_cells * self.n_groups)
        return csr_array(flat.reshape(shape))

    @property
    def confusion(self) -> NDArray[np.int64]:
        return self._confusion.sum(axis=1).reshape(self.n_classes, -1).astype(np.int64)

    def observed(self) -> Scores:
        auc = [
            exact_auc(self._probability[:, index], self._truth == index)
            for index in range(self.n_classes)
        ]
        return self._scores(np.ones((self.n_groups, 1)), np.array([auc]))

    def resampled(self, weights: Floats) -> Scores:
        """``weights`` is (resample, group)."""
        by_group = np.ascontiguousarray(weights.T)
        if not self._ranks:
            for index in range(self.n_classes):
                positive = self._truth == index
                bins, n_bins = _score_bins(self._probability[:, index], positive)
                self._ranks.append(self._tally(bins + n_bins * positive, 2 * n_bins))
        auc = []
        for ranks in self._ranks:
            others, hits = np.split(ranks @ by_group, 2)
            wins = np.einsum("br,br->r", hits, others.cumsum(axis=0) - others / 2)
            auc.append(ratio(wins, hits.sum(axis=0) * others.sum(axis=0)))
        return self._scores(by_group, np.stack(auc, axis=1))

    def _scores(self, by_group: Floats, auc: Floats) -> Scores:
        k = self.n_classes
        confusion = (self._confusion @ by_group).T.reshape(-1, k, k)
        loss = (self._loss @ by_group).T
        hits = np.diagonal(confusion, axis1=1, axis2=2)
        true, called = confusion.sum(axis=2), confusion.sum(axis=1)
        n = true.sum(axis=1)
        rest = n[:, None] - true
        rejected = rest - (called - hits)
        each = {
            "accuracy": (hits + rejected) / n[:, None],
            "balanced_accuracy": (ratio(hits, true) + ratio(rejected, rest)) / 2,
            "precision": ratio(hits, called),
            "sensitivity": ratio(hits, true),
            "specificity": ratio(rejected, rest),
            "f1": ratio(2 * hits, true + called),
            "auc": auc,
            "log_loss": ratio(loss, true),
        }
        overall = {
            name: each[name][:, -1] if k == 2 else mean_of_defined(each[name])
            for name in ("precision", "sensitivity", "specificity", "f1", "auc")
        }
        if k > 2:
            # Leaving out a class that the model never finds would flatter it.
            overall["precision"][((true > 0) & (called == 0)).any(axis=1)] = np.nan
        several = (true > 0).sum(axis=1) > 1
        overall |= {
            "accuracy": hits.sum(axis=1) / n,
            "balanced_accuracy": np.where(several, mean_of_defined(each["sensitivity"]), np.nan),
            "log_loss": loss.sum(axis=1) / n,
            "calibration_error": np.abs(self._excess @ by_group).sum(axis=0) / n,
        }
        return Scores(overall, each)
