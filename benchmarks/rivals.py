"""python -m benchmarks.rivals: braindecode's networks, on the data and splits of our recipes.

Each gets the learning rate with the lowest validation loss in a short run. The search goes on
until the rates on both sides of it are worse.
"""

import argparse
import json
from pathlib import Path

from benchmarks.measuring import SEIZURENET, command, print_table
from seizurenet.experiment.output.results import read_metrics

_RATES = (1e-05, 3e-05, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
_FIRST_RATE = {"EEGNet": 0.01, "ShallowFBCSPNet": 0.001, "EEGConformer": 0.001}
# They take one fixed list of channels: here the double banana, as far as Siena's files allow it.
_PAIRS = "Fp1-F7 F7-T7 T7-P7 Fp1-F3 F3-C3 C3-P3 Fp2-F4 F4-C4 C4-P4 Fp2-F8 F8-T8 T8-P8 Fz-Cz Cz-Pz"
_OPTIONS = {
    "bonn": (),
    "scalp": (
        *("--data.corpora.onsets", "null", "--data.corpora.headset", "null"),
        *("--data.any_channels", "false", "--data.crops.length_s", "null"),
        *("--data.preprocessing.montage", "auto"),
        *("--data.preprocessing.channels", json.dumps(_PAIRS.split())),
        *("--data.windows", "{length_s: 4, overlap: 0.75, random_crop: true}"),
        *("--data.augment", "[RandomGain, RandomSign]", "--data.loading.balanced", "true"),
        *("--data.batch_size", 32, "--model.rule", "null", "--model", "seizurenet.tasks.Detector"),
    ),
}


def _around(rate: float) -> tuple[float, ...]:
    at = _RATES.index(rate)
    return _RATES[max(0, at - 1) : at + 2]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rivals", description=__doc__)
    parser.add_argument("recipe", choices=_OPTIONS)
    parser.add_argument("network", choices=_FIRST_RATE)
    parser.add_argument("root", type=Path, help="the recipe's data")
    parser.add_argument("--out", type=Path, default=Path("runs/rivals"))
    options, passed_on = parser.parse_known_args()
    out = options.out / f"{options.recipe}-{options.network}"

    def run(rate: float, folder: Path, *more: object) -> None:
        words = ("--data.root", options.root, *_OPTIONS[options.recipe], "--baselines", "null")
        # Only the report draws the images, so they are cheap ones.
        words += ("--data.transform", "[STFT, LogScale]", "--model.learning_rate", rate)
        words += ("--model.network", f"braindecode/{options.network}", "--out", folder, "--resume")
        command(*SEIZURENET, "run", options.recipe, *words, *more)

    losses, best = dict[float, float](), _FIRST_RATE[options.network]
    while untried := [rate for rate in _around(best) if rate not in losses]:
        for rate in untried:
            run(rate, trial := out.with_name(f"{out.name}-{rate}"), "--trainer.max_epochs", 1)
            losses[rate] = read_metrics(trial)["training"]["validation"]["loss"]
        best = min(losses, key=losses.__getitem__)
    print_table(("Rate", "Validation loss"), [(str(r), f"{losses[r]:.3f}") for r in sorted(losses)])
    run(best, out, *passed_on)
    print(f"\n{out}")


if __name__ == "__main__":
    main()
