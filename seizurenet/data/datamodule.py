"""The DataModule: raw windows travel to the device, and become images there."""

import copy
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pytorch_lightning import LightningDataModule
from torch import nn
from torch.utils.data import DataLoader

from seizurenet.corpora.combined import as_sources, open_corpora
from seizurenet.corpora.corpus import Corpus, CorpusOptions, Role
from seizurenet.corpora.own.arrays import with_options
from seizurenet.corpora.registry import open_corpus
from seizurenet.data.card import DataCard
from seizurenet.data.images import Images, Trained
from seizurenet.data.overlap import Overlap, find_overlap
from seizurenet.data.preparation.classes import Classes
from seizurenet.data.preparation.labelling import Typing
from seizurenet.data.preparation.prepared import PreparedCorpus, Split
from seizurenet.data.preparation.windows import Integers
from seizurenet.data.sampling import sampler_for
from seizurenet.data.sampling.epochs import validation_sample
from seizurenet.data.sampling.loaders import Loaders
from seizurenet.data.sampling.windows import Batch, WindowDataset, WindowSampler, seeded_sample
from seizurenet.data.settings import Crops, Loading, SeenPatients, Shares, Stages, Windows
from seizurenet.data.splitting.splits import Fold, Splitter
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import ReadOptions
from seizurenet.parts import as_group
from seizurenet.preprocessing.settings import Preprocessing

log = logging.getLogger("seizurenet")

# Each step is a part (a name, or class_path with init_args) or an nn.Module. A bare list keeps
# LightningCLI from building the parts before the data is known.
Steps = list


