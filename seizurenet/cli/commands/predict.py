"""Print each window's probabilities as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.arguments import reading_options
from seizurenet.cli.inputs import add_files, add_model, each_file, load_model, named_files
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_files(parser)
    parser.add_argument("--baseline", metavar="NAME", help="ask this baseline instead")


def run(options: Namespace) -> int:
    from seizurenet.io.writing import csv_text

    predictor = load_model(options)
    printed: list[str] = []
    predictor.check_baseline(options.baseline)

    def work(file: Path, name: str) -> None:
        scan = predictor.scan(file, reading_options(options), baseline=options.baseline)
        table = predictor.table(scan).assign(recording=harmless(name))
        sys.stdout.write(csv_text(table, header=not printed))
        printed.append(name)

    return each_file(named_files(options.files), work)
