"""The mean and standard deviation of each metric over the folds, or over the seeds."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

_LEVELS = ("window", "recording", "event", "sample", "overlap", "validation")
_NO_METRICS = ("hours",)


def fold_scores(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """A fold's own blocks of scores, by level. A detector's are pooled over the fold's patients."""
    detection = metrics.get("detection", {})
    blocks = {**metrics, **{k: v.get("pooled") for k, v in detection.items() if k in _LEVELS}}
    return {level: blocks[level] for level in _LEVELS if blocks.get(level)}


def over_folds(folds: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, dict[str, Any]]]:
    """By level and metric: ``mean``, the sample's ``std``, and the ``n`` folds that define it."""
    values: dict[str, dict[str, list[float]]] = {}
    for fold in folds:
        for level in (level for level in _LEVELS if level in fold):
            for name, value in fold[level].items():
                if isinstance(value, float) and name not in _NO_METRICS:
                    values.setdefault(level, {}).setdefault(name, []).append(value)
    return {
        level: {
            name: {
                "mean": statistics.fmean(own),
                "std": statistics.stdev(own) if own[1:] else None,
                "n": len(own),
            }
            for name, own in metrics.items()
        }
        for level, metrics in values.items()
    }
