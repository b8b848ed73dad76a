"""A fold's way from windows to images, which is fitted on its training set or a model's own."""

import copy
from collections.abc import Callable
from dataclasses import fields, replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from seizurenet import parts
from seizurenet.corpora.corpus import Role
from seizurenet.data.card import DataCard
from seizurenet.data.cohorts import cohorts_of, joined
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import Integers
from seizurenet.data.sampling.windows import Batch, WindowDataset, WindowSampler
from seizurenet.data.splitting.splits import Fold
from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import no_image
from seizurenet.transforms.budget import bytes_of_one
from seizurenet.transforms.pipeline import build_pipeline, fit_pipeline
from seizurenet.transforms.simulation import SimulatedEquipment

_DEFAULT_TRANSFORM = ["STFT", "LogScale", "Standardize"]
_SCALING_WINDOWS, _SCALING_BYTES = 512, 2**27


class Trained(NamedTuple):
    """What a trained model brings to other data."""

    card: DataCard
    transform_state: dict[str, Tensor]

    def completed(self, options: dict[str, Any]) -> dict[str, Any]:
        """A DataModule's options, with the model's for each that was left at its default."""
        own = self.card.data_options()
        options = options | {"any_channels": options["any_channels"] or own["any_channels"]}
        for name in ("preprocessing", "windows", "crops"):
            group = options[name]
            unset = [f.name for f in fields(group) if getattr(group, f.name) == f.default]
            options[name] = replace(group, **{k: v for k, v in own[name].items() if k in unset})
        return options


class Images:
    def __init__(
        self,
        prepared: PreparedCorpus,
        fold: Fold,
        sampler: WindowSampler,
        steps: tuple[Any, ...],
        sample: Callable[[Role, int], Integers],
        batch_size: int,
        trained: Trained | None,
    ) -> None:
        """``steps`` are those of the transform, of ``augment`` and of ``augment_images``."""
        wanted, rate = steps[0], prepared.rate
        self._device: torch.device | None = None
        if trained and wanted in (None, trained.card.transform):
            wanted = trained.card.transform
        else:
            wanted = sampler.image_steps(_DEFAULT_TRANSFORM if wanted is None else wanted)
        self.transform = build_pipeline(copy.deepcopy(wanted) if trained else wanted, rate).eval()
        self._augment, self._augment_images = (build_pipeline(each, rate) for each in steps[1:])
        for step in self._augment:
            if isinstance(step, SimulatedEquipment):
                step.follow_band(prepared.preprocessing.bandpass_hz, sampler.crops.keep_band)
        rates = accumulate(
            self.transform, lambda hz, s: getattr(s, "output_rate", hz), initial=rate
        )
        seen = np.union1d(*(fold.sides[role].runs["recording"] for role in ("train", "val")))
        recordings = [prepared.recordings[index] for index in seen]
        facts: dict[str, Any] = {
            "preprocessing": prepared.preprocessing,
            "window_samples": prepared.length,
            "each_channel": sampler.each_channel,
            "context_s": sampler.crops.length_s or 0,
            "trained_on": sorted({recording.content_hash for recording in recordings}),
            "cohorts": joined(
                cohorts_of(prepared, fold.sides["train"].runs["recording"], "trained"),
                cohorts_of(prepared, fold.sides["val"].runs["recording"], "validated"),
            ),
            "transform": [
                parts.describe(step, ["sampling_rate"])
                if isinstance(step, nn.Module)
                else parts.with_defaults(step, sampling_rate=hz)
                for step, hz in zip(wanted, rates, strict=False)
            ],
        }
        if trained:
            if steps[0] in (None, trained.card.transform):
                del facts["transform"]
            self.card = replace(trained.card, **facts)
            _require_fitting(trained.card, self.card)
            self.transform.load_state_dict(trained.transform_state)
            return
        training = WindowDataset(prepared, fold.needing("train"))
        channels = 1 if sampler.each_channel else prepared.recordings[0].n_channels
        size = bytes_of_one(self.transform, (channels, prepared.length), batch_size)
        indices = sample("train", min(_SCALING_WINDOWS, _SCALING_BYTES // size))
        signals = torch.from_numpy(training.read(indices)[0])
        fit_pipeline(self.transform.cpu(), signals)
        with torch.no_grad():
            images = self.transform(signals[:: max(1, len(signals) // 32)])
        amplitudes = [each.amplitude for each in recordings if each.amplitude] or [0.0]
        self.card = DataCard(
            classes=list(prepared.classes),
            labelling=prepared.labelling,
            any_channels=prepared.any_channels,
            stride_samples=prepared.stride,
            image_shape=list(images.shape[1:]),
            image_range=np.quantile(images.numpy(), [0.001, 0.999]).tolist(),
            amplitudes=[min(amplitudes), max(amplitudes)],
            simulated=prepared.corpus.simulated,
            seizure_types=prepared.seizure_types,
            **facts,
        )

    def __call__(self, batch: Batch, training: bool = False, drawn: bool = True) -> Batch:
        """The batch with its ``image``, made on its device. Unless ``drawn``, that is empty."""
        if self._device != batch["signal"].device:
            self._device = batch["signal"].device
            with torch.inference_mode(False):
                for steps in (self.transform, self._augment, self._augment_images):
                    steps.to(self._device)
        with torch.no_grad():
            if training:
                return self.augmented(batch, drawn)
            return batch | {"image": (self.transform if drawn else no_image)(batch["signal"])}

    def augmented(self, batch: Batch, drawn: bool) -> Batch:
        for step in self._augment:
            whole = getattr(step, "takes_batch", False)
            batch = step(batch) if whole else batch | {"signal": step(batch["signal"])}
        signal = batch["signal"]
        image = self._augment_images(self.transform(signal)) if drawn else no_image(signal)
        return batch | {"image": image}


def _require_fitting(trained: DataCard, given: DataCard) -> None:
    def facts(card: DataCard) -> dict[str, Any]:
        return {
            "a window's samples": card.window_samples,
            "the number of channels": trained.any_channels or card.window_shape[0],
            "the transform": parts.plain(card.transform),
        }

    was, now = facts(trained), facts(given)
    if key := next((key for key in was if was[key] != now[key]), None):
        raise SeizureNetError(
            f"The model was trained with {key} {was[key]}, and the data's options ask for "
            f"{now[key]}. Leave out the --data option that changes it."
        )
