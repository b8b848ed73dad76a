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
  --seeds N                repeat the run with N seeds, and make an ensemble of them
  --test false             end after validation, and leave the test set unseen
  --wandb PROJECT          log to Weights & Biases
  --trainer.devices N
  --trainer.max_epochs N
"""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from seizurenet.cli.processes import on_all_devices
from seizurenet.errors import SeizureNetError
from seizurenet.reports.text import harmless
from seizurenet.runtime.forks import process_context

TAKES_OVERRIDES = True


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recipe", help="a built-in name or a YAML file")
    add("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")
    add("--resume", action="store_true", help="go on from the last whole epoch")
    add("--overwrite", action="store_true", help="replace an earlier run in --out")
    add("--jobs", type=int, metavar="N", help="train this many seeds or folds at once")
    add("--only", type=int, metavar="K", help="only training K, from 0, as a task of a job array")
    add("--start_from", type=Path, metavar="MODEL", help="fine-tune this checkpoint")
    add("--trusted", action="store_true", help="let that checkpoint run code that it names")
    add("--print_config", action="store_true", help="print every option's value, and stop")
    add("--options", action="store_true", help="describe every option, and stop")


def run(options: Namespace) -> int:
    _check_flags(options)
    if (options.jobs or 1) > 1:
        process_context()
    from seizurenet.experiment.output.folder import default_folder, give_back
    from seizurenet.experiment.recipe.config import as_yaml, resolve
    from seizurenet.experiment.recipe.options import is_several, parser_for
    from seizurenet.experiment.run import run as run_recipe
    from seizurenet.experiment.run import run_only
    from seizurenet.runtime.ranks import is_first, on_first

    if options.trusted and options.start_from is None:
        logging.getLogger("seizurenet").warning("--trusted: no effect without --start_from.")
    config = resolve(options.recipe, options.overrides, options.start_from, options.trusted)
    if options.options:
        print(parser_for(config["model"] and config["model"]["class_path"]).format_help())
        return 0
    if options.print_config:
        print(as_yaml(config), end="")
        return 0
    if not is_several(config) and ((options.jobs or 1) > 1 or options.only is not None):
        raise SeizureNetError(
            "--jobs and --only share out a run's trainings, and this run has one. Add --seeds or "
            "--folds."
        )

    def work() -> None:
        out = options.out or on_first(lambda: default_folder(config, options.resume))
        try:
            outcome = (
                run_recipe(config, out, options.resume, options.overwrite, options.jobs)
                if options.only is None
                else run_only(config, out, options.only)
            )
        finally:
            if is_first() and not options.out:
                give_back(out)
        if is_first() and outcome:
            _show(*outcome, out)
        elif is_first():
            print(f"Training {options.only} is done. The last one to finish writes the results.")

    return on_all_devices(config, options, work, has_jobs=is_several(config))


def _check_flags(options: Namespace) -> None:
    if options.jobs is not None and options.jobs < 1:
        raise SeizureNetError(f"--jobs is {options.jobs}. Give 1 or more.")
    if options.only is not None and (options.overwrite or options.jobs or not options.out):
        raise SeizureNetError(
            "With --only, several commands share one run. Give them the same --out, and neither "
            "--overwrite nor --jobs."
        )


def _show(metrics: dict[str, Any], summary: str, out: Path) -> None:
    from seizurenet.reports.ensembles import ensemble_account

    scored = "test" if metrics.get("tested", True) else "validation"
    print(harmless(f"\n{metrics['data']}: {scored} data, split by {metrics['split']}\n{summary}"))
    print("", *metrics["caveats"], sep="\n")
    if account := ensemble_account(metrics):
        print(*account, sep="\n")
    first = metrics["folds"][0]["name"] if "folds" in metrics and not account else ""
    others = " (each fold has one)" if first else ""
    print(f"Model:   {out / first / 'model.ckpt'}{others}")
    print(f"Metrics: {out / 'metrics.json'}\nReport:  {out / 'report.html'}")
