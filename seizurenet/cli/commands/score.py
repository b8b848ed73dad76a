"""Score any detector's events as SzCORE does.

With --out it also writes a report, in a folder that `compare` sets beside runs and evaluations.
"""

import json
import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from seizurenet.cli.arguments import add_labels, add_reading, corpus_options, reading_options
from seizurenet.reports.text import MARGINS, count_table, event_text, harmless

log = logging.getLogger("seizurenet")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "reference", type=Path, help="an events file, a folder of them, a seizure table or a corpus"
    )
    add("hypothesis", type=Path, help="the detector's events file, or its folder of them")
    add("--out", type=Path, metavar="DIR", help="named after the detector")
    add("--overwrite", action="store_true", help="replace other scores in --out")
    add("--json", action="store_true")
    add_labels(parser)
    add_reading(parser)


def run(options: Namespace) -> None:
    from seizurenet.detection.event_files import compare_files
    from seizurenet.detection.scoring import score_events

    paths = options.reference, options.hypothesis
    comparisons, labels = compare_files(*paths, corpus_options(options), reading_options(options))
    for note in labels.notes:
        log.warning(note)
    if options.out:
        from seizurenet.comparison.scored import write_scored

        write_scored(options.out, comparisons, labels, paths, options.overwrite)
    scores = score_events(comparisons)
    if not scores["events_meaningful"]:
        log.warning(MARGINS)
    if options.json:
        print(json.dumps(scores, indent=1))
    else:
        page = f"\nReport: {options.out / 'report.html'}" if options.out else ""
        print(_as_text(options.hypothesis.name or "found", scores) + harmless(page))


def _as_text(name: str, scores: dict[str, Any]) -> str:
    # It is asked for SzCORE's figures, so it gives them even where they say little.
    kinds = [("event", False), ("sample", False)]
    kinds += [("overlap", False)] * (not scores["events_meaningful"])
    text = event_text({name: scores}, scores, kinds)
    if len(scores["patients"]) < 2:
        return text
    return f"{count_table('patient', scores['patients'], kinds)}\n\n{text}"
