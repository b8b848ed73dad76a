"""Find the seizures in recordings.

Files that are done already with this model and these options are skipped. Under torchrun or srun,
the ranks share the files.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli import terminal
from seizurenet.cli.arguments import reading_options
from seizurenet.cli.inputs import add_files, add_model, each_file, load_model, named_files
from seizurenet.errors import SeizureNetError
from seizurenet.reports.text import harmless
from seizurenet.runtime import job


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_model(parser)
    add_files(parser)
    add("--out", type=Path, required=True, metavar="DIR")
    add("--threshold", type=float, metavar="P", help="from 0 to 1; default: the model's own")
    add("--edf-annotations", action="store_true", help="also write NAME_annotations.edf")
    add("--chunk-seconds", type=float, default=120.0, metavar="S", help="read this much at a time")
    add("--overwrite", action="store_true", help="do every file again, and replace your own")


def run(options: Namespace) -> int:
    from seizurenet.cli.receipts import Receipts
    from seizurenet.inference.events import EventFinder
    from seizurenet.io.writing import safe_name
    from seizurenet.reports.detection_files import (
        output_files,
        require_replaceable,
        write_detections,
    )
    from seizurenet.runtime.ranks import ending_together

    if not 0 < options.chunk_seconds <= 86400:
        raise SeizureNetError("--chunk-seconds must be above 0, and at most a day.")
    files = named_files(options.files)
    predictor = load_model(options)
    finder = EventFinder(predictor, options.threshold)
    receipts = Receipts(options.out, predictor.path, [options.threshold, reading_options(options)])

    def work(file: Path, name: str) -> None:
        name = name if "/" not in name and len(name) < 200 else safe_name(name.replace("/", "_"))
        target, page, *_ = written = output_files(options.out, name)[: 2 + options.edf_annotations]
        if not options.overwrite:
            if receipts.has(name, file, written):
                print(harmless(f"{file}: done already. {target}  {page}"))
                return
            require_replaceable(options.out, name, options.edf_annotations)
        scan = predictor.scan(file, reading_options(options), chunk_s=options.chunk_seconds)
        events = write_detections(finder, scan, options.out, name, options.edf_annotations)
        receipts.add(name, file, written)
        print(harmless(f"{file}: {len(events)} event(s). {target}  {page}"))

    own = job.own_share(files, lambda file: file.stat().st_size if file.exists() else 0)
    terminal.hear_every_rank()
    with ending_together():
        return each_file({file: files[file] for file in own}, work)
