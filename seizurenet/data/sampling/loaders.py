"""DataLoaders for one rank, the same for a seed however a run is stopped."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Trainer
from torch.utils.data import DataLoader, DistributedSampler

from seizurenet.data.sampling.epochs import shared_out
from seizurenet.data.sampling.windows import Batch, Random
from seizurenet.data.settings import Loading
from seizurenet.runtime import job


class RankShare(DistributedSampler[Any]):
    """Every rank gets as many of an epoch's draws. As a DistributedSampler, Lightning keeps it."""

    def __init__(
        self, draws: Callable[[Random, int], Any], count: int, seed: int, rank: int, ranks: int
    ) -> None:
        super().__init__(range(count), ranks, rank, seed=seed)  # type: ignore[arg-type]
        self._draws = draws

    def __iter__(self) -> Iterator[Any]:
        draws = self._draws(np.random.default_rng([self.seed, self.epoch]), self.total_size)
        return (
            draws[at % len(draws)] for at in range(self.rank, self.total_size, self.num_replicas)
        )


class Loaders:
    def __init__(
        self, loading: Loading, batch_size: int, seed: int, trainer: Trainer | None
    ) -> None:
        self._loading, self._batch_size, self._seed, self._trainer = (
            loading,
            batch_size,
            seed,
            trainer,
        )
        self._place = (trainer.global_rank, trainer.world_size) if trainer else (0, 1)

    def training(self, dataset: Any, least_batch: int) -> DataLoader[Batch]:
        count, size = shared_out(
            self._loading, len(dataset), self._batch_size, self._place[1], least_batch
        )
        share = RankShare(dataset.draws, count, self._seed, *self._place)
        if self._trainer:
            # On resuming, Lightning starts to fetch before it tells the sampler the epoch.
            progress: Any = self._trainer.fit_loop.epoch_progress.current
            share.set_epoch(progress.processed)
        # Batch normalisation cannot train on a last batch of one.
        return self._loader(dataset, share, size, drop_last=len(share) > size)

    def in_order(self, dataset: Any, items: Any = None) -> DataLoader[Batch]:
        """Repeats that even out the ranks are dropped after gathering."""
        items = range(len(dataset)) if items is None else items
        share = RankShare(partial(_the_same, items), len(items), self._seed, *self._place)
        return self._loader(dataset, share, dataset.batch_size or self._batch_size)

    def _loader(
        self, dataset: Any, share: RankShare, size: int, drop_last: bool = False
    ) -> DataLoader[Batch]:
        trainer, workers = self._trainer, self._loading.workers
        on_gpu = trainer is not None and trainer.strategy.root_device.type == "cuda"
        if workers is None:
            workers = (
                min(4, job.cpus_for_each(trainer.num_devices) - 1) if trainer and on_gpu else 0
            )
        return DataLoader(
            dataset,
            batch_size=size,
            sampler=share,
            collate_fn=_the_same,  # The dataset fetches whole batches.
            drop_last=drop_last,
            num_workers=workers,
            persistent_workers=workers > 0,
            pin_memory=on_gpu,
            # With its own generator, starting a loader leaves the run's random numbers alone.
            generator=torch.Generator().manual_seed(self._seed),
        )


def _the_same(first: Any, *_: Any) -> Any:
    return first
