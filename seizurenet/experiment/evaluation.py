"""A trained model on other labelled data: a run without the training."""

import hashlib
import io
import json
import logging
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.images import Trained
from seizurenet.data.settings import SeenPatients
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.output.results import Outcome, is_finished, read_metrics, write_results
from seizurenet.experiment.output.tracking import Tracker
from seizurenet.experiment.recipe.config import make_data, resolve_for_model
from seizurenet.experiment.recipe.options import Config
from seizurenet.experiment.restored import Arrays, Restored
from seizurenet.inference.checkpoint import refusing_damage
from seizurenet.inference.predictor import Predictor
from seizurenet.io.folders import OutputKind
from seizurenet.io.writing import locked, write_bytes, write_json
from seizurenet.reports.privacy import model_name
from seizurenet.reports.report import REPORT_FILES
from seizurenet.runtime import job
from seizurenet.runtime.progress import track
from seizurenet.tasks.results import Results

log = logging.getLogger("seizurenet")

FORMAT = 1
_STATE, _PARTS = "evaluation.json", "recordings"
_EVALUATION = OutputKind(
    "evaluation",
    _STATE,
    (
        "metrics.json",
        "predictions.csv",
        "split.csv",
        *REPORT_FILES,
        "baselines/*.csv",
        _PARTS,
        "run.json",
    ),
)


def evaluate(
    predictor: Predictor,
    root: Path,
    out: Path,
    overrides: Sequence[str],
    overwrite: bool,
    only: Sequence[str] | None = None,
) -> Outcome | None:
    """Ranks share the recordings. The last to finish writes the results; the others get None.

    ``only`` names the recordings to score, of data that has been announced already.
    """
    config = resolve_for_model(predictor.card, root, overrides)
    model = hashlib.sha256(predictor.path.read_bytes()).hexdigest()
    state = {"format": FORMAT, "model": model, "options": _hash(_as_first_released(config["data"]))}
    if _EVALUATION.is_in(out) and not overwrite and _stored_state(out) != state:
        raise SeizureNetError(
            f"{out}: holds the evaluation of another model, or with other data or options. "
            "Choose another --out, or replace it with --overwrite."
        )

    data = as_test_data(predictor, config, only)
    if only is None:
        data.prepared.announce()
    restored = Restored(predictor, predictor.baselines)
    task = restored.tasks[0]
    name = model_name(predictor.path)
    task.note_seen(data, predictor.card, name)

    files = _files(data, out / _PARTS, state)
    with locked(out / ".lock"):
        _begin(out, state, files)
    _do_own_share(restored, data, files)
    with locked(out / ".lock"):
        if is_finished(out) or not all(file.exists() for file in files.values()):
            return None
        recipe = {"name": f"Evaluation of {name} on {model_name(root)}", "data": config["data"]}
        results = Results(data, [restored.result(data, _joined(data, files), out)])
        write_results(out, recipe, task, results, Tracker(config, out, "", ""))
        metrics = read_metrics(out)
    return Outcome(metrics, task.summary(metrics))


def as_test_data(
    predictor: Predictor, config: Config, only: Sequence[str] | None = None
) -> EEGDataModule:
    trained = Trained(predictor.card, predictor.checkpoint.transform_state)
    data = make_data(config).for_model(trained, only)
    data.setup()
    return data


def window_probabilities(predictor: Predictor, data: EEGDataModule) -> np.ndarray:
    """A classifier's, for each window that ``data`` serves."""
    restored = Restored(predictor, baselines={})
    members: Any = zip(restored.tasks, restored.outputs(data, restored.tested(data)), strict=True)
    return np.mean([task.probabilities(outputs) for task, outputs in members], axis=0)


def _stored_state(out: Path) -> Any:
    try:
        return json.loads((out / _STATE).read_bytes())
    except (ValueError, RecursionError):
        raise SeizureNetError(
            f"{out / _STATE}: is damaged or cut short, so it is unknown what the folder holds. "
            "Evaluate again with --overwrite."
        ) from None


def _as_first_released(data: Config) -> Config:
    """Without the later options that are not in use, so that an earlier evaluation goes on."""
    later = dict.fromkeys(("seizure_types", "keep_band", "skip_outside_seizures"), False)

    def without_later(options: Config, unused: Config) -> Config:
        return {k: v for k, v in options.items() if k not in unused or v != unused[k]}

    groups = {name: without_later(data[name], later) for name in ("crops", "corpus_options")}
    return without_later(data, later | {"seen": asdict(SeenPatients())}) | groups


def _hash(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:32]


def _begin(out: Path, state: dict[str, Any], files: dict[int, Path]) -> None:
    """Earlier results go first, so that a stop cannot leave them under this evaluation's name."""
    _EVALUATION.clear(out, but=_PARTS)
    for stale in set(out.glob(f"{_PARTS}/*.npz")) - set(files.values()):
        stale.unlink()
    write_json(out / _STATE, state)


def _files(data: EEGDataModule, folder: Path, state: dict[str, Any]) -> dict[int, Path]:
    """Where each recording's outputs are kept, so that they are not computed again."""
    return {
        int(index): folder / f"{_hash([state, *_identity(data, index)])}.npz"
        for index in np.unique(data.prepared.windows.runs["recording"])
    }


def _do_own_share(restored: Restored, data: EEGDataModule, files: dict[int, Path]) -> None:
    prepared, runs = data.prepared, data.prepared.windows.runs
    own = job.own_share(files, lambda index: prepared.recordings[index].n_samples)
    waiting = [index for index in own if not _is_whole(files[index])]
    if done := len(own) - len(waiting):
        log.info(f"{done:,} of {len(own):,} recordings are done already.")
    for index in track(waiting, "Evaluating"):
        one = data.on(Fold.testing(prepared.windows.where(runs["recording"] == index)))
        content = io.BytesIO()
        arrays: dict[str, Any] = restored.tested(one)
        np.savez(content, **arrays)
        write_bytes(files[index], content.getbuffer())


def _is_whole(file: Path) -> bool:
    """A part that is damaged or cut short is computed again."""
    try:
        with zipfile.ZipFile(file) as archive:
            if archive.namelist() and archive.testzip() is None:
                return True
    except FileNotFoundError:
        return False
    except Exception:  # zipfile fails on damage in many ways.
        pass
    log.warning(f"{file}: is damaged or cut short, so its recording is evaluated again.")
    return False


def _joined(data: EEGDataModule, files: dict[int, Path]) -> Arrays:
    runs = data.prepared.windows.runs
    of_window, found = np.repeat(runs["recording"], runs["count"]), []
    for index, file in files.items():
        with refusing_damage(file), np.load(file) as stored:
            found.append(arrays := dict(stored))
        for key in (key for key in arrays if key.rpartition("/")[2] == "indices"):
            arrays[key] += of_window.searchsorted(index)
    return {key: np.concatenate([each[key] for each in found]) for key in found[0]}


def _identity(data: EEGDataModule, index: int) -> list[Any]:
    """Changes with the recording's samples, its windows or their labels."""
    runs = data.prepared.windows.runs
    windows = runs[runs["recording"] == index][["channel", "label", "first", "count"]]
    return [data.prepared.recordings[index].path.name, windows.tolist()]
