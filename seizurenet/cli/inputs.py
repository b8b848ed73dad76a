"""What the commands that use a trained model share."""

import logging
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from seizurenet.cli import terminal
from seizurenet.cli.arguments import add_reading
from seizurenet.errors import SeizureNetError
from seizurenet.runtime import job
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


def _ranks_device() -> str | None:
    """Among several ranks, each takes a GPU of its own, or its share of the CPUs."""
    import torch

    from seizurenet.runtime.devices import share_threads, uses_cuda

    share_threads()
    if (place := job.place()) and uses_cuda():
        return f"cuda:{place.local_rank % torch.cuda.device_count()}"
    return None


def named_files(paths: Sequence[Path]) -> dict[Path, str]:
    """The files, and the recordings under the folders, each with a name of its own."""
    return _names([file for p in paths for file in (_recordings(p) if p.is_dir() else [p])])


def _recordings(folder: Path) -> list[Path]:
    from seizurenet.io.files import list_files
    from seizurenet.io.formats.registry import is_signal_file

    found = [file for file in list_files(folder) if is_signal_file(file)]
    if zipped := sum(file.path is None for file in found):
        logging.getLogger("seizurenet").warning(
            f"{folder}: {zipped} recording(s) in zip archives are left out. Unpack them."
        )
    # What `detect --edf-annotations` writes holds no signals.
    paths = [f.path for f in found if f.path and not f.name.endswith("_annotations.edf")]
    if not paths:
        raise SeizureNetError(f"{folder}: holds no recordings. Give a folder with some, or files.")
    return paths


def _names(files: Sequence[Path]) -> dict[Path, str]:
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


def each_file(files: Mapping[Path, str], work: Callable[[Path, str], None]) -> int:
    """A bad file is reported, the others are done, and the status says so."""
    failed = 0
    for file, name in files.items():
        try:
            work(file, name)
        except SeizureNetError as error:
            terminal.error(error)
            failed = 1
    return failed
