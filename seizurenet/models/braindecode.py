"""braindecode's classifiers of raw windows."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.models.base import Network
from seizurenet.preprocessing.montage import position

# These fetch files as they are built, and a checkpoint must load offline.
_DOWNLOADING = ("REVE", "STEEGFormer")
_HEAD_RADIUS_M = 0.095


class Braindecode(Network):
    """Raw windows → (batch, class). ``braindecode/NAME`` is short for it.

    Each channel loses its mean. All are then divided by one scale, learnt from the training data,
    so that amplitude still tells.

    Args:
        name: One of braindecode's models, such as EEGNet.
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
        **options: Any,
    ) -> None:
        super().__init__()
        self.title = name
        kind, needs = _model(name)
        # braindecode imports what a string names, which a stranger's checkpoint must not reach.
        if texts := [key for key, value in options.items() if not _is_plain(value)]:
            raise SeizureNetError(f"{name}: {texts[0]} must be a number, a boolean or a list.")
        # The spatial filter of these fails on one channel. Two copies give the same functions.
        is_split = "split_first_layer" in inspect.signature(kind).parameters
        self._count = max(len(channel_names), 2 if is_split else 1)
        shape: dict[str, Any] = {"n_chans": self._count, "n_times": signal_samples}
        if "chs_info" in needs:
            shape["chs_info"] = [_described(channel) for channel in channel_names]
        self.scale = nn.BatchNorm2d(1, affine=False, momentum=None)
        try:
            with warnings.catch_warnings(action="ignore"), torch.no_grad():
                self.model = kind(n_outputs=num_classes, sfreq=sampling_rate, **shape, **options)
                given = self.eval()(torch.randn(2, len(channel_names), signal_samples)).shape
        except Exception as error:  # Its models refuse a shape in many ways.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise SeizureNetError(
                f"{name} cannot be built for {len(channel_names)} channel(s) and {signal_samples} "
                f"samples at {sampling_rate:g} Hz ({cause}). Change its arguments, the window or "
                "the channels."
            ) from error
        if given != (2, num_classes):
            raise SeizureNetError(f"{name} gives several answers for a window. Shorten the window.")
        self.train()

    @property
    def head(self) -> nn.Module | None:
        """``final_layer`` by braindecode's convention, where that has weights."""
        layer = getattr(self.model, "final_layer", None)
        return layer if layer is not None and list(layer.parameters()) else None

    def forward(self, signal: Tensor) -> Tensor:
        centred = signal - signal.mean(-1, keepdim=True)
        return self.model(self.scale(centred[:, None])[:, 0].expand(-1, self._count, -1))


def _model(name: str) -> tuple[Any, Sequence[str]]:
    """Its class, and what it must be told of the data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            from braindecode.models import util
    except ImportError as error:
        raise SeizureNetError(
            f"{name} needs braindecode ({error}). Install it: pip install 'seizurenet[braindecode]'"
        ) from error
    names = sorted(util.models_dict.keys() - {*util.non_classification_models, *_DOWNLOADING})
    if name not in names:
        near = suggestion(name, names) or f" There are: {', '.join(names)}."
        raise SeizureNetError(f"{name} is none of braindecode's offline classifiers.{near}")
    needs = {model: wanted for model, wanted, _ in util.models_mandatory_parameters}
    return util.models_dict[name], needs.get(name, ())


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | None)


def _described(channel: str) -> dict[str, Any]:
    """As MNE describes a channel. A bipolar pair has no one place."""
    place = position(channel)
    located = {"loc": np.pad(_HEAD_RADIUS_M * np.array(place), (0, 9))} if place else {}
    return {"ch_name": channel, "kind": "eeg", **located}
