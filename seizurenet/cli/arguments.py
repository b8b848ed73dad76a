"""Finds the commands, and parses their flags. A recipe's options wait for Lightning."""

import argparse
import difflib
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from seizurenet import __version__
from seizurenet.cli import commands
from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.recording import ReadOptions


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SeizureNetError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for files that leave it open").add_argument
    add("--sampling-rate", "--sampling_rate", type=float, metavar="HZ")
    add("--unit", help="V, mV, uV or nV")
    add("--channels-in", choices=("rows", "columns"))
    add("--variable", metavar="NAME", help="the array in a .mat or .npz file")
    add("--encoding", help="a code page, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="SIGN", help="a point or a comma")


def add_labels(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for the seizures' times and labels").add_argument
    add("--seizure-labels", "--seizure_labels", nargs="+", metavar="LABEL", help="only these count")
    add("--seizure-markers", "--seizure_markers", nargs=2, metavar=("START", "END"))
    add("--seizure-table", "--seizure_table", type=Path, metavar="FILE", help="of all recordings")
    add("--skip-outside-seizures", action="store_true", help="do not stop at one past its file")


def corpus_options(options: argparse.Namespace) -> CorpusOptions:
    names = ("seizure_labels", "seizure_markers", "seizure_table", "skip_outside_seizures")
    return CorpusOptions(**{name: getattr(options, name) for name in names})


def reading_options(options: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{name: getattr(options, name) for name in ReadOptions.__annotations__})


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    top = _Parser(prog="seizurenet", description="Train seizure classifiers and detectors on EEG.")
    top.add_argument("--version", action="version", version=f"seizurenet {__version__}")
    parsers = top.add_subparsers(dest="command", metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        purpose, _, more = str(module.__doc__).partition("\n\n")
        parser = parsers.add_parser(
            name,
            help=purpose,
            description=purpose,
            epilog=more,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(parser)
        parser.set_defaults(module=module)
    return top, parsers.choices


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    top, parsers = _parsers()
    if not arguments:
        top.print_help()
        sys.exit(0)
    name = arguments[0]
    if not name.startswith("-") and name not in parsers:
        near = suggestion(name, parsers) or " See `seizurenet --help`."
        raise SeizureNetError(f"There is no command {name}.{near}")
    options, others = top.parse_known_args(arguments)
    parser = parsers.get(options.command, top)
    flags = [flag for action in parser._actions for flag in action.option_strings]
    passes_on = getattr(parser.get_default("module"), "TAKES_OVERRIDES", False)
    for word in (other.partition("=")[0] for other in others):
        is_typo = word.startswith("--") and difflib.get_close_matches(word, flags, cutoff=0.8)
        if not passes_on or (is_typo and "." not in word):
            near = suggestion(word, flags) or f" See `{parser.prog} -h`."
            raise SeizureNetError(f"There is no option {word}.{near}")
    options.overrides, options.words = others, list(arguments)
    return options
