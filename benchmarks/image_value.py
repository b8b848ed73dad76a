"""python -m benchmarks.image_value: what images add to `bonn`, and which image to choose."""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from benchmarks.measuring import SEIZURENET, command, medians, print_table
from seizurenet.experiment.output.results import read_metrics
from seizurenet.experiment.recipe.config import make_data, resolve
from seizurenet.inference.predictor import Predictor
from seizurenet.metrics.intervals import interval_of_mean
from seizurenet.models.base_ensemble import joint_logits

_MEMBERS = {
    "all three": ("waveform", "waveform", "image", "statistics"),
    "without the image": ("waveform", "waveform", "statistics"),
    "waveform alone": ("waveform",),
    "waveform and image": ("waveform", "waveform", "image"),
    "image alone": ("image",),
}


@torch.inference_mode()
def members(run: Path) -> None:
    """Each member learns on its own loss, so leaving one out needs no new training."""
    config = resolve(str(run / "config.yaml"))
    data, right, names = make_data(config), [], []
    for fold in data.splitter.plan(config["folds"], per_patient=False):
        data = data.on(fold)
        scorer: Any = Predictor(run / f"fold-{fold.number}", device="cpu").scorer
        windows, labels = data.dataset("test").read(np.arange(len(fold.sides["test"])))
        signal, network = torch.from_numpy(windows), scorer.members[0].network
        outputs = {
            "waveform": network.on_waveform(signal),
            "image": network.on_image(next(scorer.images(signal))),
            "statistics": network.on_statistics(signal),
        }
        for name, chosen in _MEMBERS.items():
            stacked = torch.stack([outputs[member] for member in chosen])
            logits = joint_logits(stacked.unflatten(-1, (len(data.card.classes), -1)))
            right += (logits.argmax(1).numpy() == labels).tolist()
            recordings = fold.sides["test"].locate(np.arange(len(labels)))[0]["recording"]
            names += [(name, recording) for recording in recordings]
    shares = 100 * pd.Series(right, pd.MultiIndex.from_tuples(names)).groupby(level=[0, 1]).mean()
    rows = []
    for name in _MEMBERS:
        change = (shares[name] - shares["all three"]).to_numpy()
        low, high = interval_of_mean(change) or (np.nan, np.nan)
        rows.append(
            [name, f"{shares[name].mean():.1f}", f"{change.mean():.1f} ({low:.1f} to {high:.1f})"]
        )
    print_table(("Members", "Windows, %", "Against all three"), rows)


def _steps(samples: int) -> dict[str, list[Any]]:
    """Each makes about 2,000 cells of a window of so many samples."""

    def part(name: str, **arguments: Any) -> dict[str, Any]:
        return {"class_path": name, "init_args": arguments}

    scaled = ["LogScale", part("Standardize", per_row=True)]
    return {
        "GASF": [part("GASF", size=min(samples, 256)), part("Resize", size=48)],
        "CWT": [part("CWT", size=[32, 64], min_hz=0.7), *scaled],
        "STFT": [part("STFT", n_fft=64, hop_length=samples // 64), *scaled],
    }


def images(bonn: Path, chbmit: Path, out: Path) -> None:
    corpora: dict[str, tuple[int, tuple[Any, ...]]] = {
        "Bonn": (1458, ("--data.root", bonn, "--data.windows.overlap", 0.3333)),
        "CHB-MIT": (512, ("--data.root", chbmit, "--data.windows.overlap", 0)),
    }
    same: tuple[Any, ...] = ("--model.network", "CompactCNN", "--baselines", "null", "--folds", 5)
    same += ("--trainer.max_epochs", 6)
    rows = []
    for corpus, (samples, words) in corpora.items():
        for name, steps in _steps(samples).items():
            run = out / f"{corpus}-{name}"
            own = ("--data.windows.samples", samples, "--data.transform", json.dumps(steps))
            command(*SEIZURENET, "run", "classify", *words, *same, *own, "--out", run, "--resume")
            block, predictor = read_metrics(run)["window"], Predictor(run / "fold-0", device="cpu")
            assert predictor.scorer is not None
            batch = 30 * torch.randn(32, *predictor.card.window_shape)
            seconds = medians({name: partial(predictor.scorer.members[0].transform, batch)})[name]
            low, high = (100 * bound for bound in block["intervals"]["accuracy"])
            accuracy = f"{100 * block['accuracy']:.1f} ({low:.0f}–{high:.0f})"
            commonest = f"{100 * block['commonest_class']:.1f}"
            rows.append([corpus, name, accuracy, commonest, f"{1000 * seconds:.1f}"])
    print_table(("Data", "Image", "Accuracy, %", "Commonest class", "ms for 32 windows"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.image_value", description=__doc__)
    commands = parser.add_subparsers(required=True)
    first = commands.add_parser("members", help="`bonn` with some of its members left out")
    first.add_argument("run", type=Path, help="the folder of `run bonn --folds 5`")
    first.set_defaults(work=members)
    second = commands.add_parser("images", help="one network on the GASF, the CWT and the STFT")
    second.add_argument("bonn", type=Path)
    second.add_argument("chbmit", type=Path)
    second.add_argument("--out", type=Path, default=Path("runs/images"))
    second.set_defaults(work=images)
    options = vars(parser.parse_args())
    options.pop("work")(**options)


if __name__ == "__main__":
    main()
