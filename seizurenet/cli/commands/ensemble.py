"""Make one model of several. Its probabilities are the mean of theirs.

The models need the same classes, preprocessing and window. Their images and networks may differ.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.reports.text import harmless


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", type=Path, metavar="MODEL", help="a model.ckpt, or a run's folder")
    add("--out", type=Path, required=True, metavar="FILE")
    add("--overwrite", action="store_true", help="replace the file in --out")
    add("--trusted", action="store_true", help="accept models that name code of their own")


def run(options: Namespace) -> None:
    models, out = options.models, options.out
    if len(models) < 2:
        raise SeizureNetError("An ensemble needs two models or more. Give another.")
    if out.is_dir():
        raise SeizureNetError(f"{out}: is a folder. Give a file, such as {out / 'ensemble.ckpt'}.")
    from seizurenet.inference.checkpoint import checkpoint_file
    from seizurenet.inference.ensemble import combine

    if out.exists() and any(out.samefile(checkpoint_file(model)) for model in models):
        raise SeizureNetError(f"{out}: is one of the models. Choose another --out.")
    if out.exists() and not options.overwrite:
        raise SeizureNetError(f"{out}: exists. Choose another --out, or pass --overwrite.")
    whole, chosen_by, _ = combine(models, options.trusted)
    whole.write(out)
    print(harmless(f"{out}: an ensemble of {len(whole.members)} members"))
    if whole.rule:
        print(f"It raises an alarm at {whole.rule.in_words()}. {chosen_by}")
