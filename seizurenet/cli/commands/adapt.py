"""Fit a detector to a few labelled or reviewed recordings.

The --data options of `run` that choose and read recordings can follow, such as --data.patients.
--data.seen.leave_out true keeps patients that the model has learnt from out of the trial's test.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.inputs import add_device, add_model, load_model
from seizurenet.reports.text import harmless

TAKES_OVERRIDES = True


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_device(parser)
    add = parser.add_argument
    add("data", type=Path, help="recordings, each with its events file")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--steps", type=int, default=100, metavar="N", help="default: %(default)s")
    add("--learning-rate", type=float, default=3e-4, metavar="RATE", help="default: %(default)s")
    add("--seed", type=int, default=0)
    add("--overwrite", action="store_true", help="replace another adaptation in --out")


def run(options: Namespace) -> None:
    predictor, out = load_model(options), options.out
    from seizurenet.adaptation.adapt import adapt
    from seizurenet.adaptation.fitting import Settings

    settings = Settings(options.steps, options.learning_rate, options.seed)
    account = adapt(predictor, options.data, out, options.overrides, settings, options.overwrite)
    print(harmless(f"\n{account}\nModel:  {out / 'model.ckpt'}\nReport: {out / 'report.html'}"))
