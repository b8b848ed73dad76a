"""Write a model as one ONNX file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.cli.inputs import add_model, load_model
from seizurenet.errors import SeizureNetError


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")


def run(options: Namespace) -> None:
    from seizurenet.inference.export import export

    if options.out.suffix.lower() != ".onnx":
        raise SeizureNetError(f"{options.out}: give a file name that ends in .onnx.")
    difference = export(load_model(options, "cpu"), options.out)
    print(f"{options.out} (onnxruntime differs from torch by at most {difference:.1g})")
