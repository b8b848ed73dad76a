"""Put saved reviews beside their recordings.

Each review is matched by its recording's id, and the one that was saved last is copied.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.inputs import each_file
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("found", type=Path, help="the --out of detect")
    add("saved", type=Path, nargs="*", help="folders or files; default: ~/Downloads")


def run(options: Namespace) -> int:
    from seizurenet.review.collecting import Collection, saved_files
    from seizurenet.review.index import update_index

    collection = Collection(options.found)
    saved = options.saved or [Path.home() / "Downloads"]
    status = each_file(saved_files(saved), collection.add)

    def deliver(recording: Path) -> None:
        print(harmless(f"{recording}: {collection.deliver(recording)}"))

    status |= each_file(collection.reviewed(saved), deliver)
    update_index(options.found)
    return status
