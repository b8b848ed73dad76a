"""Which of Lightning's callbacks suit a recipe. The others are refused before training."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from lightning_fabric.utilities.spike import TrainingSpikeException
from pytorch_lightning import Callback, Trainer
from pytorch_lightning import callbacks as lightning
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from seizurenet.errors import SeizureNetError
from seizurenet.tasks import Hybrid, Task

AVERAGING = (lightning.StochasticWeightAveraging, lightning.WeightAveraging)
_CHANGES_THE_RECIPE = "it would change the recipe, so that config.yaml could not repeat the run"
_FREEZES = "the task freezes its own layers. Use --model.fine_tuning"
_REFUSED: dict[type, str] = {
    lightning.BackboneFinetuning: _FREEZES,
    lightning.BasePredictionWriter: "nothing calls Trainer.predict. Read predictions.csv",
    lightning.BatchSizeFinder: f"{_CHANGES_THE_RECIPE}. Give --data.batch_size",
    lightning.LearningRateFinder: f"{_CHANGES_THE_RECIPE}. Sweep --model.learning_rate",
    lightning.ModelPruning: "its checkpoints would not load. Prune the trained model's module",
}


def check_callbacks(trainer: Trainer, task: Task) -> None:
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        if cause := _fault(callback, trainer, task):
            name = type(callback).__name__
            raise SeizureNetError(f"--trainer.callbacks {name} cannot be used: {cause}.")


@contextmanager
def refusing_misuse() -> Iterator[None]:
    """Lightning checks some callbacks only as a fit begins."""
    # It replaces the task's schedule, as it should.
    warnings.filterwarnings("ignore", "SWA is currently only supported every epoch")
    try:
        yield
    except (MisconfigurationException, TrainingSpikeException) as error:
        cause = " ".join(str(error).split()).rstrip(".!")
        raise SeizureNetError(f"{cause}. Check the --trainer options.") from error


def _fault(callback: Callback, trainer: Trainer, task: Task) -> str | None:
    if type(callback) is lightning.BaseFinetuning:
        return _FREEZES
    if isinstance(callback, AVERAGING) and isinstance(task, Hybrid):
        return "the PCA would not fit an averaged autoencoder. Use another task"
    if isinstance(callback, lightning.StochasticWeightAveraging):
        timed = any(isinstance(other, lightning.Timer) for other in trainer.callbacks)  # type: ignore[attr-defined]
        if trainer.early_stopping_callbacks or timed or trainer.max_steps > 0:
            return "it needs all the epochs. Leave out EarlyStopping, max_time and max_steps"
        if not 0 <= callback._swa_epoch_start <= (trainer.max_epochs or 0):
            return "its swa_epoch_start is never reached. Raise --trainer.max_epochs"
        if task.fine_tuning.frozen_layers(task.network, (trainer.max_epochs or math.inf) - 1):
            return "it would wipe frozen layers' statistics. Give --model.fine_tuning.unfreeze_at"
    return next((why for kind, why in _REFUSED.items() if isinstance(callback, kind)), None)
