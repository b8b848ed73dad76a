"""What W&B is given: the recipe, the best epoch so far, the results and the model."""

import copy
import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image

from seizurenet.experiment.recipe.options import Config
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.reports.classification import EXAMPLES
from seizurenet.reports.drawing import style
from seizurenet.reports.report import Report

_PRIVATE = {
    "root",
    "same_people",
    "recordings",
    "patients",
    "seizure_table",
    "weights",
    "default_root_dir",
    "dirpath",
    "save_dir",
}
# W&B's own charts, for a task's tables of these names: the chart, its fields and its titles.
_CHARTS: dict[str, tuple[str, dict[str, str], dict[str, str]]] = {
    "confusion_matrix": (
        "wandb/confusion_matrix/v1",
        {name: name for name in ("Actual", "Predicted", "nPredictions")},
        {"title": "Confusion matrix"},
    ),
    "roc": (
        "wandb/area-under-curve/v0",
        {"x": "fpr", "y": "tpr", "class": "class"},
        {"title": "ROC", "x-axis-title": "1 - specificity", "y-axis-title": "Sensitivity"},
    ),
}
_SHARED = ("model.ckpt", "report.html", "predictions.csv", "split.csv", "metrics.json")
_OF_THE_MODEL = (
    *("model", "classes", "channels", "sampling_rate", "window_s", "split"),
    *("optimistic", "simulated", "versions"),
)


def shared_config(config: Config) -> Config:
    return copy.deepcopy(config) if config["wandb_share_data"] else _withheld(config)


def _withheld(value: Any) -> Any:
    if isinstance(value, dict):
        private = {k for k, v in value.items() if v and (k in _PRIVATE or k.endswith("_from"))}
        return {k: "withheld" if k in private else _withheld(v) for k, v in value.items()}
    if isinstance(value, str) and (Path(value).is_absolute() or value.startswith("local-dir:")):
        return "withheld"
    return [_withheld(item) for item in value] if isinstance(value, list) else value


class BestSoFar:
    """The validation metrics of the epoch that ``--selection.monitor`` would choose by now."""

    def __init__(self, config: Config) -> None:
        self._monitor = config["selection"]["monitor"]
        self.metrics: dict[str, float] = {}

    def after(self, row: Mapping[str, float]) -> dict[str, float]:
        """Nothing, unless the row is a validation's."""
        if (self._monitor or "val_loss") not in row:
            return {}
        was, sign = (
            self.metrics.get(f"best_{self._monitor}"),
            -1 if self._monitor == "val_loss" else 1,
        )
        if was is None or sign * row[self._monitor] > sign * was:
            kept = [name for name in row if name.startswith("val_") or name == "epoch"]
            self.metrics = {f"best_{name}": row[name] for name in kept}
        return self.metrics


def final_numbers(metrics: dict[str, Any], report: Report) -> dict[str, Any]:
    facts = metrics.get("training", {})
    return (
        {f"best_val_{name}": value for name, value in metrics["validation"].items()}
        | {name: facts[name] for name in ("best_epoch", "parameters") if name in facts}
        | {name: metrics[name] for name in ("optimistic", "simulated")}
        | {k: v for k, v in report.tracked.items() if not isinstance(v, pd.DataFrame)}
    )


def tables_and_images(config: Config, report: Report) -> dict[str, Any]:
    import wandb

    logged: dict[str, Any] = {}
    for name, frame in report.tracked.items():
        if isinstance(frame, pd.DataFrame):
            rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            logged[name] = table = wandb.Table(list(frame), rows)
            if chart := _CHARTS.get(name):
                logged[name] = wandb.plot_table(chart[0], table, *chart[1:])
    for item in report.sections.get(EXAMPLES, ()) if config["wandb_share_data"] else ():
        if isinstance(item, tuple):
            with style():
                item[1].savefig(drawn := io.BytesIO(), format="png", dpi=100)
            image = wandb.Image(Image.open(drawn), caption=item[0])
            logged.setdefault("examples", []).append(image)
    return logged


def files_to_upload(config: Config, model: Path, scratch: Path) -> list[Path]:
    if config["wandb_share_data"] and model.name == "model.ckpt":
        return [path for name in _SHARED if (path := model.with_name(name)).exists()]
    if not (config["model"] and model.exists()):
        return []
    # A fitted SVM or k-NN holds its training windows' features.
    replace(Checkpoint.read(model, trusted=True), baselines=None).write(scratch / "model.ckpt")
    return [scratch / "model.ckpt"]


def model_metadata(metrics: dict[str, Any], report: Report) -> dict[str, Any]:
    """W&B takes at most 100 keys, so the test's numbers share one."""
    numbers = final_numbers(metrics, report)
    tested = {name: numbers.pop(name) for name in list(numbers) if name in report.tracked}
    return {name: metrics[name] for name in _OF_THE_MODEL} | numbers | {"test": tested}
