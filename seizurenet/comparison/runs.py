"""Finished runs and evaluations read back, and the check that they were tested alike."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.seizures import union, without
from seizurenet.io.recording import Event
from seizurenet.io.writing import read_csv, safe_name

_NEWEST_FORMAT = 1
_TEXT = ("recording", "patient", "channel", "label", "predicted", "role")
# Resampling moves a recording's end by some samples.
_TOLERANCE_S = 0.5


@dataclass
class Rival:
    """A run's model, or one of its baselines."""

    run: str
    baseline: str | None
    predictions: pd.DataFrame
    detection: dict[str, Any] | None

    @property
    def name(self) -> str:
        return f"{self.run}: {self.baseline}" if self.baseline else self.run


@dataclass
class Run:
    name: str
    metrics: dict[str, Any]
    tested: dict[str, list[Event]]
    """The time of each recording that was test data."""
    model: Rival
    baselines: list[Rival]


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except SeizureNetError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise SeizureNetError(
            f"{name}: its results are damaged ({error!r:.160}). Run or evaluate it again."
        ) from error


def read_run(folder: Path, name: str) -> Run:
    if not (folder / "metrics.json").is_file():
        raise SeizureNetError(
            f"{folder}: holds no metrics.json. Give the folder of a finished run or evaluation."
        )
    with refusing_damage(str(folder)):
        metrics = json.loads((folder / "metrics.json").read_bytes())
        if metrics["format"] > _NEWEST_FORMAT:
            raise SeizureNetError(f"{folder}: a later release wrote it. Upgrade SeizureNet.")
        table, detection = read_csv(folder / "predictions.csv", _TEXT), metrics.get("detection")
        if "predicted" not in table:
            raise SeizureNetError(
                f"{folder}: its task gives no classes. Compare classifiers or detectors."
            )
        baselines = [
            Rival(
                name,
                baseline,
                read_csv(folder / "baselines" / f"{safe_name(baseline)}.csv", _TEXT),
                (detection or {}).get("baselines", {}).get(baseline),
            )
            for baseline in metrics.get("baselines", ())
            if baseline != metrics["model"]
        ]
        split = read_csv(folder / "split.csv", _TEXT).query("role == 'test'")
        tested = {
            str(recording): union(map(Event, rows["start_s"], rows["end_s"] - rows["start_s"]))
            for recording, rows in split.groupby("recording")
        }
        return Run(name, metrics, tested, Rival(name, None, table, detection), baselines)


def require_same_test(first: Run, other: Run) -> None:
    with refusing_damage(other.name):
        difference = next(_differences(first, other), None)
    if difference:
        raise SeizureNetError(
            f"{first.name} and {other.name} were tested on different data: {difference}. Run both "
            "with the same data, split, seed and folds, or evaluate both on the same folder."
        )


def _differences(first: Run, other: Run) -> Iterator[str]:
    """Windows and preprocessing may differ: they are part of what is compared."""
    both = first, other
    if first.metrics["classes"] != other.metrics["classes"]:
        yield "the classes are " + " and ".join("-".join(run.metrics["classes"]) for run in both)
    if lone := sorted(first.tested.keys() ^ other.tested.keys()):
        yield f"{len(lone)} recording(s), such as {lone[0]}, were test data for only one"
    for recording, spans in first.tested.items():
        others = other.tested[recording]
        if any(e.duration > _TOLERANCE_S for e in without(spans, others) + without(others, spans)):
            yield f"the tested parts of {recording} differ"

    tables = [run.model.predictions for run in both]
    detections = [run.model.detection for run in both if run.model.detection]
    columns = ["patient"] + ["label"] * (not detections)
    for column in columns:
        ours, theirs = (set(zip(t["recording"], t[column], strict=True)) for t in tables)
        if odd := sorted(ours ^ theirs):
            yield f"the {column} of {odd[0][0]} differs"
    if first.metrics["window_s"] == other.metrics["window_s"]:
        left, right = (t[["recording", "start_s", "label"]].drop_duplicates() for t in tables)
        if len(
            changed := left.merge(right, on=["recording", "start_s"]).query("label_x != label_y")
        ):
            yield f"the labels of {changed['recording'].iloc[0]} differ"
    if len(detections) == 2:
        marked = [
            {p: s["sample"]["reference"] for p, s in d["patients"].items()} for d in detections
        ]
        if marked[0] != marked[1]:
            yield "their seizures differ"

    # Runs of the first release have none.
    prints = [run.metrics["test_data"] for run in both if "test_data" in run.metrics]
    for key in ("labels", "signals"):
        if len({each[key] for each in prints}) > 1:
            yield f"the recordings have the same names, but their {key} differ"
