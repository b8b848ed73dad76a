"""Set runs and evaluations side by side, each against the first.

They must have been tested on the same data. Their baselines are compared too.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", metavar="RUN", help="the folder of a run or an evaluation")
    add("--metric", help="such as auc or sample.f1; default: window.accuracy, or event.f1")
    add("--out", type=Path, metavar="DIR", help="for the page, Markdown, CSV and LaTeX")
    add("--json", action="store_true")


def run(options: Namespace) -> None:
    from seizurenet.comparison.pairs import compare
    from seizurenet.comparison.runs import read_run
    from seizurenet.comparison.showing import as_text, write_comparison_page, write_tables

    out = options.out
    if out and out.exists() and not out.is_dir():
        raise SeizureNetError(f"{out}: is a file. Give a folder with --out.")
    comparison = compare([read_run(Path(name), name) for name in options.runs], options.metric)
    if out:
        write_comparison_page(out / "comparison.html", comparison)
        write_tables(out, comparison)
    if options.json:
        print(json.dumps(comparison.as_dict(), indent=1))
    else:
        print(as_text(comparison) + (harmless(f"\nPage: {out / 'comparison.html'}") if out else ""))
