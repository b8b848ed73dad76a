"""Run a paper's table under both protocols.

Overrides apply to every run.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.processes import on_all_devices
from seizurenet.reports.text import harmless, text_table
from seizurenet.reproduction.papers import PAPERS

TAKES_OVERRIDES = True


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", help=", ".join(PAPERS))
    add("--out", type=Path, metavar="DIR", help="default: runs/reproduce-PAPER")
    add("--only", nargs="+", metavar="ROW", help="run only these rows")


def run(options: Namespace) -> int:
    from seizurenet.reproduction.table import Reproduction, shown
    from seizurenet.runtime.ranks import is_first

    out = options.out or Path("runs") / f"reproduce-{options.paper}"
    study = Reproduction(options.paper, options.overrides, options.only)

    def work() -> None:
        table = study.run(out)
        if is_first():
            if len(ran := table.query("comparable != 'not run'")):
                lines = shown(ran).drop(columns="Note")
                print(text_table(lines.columns, lines.to_numpy().tolist()), end="\n\n")
            for note, rows in table.groupby("note", sort=False)["row"]:
                if note:
                    print(harmless(f"{', '.join(rows.unique())}: {note}"))
            print(f"\nTable:  {out / 'results.csv'}\nReport: {out / 'results.html'}")

    return on_all_devices(study.config, options, work)
