"""Test a finished run again, with noise."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.reports.text import text_table
from seizurenet.runtime.memory import keep_freed_memory


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path)
    add("--snr", type=float, nargs="+", default=[5.0, 10.0, 15.0, 20.0], metavar="DB")
    add("--data.root", dest="root", type=Path, metavar="PATH", help="if the data has moved")
    add("--trusted", action="store_true", help="let the run's files run code that they name")


def run(options: Namespace) -> None:
    from seizurenet.reproduction.noise import noise_study

    keep_freed_memory()
    table = noise_study(options.run, options.snr, options.root, options.trusted)
    shown = table.assign(snr_db=table["snr_db"].map("{:g}".format))
    print(text_table(list(shown.columns), shown.to_numpy().tolist()))
    print(f"\nTable: {options.run / 'noise.csv'}\nPlot:  {options.run / 'noise.html'}")
