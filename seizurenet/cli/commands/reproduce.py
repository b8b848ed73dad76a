"""Run a paper's table under both protocols.

Overrides apply to every run.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.processes import on_all_devices
from seizurenet.reports.text import text_table
from seizurenet.reproduction.papers import PAPERS

TAKES_OVERRIDES = True


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", help=", ".join(PAPERS))
    add("--out", type=Path, metavar="DIR", help="default: runs/reproduce-PAPER")
    add("--only", nargs="+", metavar="ROW", help="run only these rows")


def run(options: Namespace) -> int:
    from seizurenet.ranks import is_first
    from seizurenet.reproduction.table import Reproduction

    out = options.out or Path("runs") / f"reproduce-{options.paper}"
    study = Reproduction(options.paper, options.overrides, options.only)

    def work() -> None:
        table = study.run(out)
        if is_first():
            columns = [
                "row",
                "metric",
                "paper",
                "ours_paper_protocol",
                "ours_grouped",
                "comparable",
            ]
            print(text_table(columns, table[columns].to_numpy().tolist()))
            print(f"\nTable:  {out / 'results.csv'}\nReport: {out / 'results.html'}")

    return on_all_devices(study.config, options, work)
