"""Tell what a file or corpus holds."""

import json
import logging
from argparse import ArgumentParser, Namespace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from seizurenet.cli.arguments import add_labels, add_reading, corpus_options, reading_options
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import Meaning
from seizurenet.io.messages import printable
from seizurenet.io.tar import TAR_SUFFIXES
from seizurenet.reports.text import harmless, text_table

log = logging.getLogger("seizurenet")

# Of events that cannot be seizures, which a device may write by the thousand.
_MOST_OTHER_EVENTS = 30


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("path", type=Path)
    add("--json", action="store_true")
    add("--corpus", metavar="KIND", help="default: recognised from the folder")
    add_labels(parser)
    add_reading(parser)


def run(options: Namespace) -> None:
    from seizurenet.corpora.registry import is_corpus_file

    path, reading, choices = options.path, reading_options(options), corpus_options(options)
    if not path.exists():
        raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    is_archive = path.name.lower().endswith((".zip", *TAR_SUFFIXES))
    if options.corpus or path.is_dir() or is_archive or is_corpus_file(path, reading):
        from seizurenet.corpora.summary import summarize_corpus

        summary, show = summarize_corpus(path, options.corpus, reading, choices), _show_corpus
    else:
        from seizurenet.corpora.own.marks import open_marked
        from seizurenet.preprocessing.summary import summarize

        recording, stated = open_marked(path, reading, choices)
        summary, show = summarize(recording, choices.vocabulary, stated), _show_file
    for note in summary["notes"]:
        log.warning(note)
    if options.json:
        print(json.dumps(summary, indent=1))
    else:
        show(summary)


def _show_file(summary: dict[str, Any]) -> None:
    channels, events = summary["channels"], summary["events"]
    rate = f" at {summary['sampling_rate']:g} Hz" if summary["sampling_rate"] else ""
    print(f"{summary['duration_s']:g} s, {len(channels)} channel(s){rate}, {len(events)} event(s)")
    facts = {"Start": "start", "Recording id": "recording_id", "Events from": "events_from"}
    for name, key in facts.items():
        if summary[key]:
            print(f"{name}: {harmless(summary[key])}")
    if channels:
        print("\n" + text_table(list(channels[0]), [list(own.values()) for own in channels]))
    others = [own for own in events if "review" not in own and not Meaning(own["taken_as"]).matters]
    hidden = {id(own) for own in others[_MOST_OTHER_EVENTS:]}
    rows = [_with_times(own, summary["start"]) for own in events if id(own) not in hidden]
    if rows:
        print("\n" + text_table(list(rows[0]), [list(row.values()) for row in rows]))
    if hidden:
        print(f"and {len(hidden)} more that are no seizures; --json lists them all")


def _with_times(event: dict[str, Any], start: str | None) -> dict[str, Any]:
    onset = event["onset"]
    minutes, seconds = divmod(int(abs(onset)), 60)
    times = {"elapsed": f"{'-' * (onset < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"}
    if start:
        moment = datetime.fromisoformat(start) + timedelta(seconds=onset % 86400)
        times["time_of_day"] = f"{moment:%H:%M:%S}"
    return times | event | {"label": printable(event["label"])}


def _show_corpus(summary: dict[str, Any]) -> None:
    rows: list[tuple[Any, ...]] = [
        ("kind", summary["kind"]),
        ("patients", summary["patients"] or "unknown"),
    ]
    rows += [(key, summary[key]) for key in ("recordings", "missing")]
    rows += [("hours", summary["hours"] or "not listed")]
    if not summary["classes"]:
        rows += [
            ("seizures", summary["seizures"]),
            ("seizure time (s)", f"{summary['seizure_s']:g}"),
        ]
    rows += [(f"class {name}", count) for name, count in summary["classes"].items()]
    rows += [(f"{role} recordings", count) for role, count in summary["splits"].items()]
    rows += [("sampling rate (Hz)", f"{rate:g}") for rate in summary["sampling_rates"]]
    print(text_table(("corpus", harmless(summary["title"])), rows))
    print(f"\nPatients: {harmless(summary['patients_from'])}")
    if summary["labels"]:
        rows = [
            (printable(own["label"]), own["count"], f"{own['seconds']:.10g}", own["taken_as"])
            for own in summary["labels"]
        ]
        print("\n" + text_table(("label", "count", "seconds", "taken as"), rows))
