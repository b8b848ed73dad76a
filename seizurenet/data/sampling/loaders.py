"""A fold's DataLoaders, for one rank."""

import logging
from dataclasses import dataclass
from typing import Any

import torch
from pytorch_lightning import Trainer
from torch.utils.data import DataLoader, Dataset, Sampler

from seizurenet.corpora.corpus import Role
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.sampling.crops import CropDataset, CropSampler
from seizurenet.data.sampling.epochs import shared_out, validation_sample
from seizurenet.data.sampling.seconds import BlockDataset
from seizurenet.data.sampling.windows import (
    Batch,
    EvaluationSampler,
    TrainingSampler,
    WindowDataset,
    as_it_is,
)
from seizurenet.data.settings import Crops, Loading
from seizurenet.data.splitting.splits import Fold
from seizurenet.runtime import job

# What batch normalisation needs on each device. A crop holds many seconds of many channels.
_LEAST_WINDOWS, _LEAST_CROPS = 8, 2


@dataclass(frozen=True)
class Loaders:
    prepared: PreparedCorpus
    fold: Fold
    loading: Loading
    crops: Crops
    batch_size: int
    seed: int
    trainer: Trainer | None

    @property
    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def windows(self, role: Role) -> WindowDataset:
        prepared = self.prepared
        return WindowDataset(self.fold.sides[role], prepared.recordings, prepared.successor)

    def training(self, random_crop: bool, false_alarms: list[int]) -> DataLoader[Batch]:
        dataset: Any = self.windows("train")
        loading, seed, place, least = self.loading, self.seed, self._place, _LEAST_WINDOWS
        if self.crops.length_s:
            dataset, least = CropDataset(self.prepared, dataset.windows, self.crops), _LEAST_CROPS
        count, size = shared_out(loading, len(dataset), self.batch_size, place[1], least)
        entries = self.prepared.entries
        sampler = (
            CropSampler(dataset, count, false_alarms, seed, *place)
            if self.crops.length_s
            else TrainingSampler(dataset, loading, count, random_crop, seed, *place, entries)
        )
        if self.trainer:
            # On resuming, Lightning starts to fetch before it tells the sampler the epoch.
            progress: Any = self.trainer.fit_loop.epoch_progress.current
            sampler.set_epoch(progress.processed)
        # Batch normalisation cannot train on a last batch of one.
        return self._loader(dataset, sampler, size, drop_last=len(sampler) > size)

    def in_order(self, role: Role) -> DataLoader[Batch]:
        """Every window of a side; but during a fit, the epochs' validation sample."""
        side, by_block = self.fold.sides[role], bool(self.crops.length_s)
        dataset: Any = BlockDataset(self.prepared, side) if by_block else self.windows(role)
        indices: Any = range(len(dataset))
        if role == "val" and self.trainer and self.trainer.state.fn == "fit":
            indices = validation_sample(self.prepared, self.fold, self.loading, self.seed)
            count = len(indices)
            if by_block:
                indices, count = dataset.sample(count, self.seed)
            if count < len(side):
                logging.getLogger("seizurenet").info(
                    f"Each epoch validates on {count:,} of {len(side):,} windows"
                )
        sampler = EvaluationSampler(indices, *self._place)
        return self._loader(dataset, sampler, 1 if by_block else self.batch_size)

    def _loader(
        self, dataset: Dataset[Batch], sampler: Sampler[Any], size: int, drop_last: bool = False
    ) -> DataLoader[Batch]:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        workers = self.loading.workers
        if workers is None:
            devices = self.trainer.num_devices if self.trainer else 1
            workers = min(4, job.cpus_for_each(devices) - 1) if on_gpu else 0
        return DataLoader(
            dataset,
            batch_size=size,
            sampler=sampler,
            collate_fn=as_it_is,
            drop_last=drop_last,
            num_workers=workers,
            persistent_workers=workers > 0,
            pin_memory=on_gpu,
            # With its own generator, starting a loader leaves the run's random numbers alone.
            generator=torch.Generator().manual_seed(self.seed),
        )
