"""What the commands that use a trained model share."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from seizurenet.cli import terminal
from seizurenet.cli.arguments import add_reading
from seizurenet.errors import SeizureNetError
from seizurenet.memory import keep_freed_memory

if TYPE_CHECKING:
    from seizurenet.inference.predictor import Predictor


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a model.ckpt")
    parser.add_argument("--trusted", action="store_true", help="let it run code that it names")


def add_device(parser: ArgumentParser) -> None:
    parser.add_argument("--device", help="such as cpu or cuda:1; default: the GPU if there is one")


def add_files(parser: ArgumentParser) -> None:
    add_device(parser)
    parser.add_argument("files", type=Path, nargs="+", metavar="file")
    add_reading(parser)


def load_model(options: Namespace, device: str | None = None) -> "Predictor":
    from seizurenet.inference.predictor import open_model

    keep_freed_memory()
    return open_model(options.model, options.trusted, device or options.device)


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


def each_file(files: Sequence[Path], work: Callable[[Path, str], None]) -> int:
    """A bad file is reported, the others are done, and the status says so."""
    failed = 0
    for file, name in _names(files).items():
        try:
            work(file, name)
        except SeizureNetError as error:
            terminal.error(error)
            failed = 1
    return failed
