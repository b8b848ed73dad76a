"""The DataModule: raw windows travel to the device, and become images there."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from torch import nn
from torch.utils.data import DataLoader

from seizurenet import parts
from seizurenet.corpora.combined import as_sources, open_corpora
from seizurenet.corpora.corpus import Corpus, CorpusOptions, Role
from seizurenet.corpora.registry import open_corpus
from seizurenet.data.card import DataCard
from seizurenet.data.preparation.classes import Classes
from seizurenet.data.preparation.prepared import PreparedCorpus, Split
from seizurenet.data.preparation.windows import Integers, WindowSet
from seizurenet.data.sampling.budget import bytes_of_one
from seizurenet.data.sampling.crops import require_seconds
from seizurenet.data.sampling.loaders import Loaders
from seizurenet.data.sampling.seconds import SurroundedDataset
from seizurenet.data.sampling.windows import Batch, WindowDataset, seeded_sample
from seizurenet.data.settings import Crops, Loading, Shares, Stages, Windows
from seizurenet.data.splitting.splits import Fold, Splitter
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.tally import short_form
from seizurenet.io.recording import ReadOptions
from seizurenet.preprocessing.settings import Preprocessing
from seizurenet.transforms.pipeline import build_pipeline, fit_pipeline

log = logging.getLogger("seizurenet")

# Each step is a part (a name, or class_path with init_args) or an nn.Module. A bare list keeps
# LightningCLI from building the parts before the data is known.
Steps = list

_DEFAULT_TRANSFORM = ["STFT", "LogScale", "Standardize"]
_SCALING_WINDOWS, _SCALING_BYTES = 512, 2**27
OPTIMISTIC = (
    "Optimistic: windows were shuffled across the split, so test windows come from recordings "
    "that the model trained on. Use these figures only to compare with papers that do the same."
)


class EEGDataModule(LightningDataModule):
    """Labelled EEG, split by patient or recording, and cut into windows.

    ``windows``, ``crops``, ``preprocessing``, ``stages``, ``shares``, ``loading``, ``reading``
    and ``corpus_options`` are groups of options, which their own classes describe.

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
        batch_size: int = 32,
        split_seed: int | None = None,
        windows: Windows = Windows(),
        crops: Crops = Crops(),
        preprocessing: Preprocessing = Preprocessing(),
        stages: Stages = Stages(),
        shares: Shares = Shares(),
        loading: Loading = Loading(),
        reading: ReadOptions = ReadOptions(),
        corpus_options: CorpusOptions = CorpusOptions(),
    ) -> None:
        super().__init__()
        if batch_size < 1:
            raise SeizureNetError(f"--data.batch_size is {batch_size}. Give at least 1.")
        if sampling_rate is not None:
            reading = replace(reading, sampling_rate=sampling_rate)
        if isinstance(patients, str | int):
            patients = [*str(patients).split(",")]
        chosen = [str(patient).strip() for patient in patients] if patients else None
        self._root = Path(root) if isinstance(root, str) else root
        self._sources = as_sources(corpora or {})
        self._opening = (corpus, reading, corpus_options, chosen)
        self._classes, self._split, self._stages, self._shares = classes, split, stages, shares
        transform = _DEFAULT_TRANSFORM if transform is None else transform
        self._steps = (transform, augment or [], augment_images or [])
        self._preprocessing, self._windows = preprocessing, windows
        self._any_channels = any_channels
        self.batch_size, self.loading, self._crops = batch_size, loading, crops
        self.seed = int(os.environ.get("PL_GLOBAL_SEED", 0))
        self._split_seed = self.seed if split_seed is None else split_seed
        self._fold: Fold | None = None
        self._model: DataCard | None = None

    def open(self) -> Corpus:
        root = self._root
        if isinstance(root, Corpus):
            return root
        if self._sources:
            return open_corpora(self._sources, root, *self._opening)
        return open_corpus(root, *self._opening)

    @cached_property
    def prepared(self) -> PreparedCorpus:
        return PreparedCorpus(
            self.open(),
            classes=self._classes,
            split=self._split,
            preprocessing=self._preprocessing,
            any_channels=self._any_channels,
            windows=self._windows,
            stages=self._stages,
            model=self._model,
        )

    @cached_property
    def splitter(self) -> Splitter:
        return Splitter(self.prepared, self._shares, self._split_seed)

    @property
    def fold(self) -> Fold:
        self.setup()
        assert self._fold is not None
        return self._fold

    def prepare_data(self) -> None:
        """Downloads and fills the cache. Lightning calls this on one rank of each machine."""
        _ = self.prepared

    def setup(self, stage: str | None = None) -> None:
        if self._fold is None:
            self.use(self.splitter.plan(folds=None, per_patient=False)[0])
            if self.trainer is None or self.trainer.is_global_zero:
                self.announce()

    def announce(self) -> None:
        prepared = self.prepared
        log.info(
            f"{prepared.corpus.title}: {len(prepared.entries):,} recordings, "
            f"{len(prepared.windows):,} windows of {prepared.length / prepared.rate:.3g} s, "
            f"classes {', '.join(prepared.classes)}"
            + ("" if self._model else f", split by {prepared.split}")
        )
        log.info(f"Patients: {prepared.corpus.patients_from}")
        if prepared.corpus.labels:
            log.info(f"Labels taken as {short_form(prepared.corpus.labels)}")
        for note in prepared.notes + [OPTIMISTIC] * (prepared.split == "window"):
            log.warning(note)

    def use(self, fold: Fold) -> None:
        """Turns to one fold, and fits the transform's scaling on its training windows alone."""
        prepared, self._fold = self.prepared, fold
        self.false_alarms: list[int] = []
        """Training windows for crops to return to. The task fills it."""
        if self._crops.length_s:
            require_seconds(prepared)
        self.transform, self._augment, self._augment_images = (
            build_pipeline(steps, prepared.rate) for steps in self._steps
        )
        self.transform.eval()
        channels = 1 if self._windows.each_channel else prepared.recordings[0].n_channels
        size = bytes_of_one(self.transform, (channels, prepared.length), self.batch_size)
        indices = self.sample("train", min(_SCALING_WINDOWS, _SCALING_BYTES // size))
        signals = torch.from_numpy(self._loaders.windows("train").read(indices)[0])
        fit_pipeline(self.transform.cpu(), signals)
        with torch.no_grad():
            images = self.transform(signals[:: max(1, len(signals) // 32)])
        self.card = self._describe(images)

    def serve(
        self, model: DataCard, transform_state: dict[str, Any], only: Sequence[str] | None = None
    ) -> None:
        """Makes all windows the test data of a trained model, with its own images."""
        if only is not None:
            corpus = self.open()
            self._root = replace(corpus, entries=tuple(e for e in corpus.entries if e.name in only))
        self._model = model
        prepared = self.prepared
        self.card = replace(model, preprocessing=prepared.preprocessing)
        given = (prepared.rate, prepared.length, self.card.window_shape[0])
        trained = (model.sampling_rate, model.window_samples, model.window_shape[0])
        if given[: 2 if model.any_channels else 3] != trained[: 2 if model.any_channels else 3]:
            raise SeizureNetError(
                "The model was trained with {:g} Hz, {} samples a window and {} channel(s). "
                "Leave out the --data options that change those.".format(*trained)
            )
        self.transform = build_pipeline(model.transform, prepared.rate).eval()
        self.transform.load_state_dict(transform_state)
        self._augment = self._augment_images = nn.Sequential()
        self.test_on(prepared.windows)

    def test_on(self, windows: WindowSet) -> None:
        none = windows.where(np.zeros(len(windows.runs), bool))
        self._fold = Fold(0, None, {"train": none, "val": none, "test": windows})

    def _describe(self, images: torch.Tensor) -> DataCard:
        prepared, sides = self.prepared, self.fold.sides
        seen = np.union1d(sides["train"].runs["recording"], sides["val"].runs["recording"])
        recordings = [prepared.recordings[index] for index in seen]
        amplitudes = [each.amplitude for each in recordings if each.amplitude] or [0.0]
        rates = accumulate(
            self.transform, lambda hz, step: getattr(step, "output_rate", hz), initial=prepared.rate
        )
        steps = [
            parts.describe(step, ["sampling_rate"])
            if isinstance(step, nn.Module)
            else parts.with_defaults(step, sampling_rate=rate)
            for step, rate in zip(self._steps[0], rates, strict=False)
        ]
        return DataCard(
            classes=list(prepared.classes),
            labelling=prepared.labelling,
            preprocessing=prepared.preprocessing,
            any_channels=self._any_channels,
            each_channel=self._windows.each_channel,
            window_samples=prepared.length,
            stride_samples=prepared.stride,
            transform=steps,
            image_shape=list(images.shape[1:]),
            image_range=np.quantile(images.numpy(), [0.001, 0.999]).tolist(),
            amplitudes=[min(amplitudes), max(amplitudes)],
            simulated=prepared.corpus.simulated,
            trained_on=sorted({recording.content_hash for recording in recordings}),
            context_s=self._crops.length_s or 0,
        )

    def dataset(self, role: Role) -> WindowDataset:
        """One side's windows, singly. Seconds come with their surroundings."""
        if self._crops.length_s:
            return SurroundedDataset(self.prepared, self.fold.sides[role])
        return self._loaders.windows(role)

    def sample(self, role: Role, limit: int) -> Integers:
        """The indices of a seeded sample of one side, the same on every rank."""
        balanced = self.loading.balanced or bool(self._crops.length_s)
        return seeded_sample(self.fold.sides[role], limit, self.seed, balanced)

    @property
    def _loaders(self) -> Loaders:
        options = (self.loading, self._crops, self.batch_size, self.seed)
        return Loaders(self.prepared, self.fold, *options, self.trainer)

    def train_dataloader(self) -> DataLoader[Batch]:
        return self._loaders.training(self._windows.random_crop, self.false_alarms)

    def val_dataloader(self) -> DataLoader[Batch]:
        return self._loaders.in_order("val")

    def test_dataloader(self) -> DataLoader[Batch]:
        return self._loaders.in_order("test")

    def predict_dataloader(self) -> DataLoader[Batch]:
        return self.test_dataloader()

    def on_after_batch_transfer(self, batch: Batch, dataloader_idx: int) -> Batch:
        if self.trainer is None:
            return self.with_images(batch)
        if not getattr(self.trainer.lightning_module, "needs_images", True):
            return batch
        return self.with_images(batch, self.trainer.training)

    @property
    def augments(self) -> bool:
        return self._windows.random_crop or len(self._augment) + len(self._augment_images) > 0

    def with_images(self, batch: Batch, training: bool = False) -> Batch:
        signal = batch["signal"]
        if getattr(self.transform, "placed_on", None) != signal.device:
            with torch.inference_mode(False):
                for steps in (self.transform, self._augment, self._augment_images):
                    steps.to(signal.device)
            self.transform.placed_on = signal.device  # type: ignore[assignment]
        with torch.no_grad():
            for step in self._augment if training else ():
                whole = getattr(step, "takes_batch", False)
                batch = step(batch) if whole else batch | {"signal": step(batch["signal"])}
            image = self.transform(batch["signal"])
            image = self._augment_images(image) if training else image
        return batch | {"image": image}
