"""Find the seizures in recordings.

Files that are done already with this model and these options are skipped, so the same command goes
on after a stop. Under torchrun or srun, the ranks share the files.
"""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli import terminal
from seizurenet.cli.arguments import add_labels, corpus_options, reading_options
from seizurenet.cli.inputs import add_files, add_model, each_file, find_recordings, load_model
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
    add("--overwrite", action="store_true", help="do every file again; your own become .bak files")
    add_labels(parser)


def run(options: Namespace) -> int:
    from seizurenet.detection.receipts import PAGE, TABLE, is_file
    from seizurenet.review.batch import Batch, Options
    from seizurenet.review.index import INDEX, update_index
    from seizurenet.review.names import place_of
    from seizurenet.runtime.ranks import ending_together

    if not 0 < options.chunk_seconds <= 86400:
        raise SeizureNetError("--chunk-seconds must be above 0, and at most a day.")
    found, status = find_recordings(options.files)
    files = list({place_of(file): file for file in found}.values())
    chosen = Options(
        options.threshold,
        reading_options(options),
        corpus_options(options),
        options.edf_annotations,
        options.chunk_seconds,
        options.overwrite,
    )
    predictor = load_model(options)
    # A ready-made model is noted under its file's name, which always means the same model.
    is_own = predictor.path.is_relative_to(options.model)
    model = str(predictor.path.absolute()) if is_own else predictor.path.stem
    batch = Batch(predictor, model, files, options.out, chosen)

    def work(file: Path) -> None:
        receipt, was_done = batch.detect(file)
        alarms = receipt.summary and receipt.summary.alarms
        result = "done already" if was_done else f"{alarms} event(s)"
        table, page = (options.out / (receipt.name + ending) for ending in (TABLE, PAGE))
        print(harmless(f"{file}: {result}. {table}  {page}"), flush=True)

    own = job.own_share(files, lambda file: file.stat().st_size if is_file(file) else 0)
    terminal.hear_every_rank()
    with ending_together():
        try:
            status |= each_file(own, work)
        finally:
            indexed = update_index(options.out)
    if indexed and terminal.is_first_rank():
        logging.getLogger("seizurenet").info(f"All recordings: {options.out / INDEX}")
    return status
