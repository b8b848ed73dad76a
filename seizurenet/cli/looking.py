"""Commands that need no network and no torch."""

import json
import logging
from argparse import Namespace
from typing import Any

from seizurenet.cli import terminal
from seizurenet.cli.arguments import reading_options
from seizurenet.errors import SeizureNetError

log = logging.getLogger("seizurenet")

_MOST_EVENTS = 30
# These may hold one signal, or be a manifest or a table of windows.
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def recipes(options: Namespace) -> None:
    from seizurenet.experiment.recipes import built_in, find, purpose

    if options.name:
        print(find(options.name).read_text(encoding="utf-8"), end="")
    else:
        terminal.table(("recipe", "purpose"), [(n, purpose(p)) for n, p in built_in().items()])


def inspect(options: Namespace) -> None:
    path, reading = options.path, reading_options(options)
    if not path.exists():
        raise SeizureNetError(f"{path}: no such file or folder. Check the path.")
    if options.corpus or path.is_dir() or path.suffix.lower() == ".zip" or _is_listing(options):
        from seizurenet.corpora.corpus import CorpusOptions
        from seizurenet.corpora.summary import summarize_corpus

        choices = CorpusOptions(seizure_table=options.seizure_table)
        summary, show = summarize_corpus(path, options.corpus, reading, choices), _show_corpus
    else:
        from seizurenet.io.formats.registry import open_recording
        from seizurenet.preprocessing.summary import summarize

        summary, show = summarize(open_recording(path, reading)), _show_file
    for note in summary["notes"]:
        log.warning(note)
    if options.json:
        print(json.dumps(summary, indent=1))
    else:
        show(summary)


def _is_listing(options: Namespace) -> bool:
    if options.path.suffix.lower() not in _TABLES:
        return False
    from seizurenet.corpora.registry import is_corpus_file

    return is_corpus_file(options.path, reading_options(options))


def _show_file(summary: dict[str, Any]) -> None:
    channels, events = summary["channels"], summary["events"]
    rate = f" at {summary['sampling_rate']:g} Hz" if summary["sampling_rate"] else ""
    print(f"{summary['duration_s']:g} s, {len(channels)} channel(s){rate}, {len(events)} event(s)")
    for items in (channels, events[:_MOST_EVENTS]):
        if items:
            print()
            terminal.table(list(items[0]), [list(item.values()) for item in items])
    if events[_MOST_EVENTS:]:
        print(f"and {len(events) - _MOST_EVENTS} more; --json lists them all")


def _show_corpus(summary: dict[str, Any]) -> None:
    rows = [("kind", summary["kind"]), ("patients", summary["patients"] or "unknown")]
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
    terminal.table(("corpus", terminal.harmless(summary["title"])), rows)


def score(options: Namespace) -> None:
    from seizurenet.detection.event_files import compare_files
    from seizurenet.detection.scoring import score_events

    comparisons, notes = compare_files(options.reference, options.hypothesis)
    for note in notes:
        log.warning(note)
    scores = score_events(comparisons)
    if options.json:
        print(json.dumps(scores, indent=1))
    else:
        terminal.event_table(scores)


def download(options: Namespace) -> None:
    from seizurenet.corpora.registry import download as fetch

    print(fetch(options.corpus, options.patients, options.out))
