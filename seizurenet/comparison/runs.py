"""Finished runs, evaluations and scored events files, read back."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from seizurenet.comparison.scored import STATE, read_scored
from seizurenet.detection.pieces import Comparison
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import read_csv, safe_name

_NEWEST_FORMAT = 1
_TEXT = ("recording", "patient", "channel", "label", "predicted", "role")


@dataclass
class Rival:
    """A run's model, or a baseline of one or several runs."""

    name: str
    runs: list[str]
    baseline: str | None
    predictions: pd.DataFrame | None
    """Scored events files have none."""
    detection: dict[str, Any] | None
    seeds: list["Rival"] = field(default_factory=list)
    """Each seed's own. Their mean is then compared, and not their ensemble."""


@dataclass
class Run:
    name: str
    given: str
    """Its path, as the user wrote it."""
    metrics: dict[str, Any]
    spans: pd.DataFrame
    """The test rows of split.csv."""
    model: Rival
    baselines: list[Rival] = field(default_factory=list)
    config: dict[str, Any] | None = None
    """The recipe, of a run that trained."""
    events: list[Comparison] | None = None
    """Of a folder that `score` wrote."""


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except SeizureNetError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise SeizureNetError(
            f"{name}: its results are damaged ({error!r:.160}). Run or evaluate it again."
        ) from error


def read_runs(paths: Sequence[str], by_seed: bool = True) -> list[Run]:
    """Each is named after its folder, with as much more of its path as tells it from the others."""
    # Not resolved, so that a link keeps its name.
    parts = {path: Path(os.path.abspath(path)).parts for path in paths}  # noqa: PTH100

    def name(own: tuple[str, ...]) -> str:
        others = set(parts.values()) - {own}
        depths = (n for n in range(1, len(own)) if all(o[-n:] != own[-n:] for o in others))
        return "/".join(own[-next(depths, len(own) - 1) :])

    return [replace(read_run(Path(path), name(parts[path]), by_seed), given=path) for path in paths]


def read_run(folder: Path, name: str, by_seed: bool = True) -> Run:
    if not (folder / "metrics.json").is_file():
        raise SeizureNetError(
            f"{folder}: holds no metrics.json. Give the folder of a finished run or evaluation, "
            "or one that `score --out` wrote."
        )
    with refusing_damage(str(folder)):
        metrics = json.loads((folder / "metrics.json").read_bytes())
        if metrics["format"] > _NEWEST_FORMAT:
            raise SeizureNetError(f"{folder}: a later release wrote it. Upgrade SeizureNet.")
        if not metrics.get("tested", True):
            raise SeizureNetError(
                f"{folder}: left its test set unseen (--test false). Give a tested run."
            )
        detection = metrics.get("detection")
        if (folder / STATE).exists():
            events = read_scored(folder)
            rows = [(each.recording, 0.0, each.duration_s) for each in events]
            spans = pd.DataFrame(rows, columns=["recording", "start_s", "end_s"])
            return Run(
                name,
                name,
                metrics,
                spans,
                Rival(name, [name], None, None, detection),
                events=events,
            )
        model = _read_rival(folder, metrics, name, None)
        if model.predictions is None or "predicted" not in model.predictions:
            raise SeizureNetError(
                f"{folder}: its task gives no classes. Compare classifiers or detectors."
            )
        others = [each for each in metrics.get("baselines", ()) if each != metrics["model"]]
        baselines = [_read_rival(folder, metrics, name, baseline) for baseline in others]
        seeds = metrics.get("seeds", []) if by_seed else []
        for place in (folder / safe_name(seed["name"]) for seed in seeds if seeds[1:]):
            own = json.loads((place / "metrics.json").read_bytes())
            for rival in (model, *baselines):
                rival.seeds.append(_read_rival(place, own, name, rival.baseline))
        spans = read_csv(folder / "split.csv", _TEXT).query("role == 'test'")
        recipe = folder / "config.yaml"
        config = dict(yaml.safe_load(recipe.read_bytes())) if recipe.exists() else None
        return Run(name, name, metrics, spans, model, baselines, config)


def _read_rival(folder: Path, metrics: dict[str, Any], run: str, baseline: str | None) -> Rival:
    detection = metrics.get("detection")
    if baseline is None:
        return Rival(run, [run], None, read_csv(folder / "predictions.csv", _TEXT), detection)
    table = read_csv(folder / "baselines" / f"{safe_name(baseline)}.csv", _TEXT)
    own = (detection or {}).get("baselines", {}).get(baseline)
    return Rival(f"{run}: {baseline}", [run], baseline, table, own)


def distinct_baselines(runs: Sequence[Run]) -> list[Rival]:
    """One that several runs share, with the same predictions, is listed once."""
    distinct: list[Rival] = []
    for rival in (rival for run in runs for rival in run.baselines):
        if same := next((each for each in distinct if _are_same(each, rival)), None):
            same.runs = list(dict.fromkeys(same.runs + rival.runs))
        else:
            distinct.append(replace(rival))
    variants = Counter(rival.baseline for rival in distinct)
    for rival in distinct:
        if rival.runs[1:] and variants[rival.baseline] == 1:
            rival.name = str(rival.baseline)
    return distinct


def _are_same(one: Rival, other: Rival) -> bool:
    assert one.predictions is not None and other.predictions is not None
    ours, theirs = one.predictions.filter(regex="^p_"), other.predictions.filter(regex="^p_")
    rules = [(each.detection or {}).get("rules") for each in (one, other)]
    alike = one.baseline == other.baseline and ours.shape == theirs.shape and rules[0] == rules[1]
    alike = alike and len(one.seeds) == len(other.seeds)
    alike = alike and all(map(_are_same, one.seeds, other.seeds))
    return alike and np.allclose(ours, theirs, rtol=0, atol=1e-6)
