"""One metric of one model: over all, for each group, and for each resample of the groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.comparison.runs import Rival, Run
from seizurenet.detection.scoring import METRICS as DETECTION_METRICS
from seizurenet.detection.scoring import fraction
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.metrics.classification import METRICS, class_codes, probabilities
from seizurenet.metrics.intervals import Floats, group_weights, ratio
from seizurenet.metrics.tallies import Tallies

_LOWER_IS_BETTER = ("false_alarms_per_day", "delay_s", "log_loss", "calibration_error")


@dataclass(frozen=True)
class Metric:
    unit: str
    """window, recording, event or sample."""
    name: str

    def __str__(self) -> str:
        return f"{self.unit}.{self.name}"

    @property
    def of_detection(self) -> bool:
        return self.unit in DETECTION_METRICS

    @property
    def sign(self) -> int:
        """Of a change for the better."""
        return -1 if self.name in _LOWER_IS_BETTER else 1


def choose_metric(asked: str | None, runs: Sequence[Run]) -> Metric:
    """A name without its unit is taken by event where it can be, and else by window."""
    units = dict(DETECTION_METRICS) if all(run.model.detection for run in runs) else {}
    units["window"] = METRICS
    if all(run.metrics.get("recording", {}).get("n") for run in runs):
        units["recording"] = METRICS
    known = [Metric(unit, name) for unit, names in units.items() for name in names]
    wanted = asked or ("f1" if "event" in units else "accuracy")
    for metric in known:
        if wanted.lower() in (str(metric), metric.name, f"{metric.unit}_{metric.name}"):
            return metric
    listing = "; ".join(f"{unit}.NAME with {', '.join(names)}" for unit, names in units.items())
    near = suggestion(wanted, [str(metric) for metric in known] + [m.name for m in known])
    raise SeizureNetError(f"These runs have no metric {wanted}.{near} They have {listing}.")


@dataclass
class Scores:
    """NaN stands for undefined."""

    value: float
    by_group: pd.Series
    resampled: Floats
    counted: np.ndarray
    """Whether each group bears on the value."""


def scores_of(rival: Rival, metric: Metric, classes: list[str], group: str) -> Scores:
    """Models with the same groups get the same resamples, which is what pairs them."""
    if not metric.of_detection:
        return _of_predictions(rival.predictions, metric, classes, group)
    assert rival.detection is not None
    return (_pooled if group == "recording" else _averaged)(rival.detection, metric)


def _weights(n_groups: int) -> Floats:
    return np.concatenate(list(group_weights(n_groups, seed=0)))


def _of_predictions(table: pd.DataFrame, metric: Metric, classes: list[str], by: str) -> Scores:
    if metric.unit == "recording":
        means = {f"p_{name}": "mean" for name in classes}
        table = table.groupby("recording").agg({"patient": "first", "label": "first", **means})
        surest = np.array(classes)[probabilities(table, classes).argmax(1)]
        table = table.assign(predicted=surest).reset_index()
    truth, predicted = (class_codes(table, column, classes) for column in ("label", "predicted"))
    probability = probabilities(table, classes)
    group, names = pd.factorize(table[by], sort=True)

    def value(rows: Any) -> float:
        alone = Tallies(truth[rows], predicted[rows], probability[rows], 0 * group[rows])
        return float(alone.observed().overall[metric.name][0])

    tallies = Tallies(truth, predicted, probability, group)
    draws = [tallies.resampled(w).overall[metric.name] for w in group_weights(len(names), seed=0)]
    by_group = pd.Series(
        {str(name): value(rows) for name, rows in table.groupby(by).indices.items()}
    )
    return Scores(value(slice(None)), by_group, np.concatenate(draws), np.ones(len(names), bool))


def _averaged(detection: dict[str, Any], metric: Metric) -> Scores:
    """Patients count equally, as in the run's own figure."""
    own = {name: each[metric.unit][metric.name] for name, each in detection["patients"].items()}
    values = pd.Series(own, dtype=float).sort_index()
    weights, counted = _weights(len(values)), values.notna().to_numpy()
    resampled = ratio(weights @ values.fillna(0).to_numpy(), weights @ counted)
    return Scores(values.mean(), values, resampled, counted)


def _pooled(detection: dict[str, Any], metric: Metric) -> Scores:
    """Without patients, the run's own figure comes from the counts of all recordings."""
    counts = {
        name: Counter(each[metric.unit]) for name, each in sorted(detection["recordings"].items())
    }
    above, below = np.array([fraction(each, metric.name) for each in counts.values()]).T
    weights = _weights(len(counts))
    by_group = pd.Series(ratio(above, below), list(counts))
    value = float(ratio(above.sum(), below.sum()))
    return Scores(value, by_group, ratio(weights @ above, weights @ below), below > 0)
