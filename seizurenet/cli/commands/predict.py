"""Print each window's probabilities as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.arguments import reading_options
from seizurenet.cli.inputs import (
    add_files,
    add_model,
    distinct_names,
    each_file,
    find_recordings,
    load_model,
)
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    add_files(parser)
    parser.add_argument("--baseline", metavar="NAME", help="ask this baseline instead")


def run(options: Namespace) -> int:
    from seizurenet.io.writing import csv_text

    predictor = load_model(options)
    printed: list[Path] = []
    predictor.check_baseline(options.baseline)

    files, status = find_recordings(options.files)
    names = distinct_names(files)

    def work(file: Path) -> None:
        scan = predictor.scan(file, reading_options(options), baseline=options.baseline)
        table = predictor.table(scan).assign(recording=harmless(names[file]))
        sys.stdout.write(csv_text(table, header=not printed))
        printed.append(file)

    return status | each_file(files, work)
