"""Set runs and evaluations side by side, each against the first.

They must have been tested on the same data. Their baselines are compared too.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.io.folders import require_folder
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", metavar="RUN", help="a folder of `run`, `evaluate` or `score --out`")
    add(
        "--metric",
        action="append",
        default=[],
        help="such as auc, or several: f1,sample.f1; default: window.accuracy, or event.f1",
    )
    add("--ensembles", action="store_true", help="of runs with seeds; default: the seeds' mean")
    add("--out", type=Path, metavar="DIR", help="for the page, Markdown, CSV and LaTeX")
    add("--json", action="store_true")


def run(options: Namespace) -> None:
    from seizurenet.comparison.pairs import compare
    from seizurenet.comparison.runs import read_runs
    from seizurenet.comparison.showing import as_text, write_comparison_page
    from seizurenet.comparison.tables import write_tables

    out = options.out
    if out:
        require_folder(out)
    names = [name for words in options.metric for name in words.replace(",", " ").split()]
    comparison = compare(read_runs(options.runs, not options.ensembles), *names)
    if out:
        write_comparison_page(out / "comparison.html", comparison)
        write_tables(out, comparison)
    if options.json:
        print(json.dumps(comparison.as_dict(), indent=1))
    else:
        print(as_text(comparison) + (harmless(f"\nPage: {out / 'comparison.html'}") if out else ""))
