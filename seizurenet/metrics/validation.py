"""The few metrics that are computed after every epoch, to choose the best one."""

import numpy as np
from scipy.special import log_softmax

from seizurenet.metrics.tallies import areas


def validation_metrics(logits: np.ndarray, labels: np.ndarray) -> dict[str, float]:
    """AUC and F1 are the second class's, or the mean over more. One class alone has no AUC."""
    scores, predicted = log_softmax(logits, 1), logits.argmax(1)
    losses, right = -scores[np.arange(len(labels)), labels], predicted == labels
    members = {label: labels == label for label in np.unique(labels)}
    is_binary = logits.shape[1] == 2
    scored = {1: labels == 1} if is_binary else members

    def f1(label: int, own: np.ndarray) -> float:
        return 2 * right[own].sum() / max(own.sum() + (predicted == label).sum(), 1)

    metrics = {
        "loss": np.mean([losses[own].mean() for own in members.values()]),
        "accuracy": right.mean(),
        "balanced_accuracy": np.mean([right[own].mean() for own in members.values()]),
        "f1": np.mean([f1(label, own) for label, own in scored.items()]),
    }
    if len(members) > 1:
        # In float32, sure predictions would tie.
        exact = log_softmax(logits.astype(float), 1)
        metrics["auc"] = np.mean([areas(exact[:, c], own)["auc"] for c, own in scored.items()])
    return {name: float(value) for name, value in metrics.items()}
