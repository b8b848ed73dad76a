"""The tables, metrics and report of one fold or of several pooled: writing and reading them."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from seizurenet import __version__
from seizurenet.data.overlap import merged_facts, overlap_warnings
from seizurenet.data.preparation.prepared import OPTIMISTIC, PreparedCorpus
from seizurenet.data.splitting.splits import ROLES, Fold
from seizurenet.data.splitting.tables import split_table
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.output.logs import read_curves
from seizurenet.experiment.output.reading import tested_fingerprints
from seizurenet.experiment.output.reopening import EARLIER_METRICS
from seizurenet.experiment.output.tracking import Tracker
from seizurenet.experiment.recipe.options import Config
from seizurenet.io.writing import read_csv, safe_name, write_csv, write_json
from seizurenet.metrics.folds import fold_scores, over_folds
from seizurenet.reports.folds import spread_text, tracked_spreads
from seizurenet.reports.report import Plot, Report
from seizurenet.reports.run_page import write_report
from seizurenet.reports.text import text_table
from seizurenet.tasks import Task
from seizurenet.tasks.results import FoldResult, Results

FORMAT = 1
_PACKAGES = ("torch", "pytorch-lightning", "numpy", "scipy", "scikit-learn", "timm", "timescoring")
_TEXT = ("recording", "patient", "channel", "label", "predicted")
_UNTESTED = (
    "The test set was not scored (--test false). These results are from the validation set, "
    "which also chose the model, so they are optimistic."
)


class Outcome(NamedTuple):
    metrics: dict[str, Any]
    summary: str


def write_results(
    folder: Path,
    config: Config,
    task: Task,
    results: Results,
    tracker: Tracker,
    further: Sequence[Plot] = (),
) -> None:
    metrics, folds = _metrics(folder, task, results), results.folds
    split = pd.concat(
        [split_table(results.data.prepared, r.fold) for r in folds], ignore_index=True
    )
    write_csv(folder / "split.csv", split)
    if metrics["tested"]:
        write_csv(folder / "predictions.csv", results.predictions)
    for name, table in results.baselines.items():
        write_csv(baseline_file(folder, name), table)
    report = task.report(results, metrics) if metrics["tested"] else _validation_report(metrics)
    logs = results.logs or [fold.folder for fold in folds]
    curves = pd.concat([read_curves(own).assign(fold=n) for n, own in enumerate(logs)])
    write_report(folder / "report.html", report, metrics, split, curves, config, further)
    write_json(folder / "metrics.json", metrics)
    report.tracked |= tracked_spreads(metrics)
    tracker.conclude(metrics, report, folder)


def summary(task: Task, metrics: dict[str, Any]) -> str:
    """What a run prints at its end."""
    own = task.summary(metrics) if was_tested(metrics) else _validation_text(metrics)
    spreads = [spread_text(metrics, unit) for unit in ("fold", "seed")]
    return "\n\n".join(filter(None, [own, *spreads]))


def _validation_text(metrics: dict[str, Any]) -> str:
    rows = {metrics["model"]: metrics["validation"]} | metrics["baselines_validation"]
    names = list(metrics["validation"])
    return text_table(("model", *names), [(n, *map(row.get, names)) for n, row in rows.items()])


def was_tested(metrics: dict[str, Any]) -> bool:
    return metrics.get("tested", True)


def untested(fold: Fold, folder: Path, facts: dict[str, Any]) -> FoldResult:
    return FoldResult(fold, folder, facts, pd.DataFrame({"recording": []}), {})


def _validation_report(metrics: dict[str, Any]) -> Report:
    scores = metrics["validation"].items()
    return Report(headline={f"Validation {n.replace('_', ' ')}": value for n, value in scores})


def _validation_means(facts: Sequence[dict[str, Any]], tested: bool) -> dict[str, Any]:
    """Over the folds. An evaluation has no validation data."""

    def mean(rows: list[dict[str, float]]) -> dict[str, float]:
        return {str(name): float(value) for name, value in pd.DataFrame(rows).mean().items()}

    if "validation" not in facts[0]:
        return {}
    baselines = {
        name: mean([each["baselines_validation"][name] for each in facts])
        for name in facts[0].get("baselines_validation", ())
    }
    means = {"validation": mean([each["validation"] for each in facts])}
    return means if tested else means | {"baselines_validation": baselines}


def _metrics(folder: Path, task: Task, results: Results) -> dict[str, Any]:
    prepared, folds = results.data.prepared, results.folds
    facts = [result.training for result in folds]
    models = {each["model"] for each in facts}
    seen, shared = merged_facts(facts), any(_shares_patients(prepared, r.fold) for r in folds)
    windows = {role: sum(len(r.fold.sides[role]) for r in folds) for role in ROLES}
    is_personal = folds[0].fold.patient is not None  # Such a model is meant for that patient.
    tested = not results.predictions.empty
    windows["test"] *= tested
    metrics: dict[str, Any] = {
        "format": FORMAT,
        "tested": tested,
        "split": prepared.split if windows["train"] else "none",
        "optimistic": prepared.split == "window"
        or (shared and not is_personal)
        or seen["recordings"] > 0,
        "seen": seen,
        "simulated": prepared.corpus.simulated,
        "patients_known": prepared.patients_known,
        "data": prepared.corpus.title,
        "model": models.pop() if len(models) == 1 else "best on validation",
        "classes": results.classes,
        "caveats": _caveats(prepared, seen, shared, trained=windows["train"] > 0)
        + [_UNTESTED] * (not tested),
        **(task.score(results) if tested else {}),
        **_validation_means(facts, tested),
    }
    for scores in metrics.get("baselines", {}).values() if windows["train"] else ():
        scores |= {
            "fitted_on": sum(f["baselines_fitted_on"] for f in facts),
            "of": windows["train"],
        }
    if folds[0].folder == folder:
        metrics["training"] = facts[0]
    else:
        metrics["folds"] = [
            {"name": fold.folder.relative_to(folder).as_posix()}
            | fold_scores(own)
            | {"training": own["training"]}
            for fold in folds
            for own in [read_metrics(fold.folder)]
        ]
        metrics["over_folds"] = over_folds(metrics["folds"])
    if results.seeds:
        metrics["seeds"] = [
            {"name": f"seed-{number}"} | fold_scores(own)
            for number, own in enumerate(map(read_metrics, results.seeds))
        ]
        metrics["over_seeds"] = over_folds(metrics["seeds"])
    if results.ensemble:
        metrics["ensemble"] = results.ensemble
    return metrics | {
        "windows": windows,
        "test_data": tested_fingerprints(prepared, results.predictions["recording"].unique()),
        "window_s": prepared.length / prepared.rate,
        "stride_s": prepared.stride / prepared.rate,
        "sampling_rate": prepared.rate,
        "channels": prepared.preprocessing.channels,
        "patients_from": prepared.corpus.patients_from,
        "labels": [asdict(count) for count in prepared.corpus.labels],
        "flaws": dict(prepared.flaws),
        "notes": [*prepared.notes, *metrics.get("notes", ()), *_earlier_tests(folder)],
        "versions": {"seizurenet": __version__} | {name: version(name) for name in _PACKAGES},
    }


def _shares_patients(prepared: PreparedCorpus, fold: Fold) -> bool:
    """Whether a test patient is also in the fold's training or validation set."""
    train, val, test = (
        {prepared.entries[index].patient for index in set(fold.sides[role].runs["recording"])}
        for role in ROLES
    )
    return bool(test & (train | val) - {None})


