"""Folds inside the training data, for the steps that must choose something."""

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

Fold = tuple[np.ndarray, np.ndarray]

_FOLDS = 3


def inner_folds(labels: np.ndarray, groups: np.ndarray | None, seed: int) -> list[Fold]:
    """Up to three pairs of (fitted, held-out) rows. Every class is among the fitted rows of each.

    Groups stay whole, unless no group can be held out without taking a whole class with it. The
    list is empty only if each class has a single row.
    """
    classes, counts = np.unique(labels, return_counts=True)
    if groups is not None and (splits := min(_FOLDS, len(np.unique(groups)), counts.min())) > 1:
        splitter = StratifiedGroupKFold(splits, shuffle=True, random_state=seed)
        folds = [
            (fitted, held)
            for fitted, held in splitter.split(labels, labels, groups)
            if len(held) and len(np.unique(labels[fitted])) == len(classes)
        ]
        if folds:
            return folds
    # StratifiedKFold would hold out a class's only row.
    random = np.random.default_rng(seed)
    fold_of = np.full(len(labels), -1)
    for label, count in zip(classes[counts > 1], counts[counts > 1], strict=True):
        fold_of[labels == label] = random.permutation(count) % _FOLDS
    return [
        (np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))
        for fold in range(fold_of.max() + 1)
    ]
