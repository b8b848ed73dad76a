"""A fold as tables: which span had which role, and where each window came from."""

from collections import defaultdict

import numpy as np
import pandas as pd

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import WindowSet, true_seconds
from seizurenet.data.splitting.splits import Fold


def window_table(prepared: PreparedCorpus, windows: WindowSet, fold: int) -> pd.DataFrame:
    """A row a window: ``recording, patient, fold, start_s, [channel,] label``."""
    runs, starts = windows.locate(np.arange(len(windows)))
    start_s = np.empty(len(starts))
    for index, rows in pd.Series(starts).groupby(runs["recording"]).indices.items():
        segments = prepared.recordings[int(index)].segments
        start_s[rows] = true_seconds(segments, prepared.rate, starts[rows])
    table = _origin(prepared, runs["recording"], fold).assign(start_s=start_s.round(6))
    if (runs["channel"] >= 0).all():
        table["channel"] = np.array(prepared.preprocessing.channels, object)[runs["channel"]]
    return table.assign(label=np.array(list(prepared.classes), object)[runs["label"]])


def split_table(prepared: PreparedCorpus, fold: Fold) -> pd.DataFrame:
    tables = []
    for role, windows in (side for side in fold.sides.items() if len(side[1])):
        if prepared.split == "window":
            table = window_table(prepared, windows, fold.number).drop(columns="label")
            table.insert(4, "end_s", table["start_s"] + prepared.length / prepared.rate)
        else:
            spans = [prepared.spans[index] for index in np.unique(windows.runs["span"])]
            table = _origin(prepared, np.array([p.recording for p in spans]), fold.number)
            table["start_s"] = [span.start_s for span in spans]
            table["end_s"] = [span.end_s for span in spans]
        table.insert(5, "role", role)
        tables.append(table)
    joined = pd.concat(tables).round({"start_s": 6, "end_s": 6})
    return joined.sort_values(["recording", "start_s"], kind="stable", ignore_index=True)


def _origin(prepared: PreparedCorpus, recordings: np.ndarray, fold: int) -> pd.DataFrame:
    names = np.array([entry.name for entry in prepared.entries], object)
    patients = np.array([entry.patient or "" for entry in prepared.entries], object)
    return pd.DataFrame(
        {"recording": names[recordings], "patient": patients[recordings], "fold": fold}
    )


def spans_of_rows(prepared: PreparedCorpus, table: pd.DataFrame) -> np.ndarray:
    """The span that each row of a table of predictions starts in."""
    own = defaultdict(list)
    for index, span in enumerate(prepared.spans):
        own[span.recording].append((span.start_s, index))
    found, start_s = np.empty(len(table), np.int64), table["start_s"].to_numpy()
    for name, rows in table.groupby("recording").indices.items():
        starts, indices = np.array(sorted(own[prepared.index_of[str(name)]])).T
        # Times in tables are rounded.
        found[rows] = indices[(starts.searchsorted(start_s[rows] + 1e-5, "right") - 1).clip(0)]
    return found
