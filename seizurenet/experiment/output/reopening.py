"""A finished run that goes on: for more epochs, or to the test that it left out."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Trainer

from seizurenet.experiment.callbacks import BestCheckpoint
from seizurenet.experiment.output.logs import read_logs
from seizurenet.inference.checkpoint import Checkpoint, save_whole
from seizurenet.runtime.ranks import on_first

FINISHED, EARLIER_METRICS = "finished.ckpt", "earlier/metrics-*.json"
_TRAININGS = ("", "fold-*/", "patient-*/", "patient-*/fold-*/")


def reopen(run: Path, is_longer: bool) -> None:
    """The whole run's results go first, so that a stop leaves it unfinished and never mixed."""
    for metrics in [path for place in _TRAININGS for path in run.glob(f"{place}metrics.json")]:
        folder = metrics.parent
        if (folder / "logs").is_dir() and (folder / "model.ckpt").exists():
            _keep_as_start(folder, is_longer)
        number = len(list(folder.glob(EARLIER_METRICS)))
        (folder / "earlier").mkdir(exist_ok=True)
        metrics.replace(folder / EARLIER_METRICS.replace("*", str(number)))


def _keep_as_start(folder: Path, is_longer: bool) -> None:
    """A finished run keeps its best epoch's weights, and not the optimiser's state."""
    stored = Checkpoint.read(folder, trusted=True)
    if stored.task.network:
        stored = replace(stored, task=replace(stored.task, stopped=not is_longer))
        fresh: dict[str, Any] = {"optimizer_states": [], "lr_schedulers": []}
        save_whole(folder / "checkpoints" / FINISHED, stored.as_dict() | fresh)


def go_on_from_finished(trainer: Trainer, folder: Path) -> None:
    """Readies a fit from ``FINISHED``, whose epoch stays the best until a later one beats it."""
    start, best = (folder / "checkpoints" / name for name in (FINISHED, "best.ckpt"))

    def prepare() -> tuple[int, int, dict[str, float]]:
        content = torch.load(start, weights_only=True)
        save_whole(best, content)
        rows = [row for row in read_logs(folder) if "epoch" in row and "test_" not in str(row)]
        scored = [row for row in rows if row["epoch"] == content["epoch"] and "val_loss" in row]
        epochs = 1 + int(max([content["epoch"], *(row["epoch"] for row in rows)]))
        steps = int(max([content["global_step"], *(row["step"] + 1 for row in rows)]))
        return epochs, steps, scored[-1] if scored else {}

    epochs, steps, scores = on_first(prepare)
    # Lightning reads these only from a checkpoint that also has the state of its loops.
    progress: Any = trainer.fit_loop.epoch_progress
    for tracker in (progress.total, progress.current):
        tracker.ready = tracker.started = tracker.processed = tracker.completed = epochs
    loop = trainer.fit_loop.epoch_loop
    stepped = loop.automatic_optimization.optim_progress.optimizer.step.total
    loop._batches_that_stepped = stepped.ready = stepped.completed = steps
    for stop in trainer.early_stopping_callbacks:
        stop.best_score = torch.tensor(scores.get(stop.monitor, float(stop.best_score)))
    for saver in trainer.checkpoint_callbacks:
        if isinstance(saver, BestCheckpoint):
            saver.best_model_path = saver.kth_best_model_path = str(best.resolve())
            if saver.monitor in scores:
                saver.best_model_score = saver.kth_value = torch.tensor(scores[saver.monitor])
                saver.best_k_models = {saver.best_model_path: saver.kth_value}
