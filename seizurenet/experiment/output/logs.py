"""What a training has logged, over all the files that it leaves when it is stopped and resumed."""

import io
from pathlib import Path

import pandas as pd


def _joined(folder: Path) -> pd.DataFrame:
    paths = sorted(folder.glob("logs/version_*/metrics.csv"), key=lambda p: int(p.parent.name[8:]))
    # The last line may be half written.
    texts = [path.read_text().rpartition("\n")[0] for path in paths]
    logs = [pd.read_csv(io.StringIO(text), on_bad_lines="skip") for text in texts if text]
    empty = pd.DataFrame({"epoch": [], "step": []})
    return pd.concat([empty, *logs], ignore_index=True).apply(pd.to_numeric, errors="coerce")


def read_logs(folder: Path, before_step: float = float("inf")) -> list[dict[str, float]]:
    """Each row with its ``step``. Of one that was logged again after a stop, the later."""
    rows = [
        {str(k): v for k, v in row.items() if v == v} for row in _joined(folder).to_dict("records")
    ]
    once = {(row["step"], *row): row for row in rows if row.get("step", before_step) < before_step}
    return sorted(once.values(), key=lambda row: row["step"])


def read_curves(folder: Path) -> pd.DataFrame:
    """A row an epoch."""
    joined = _joined(folder)
    names = [name for name in joined if name not in ("epoch", "step") and "test_" not in name]
    curves = joined.groupby("epoch")[names].last().dropna(how="all").dropna(how="all", axis=1)
    return curves.reset_index().astype({"epoch": int})
