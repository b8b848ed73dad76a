"""python -m benchmarks.encoders SCALP OUT: which image, and does pretraining help?

Trains the scalp recipe for equal steps with each image and the small encoder, and then the best
image with ResNet-18, pretrained and random. No model trains on Siena or on the source of background
that is left out. Each is scored on Siena at the lowest threshold that keeps to so many false alarms
in that background. Finished runs in OUT are kept, so the command can be stopped and given again.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pytorch_lightning import Callback, Trainer

from benchmarks.measuring import SEIZURENET, command, print_table
from benchmarks.scalp import QUIET, totals
from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.io.recording import Event

IMAGES = {
    "RhythmSpectrogram": "[RhythmSpectrogram]",
    "STFT": "[STFT, LogScale]",
    "CWT": "[CWT, LogScale]",
    "GASF": "[GASF]",
}
_RESNET = ("--model.network.encoder", "timm/resnet18.a1_in1k")
_STAGED = "{frozen: 1.0, unfreeze_at: [1, 2], backbone_lr_factor: 0.3}"
ENCODERS = {
    "small": (),
    "pretrained": (*_RESNET, "--model.fine_tuning", _STAGED),
    "random": (*_RESNET, "--model.network.pretrained", "false"),
}
_EPOCHS, _CROPS, _SMOOTHING_S = 8, 8, 15
_ALLOWED = (0, 2, 5)


class Clock(Callback):
    """Writes the CPU time of a training step, with its data, and the number of parameters."""

    def __init__(self, file: str) -> None:
        self.file, self.seconds = Path(file), 0.0

    def on_train_epoch_start(self, *_: Any) -> None:
        self.last = time.process_time()

    def on_train_batch_end(self, *_: Any) -> None:
        now = time.process_time()
        self.seconds, self.last = self.seconds + now - self.last, now

    def on_train_end(self, trainer: Trainer, task: Any) -> None:
        count = sum(parameter.numel() for parameter in task.parameters())
        cost = {"step_s": self.seconds / trainer.global_step, "parameters": count}
        self.file.write_text(json.dumps(cost))


def train(options: argparse.Namespace, image: str, encoder: str, seed: int) -> Path:
    size = f"without-{options.left_out}-{options.steps}x{options.channels}"
    run = options.out / size / f"{image}-{encoder}-{seed}"
    if not (run / "metrics.json").exists():
        clock = {"class_path": "benchmarks.encoders.Clock", "init_args": {"file": f"{run}.json"}}
        corpora: dict[str, Any] = {name: {"val": 0, "test": 0} for name in QUIET}
        corpora["tasks"] |= {"weight": 1.5}
        corpora["chbmit"] = {"weight": 1.2, "val": 0.1, "test": 0}
        corpora["onsets"] = {"weight": 0.3, "val": 0.1, "test": 0}
        corpora |= {name: {"role": "test"} for name in ("siena", options.left_out)}
        settings = {
            **{f"data.corpora.{name}": json.dumps(value) for name, value in corpora.items()},
            "data.root": options.scalp,
            "data.transform": IMAGES[image],
            "data.split_seed": 0,
            "data.batch_size": _CROPS,
            "data.crops.channels": options.channels,
            "data.loading.windows_per_epoch": options.steps // _EPOCHS * _CROPS,
            "trainer.max_epochs": _EPOCHS,
            "trainer.check_val_every_n_epoch": _EPOCHS,
            "trainer.callbacks": json.dumps([clock]),
            "baselines": "null",
            "seed": seed,
        }
        words = [word for key, value in settings.items() for word in (f"--{key}", value)]
        command(
            *SEIZURENET, "run", "scalp", "--out", run, "--overwrite", *words, *ENCODERS[encoder]
        )
    return run


def traces_of(run: Path, corpus: str) -> list[Trace]:
    table, traces = pd.read_csv(run / "predictions.csv"), []
    for name, rows in table[table["recording"].str.startswith(f"{corpus}/")].groupby("recording"):
        start_s, probability = rows["start_s"].to_numpy(), rows["p_seizure"].to_numpy()
        # Each of Siena's excerpts holds one seizure.
        marked = start_s[rows["label"] == "seizure"]
        seizures = [Event(marked.min(), np.ptp(marked) + 1)] if len(marked) else []
        traces.append(Trace(str(name), "", start_s.max() + 1, start_s, 1.0, probability, seizures))
    return traces


def at_equal_false_alarms(run: Path, left_out: str) -> np.ndarray:
    """For each number allowed: Siena's seizures found, and the share of their seconds in alarm."""
    quiet, siena = traces_of(run, left_out), traces_of(run, "siena")
    smooth = [probability_by_second(trace, _SMOOTHING_S) for trace in siena]
    ictal = np.concatenate(
        [
            p[int(s.onset) : int(s.end)]
            for p, t in zip(smooth, siena, strict=True)
            for s in t.seizures
        ]
    )
    scores = np.zeros((len(_ALLOWED), 2))
    allowed = np.ones(len(_ALLOWED), bool)
    for logit in np.arange(8, -6, -0.05):
        rule = DetectionRule(1 / (1 + np.exp(-logit)), _SMOOTHING_S)
        # Once passed, a limit stays passed: at low thresholds, alarms merge and grow fewer again.
        allowed &= totals(quiet, rule)[1] <= np.array(_ALLOWED)
        if not allowed.any():
            break
        scores[allowed] = totals(siena, rule)[0], np.mean(ictal > rule.threshold)
    return scores


def measured(options: argparse.Namespace, image: str, encoder: str) -> tuple[float, list[str]]:
    """The mean share of seizure seconds over seeds and limits, and the row of the table."""
    runs = [train(options, image, encoder, seed) for seed in range(options.seeds)]
    scores = np.array([at_equal_false_alarms(run, options.left_out) for run in runs])
    costs = pd.DataFrame([json.loads(Path(f"{run}.json").read_text()) for run in runs]).mean()
    found = [", ".join(f"{count:.0f}" for count in each) for each in scores[..., 0].T]
    shares = ", ".join(f"{share:.2f}" for share in scores[..., 1].mean(1))
    cost = [f"{costs['parameters']:,.0f}", f"{costs['step_s']:.2f} s"]
    row = [image, encoder, *found, shares, *cost]
    print(*row, sep=" | ", flush=True)
    return float(scores[..., 1].mean()), row


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.encoders", description=__doc__)
    parser.add_argument("scalp", type=Path, metavar="SCALP", help="as docs/scalp.md lists it")
    parser.add_argument("out", type=Path, metavar="OUT", help="the folder for the runs")
    parser.add_argument("--steps", type=int, default=640, help=f"a multiple of {_EPOCHS}")
    parser.add_argument("--channels", type=int, default=8, help="in a crop; the recipe has 16")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--left-out", choices=QUIET, default="headset")
    options = parser.parse_args()
    if options.steps < 1 or options.steps % _EPOCHS:
        parser.error(f"--steps must be a multiple of {_EPOCHS}")
    small = {image: measured(options, image, "small") for image in IMAGES}
    best = max(small, key=lambda image: small[image][0])
    results = [*small.values(), *(measured(options, best, e) for e in ("pretrained", "random"))]
    found = [f"Found at {count} false alarms" for count in _ALLOWED]
    header = ("Image", "Encoder", *found, "Seizure seconds", "Parameters", "CPU time of a step")
    print_table(header, [row for _, row in results])


if __name__ == "__main__":
    main()
