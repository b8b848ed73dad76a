"""Score a trained model on other labelled data, and write a report.

The --data options of `run` can follow, such as --data.patients or --data.sampling_rate.
--data.seen.leave_out true leaves out the patients that the model has learnt from.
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
    add("data", type=Path, help="whatever --data.root takes")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--overwrite", action="store_true", help="replace another evaluation in --out")


def run(options: Namespace) -> None:
    predictor, out = load_model(options), options.out
    from seizurenet.experiment.evaluation import evaluate

    outcome = evaluate(predictor, options.data, out, options.overrides, options.overwrite)
    if outcome is None:
        print("This rank's recordings are done. The last rank to finish writes the results.")
        return
    metrics, summary = outcome
    print(harmless(f"\n{metrics['data']}\n{summary}"), "", *metrics["caveats"], sep="\n")
    print(f"Metrics: {out / 'metrics.json'}\nReport:  {out / 'report.html'}")
