"""Score detected events as SzCORE does."""

import json
import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.arguments import add_labels, add_reading, reading_options
from seizurenet.reports.text import MARGINS, event_table

log = logging.getLogger("seizurenet")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", type=Path, help="an events file, or a folder of them")
    add("hypothesis", type=Path)
    add("--json", action="store_true")
    add_labels(parser)
    add_reading(parser)


def run(options: Namespace) -> None:
    from seizurenet.detection.event_files import compare_files
    from seizurenet.detection.scoring import score_events
    from seizurenet.io.events.labels import Vocabulary

    vocabulary = Vocabulary(options.seizure_labels, options.seizure_markers)
    comparisons, notes = compare_files(
        options.reference, options.hypothesis, vocabulary, reading_options(options)
    )
    for note in notes:
        log.warning(note)
    scores = score_events(comparisons)
    if options.json:
        print(json.dumps(scores, indent=1))
    else:
        rows = {"mean": scores} | (scores["patients"] if len(scores["patients"]) > 1 else {})
        # It is asked for SzCORE's figures, so it gives them even where they say little.
        print(event_table("patient", rows))
        if not scores["events_meaningful"]:
            log.warning(MARGINS)
