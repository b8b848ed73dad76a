"""A trained model on other labelled data: a run without the training."""

import hashlib
import io
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from seizurenet import parts, tasks
from seizurenet.baselines.callback import BaselineCallback
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.config import make_data, resolve_for_model
from seizurenet.experiment.results import Outcome, read_metrics, write_results
from seizurenet.experiment.tracking import Tracker
from seizurenet.inference.checkpoint import KEY, Checkpoint, read_checkpoint, refusing_damage
from seizurenet.inference.predictor import Predictor
from seizurenet.io.writing import write_bytes, write_json
from seizurenet.progress import track
from seizurenet.tasks.classification import BestBaseline
from seizurenet.tasks.detection import suited_to
from seizurenet.tasks.results import FoldResult, Outputs, Results

log = logging.getLogger("seizurenet")

FORMAT = 1
_STATE, _PARTS, _BASELINE = "evaluation.json", "recordings", "baseline "
_WRITTEN = ("metrics.json", "predictions.csv", "split.csv", "report.html", "baselines/*.csv")

Arrays = dict[str, np.ndarray]


def evaluate(
    predictor: Predictor, root: Path, out: Path, overrides: Sequence[str], overwrite: bool
) -> Outcome:
    checkpoint = read_checkpoint(predictor.path, trusted=True)  # The predictor has checked it.
    config = resolve_for_model(checkpoint[KEY], root, overrides)
    model = hashlib.sha256(predictor.path.read_bytes()).hexdigest()
    state = {"format": FORMAT, "model": model, "options": _hash(config["data"])}
    _require_free(out, state, overwrite)

    data = make_data(config)
    data.serve(predictor.card, checkpoint[KEY]["transform_state"])
    data.announce()
    task = _restored(predictor, checkpoint, data)
    baselines = BaselineCallback({})
    baselines.pipelines = predictor.baselines

    _begin(out, state)
    arrays = _by_recording(task, baselines, data, out / _PARTS, state)
    baselines.probabilities = {name: arrays.pop(_BASELINE + name) for name in baselines.pipelines}
    chosen = predictor.chosen_baseline
    if chosen:
        labels = data.prepared.windows.labels
        outputs = Outputs("test", np.arange(len(labels)), labels, baselines.probabilities[chosen])
    else:
        outputs = Outputs.of("test", arrays)

    facts = {
        "model": chosen or type(task.network).__name__,
        "seen_test_recordings": task.seen_test_recordings,
        **task.stored_facts(checkpoint[KEY]),
        **task.test_facts(outputs),
    }
    tables = task.predictions(outputs, data), baselines.tables(data, "test")
    results = Results(data, [FoldResult(data.fold, out, facts, *tables, model=predictor.path)])
    recipe = {"name": config["name"], "data": config["data"]}
    write_results(out, recipe, task, results, Tracker(config, out, "", None))
    metrics = read_metrics(out)
    return Outcome(metrics, task.summary(metrics))


def _hash(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:32]


def _require_free(out: Path, state: dict[str, Any], overwrite: bool) -> None:
    if out.exists() and not out.is_dir():
        raise SeizureNetError(f"{out}: is a file. Give a folder with --out.")
    if (out / _STATE).exists():
        if not overwrite and (out / _STATE).read_text() != json.dumps(state, indent=1) + "\n":
            raise SeizureNetError(
                f"{out}: holds the evaluation of another model, or with other data or options. "
                "Choose another --out, or replace it with --overwrite."
            )
    elif found := [path for name in (*_WRITTEN, _PARTS, "run.json") for path in out.glob(name)]:
        raise SeizureNetError(f"{out}: holds {found[0].name}, but no evaluation. Choose another.")


def _begin(out: Path, state: dict[str, Any]) -> None:
    """Earlier results go first, so that a stop cannot leave them under this evaluation's name."""
    for path in [path for name in _WRITTEN for path in out.glob(name)]:
        path.unlink()
    write_json(out / _STATE, state)


def _restored(predictor: Predictor, checkpoint: Checkpoint, data: EEGDataModule) -> tasks.Task:
    name = predictor.task["name"]
    own = {key: getattr(tasks, key) for key in tasks.__all__} | {"BestBaseline": BestBaseline}
    if name not in own and not predictor.trusted:
        raise SeizureNetError(
            f"{predictor.path}: its task, {name}, is not SeizureNet's, and scoring would run its "
            "code. If you trust its source, pass --trusted."
        )
    with refusing_damage(predictor.path):
        task = suited_to(own[name]() if name in own else parts.build(name), data.prepared)
        if predictor.scorer is not None:
            task.on_load_checkpoint(checkpoint)
            task.load_state_dict(checkpoint["state_dict"])
    task.note_seen(data, predictor.card.trained_on, predictor.path)
    return task.eval().to(predictor.device)


def _by_recording(
    task: tasks.Task,
    baselines: BaselineCallback,
    data: EEGDataModule,
    folder: Path,
    state: dict[str, Any],
) -> Arrays:
    """Each recording's outputs are kept in ``folder``, and are not computed again."""
    prepared, runs = data.prepared, data.prepared.windows.runs
    files = {
        int(index): folder / f"{_hash([state, *_identity(data, index)])}.npz"
        for index in np.unique(runs["recording"])
    }
    for stale in set(folder.glob("*.npz")) - set(files.values()):
        stale.unlink()
    waiting = [index for index, file in files.items() if not file.exists()]
    if done := len(files) - len(waiting):
        log.info(f"{done:,} of {len(files):,} recordings are done already.")
    for index in track(waiting, "Evaluating"):
        data.test_on(prepared.windows.where(runs["recording"] == index))
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, **_tested(task, baselines, data))
        write_bytes(files[index], content.getbuffer())
    data.test_on(prepared.windows)

    of_window, found = np.repeat(runs["recording"], runs["count"]), []
    for index, file in files.items():
        with refusing_damage(file), np.load(file) as stored:
            found.append(arrays := dict(stored))
        if "indices" in arrays:
            arrays["indices"] += of_window.searchsorted(index)
    return {key: np.concatenate([each[key] for each in found]) for key in found[0]}


def _identity(data: EEGDataModule, index: int) -> list[Any]:
    """Changes with the recording's samples, its windows or their labels."""
    runs = data.prepared.windows.runs
    windows = runs[runs["recording"] == index][["channel", "label", "first", "count"]]
    return [data.prepared.recordings[index].path.name, windows.tolist()]


@torch.inference_mode()
def _tested(task: tasks.Task, baselines: BaselineCallback, data: EEGDataModule) -> Arrays:
    arrays = {_BASELINE + name: each for name, each in baselines.predict(data, "test").items()}
    if not hasattr(task, "network"):
        return arrays
    for number, batch in enumerate(data.test_dataloader()):
        task.test_step(data.with_images({k: v.to(task.device) for k, v in batch.items()}), number)
    return arrays | {key: value.cpu().numpy() for key, value in task.take_kept().items()}
