"""Train, test and write a report.

Any option of the recipe can follow, as in LightningCLI. The usual ones:
  --data.root PATH         the folder, archive or manifest
  --data.classes CLASSES   such as FN-OZ-S or preictal-ictal
  --data.split SPLIT       patient, recording, seizure, window or given
  --data.patients ID...    only these patients
  --data.sampling_rate HZ  for files that don't state theirs
  --seizure-labels LABEL...    the labels that are seizures; only these count
  --seizure-markers START END  the marks at a seizure's start and end
  --folds K                cross-validate; `all` leaves one group out
  --seed N
  --test false             end after validation, and leave the test set unseen
  --wandb PROJECT          log to Weights & Biases
  --trainer.devices N
  --trainer.max_epochs N
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from seizurenet.cli.processes import on_all_devices
from seizurenet.reports.text import harmless

TAKES_OVERRIDES = True


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recipe", help="a built-in name or a YAML file")
    add("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")
    add("--resume", action="store_true", help="go on from the last whole epoch")
    add("--overwrite", action="store_true", help="replace an earlier run in --out")
    add("--start_from", type=Path, metavar="MODEL", help="fine-tune this checkpoint")
    add("--trusted", action="store_true", help="let that checkpoint run code that it names")
    add("--print_config", action="store_true", help="print every option's value, and stop")
    add("--options", action="store_true", help="describe every option, and stop")


def run(options: Namespace) -> int:
    from seizurenet.experiment.output.folder import default_folder, give_back
    from seizurenet.experiment.recipe.config import as_yaml, resolve
    from seizurenet.experiment.recipe.options import parser_for
    from seizurenet.experiment.run import run as run_recipe
    from seizurenet.runtime.ranks import is_first, on_first

    config = resolve(options.recipe, options.overrides, options.start_from, options.trusted)
    if options.options:
        print(parser_for(config["model"] and config["model"]["class_path"]).format_help())
        return 0
    if options.print_config:
        print(as_yaml(config), end="")
        return 0

    def work() -> None:
        out = options.out or on_first(lambda: default_folder(config, options.resume))
        try:
            outcome = run_recipe(config, out, options.resume, options.overwrite)
        finally:
            if is_first() and not options.out:
                give_back(out)
        if is_first():
            _show(*outcome, out)

    return on_all_devices(config, options, work)


def _show(metrics: dict[str, Any], summary: str, out: Path) -> None:
    scored = "test" if metrics.get("tested", True) else "validation"
    print(harmless(f"\n{metrics['data']}: {scored} data, split by {metrics['split']}\n{summary}"))
    print("", *metrics["caveats"], sep="\n")
    first = metrics["folds"][0]["name"] if "folds" in metrics else ""
    others = " (each fold has one)" if first else ""
    print(f"Model:   {out / first / 'model.ckpt'}{others}")
    print(f"Metrics: {out / 'metrics.json'}\nReport:  {out / 'report.html'}")
