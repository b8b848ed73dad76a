"""Each model against the first, on the same resamples of the same patients."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seizurenet.comparison.runs import Rival, Run, distinct_baselines, refusing_damage
from seizurenet.comparison.same_test import on_the_same_test
from seizurenet.comparison.scores import Metric, Scores, choose_metric, scores_of
from seizurenet.detection.curve import RATES
from seizurenet.errors import SeizureNetError
from seizurenet.metrics.intervals import FEWEST_GROUPS, interval, number
from seizurenet.reports.tables import heading_of
from seizurenet.reports.text import MARGINS

FORMAT = 1
_FEW_GROUPS, _FEW_SEEDS = 10, 5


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
    others: list["Comparison"] = field(default_factory=list)
    """The same models by each further metric."""

    @property
    def by_metric(self) -> list["Comparison"]:
        return [self, *self.others]

    @property
    def models(self) -> list[tuple[Rival, Scores]]:
        return [(self.runs[0].model, self.first), *((p.rival, p.scores) for p in self.pairs)]

    @property
    def is_mean(self) -> bool:
        """Whether the value is a mean over several patients, and so is not that of the counts."""
        metric, several = self.metric, self.group == "patient" and len(self.first.by_group) > 1
        return several and metric.of_detection and not metric.pooled and metric.unit != "curve"

    @property
    def heading_of_groups(self) -> str:
        return heading_of(self.metric.unit, self.metric.name)

    @property
    def heading(self) -> str:
        how = ", mean over patients" * self.is_mean + ", pooled" * self.metric.pooled
        return self.heading_of_groups + how

    @property
    def _margins_cover(self) -> bool:
        meaningful = (self.runs[0].model.detection or {}).get("events_meaningful", True)
        return self.metric.unit == "event" and not meaningful

    @property
    def conclusion(self) -> str:
        """One sentence. A model leads if it is better than each of the others beyond the noise."""
        metric = (
            self.heading[0].lower() + self.heading[1:]
            if self.heading[1].islower()
            else self.heading
        )
        if ", " in metric:
            metric = metric.replace(", ", " (", 1) + ")"
        nobody = f"No model leads in {metric}"
        if self._margins_cover:
            return f"{nobody}: in recordings this short, nearly any alarm counts as a hit."
        defined = [(rival, own) for rival, own in self.models if np.isfinite(own.value)]
        if len(defined) < 2:
            return f"{nobody}: it is undefined for {'all but one' if defined else 'all'} of them."
        (leader, best), *rest = sorted(defined, key=lambda each: -self.metric.sign * each[1].value)
        for rival, own in rest:
            pair = _paired(rival, own, best, self.metric, self.group)
            if not pair.difference:
                return f"{nobody}: {leader.name} and {rival.name} are level."
            if pair.verdict != "worse":
                why = (
                    f"there are {pair.verdict}" if not pair.interval else "that is within the noise"
                )
                return f"{nobody}: {leader.name} is ahead of {rival.name}, but {why}."
        values = f"with {best.value:.3f} against {rest[0][1].value:.3f} for {rest[0][0].name}"
        optimistic = any(r.metrics.get("optimistic") for r in self.runs if r.name in leader.runs)
        but = ", but its score is optimistic" * optimistic
        return f"{leader.name} leads in {metric}, {values}{but}."

    @property
    def caveats(self) -> list[str]:
        """What holds for all runs is said once."""
        own = [run.metrics["caveats"] for run in self.runs]
        caveats = [
            text if all(text in each for each in own) else f"{run.name}: {text}"
            for run in self.runs
            for text in run.metrics["caveats"]
        ]
        for each in self.by_metric:
            if each._margins_cover:
                caveats.append(f"{MARGINS} Ask for them with --metric sample.f1.")
            if each.metric.unit == "curve" and np.isnan(each.first.value):
                hours = 24 / RATES[each.metric.name]
                caveats.append(f"{each.heading} needs seizures, and at least {hours:g} h of EEG.")
            if each.metric.unit == "window" and len({r.metrics["window_s"] for r in self.runs}) > 1:
                caveats.append("The runs' windows differ in length, and longer ones are easier.")
            if any(pair.interval and pair.groups < _FEW_GROUPS for pair in each.pairs):
                caveats.append(
                    f"With fewer than ten {each.group}s, intervals tend to be too narrow."
                )
        if any(0 < len(rival.seeds) < _FEW_SEEDS for rival, _ in self.models):
            caveats.append("With fewer than five seeds, their spread is only roughly known.")
        return list(dict.fromkeys(caveats))

    def as_dict(self) -> dict[str, Any]:
        others = [each._of_metric() for each in self.others]
        return {"format": FORMAT, **self._of_metric(), "others": others, "caveats": self.caveats}

    def _of_metric(self) -> dict[str, Any]:
        given = {run.name: run.given for run in self.runs}

        def described(rival: Rival, run: str, scores: Scores) -> dict[str, Any]:
            own: dict[str, Any] = {"baseline": rival.baseline} if rival.baseline else {}
            own |= {"seeds": len(rival.seeds)} if rival.seeds else {}
            return {"run": given[run], "name": rival.name, **own, "value": number(scores.value)}

        rows = [
            described(pair.rival, run, pair.scores)
            | {key: getattr(pair, key) for key in ("difference", "interval", "groups", "verdict")}
            for pair in self.pairs
            for run in pair.rival.runs
        ]
        return {
            "metric": str(self.metric),
            "resampled": f"{self.group}s" + " and seeds" * any(r.seeds for r, _ in self.models),
            "conclusion": self.conclusion,
            "first": described(self.runs[0].model, self.runs[0].name, self.first),
            "pairs": [row for row in rows if "baseline" not in row],
            "baselines": [row for row in rows if "baseline" in row],
        }


def compare(runs: Sequence[Run], *metric_names: str) -> Comparison:
    runs = on_the_same_test(runs)
    names = metric_names or [None]
    metrics = list(dict.fromkeys(choose_metric(name, runs) for name in names))
    # Older runs have no rule for their baselines, and so no events.
    needs_events = any(metric.of_detection for metric in metrics)
    rivals = [run.model for run in runs[1:]]
    rivals += [rival for rival in distinct_baselines(runs) if rival.detection or not needs_events]
    if not rivals:
        raise SeizureNetError(
            f"{runs[0].name}: has no baseline with {metrics[0]}. Give a second run."
        )
    first, *others = (_by_metric(runs, rivals, metric) for metric in metrics)
    return replace(first, others=others)


def _by_metric(runs: Sequence[Run], rivals: Sequence[Rival], metric: Metric) -> Comparison:
    first = runs[0]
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
