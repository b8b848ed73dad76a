"""The commands and their own flags. A recipe's options are parsed once Lightning is loaded."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from seizurenet import __version__
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.recording import ReadOptions
from seizurenet.reproduction.papers import PAPERS

LIGHTNING_COMMANDS = ("fit", "validate", "test")
_OVERRIDES = """\
Any option of the recipe can follow, as in LightningCLI. The usual ones:
  --data.root PATH         the folder, archive or manifest
  --data.classes CLASSES   such as FN-OZ-S or preictal-ictal
  --data.split SPLIT       patient, recording, seizure, window or given
  --data.patients ID...    only these patients
  --data.sampling_rate HZ  for files that don't state theirs
  --folds K                cross-validate; `all` leaves one group out
  --seed N
  --wandb PROJECT          log to Weights & Biases
  --trainer.devices N
  --trainer.max_epochs N
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SeizureNetError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for files that leave it open").add_argument
    add("--sampling-rate", "--sampling_rate", type=float, metavar="HZ")
    add("--unit", help="V, mV, uV or nV")
    add("--channels-in", choices=("rows", "columns"))
    add("--variable", metavar="NAME", help="the array in a .mat or .npz file")
    add("--encoding", help="a code page, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="SIGN", help="a point or a comma")


def reading_options(options: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{name: getattr(options, name) for name in ReadOptions.__annotations__})


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    top = _Parser(prog="seizurenet", description="Train seizure classifiers and detectors on EEG.")
    top.add_argument("--version", action="version", version=f"seizurenet {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, module: str, purpose: str, epilog: str = "") -> _Parser:
        parser = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.set_defaults(module=module)
        return parser

    def uses_model(name: str, purpose: str) -> _Parser:
        parser = command(name, "using", purpose)
        parser.add_argument("model", type=Path, help="a model.ckpt")
        parser.add_argument("--trusted", action="store_true", help="let it run code that it names")
        if name != "export":
            parser.add_argument("files", type=Path, nargs="+", metavar="file")
            _add_reading(parser)
        return parser

    add = command("run", "training", "train, test and write a report", _OVERRIDES).add_argument
    add("recipe", help="a built-in name or a YAML file")
    add("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")
    add("--resume", action="store_true", help="go on from the last whole epoch")
    add("--overwrite", action="store_true", help="replace an earlier run in --out")
    add("--start_from", type=Path, metavar="MODEL", help="fine-tune this checkpoint")
    add("--print_config", action="store_true", help="print every option's value, and stop")
    add("--options", action="store_true", help="describe every option, and stop")

    command("recipes", "looking", "list the recipes, or print one").add_argument("name", nargs="?")

    inspect = command("inspect", "looking", "tell what a file or corpus holds")
    inspect.add_argument("path", type=Path)
    inspect.add_argument("--json", action="store_true")
    inspect.add_argument("--corpus", metavar="KIND", help="default: recognised from the folder")
    inspect.add_argument("--seizure-table", type=Path, metavar="FILE", help="Freiburg's")
    _add_reading(inspect)

    predict = uses_model("predict", "print each window's probabilities as CSV")
    predict.add_argument("--baseline", metavar="NAME", help="ask this baseline instead")

    add = uses_model("detect", "find the seizures in recordings").add_argument
    add("--out", type=Path, required=True, metavar="DIR")
    add("--edf-annotations", action="store_true", help="also write NAME_annotations.edf")
    add("--chunk-seconds", type=float, default=120.0, metavar="S", help="read this much at a time")
    add("--overwrite", action="store_true", help="replace files that you wrote or edited")

    add = command("score", "looking", "score detected events as SzCORE does").add_argument
    add("reference", type=Path, help="an events file, or a folder of them")
    add("hypothesis", type=Path)
    add("--json", action="store_true")

    purpose = "run a paper's table under both protocols"
    add = command("reproduce", "training", purpose, "Overrides apply to every run.").add_argument
    add("paper", help=", ".join(PAPERS))
    add("--out", type=Path, metavar="DIR", help="default: runs/reproduce-PAPER")
    add("--only", nargs="+", metavar="ROW", help="run only these rows")

    add = command("noise", "training", "test a finished run again, with noise").add_argument
    add("run", type=Path)
    add("--snr", type=float, nargs="+", default=[5.0, 10.0, 15.0, 20.0], metavar="DB")
    add("--data.root", dest="root", type=Path, metavar="PATH", help="if the data has moved")
    add("--trusted", action="store_true", help="let the run's files run code that they name")

    add = command("download", "looking", "fetch an open corpus").add_argument
    add("corpus", help="bonn, bern, chbmit, siena, or simulated")
    add("--patients", nargs="+", metavar="ID")
    add("--out", type=Path, metavar="DIR")

    export = uses_model("export", "write a model as one ONNX file")
    export.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")

    for name in LIGHTNING_COMMANDS:
        command(name, "lightning", f"LightningCLI's {name}, with --config FILE")
    return top, commands.choices


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    top, commands = _parsers()
    if not arguments:
        top.print_help()
        sys.exit(0)
    name = arguments[0]
    if not name.startswith("-") and name not in commands:
        near = suggestion(name, commands) or " See `seizurenet --help`."
        raise SeizureNetError(f"There is no command {name}.{near}")
    options, others = top.parse_known_args(arguments)
    if others and options.command not in ("run", "reproduce"):
        parser = commands.get(options.command, top)
        flags = [flag for action in parser._actions for flag in action.option_strings]
        near = suggestion(others[0].partition("=")[0], flags)
        raise SeizureNetError(
            f"There is no option {others[0]}.{near or f' See `{parser.prog} -h`.'}"
        )
    options.overrides, options.words = others, list(arguments)
    return options
