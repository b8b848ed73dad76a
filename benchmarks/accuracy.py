"""python -m benchmarks.accuracy: the bonn recipe beside MultiRocket, on the same folds."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from benchmarks.measuring import SEIZURENET, command, print_table
from seizurenet.data.splitting.tables import window_table
from seizurenet.experiment.output.results import is_finished, read_metrics
from seizurenet.experiment.recipe.config import make_data, resolve
from seizurenet.io.writing import write_csv


def _multirocket(run: Path) -> pd.DataFrame:
    """It needs no validation data, so it also trains on those recordings."""
    from aeon.classification.convolution_based import MultiRocketClassifier

    config = resolve(str(run / "config.yaml"))
    data, tables = make_data(config), []
    classes = np.array(list(data.prepared.classes))
    for fold in data.splitter.plan(config["folds"], per_patient=False):
        data = data.on(fold)
        sides = [data.dataset(r).read(np.arange(len(side))) for r, side in fold.sides.items()]
        windows, labels = map(np.concatenate, zip(*sides[:2], strict=True))
        peer = MultiRocketClassifier(n_jobs=torch.get_num_threads(), random_state=data.seed)
        predicted = classes[peer.fit(windows, labels).predict(sides[2][0])]
        table = window_table(data.prepared, fold.sides["test"], fold.number)
        tables.append(table.assign(predicted=predicted))
    return pd.concat(tables)


def _scored(path: Path) -> pd.DataFrame:
    """For each recording, the share of its windows that are right, and whether it is."""
    table = pd.read_csv(path)
    scores = table.filter(like="p_").rename(columns=lambda name: name[2:])
    if scores.empty:
        scores = pd.get_dummies(table["predicted"])  # MultiRocket's windows vote.
    names = table["recording"]
    verdict = scores.groupby(names).mean().idxmax(axis=1)
    return 100 * pd.DataFrame(
        {
            "windows": (table["label"] == table["predicted"]).groupby(names).mean(),
            "recordings": verdict == table["label"].groupby(names).first(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--data.root", dest="root", type=Path, help="default: download Bonn")
    parser.add_argument("--out", type=Path, default=Path("runs/accuracy"))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--peer-seeds", type=int, nargs="+", default=[0, 1, 2], help="of --seeds")
    options = parser.parse_args()
    root = ("--data.root", options.root) if options.root else ()

    files = {"`bonn`": "predictions.csv", "MultiRocket": "multirocket.csv"}
    files["band-power forest"] = "baselines/band_power_forest.csv"
    runs = [options.out / f"seed-{seed}" for seed in options.seeds]
    for seed, run in zip(options.seeds, runs, strict=True):
        if not is_finished(run):
            words = ("--folds", 5, "--data.split_seed", 0, "--seed", seed, "--out", run, "--resume")
            command(*SEIZURENET, "run", "bonn", *root, *words)
        if seed in options.peer_seeds and not (run / files["MultiRocket"]).exists():
            write_csv(run / files["MultiRocket"], _multirocket(run))

    scored = {
        name: [_scored(run / file) for run in runs if (run / file).exists()]
        for name, file in files.items()
    }
    rows = [
        [name]
        + [
            f"{np.mean(means):.1f} ({', '.join(f'{mean:.1f}' for mean in means)})"
            for means in np.array([table.mean() for table in tables]).T
        ]
        for name, tables in scored.items()
    ]
    print_table(("Model", "Windows, % (each seed)", "Recordings, % (each seed)"), rows)

    lead = np.mean(scored["`bonn`"], 0) - np.mean(scored["MultiRocket"], 0)
    draws = np.random.default_rng(0).integers(len(lead), size=(2000, len(lead)))
    bounds = np.percentile(lead[draws].mean(1), [2.5, 97.5], axis=0).T
    print()
    for level, mean, (low, high) in zip(
        ("windows", "recordings"), lead.mean(0), bounds, strict=True
    ):
        print(
            f"Lead over MultiRocket on {level}: {mean:.1f} points (95 %: {low:.1f} to {high:.1f})"
        )
    errors = [read_metrics(run)["window"]["calibration_error"] for run in runs]
    print(f"Calibration error of windows: {np.mean(errors):.3f}")


if __name__ == "__main__":
    main()
