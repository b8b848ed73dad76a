"""Fetch an open corpus."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("corpus", help="bonn, bern, chbmit, siena, or simulated")
    add("--patients", nargs="+", metavar="ID")
    add("--out", type=Path, metavar="DIR")


def run(options: Namespace) -> None:
    from seizurenet.corpora.registry import download

    print(download(options.corpus, options.patients, options.out))
