"""A larger batch for a GPU, with the learning rate that goes with it."""

import copy
import math

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster.hardware import trains_on_gpu
from seizurenet.experiment.recipe.options import Config

_LEAST_STEPS = 1000
"""Fewer and larger steps than this train worse."""
_COUNTED_IN_BATCHES = ("val_check_interval", "limit_train_batches")


def batch_for_device(config: Config) -> int:
    own, larger = config["data"]["batch_size"], gpu_batch(config)
    return larger if larger != own and trains_on_gpu(config["trainer"]) else own


def gpu_batch(config: Config) -> int:
    """The recipe's batch, doubled as often as ``gpu_batch_size`` and the run's length allow."""
    batch, largest, trainer = (
        config["data"]["batch_size"],
        config["gpu_batch_size"],
        config["trainer"],
    )
    if largest is None or not config["model"]:
        return batch
    if largest < 1:
        raise SeizureNetError(f"--gpu_batch_size is {largest}. Give at least 1, or null.")
    model = config["model"]["init_args"]
    # Whoever counts steps has chosen their size.
    counts_steps = trainer["max_steps"] > 0 or model.get("lr_scheduler")
    counts_steps = counts_steps or any(isinstance(trainer[k], int) for k in _COUNTED_IN_BATCHES)
    if counts_steps or "learning_rate" not in model:
        return batch
    samples = (config["data"]["loading"]["windows_per_epoch"] or 0) * (trainer["max_epochs"] or 0)
    samples *= (trainer["limit_train_batches"] or 1) / trainer["accumulate_grad_batches"]
    while 0 < 2 * batch <= min(largest, samples / _LEAST_STEPS):
        batch *= 2
    return batch


def with_batch(config: Config, batch: int) -> Config:
    """The recipe as it is run and stored, which then means the same on every device.

    An epoch keeps its windows, so it has fewer steps. Adam's rate follows the batch's square root.
    """
    config = copy.deepcopy(config) | {"gpu_batch_size": None}
    if (factor := batch / config["data"]["batch_size"]) != 1:
        config["data"]["batch_size"] = batch
        config["model"]["init_args"]["learning_rate"] *= math.sqrt(factor)
    return config
