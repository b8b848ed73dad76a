"""What the commands that use a trained model share."""

import logging
import os
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from seizurenet.cli import terminal
from seizurenet.cli.arguments import add_reading
from seizurenet.errors import SeizureNetError, describe
from seizurenet.runtime.memory import keep_freed_memory

if TYPE_CHECKING:
    from seizurenet.inference.predictor import Predictor


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a model.ckpt, a run's folder, or scalp")
    parser.add_argument("--trusted", action="store_true", help="let it run code that it names")


def add_device(parser: ArgumentParser) -> None:
    parser.add_argument("--device", help="such as cpu or cuda:1; default: the GPU if there is one")


def add_files(parser: ArgumentParser) -> None:
    add_device(parser)
    parser.add_argument("files", type=Path, nargs="+", metavar="file", help="or a folder")
    add_reading(parser)


def load_model(options: Namespace, device: str | None = None) -> "Predictor":
    from seizurenet.inference.predictor import open_model

    keep_freed_memory()
    return open_model(options.model, options.trusted, device or options.device or _ranks_device())


def _ranks_device() -> str:
    """Among several ranks, each takes a GPU of its own, or its share of the CPUs."""
    from seizurenet.runtime.devices import default_device, share_threads

    share_threads()
    return default_device()


def find_recordings(paths: Sequence[Path]) -> tuple[list[Path], int]:
    """The files, and the recordings under the folders; and 1 if a folder had to be reported."""
    errors: list[SeizureNetError] = []
    found = [
        file
        for path in paths
        for file in (_recordings(path, errors.append) if os.path.isdir(path) else [path])  # noqa: PTH112
    ]
    for error in errors if found else errors[:-1]:
        terminal.error(error)
    if not found:
        raise errors[-1]
    return list(dict.fromkeys(found)), int(bool(errors))


def _recordings(folder: Path, report: Callable[[SeizureNetError], None]) -> list[Path]:
    from seizurenet.corpora.own.marks import recordings_in
    from seizurenet.io.files import files_on_disk

    files = files_on_disk(folder, report)
    if zips := sum(file.suffix == ".zip" for file in files):
        logging.getLogger("seizurenet").warning(
            f"{folder}: {zips} zip archive(s) are left out. Unpack them if they hold recordings."
        )
    found = recordings_in(files)
    if not found:
        report(
            SeizureNetError(f"{folder}: holds no recordings. Give a folder with some, or files.")
        )
    return [folder / file.relative for file in found]


def distinct_names(files: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem, or as much more of its path as tells it from the others."""
    parts = {file: file.absolute().parts for file in files}
    names = {file: file.stem for file in files}
    for depth in range(1, max(map(len, parts.values())) + 2):
        taken = Counter(name.casefold() for name in names.values())
        for file in [file for file, name in names.items() if taken[name.casefold()] > 1]:
            own = parts[file]
            stem = "/".join([*own[-depth - 1 : -1], file.stem])
            names[file] = stem if depth < len(own) else "/".join(own[-2:])
    return names


def each_file(files: Iterable[Path], work: Callable[[Path], None]) -> int:
    """A file that fails in any way is reported, the others are done, and the status says so."""
    failed = 0
    for file in files:
        try:
            work(file)
        except BrokenPipeError:
            raise
        except Exception as error:
            terminal.error(describe(error, file))
            failed = 1
    return failed
