"""Commands that train, or go through a run's data again."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from seizurenet.cli import terminal
from seizurenet.experiment import hardware
from seizurenet.experiment.config import as_yaml, resolve, run_parser
from seizurenet.experiment.folder import default_folder
from seizurenet.experiment.options import Config
from seizurenet.experiment.run import run as run_recipe
from seizurenet.memory import keep_freed_memory
from seizurenet.ranks import is_first, on_first

terminal.quiet_lightning()


def _on_all_devices(config: Config, options: Namespace, work: Callable[[], None]) -> int:
    if count := hardware.processes_to_launch(config["trainer"]):
        return hardware.launch(count, options.words)
    keep_freed_memory()
    hardware.join(config["trainer"])
    work()
    hardware.leave()
    return 0


def run(options: Namespace) -> int:
    if options.options:
        print(run_parser().format_help())
        return 0
    config = resolve(options.recipe, options.overrides, options.start_from)
    if options.print_config:
        print(as_yaml(config), end="")
        return 0

    def work() -> None:
        out = options.out or on_first(lambda: default_folder(config["name"], options.resume))
        metrics = run_recipe(config, out, options.resume, options.overwrite)
        if is_first():
            _show(metrics, out)

    return _on_all_devices(config, options, work)


def _show(metrics: dict[str, Any], out: Path) -> None:
    from seizurenet.reports.tables import shown_interval

    def accuracy(block: dict[str, Any]) -> str:
        interval = shown_interval(block, "accuracy")
        span = f" ({interval[0]:.3f} to {interval[1]:.3f})" if interval else ""
        return terminal.figure(block["accuracy"]) + span

    print(terminal.harmless(f"\n{metrics['data']}: test data, split by {metrics['split']}"))
    terminal.table(
        ("model", "level", "n", "accuracy (95 % interval)", "balanced", "F1", "AUC"),
        [
            (name, level, b["n"], accuracy(b), b["balanced_accuracy"], b["f1"], b["auc"])
            for name, scores in ({metrics["model"]: metrics} | metrics["baselines"]).items()
            for level in ("window", "recording")
            if (b := scores[level])["n"]
        ],
    )
    if (positive := metrics["window"]["positive_class"]) is not None:
        print(terminal.harmless(f"F1 is that of the class {positive}."))
    if detection := metrics.get("detection"):
        print()
        levels = ("event", "sample") if detection["events_meaningful"] else ("sample",)
        terminal.event_table(detection | {"patients": {}}, levels)
    print("", *metrics["caveats"], sep="\n")
    first = metrics["folds"][0]["name"] if "folds" in metrics else ""
    others = " (each fold has one)" if first else ""
    print(f"Model:   {out / first / 'model.ckpt'}{others}")
    print(f"Metrics: {out / 'metrics.json'}\nReport:  {out / 'report.html'}")


def reproduce(options: Namespace) -> int:
    from seizurenet.reproduction.table import Reproduction

    out = options.out or Path("runs") / f"reproduce-{options.paper}"
    study = Reproduction(options.paper, options.overrides, options.only)

    def work() -> None:
        table = study.run(out)
        if is_first():
            columns = [
                "row",
                "metric",
                "paper",
                "ours_paper_protocol",
                "ours_grouped",
                "comparable",
            ]
            terminal.table(columns, table[columns].to_numpy().tolist())
            print(f"\nTable:  {out / 'results.csv'}\nReport: {out / 'results.html'}")

    return _on_all_devices(study.config, options, work)


def noise(options: Namespace) -> None:
    from seizurenet.reproduction.noise import noise_study

    keep_freed_memory()
    table = noise_study(options.run, options.snr, options.root, options.trusted)
    shown = table.assign(snr_db=table["snr_db"].map("{:g}".format))
    terminal.table(list(shown.columns), shown.to_numpy().tolist())
    print(f"\nTable: {options.run / 'noise.csv'}\nPlot:  {options.run / 'noise.html'}")
