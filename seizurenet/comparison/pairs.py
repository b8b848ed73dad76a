"""Each model against the first, on the same resamples of the same patients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seizurenet.comparison.runs import Rival, Run, refusing_damage, require_same_test
from seizurenet.comparison.scores import Metric, Scores, choose_metric, scores_of
from seizurenet.errors import SeizureNetError
from seizurenet.metrics.intervals import FEWEST_GROUPS, interval, number
from seizurenet.reports.text import MARGINS

FORMAT = 1
_FEW_GROUPS = 10


@dataclass
class Pair:
    rival: Rival
    scores: Scores
    difference: float | None
    """This model less the first."""
    interval: list[float] | None
    groups: int
    verdict: str


@dataclass
class Comparison:
    metric: Metric
    group: str
    """What was resampled: patient or recording."""
    runs: Sequence[Run]
    first: Scores
    pairs: list[Pair]
    """The other runs, and then all the baselines."""

    @property
    def models(self) -> list[tuple[Rival, Scores]]:
        return [(self.runs[0].model, self.first), *((p.rival, p.scores) for p in self.pairs)]

    @property
    def caveats(self) -> list[str]:
        """What holds for all runs is said once."""
        own = [run.metrics["caveats"] for run in self.runs]
        caveats = [
            text if all(text in each for each in own) else f"{run.name}: {text}"
            for run in self.runs
            for text in run.metrics["caveats"]
        ]
        detection = self.runs[0].model.detection or {}
        if self.metric.unit == "event" and not detection.get("events_meaningful", True):
            caveats.append(f"{MARGINS} Ask for them with --metric sample.f1.")
        if self.metric.unit == "window" and len({r.metrics["window_s"] for r in self.runs}) > 1:
            caveats.append("The runs' windows differ in length, and longer ones are easier.")
        if any(pair.interval and pair.groups < _FEW_GROUPS for pair in self.pairs):
            caveats.append(f"With fewer than ten {self.group}s, intervals tend to be too narrow.")
        return list(dict.fromkeys(caveats))

    def as_dict(self) -> dict[str, Any]:
        def described(pair: Pair) -> dict[str, Any]:
            own = {"baseline": pair.rival.baseline} if pair.rival.baseline else {}
            facts = {k: getattr(pair, k) for k in ("difference", "interval", "groups", "verdict")}
            return {"run": pair.rival.run, **own, "value": number(pair.scores.value), **facts}

        return {
            "format": FORMAT,
            "metric": str(self.metric),
            "resampled": f"{self.group}s",
            "first": {"run": self.runs[0].name, "value": number(self.first.value)},
            "pairs": [described(pair) for pair in self.pairs if not pair.rival.baseline],
            "baselines": [described(pair) for pair in self.pairs if pair.rival.baseline],
            "caveats": self.caveats,
        }


def compare(runs: Sequence[Run], metric_name: str | None = None) -> Comparison:
    first = runs[0]
    for run in runs[1:]:
        require_same_test(first, run)
    metric = choose_metric(metric_name, runs)
    baselines = {rival.name: rival for run in runs for rival in run.baselines}.values()
    # Older runs have no rule for their baselines, and so no events.
    rivals = [run.model for run in runs[1:]]
    rivals += [rival for rival in baselines if rival.detection or not metric.of_detection]
    if not rivals:
        raise SeizureNetError(f"{first.name}: has no baseline with {metric}. Give a second run.")

    group = "patient" if first.metrics["patients_known"] else "recording"
    if metric.of_detection:
        apart = all("recordings" in (each.detection or ()) for each in (first.model, *rivals))
        group = "recording" if apart else "patient"

    def scored(rival: Rival) -> Scores:
        with refusing_damage(rival.name):
            return scores_of(rival, metric, first.metrics["classes"], group)

    reference = scored(first.model)
    pairs = [_paired(rival, scored(rival), reference, metric, group) for rival in rivals]
    return Comparison(metric, group, runs, reference, pairs)


def _paired(rival: Rival, own: Scores, first: Scores, metric: Metric, group: str) -> Pair:
    groups = int((own.counted | first.counted).sum())
    difference, bounds = number(own.value - first.value), None
    if difference is not None and min(own.counted.sum(), first.counted.sum()) >= FEWEST_GROUPS:
        bounds = interval(own.resampled - first.resampled)
    if difference is None:
        verdict = "cannot be told: the metric is undefined"
    elif not difference and np.array_equal(own.by_group, first.by_group, equal_nan=True):
        verdict = f"the same for every {group}"
    elif bounds is None:
        verdict = f"too few {group}s to tell it from noise"
    elif bounds[0] <= 0 <= bounds[1]:
        verdict = "within the noise"
    else:
        verdict = "better" if metric.sign * bounds[0] > 0 else "worse"
    return Pair(rival, own, difference, bounds, groups, verdict)
