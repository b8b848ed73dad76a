"""What one fold gave, and reading it back from its folder."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.data.prepared import PreparedCorpus
from seizurenet.data.splits import Fold
from seizurenet.data.windows import WindowSet
from seizurenet.detection.rule import Trace
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import read_csv, safe_name

_TEXT = ("recording", "patient", "channel", "label", "predicted")
_CURVES = ("train_loss", "val_loss", "val_accuracy", "val_balanced_accuracy", "reconstruction_loss")


@dataclass
class FoldResult:
    fold: Fold
    folder: Path
    training: dict[str, Any]
    """Facts of the fit, as under ``training`` in metrics.json."""
    predictions: pd.DataFrame
    """Indexed by each window's index in the fold's test set."""
    baselines: dict[str, pd.DataFrame]
    curves: pd.DataFrame

    @classmethod
    def read(cls, fold: Fold, folder: Path, baselines: Iterable[str]) -> "FoldResult":
        try:
            return cls(
                fold,
                folder,
                read_metrics(folder)["training"],
                read_csv(folder / "predictions.csv", _TEXT),
                {name: read_csv(baseline_file(folder, name), _TEXT) for name in baselines},
                read_curves(folder),
            )
        except (OSError, ValueError, KeyError) as error:
            raise SeizureNetError(
                f"{folder}: its results are damaged ({error}). Remove its metrics.json and resume."
            ) from error


def read_metrics(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "metrics.json").read_bytes())


def is_finished(folder: Path) -> bool:
    """metrics.json is written last."""
    return (folder / "metrics.json").exists()


def baseline_file(folder: Path, name: str) -> Path:
    return folder / "baselines" / f"{safe_name(name)}.csv"


def read_curves(folder: Path) -> pd.DataFrame:
    """A row an epoch, over all the logs that a run leaves when it is stopped and resumed."""
    paths = sorted(folder.glob("logs/version_*/metrics.csv"), key=lambda p: int(p.parent.name[8:]))
    logs = [pd.read_csv(path, on_bad_lines="skip") for path in paths if path.stat().st_size]
    joined = pd.concat([pd.DataFrame({"epoch": []}), *logs]).apply(pd.to_numeric, errors="coerce")
    names = [name for name in _CURVES if name in joined]
    curves = joined.groupby("epoch")[names].last().dropna(how="all").reset_index()
    return curves.astype({"epoch": int})


def detects(prepared: PreparedCorpus) -> bool:
    """Shuffled windows leave no unbroken span to find events in."""
    return prepared.labelling == "detection" and prepared.split != "window"


def traces(prepared: PreparedCorpus, windows: WindowSet, predictions: pd.DataFrame) -> list[Trace]:
    """One for each span of a side, with times from the span's start."""
    spans = windows.locate(predictions.index.to_numpy())[0]["span"]
    found = []
    for index, rows in predictions.groupby(spans):
        span = prepared.spans[int(str(index))]
        entry, rows = prepared.entries[span.recording], rows.sort_values("start_s")
        seizures = [
            replace(seizure, onset=onset - span.start_s, duration=end - onset)
            for seizure in entry.seizures
            if (onset := max(seizure.onset, span.start_s)) < (end := min(seizure.end, span.end_s))
        ]
        found.append(
            Trace(
                recording=entry.name + (f" from {span.start_s:.0f} s" if span.start_s else ""),
                patient=entry.patient or "all",
                duration_s=span.end_s - span.start_s,
                start_s=rows["start_s"].to_numpy() - span.start_s,
                window_s=prepared.length / prepared.rate,
                probability=rows["p_seizure"].to_numpy(),
                seizures=seizures,
            )
        )
    return found


def resampling_groups(groups: list[str], fold: Fold, rows: Any) -> np.ndarray:
    """What an interval resamples for each window: its group, or under the window split its file."""
    runs = fold.sides["test"].locate(np.asarray(rows))[0]
    return np.array(groups, object)[runs["span"]]
