"""A finished run's test windows again, with white noise added."""

import io
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from seizurenet.baselines.fitting import predict_all
from seizurenet.data.card import with_probabilities
from seizurenet.data.sampling.windows import WindowDataset
from seizurenet.data.splitting.tables import window_table
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.folds import plan_folds
from seizurenet.experiment.output.folder import check_tested_data, fold_folders
from seizurenet.experiment.output.results import is_finished, read_metrics
from seizurenet.experiment.recipe.config import make_data, resolve
from seizurenet.inference.predictor import Predictor
from seizurenet.io.writing import write_bytes, write_csv
from seizurenet.metrics.classification import score_predictions
from seizurenet.reports.table_page import noise_figure, write_table_page
from seizurenet.runtime.progress import track
from seizurenet.tasks.results import Results
from seizurenet.transforms.augmentation import add_noise

_METHOD = (
    "White Gaussian noise is added to each preprocessed test window, in proportion to each "
    "channel's own variance. ∞ is the window without noise. Intervals are 95 %, from resampling "
    "whole groups."
)


def noise_study(
    run: Path, snr_db: Sequence[float], root: Path | None = None, trusted: bool = False
) -> pd.DataFrame:
    """Writes noise.csv, noise.png and noise.html into the run's folder."""
    if not is_finished(run) or not (run / "config.yaml").exists():
        raise SeizureNetError(f"{run}: is not the folder of a finished run. Give the --out of one.")
    if not all(abs(level) <= 200 for level in snr_db):
        raise SeizureNetError("--snr takes decibels from -200 to 200.")
    config = resolve(str(run / "config.yaml"), ["--data.root", str(root)] if root else [])
    data, metrics = make_data(config), read_metrics(run)
    if not config["test"]:
        raise SeizureNetError(f"{run}: left its test set unseen (--test false). Give a tested run.")
    prepared, classes = data.prepared, metrics["classes"]
    check_tested_data(run, prepared)
    plan = plan_folds(config, data)

    scores: dict[tuple[str, float], list[np.ndarray]] = defaultdict(list)
    for fold, place in zip(plan, fold_folders(run, plan, config), strict=True):
        predictor = Predictor(place / "model.ckpt", trusted)
        if predictor.outputs != classes or predictor.sampler.answers != "window":
            raise SeizureNetError(
                f"{run}: its model classifies no windows. Give a classifier's run."
            )
        dataset = WindowDataset(prepared, fold.sides["test"])
        for level in track([*sorted(set(snr_db)), math.inf], f"Noise on {place.name}"):
            # The same noise at each level, so that the levels differ in nothing else.
            random = torch.Generator().manual_seed(config["seed_everything"])
            for clean in map(torch.from_numpy, dataset.in_order(256)):
                noisy = add_noise(clean, level, torch.randn(clean.shape, generator=random)).numpy()
                if predictor.scorer is not None:
                    scores[metrics["model"], level].append(predictor.probabilities(noisy))
                for name, each in predict_all(predictor.baselines, noisy, len(classes)).items():
                    scores[name, level].append(each)

    tables = [window_table(prepared, fold.sides["test"], fold.number) for fold in plan]
    windows, rows = pd.concat(tables, ignore_index=True), []
    groups = Results(data, []).groups(windows)
    for (name, level), pieces in sorted(scores.items()):
        predictions = with_probabilities(windows, np.concatenate(pieces), classes)
        block = score_predictions(predictions, classes, groups, clips=False)["window"]
        low, high = (block["intervals"] or {}).get("accuracy") or (math.nan, math.nan)
        rows.append((name, level, block["accuracy"], low, high, block["balanced_accuracy"]))
    table = pd.DataFrame(
        rows, columns=["model", "snr_db", "accuracy", "low", "high", "balanced_accuracy"]
    )
    write_csv(run / "noise.csv", table)
    picture = io.BytesIO()
    figure = noise_figure(table)
    if metrics["simulated"]:
        figure.text(0.99, 0.01, "Simulated EEG", ha="right")
    figure.savefig(picture, format="png", dpi=120)
    write_bytes(run / "noise.png", picture.getvalue())
    write_table_page(
        run / "noise.html",
        f"Noise study: {config['name']}",
        [f"Data: {metrics['data']}.", *metrics["caveats"], _METHOD],
        table,
        [("Accuracy against signal-to-noise ratio", figure)],
    )
    return table