def _caveats(
    prepared: PreparedCorpus, seen: dict[str, Any], shared: bool, trained: bool
) -> list[str]:
    model = "the checkpoint that training started from" if trained else "the model"
    is_unknown = prepared.patients_known and not seen["knows_patients"]
    applies = {
        "Simulated EEG: these figures show that the software works, and say nothing about "
        "real patients.": prepared.corpus.simulated,
        OPTIMISTIC: prepared.split == "window",
        **dict.fromkeys(overlap_warnings(seen, model), True),
        f"It is unknown whether {model} has learnt from the test patients: it has a record of its "
        "recordings, but none of its patients.": is_unknown,
        "These figures are not for new patients: the data does not say whose each recording "
        "is, so a patient may be in both training and test data.": not prepared.patients_known,
        "These figures are not for new patients: the test patients are also in the training "
        "data.": shared,
    }
    return [caveat for caveat, holds in applies.items() if holds]


def _earlier_tests(folder: Path) -> list[str]:
    earlier = [json.loads(path.read_bytes()) for path in folder.glob(EARLIER_METRICS)]
    note = "This run was trained for longer after its test set had been scored. See earlier/."
    return [note] * any(map(was_tested, earlier))


def read_fold(fold: Fold, folder: Path, config: Config) -> FoldResult:
    try:
        if not config["test"]:
            return untested(fold, folder, read_metrics(folder)["training"])
        return FoldResult(
            fold,
            folder,
            read_metrics(folder)["training"],
            read_csv(folder / "predictions.csv", _TEXT),
            {name: read_csv(baseline_file(folder, name), _TEXT) for name in config["baselines"]},
        )
    except (OSError, ValueError, KeyError) as error:
        raise SeizureNetError(
            f"{folder}: its results are damaged ({error}). Remove its metrics.json and resume."
        ) from error


def read_metrics(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / "metrics.json").read_bytes())
    except ValueError:
        raise SeizureNetError(
            f"{folder / 'metrics.json'}: is damaged or cut short. Remove it, and repeat the "
            "command, for a run with --resume."
        ) from None


def is_finished(folder: Path) -> bool:
    """metrics.json is written last."""
    return (folder / "metrics.json").exists()


def baseline_file(folder: Path, name: str) -> Path:
    return folder / "baselines" / f"{safe_name(name)}.csv"
