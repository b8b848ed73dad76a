"""braindecode's classifiers of raw windows."""

import inspect
import io
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import Network, cause_of
from seizurenet.models.libraries.braindecode_models import (
    SavedModel,
    arguments_from,
    is_plain,
    model_class,
)
from seizurenet.preprocessing.montage import position

_HEAD_RADIUS_M = 0.095


class Braindecode(Network):
    """Raw windows → (batch, class). ``braindecode/NAME`` is short for it.

    Each channel loses its mean. All are then divided by one scale, learnt from the training data,
    so that amplitude still tells.

    Args:
        name: One of braindecode's models, such as EEGNet.
        weights: Pretrained weights: ``hf-hub:OWNER/NAME``, or a folder from ``save_pretrained``.
            Their config sets the architecture, and the classifier starts anew.
        hub_config: What a checkpoint keeps of that config, so that it loads offline.
        options: Its own arguments, such as ``drop_prob``: numbers, booleans and lists of them.
    """

    takes = ("signal",)

    def __init__(
        self,
        name: str,
        num_classes: int,
        channel_names: Sequence[str],
        signal_samples: int,
        sampling_rate: float,
        weights: str | None = None,
        hub_config: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self.title = name
        kind, needs = model_class(name)
        if texts := [key for key, value in options.items() if not is_plain(value)]:
            raise SeizureNetError(f"{name}: {texts[0]} must be a number, a boolean or a list.")
        # The spatial filter of these fails on one channel. Two copies give the same functions.
        is_split = "split_first_layer" in inspect.signature(kind).parameters
        self._count = max(len(channel_names), 2 if is_split else 1)
        options |= {"n_outputs": num_classes, "sfreq": sampling_rate}
        if "chs_info" in needs:
            options["chs_info"] = [_described(channel) for channel in channel_names]
        # LaBraM looks up each channel's embedding by its name.
        takes_names = name == "Labram" and "ch_names" in inspect.signature(kind.forward).parameters
        self._names = {"ch_names": list(channel_names)} if takes_names else {}
        self.scale = nn.BatchNorm2d(1, affine=False, momentum=None)
        shape = (len(channel_names), signal_samples)
        if weights is None:
            self._build(kind, hub_config or {}, options, shape)
        else:
            hub_config = self._build_pretrained(kind, SavedModel(str(weights)), options, shape)
        self.stored_arguments = {"hub_config": hub_config} if hub_config else {}
        self.train()

    def _build(
        self, kind: Any, config: dict[str, Any], options: dict[str, Any], shape: tuple[int, int]
    ) -> None:
        arguments = {"n_chans": self._count, "n_times": shape[1]}
        arguments |= arguments_from(config, self.title) | options
        try:
            with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
                self.model = kind(**arguments)
                with torch.no_grad():
                    given = self.eval()(torch.randn(2, *shape)).shape
        except Exception as error:  # Its models refuse a shape in many ways.
            raise SeizureNetError(
                f"{self.title} cannot be built for {shape[0]} channel(s) and {shape[1]} samples at "
                f"{options['sfreq']:g} Hz ({cause_of(error)}). Change its arguments, the window or "
                "the channels."
            ) from error
        if given != (2, options["n_outputs"]):
            raise SeizureNetError(
                f"{self.title} gives several predictions for a window. Shorten the window."
            )

    def _build_pretrained(
        self, kind: Any, saved: SavedModel, options: dict[str, Any], shape: tuple[int, int]
    ) -> dict[str, Any]:
        """Gives the config with which the weights fit."""
        saved.require_rate(options["sfreq"])
        errors = []
        # A model with a table of embeddings takes fewer channels or samples than it was built for.
        for keys in ((), ("n_times",), ("n_chans",), ("n_chans", "n_times")):
            if all(saved.config.get(key) for key in keys):
                config = saved.architecture(kind) | {key: saved.config[key] for key in keys}
                try:
                    self._build(kind, config, options, shape)
                    saved.load_into(self.model)
                    return config
                except SeizureNetError as error:
                    errors.append(error)
        raise errors[0]

    @property
    def head(self) -> nn.Module | None:
        """``final_layer`` by braindecode's convention, where that has weights."""
        layer = getattr(self.model, "final_layer", None)
        return layer if layer is not None and list(layer.parameters()) else None

    def forward(self, signal: Tensor) -> Tensor:
        centred = signal - signal.mean(-1, keepdim=True)
        scaled = self.scale(centred[:, None])[:, 0]
        return self.model(scaled.expand(-1, self._count, -1), **self._names)


def _described(channel: str) -> dict[str, Any]:
    """As MNE describes a channel. A bipolar pair has no one place."""
    place = position(channel)
    located = {"loc": np.pad(_HEAD_RADIUS_M * np.array(place), (0, 9))} if place else {}
    return {"ch_name": channel, "kind": "eeg", **located}