class EEGDataModule(LightningDataModule):
    """Labelled EEG, split by patient or recording, and cut into windows.

    ``windows``, ``crops``, ``preprocessing``, ``stages``, ``shares``, ``seen``, ``loading``,
    ``reading`` and ``corpus_options`` are groups of options, which their own classes describe.
    A dict may stand for each.

    It serves one split and never changes. A task that was trained on other data gets it with
    that task's own classes, channels, images and scaling.

    Args:
        root: The folder, archive, manifest or table; in Python, also what ``from_arrays`` gives.
        corpus: The kind of corpus. Default: recognised from ``root``.
        corpora: Several corpora in one run: for each name a path under ``root``, or its options.
        classes: Which classes, and which to merge, such as FN-OZ-S or interictal+preictal-ictal.
        split: What stays on one side. Default: patient where patients are known, else recording.
        patients: Only these patients.
        sampling_rate: Hz, for files that don't state theirs.
        transform: The steps from a window to an image. Default: STFT, LogScale, Standardize.
        augment: Steps applied to training windows.
        augment_images: Steps applied to training images.
        any_channels: Accept recordings that lack some channels; the network must pool channels.
        seizure_types: Learn the types in the events files. With true, a detector names each event's
            type. With ``only``, the classes are the types, and all other time is left out.
        batch_size: Windows in a batch, on each device unless ``loading.same_steps`` is set.
        split_seed: Decides the split. Default: the run's seed, as given to seed_everything.
    """

    def __init__(
        self,
        root: Path | str | Corpus | None = None,
        *,
        corpus: str | None = None,
        corpora: dict | None = None,
        classes: Classes = None,
        split: Split | None = None,
        patients: list[str | int] | str | int | None = None,
        sampling_rate: float | None = None,
        transform: Steps | None = None,
        augment: Steps | None = None,
        augment_images: Steps | None = None,
        any_channels: bool = False,
        seizure_types: Typing = False,
        batch_size: int = 32,
        split_seed: int | None = None,
        windows: Windows = Windows(),
        crops: Crops = Crops(),
        preprocessing: Preprocessing = Preprocessing(),
        stages: Stages = Stages(),
        shares: Shares = Shares(),
        seen: SeenPatients = SeenPatients(),
        loading: Loading = Loading(),
        reading: ReadOptions = ReadOptions(),
        corpus_options: CorpusOptions = CorpusOptions(),
    ) -> None:
        super().__init__()
        if batch_size < 1:
            raise SeizureNetError(f"--data.batch_size is {batch_size}. Give at least 1.")
        reading = as_group(ReadOptions, reading)
        if sampling_rate is not None:
            reading = replace(reading, sampling_rate=sampling_rate)
        if isinstance(patients, str | int):
            patients = [*str(patients).split(",")]
        chosen = None if patients is None else [str(patient).strip() for patient in patients]
        if chosen == []:
            raise SeizureNetError("--data.patients is empty. Name some, or leave it out for all.")
        self._root = Path(root) if isinstance(root, str) else root
        self._sources = as_sources(corpora or {})
        self._opening = (corpus, reading, as_group(CorpusOptions, corpus_options), chosen)
        self._preparing: dict[str, Any] = {
            "classes": classes,
            "split": split,
            "stages": as_group(Stages, stages),
            "seizure_types": seizure_types,
        }
        self._options: dict[str, Any] = {
            "transform": transform,
            "any_channels": any_channels,
            "preprocessing": as_group(Preprocessing, preprocessing),
            "windows": as_group(Windows, windows),
            "crops": as_group(Crops, crops),
        }
        self._augment = (augment or [], augment_images or [])
        self._shares, self.seen = as_group(Shares, shares), as_group(SeenPatients, seen)
        self.batch_size, self.loading = batch_size, as_group(Loading, loading)
        self.seed = int(os.environ.get("PL_GLOBAL_SEED", 0))
        self._split_seed = self.seed if split_seed is None else split_seed
        self._trained: Trained | None = None
        self._view: Self | None = None
        self._whole: PreparedCorpus | None = None

    def open(self) -> Corpus:
        root = self._root
        kind, reading, options, patients = self._opening
        if isinstance(root, Corpus) and root.kind != "arrays":
            return root
        if isinstance(root, Corpus):
            if kind not in (None, root.kind) or self._sources:
                raise SeizureNetError("corpus= and corpora= are for files. Leave them out.")
            return with_options(root, reading, options, patients)
        if self._preparing["seizure_types"] or (self._trained and self._trained.card.seizure_types):
            # All of them, from the files that name them.
            options = replace(options, seizure_types=options.seizure_types or [])
        if self._sources:
            return open_corpora(self._sources, root, kind, reading, options, patients)
        return open_corpus(root, kind, reading, options, patients)

    @cached_property
    def prepared(self) -> PreparedCorpus:
        options = {key: self._options[key] for key in ("any_channels", "preprocessing", "windows")}
        model = self._trained.card if self._trained else None
        return PreparedCorpus(self.open(), **self._preparing, **options, model=model)

    @cached_property
    def splitter(self) -> Splitter:
        return Splitter(self.prepared, self._shares, self._split_seed)

    @cached_property
    def fold(self) -> Fold:
        (fold,) = self.splitter.plan(folds=None, per_patient=False)
        if self.trainer is None or self.trainer.is_global_zero:
            self.prepared.announce()
        return fold

    @cached_property
    def sampler(self) -> WindowSampler:
        return sampler_for(self.prepared, self._options["crops"])

    @cached_property
    def images(self) -> Images:
        steps = (self._options["transform"], *self._augment)
        return Images(
            self.prepared,
            self.fold,
            self.sampler,
            steps,
            self.sample,
            self.batch_size,
            self._trained,
        )

    @cached_property
    def training_set(self) -> Any:
        options = (self.loading.balanced, self._options["windows"].random_crop)
        return self.sampler.training(self.prepared, self.fold.needing("train"), *options)

    @property
    def card(self) -> DataCard:
        return self.images.card

    @property
    def transform(self) -> nn.Sequential:
        return self.images.transform

    @property
    def augments(self) -> bool:
        return self._options["windows"].random_crop or any(self._augment)

    def on(self, fold: Fold) -> Self:
        """Another DataModule, over that fold of the same prepared corpus."""
        other = self._copy("training_set", *([] if self._trained else ["images"]))
        other.prepared, other.fold = self.prepared, fold
        return other

    def for_model(self, trained: Trained, only: Sequence[str] | None = None) -> Self:
        """Another DataModule, with a trained model's classes and images, and only test data."""
        other = self._for(trained)
        left_out = None
        if only is None and self.seen.leave_out:
            only, left_out = other.overlap(trained.card).unseen(other.prepared)
        if only is not None:
            whole, kept, other = other.prepared, set(only), other._for(trained)
            entries = tuple(entry for entry in whole.corpus.entries if entry.name in kept)
            other._root, other._whole = replace(whole.corpus, entries=entries), whole
        if left_out:
            other.prepared.notes.append(left_out)
        other.fold = Fold.testing(other.prepared.windows)
        return other

    def overlap(self, card: DataCard) -> Overlap:
        """With the data of the model that has this card. Recordings that are not served count too,
        since they can show that this is the model's own corpus."""
        return find_overlap(self._whole or self.prepared, card, self.seen.same_ids)

    @property
    def served(self) -> Self:
        """Itself; or, if the Trainer's task knows other data, this data as that task reads it."""
        trained = getattr(self.trainer and self.trainer.lightning_module, "trained", None)
        own = self._trained or vars(self).get("images")
        if trained is None or (own and own.card is trained.card):
            return self
        if self._view is None or self._view._trained is not trained:
            self._view = self._for(trained)
            self._view._options = trained.completed(self._options)
        self._view.trainer = self.trainer
        return self._view

    def _for(self, trained: Trained) -> Self:
        other = self._copy("prepared", "splitter", "fold", "sampler", "images", "training_set")
        other._trained = trained
        return other

    def _copy(self, *without: str) -> Self:
        other = copy.copy(self)
        other.trainer = other._view = None
        for name in without:
            vars(other).pop(name, None)
        return other

    def dataset(self, role: Role) -> WindowDataset:
        """One split's windows, singly, as a baseline sees them."""
        return self.sampler.singly(self.prepared, self.fold.sides[role])

    def sample(self, role: Role, limit: int) -> Integers:
        """The indices of a seeded sample of one split, the same on every rank."""
        balanced = self.loading.balanced or self.sampler.always_balanced
        return seeded_sample(self.fold.sides[role], limit, self.seed, balanced)

    def prepare_data(self) -> None:
        """Downloads and fills the cache. Lightning calls this on one rank of each machine."""
        _ = self.served.prepared

    def setup(self, stage: str | None = None) -> None:
        _ = self.served.images

    @property
    def _loaders(self) -> Loaders:
        return Loaders(self.loading, self.batch_size, self.seed, self.trainer)

    def train_dataloader(self) -> DataLoader[Batch]:
        return self._loaders.training(self.served.training_set, self.served.sampler.least_batch)

    def val_dataloader(self) -> DataLoader[Batch]:
        """Every validation window; but during a fit, the epochs' sample."""
        data, items = self.served, None
        windows = data.fold.needing("val")
        dataset = data.sampler.in_order(data.prepared, windows)
        if self.trainer and self.trainer.state.fn == "fit":
            sample = validation_sample(data.prepared, data.fold, self.loading, self.seed)
            items, count = dataset.standing_for(sample, self.seed)
            if count < len(windows):
                log.info(f"Each epoch validates on {count:,} of {len(windows):,} windows")
        return self._loaders.in_order(dataset, items)

    def test_dataloader(self) -> DataLoader[Batch]:
        data = self.served
        return self._loaders.in_order(
            data.sampler.in_order(data.prepared, data.fold.needing("test"))
        )

    def predict_dataloader(self) -> DataLoader[Batch]:
        return self.test_dataloader()

    def on_after_batch_transfer(self, batch: Batch, dataloader_idx: int) -> Batch:
        training = bool(self.trainer and self.trainer.training)
        if self.trainer and not getattr(self.trainer.lightning_module, "needs_images", True):
            return self.served.images(batch, training, drawn=False)
        return self.with_images(batch, training)

    def with_images(self, batch: Batch, training: bool = False) -> Batch:
        return self.served.images(batch, training)
