"""Predictions reduced to counts for each group, so that a resample costs nothing per window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from seizurenet.metrics.intervals import Floats, mean_of_defined, ratio

Codes = NDArray[np.intp]

CALIBRATION_BINS = 10
_AUC_QUANTILES = 200
_AREAS = ("auc", "auprc")


@dataclass(frozen=True)
class Scores:
    overall: dict[str, Floats]
    """Each is (resample,)."""
    per_class: dict[str, Floats]
    """Each is (resample, class), one class against the rest."""


def calibration_bin(confidence: Floats) -> Codes:
    return np.clip((confidence * CALIBRATION_BINS).astype(np.intp), 0, CALIBRATION_BINS - 1)


def areas(score: Floats, positive: NDArray[np.bool_]) -> dict[str, float]:
    """The exact ``auc`` and ``auprc``; NaN unless there are positives and negatives."""
    values, place = np.unique(score, return_inverse=True)
    counts = (np.bincount(place[side], minlength=len(values)) for side in (~positive, positive))
    others, hits = (each[:, None].astype(float) for each in counts)
    return {name: float(area[0]) for name, area in _areas(others, hits).items()}


def _areas(others: Floats, hits: Floats) -> dict[str, Floats]:
    """From the negatives and positives at each score, as (score in rising order, resample).

    Not scikit-learn's, which sorts every window again for each of the 1000 resamples: on 100,000
    windows that takes 70 s, and this takes 0.2 s.
    """
    n_hits, n_others = hits.sum(axis=0), others.sum(axis=0)
    wins = np.einsum("br,br->r", hits, others.cumsum(axis=0) - others / 2)
    found, false = hits[::-1].cumsum(axis=0), others[::-1].cumsum(axis=0)
    precisions = np.einsum("br,br->r", hits[::-1], found / np.maximum(found + false, 1))
    return {
        "auc": ratio(wins, n_hits * n_others),
        "auprc": ratio(precisions, n_hits * (n_others > 0)),
    }


def _agreement(hits: Floats, true: Floats, called: Floats) -> dict[str, Floats]:
    """Matthews' coefficient and Cohen's kappa, from counts whose last axis is the class."""
    n, by_chance = true.sum(axis=-1), (true * called).sum(axis=-1)
    excess = n * hits.sum(axis=-1) - by_chance
    spreads = (n**2 - (true**2).sum(axis=-1)) * (n**2 - (called**2).sum(axis=-1))
    return {"mcc": ratio(excess, np.sqrt(spreads)), "kappa": ratio(excess, n**2 - by_chance)}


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
        each = [
            areas(self._probability[:, index], self._truth == index)
            for index in range(self.n_classes)
        ]
        return self._scores(np.ones((self.n_groups, 1)), each)

    def resampled(self, weights: Floats) -> Scores:
        """``weights`` is (resample, group)."""
        by_group = np.ascontiguousarray(weights.T)
        if not self._ranks:
            for index in range(self.n_classes):
                positive = self._truth == index
                bins, n_bins = _score_bins(self._probability[:, index], positive)
                self._ranks.append(self._tally(bins + n_bins * positive, 2 * n_bins))
        each = [_areas(*np.split(ranks @ by_group, 2)) for ranks in self._ranks]
        return self._scores(by_group, each)

    def _scores(self, by_group: Floats, class_areas: Sequence[Mapping[str, Any]]) -> Scores:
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
            **{name: np.column_stack([own[name] for own in class_areas]) for name in _AREAS},
            "log_loss": ratio(loss, true),
        }
        overall = {
            name: each[name][:, -1] if k == 2 else mean_of_defined(each[name])
            for name in ("precision", "sensitivity", "specificity", "f1", *_AREAS)
        }
        if k > 2:
            # Leaving out a class that the model never finds would flatter it.
            overall["precision"][((true > 0) & (called == 0)).any(axis=1)] = np.nan
        several = (true > 0).sum(axis=1) > 1
        overall |= {
            "accuracy": hits.sum(axis=1) / n,
            "weighted_f1": np.nansum(each["f1"] * true, axis=1) / n,
            "balanced_accuracy": np.where(several, mean_of_defined(each["sensitivity"]), np.nan),
            "log_loss": loss.sum(axis=1) / n,
            "calibration_error": np.abs(self._excess @ by_group).sum(axis=0) / n,
            **_agreement(hits, true, called),
        }
        return Scores(overall, each)
