"""Training as `seizurenet run` does it, beside a plain loop and beside ready-made images."""

import copy
import statistics
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch.nn import functional
from torch.utils.data import DataLoader

from benchmarks.inputs import signals
from benchmarks.measuring import Row, now, require_agreement
from seizurenet.cli.terminal import quiet_lightning
from seizurenet.data import EEGDataModule
from seizurenet.data.sampling.windows import Batch
from seizurenet.experiment.cluster.hardware import make_trainer
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.runtime.memory import keep_freed_memory
from seizurenet.tasks import Task
from seizurenet.transforms.base import in_float32


class Stopwatch(Callback):
    """Times each epoch's training steps, with their loading and images."""

    def __init__(self) -> None:
        self.seconds: list[float] = []

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._began = now()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.seconds.append(now() - self._began)


def prepared(recipe: str, folder: Path, *overrides: str) -> tuple[EEGDataModule, Task]:
    """The recipe on 500 made-up recordings of Bonn's size and rate."""
    if not folder.exists():
        for number, row in enumerate(signals(500, 4097)):
            (folder / "ZONFS"[number % 5]).mkdir(parents=True, exist_ok=True)
            np.save(folder / "ZONFS"[number % 5] / f"{number}.npy", row)
    data = [
        "--data.corpus",
        "folders",
        "--data.root",
        str(folder),
        "--data.sampling_rate",
        "173.61",
    ]
    config = resolve(recipe, [*data, *overrides])
    module, task = make_data(config), make_task(config)
    task.prepare(module)
    return module, task


def epoch_seconds(
    data: EEGDataModule, task: Task, epochs: int, *callbacks: Callback, **trainer: Any
) -> list[float]:
    quiet_lightning()
    stopwatch = Stopwatch()
    quiet = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), False)
    with warnings.catch_warnings(action="ignore"):
        make_trainer(
            max_epochs=epochs,
            limit_val_batches=0,
            callbacks=[stopwatch, *callbacks],
            enable_model_summary=False,
            **{"accelerator": "cpu", "devices": 1} | quiet | trainer,
        ).fit(task, datamodule=data)
    return stopwatch.seconds


def step(scratch: Path, device: str = "cpu") -> list[Row]:
    """The peer has its images ready; SeizureNet also makes and augments them."""
    steps = 4 if device == "cpu" else 50
    two_classes = ("--data.classes", "Z-S", "--data.loading.windows_per_epoch", str(32 * steps))
    data, task = prepared("thanaraj2020", scratch / "clips", *two_classes)
    batch = data.with_images(next(iter(data.train_dataloader())))
    images, labels = batch["image"].contiguous().to(device), batch["label"].to(device)
    network = copy.deepcopy(task.network).to(device)
    features = network.get_submodule("features").to(memory_format=torch.contiguous_format)
    dense = torch.nn.Sequential(network.get_submodule("dense"), network.get_submodule("head"))

    def plain() -> torch.Tensor:
        return dense(features(images).permute(0, 2, 3, 1).flatten(1))

    with torch.no_grad(), in_float32(images):
        require_agreement("the plain network", task.network(images.cpu()), plain(), 1e-3)
    optimizer, seconds = torch.optim.Adam(network.parameters(), 1e-4), []
    for _ in range(1 + 2 * steps):
        began = now()
        optimizer.zero_grad()
        functional.cross_entropy(plain(), labels).backward()
        optimizer.step()
        seconds.append(now() - began)

    keep_freed_memory()
    ours = statistics.median(epoch_seconds(data, task, 4, accelerator=device)[1:]) / steps
    work = "a training step of the GASF CNN, 32 images"
    return [Row(work, "a plain float32 loop", ours, statistics.median(seconds[1:]), 2)]


def epoch(scratch: Path, device: str = "cpu") -> list[Row]:
    keep_freed_memory()
    data, task = prepared("bonn", scratch / "clips")
    batches: Any = [
        data.with_images({key: value.to(device) for key, value in batch.items()}, training=True)
        for batch in data.train_dataloader()
    ]

    def as_it_is(batch: Batch, dataloader_idx: int) -> Batch:
        return batch

    ready = copy.copy(data)
    ready.train_dataloader = lambda: DataLoader(batches, batch_size=None)  # type: ignore[method-assign]
    ready.on_after_batch_transfer = as_it_is  # type: ignore[method-assign]
    rounds = [
        [epoch_seconds(d, copy.deepcopy(task), 1, accelerator=device)[0] for d in (data, ready)]
        for _ in range(2)
    ]
    ours, theirs = np.median(rounds, 0)
    return [Row("an epoch of `bonn`", "its images ready in memory", ours, theirs, 1.25, True)]
