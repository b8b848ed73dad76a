"""One metric of one model: over all, for each group, and for each resample of the groups."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.comparison.runs import Rival, Run
from seizurenet.detection.curve import RATES, Sweep
from seizurenet.detection.scoring import METRICS as DETECTION_METRICS
from seizurenet.detection.scoring import fractions
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.metrics.classification import METRICS, class_codes, probabilities
from seizurenet.metrics.intervals import Floats, all_weights, group_weights, mean_of_defined, ratio
from seizurenet.metrics.tallies import Tallies

_LOWER_IS_BETTER = ("false_alarms_per_day", "delay_s", "log_loss", "calibration_error")
_OTHER_NAMES = {"average_precision": "auprc", "pr_auc": "auprc", "matthews": "mcc"}


@dataclass(frozen=True)
class Metric:
    unit: str
    """window, recording, event, sample, overlap or curve."""
    name: str
    pooled: bool = False
    """Of a detector's scores: from the summed counts, and not the mean over patients."""

    def __str__(self) -> str:
        return f"{self.unit}.{'pooled.' * self.pooled}{self.name}"

    @property
    def of_detection(self) -> bool:
        return self.unit not in ("window", "recording")

    @property
    def sign(self) -> int:
        """Of a change for the better."""
        return -1 if self.name in _LOWER_IS_BETTER else 1

    def answers_to(self, word: str) -> bool:
        *start, name = word.lower().split(".")
        word = ".".join([*start, _OTHER_NAMES.get(name, name)])
        names = [str(self), str(self).partition(".")[2], str(self).replace(".", "_")]
        return word in names + [f"event.{self.name}"] * (self.unit == "curve")


def _known_metrics(runs: Sequence[Run]) -> Iterator[Metric]:
    detections = [run.model.detection or {} for run in runs]
    for unit, names in DETECTION_METRICS.items():
        if all(unit in each for each in detections):
            yield from (Metric(unit, name, pooled) for pooled in (False, True) for name in names)
    if all("counts" in each.get("curve", ()) for each in detections):
        yield from (Metric("curve", name) for name in RATES)
    if all(run.model.predictions is not None for run in runs):
        yield from (Metric("window", name) for name in METRICS)
    if all(run.metrics.get("recording", {}).get("n") for run in runs):
        yield from (Metric("recording", name) for name in METRICS)


def choose_metric(asked: str | None, runs: Sequence[Run]) -> Metric:
    """A name without its unit is taken by event where it can be, and else by window."""
    known = list(_known_metrics(runs))
    wanted = asked or ("f1" if known[0].of_detection else "accuracy")
    if metric := next((metric for metric in known if metric.answers_to(wanted)), None):
        return metric
    if known[0].of_detection and wanted.rpartition(".")[2] in RATES:
        lacking = next(
            r for r in runs if "counts" not in (r.model.detection or {}).get("curve", ())
        )
        raise SeizureNetError(
            f"{lacking.name}: has no {wanted}, which takes counts at every threshold. Events files "
            "have none, nor do an earlier release's results. Use `seizurenet evaluate`."
        )
    units: dict[str, list[str]] = {}
    for each in known:
        units.setdefault(str(each).rpartition(".")[0], []).append(each.name)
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
    if rival.seeds:
        return _over_seeds([scores_of(seed, metric, classes, group) for seed in rival.seeds])
    if not metric.of_detection:
        assert rival.predictions is not None
        return _of_predictions(rival.predictions, metric, classes, group)
    assert rival.detection is not None
    if metric.unit == "curve":
        return _of_curve(Sweep.of(rival.detection["curve"]["counts"]), RATES[metric.name])
    blocks = {name: own[metric.unit] for name, own in sorted(rival.detection[f"{group}s"].items())}
    # Without patients, the run's own figure comes from the counts of all recordings.
    if metric.pooled or group == "recording":
        above, below = fractions(list(blocks.values()), metric.name)
    else:
        values = np.array([block[metric.name] for block in blocks.values()], dtype=float)
        above, below = np.nan_to_num(values), np.isfinite(values).astype(float)
    weights, by_group = all_weights(len(blocks)), pd.Series(ratio(above, below), list(blocks))
    value = float(ratio(above.sum(), below.sum()))
    return Scores(value, by_group, ratio(weights @ above, weights @ below), below > 0)


def _over_seeds(seeds: Sequence[Scores]) -> Scores:
    """Their mean. Each resample of the groups draws the seeds anew too.

    It draws one fewer than there are, since drawing all would understate their variance.
    """
    resampled, count = np.stack([seed.resampled for seed in seeds], -1), len(seeds)
    # Two runs' seeds have nothing in common, so their draws must not either.
    random = np.random.default_rng(zlib.crc32(resampled.round(9).tobytes()))
    drawn = random.integers(count, size=(len(resampled), count - 1))
    return Scores(
        float(mean_of_defined(np.array([seed.value for seed in seeds]))),
        pd.concat([seed.by_group for seed in seeds], axis=1).mean(axis=1),
        mean_of_defined(np.take_along_axis(resampled, drawn, 1)),
        np.any([seed.counted for seed in seeds], axis=0),
    )


def _of_curve(sweep: Sweep, rate: float) -> Scores:
    """A group's value is its own sensitivity at the threshold that the whole is allowed."""
    count = len(sweep.groups)
    found = sweep.found_at(rate, np.ones((1, count)))[0] * (1 if sweep.allows(rate) else np.nan)
    by_group = pd.Series(ratio(found, sweep.seizures), sweep.groups)
    value = float(ratio(found.sum(), sweep.seizures.sum()))
    resampled = sweep.sensitivity_at(rate, all_weights(count))
    return Scores(value, by_group, resampled, sweep.seizures > 0)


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
