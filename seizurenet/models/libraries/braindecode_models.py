"""braindecode's models by name, and their weights as ``save_pretrained`` writes them."""

import inspect
import json
import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from torch import nn

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.models.base import cause_of
from seizurenet.models.libraries.base import FOLDER, HUB

# These fetch files as they are built, and a checkpoint must load offline.
_DOWNLOADING = ("REVE", "STEEGFormer")
_OF_THE_DATA = ("n_outputs", "n_chans", "chs_info", "n_times", "input_window_seconds", "sfreq")
_VERSION = "braindecode_version"


def _classifiers(name: str) -> tuple[dict[str, Any], Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            from braindecode.models import util
    except ImportError as error:
        raise SeizureNetError(
            f"{name} needs braindecode ({error}). Install it: pip install 'seizurenet[braindecode]'"
        ) from error
    kinds = util.models_dict | getattr(util, "interpolated_models_dict", {})
    names = sorted(kinds.keys() - {*util.non_classification_models, *_DOWNLOADING})
    return {each: kinds[each] for each in names}, util


def model_class(name: str) -> tuple[Any, Sequence[str]]:
    """Its class, and what it must be told of the data."""
    kinds, util = _classifiers(name)
    if name not in kinds:
        near = suggestion(name, kinds) or f" There are: {', '.join(kinds)}."
        raise SeizureNetError(f"{name} is none of braindecode's offline classifiers.{near}")
    needs = {model: wanted for model, wanted, _ in util.models_mandatory_parameters}
    return kinds[name], needs.get(name, ())


def is_plain(value: Any) -> bool:
    """braindecode imports what a string names, which a stranger's checkpoint must not reach."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, int | float | None)


def arguments_from(config: dict[str, Any], name: str) -> dict[str, Any]:
    """Those of ``SavedModel.architecture``, with torch's layers in place of their names."""

    def argument(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [argument(key, each) for each in value]
        if is_plain(value) or (isinstance(value, str) and re.fullmatch(r"[\w-]*", value)):
            return value
        layer = getattr(nn, str(value).rpartition(".")[2], None)
        if str(value).startswith("torch.nn.") and isinstance(layer, type):
            return layer
        raise SeizureNetError(
            f"{name}: its config sets {key} to {value}, which could run code that is not torch's. "
            "Build it in a network class of your own."
        )

    return {key: argument(key, value) for key, value in config.items()}


class SavedModel:
    """A folder or a hub repository with a config.json and weights."""

    def __init__(self, place: str) -> None:
        self.place, self._path = place, place.removeprefix(HUB).removeprefix(FOLDER)
        looks_like_hub = re.fullmatch(r"\w[\w.-]*/[\w.-]+", place) and not Path(place).exists()
        self._on_hub = bool(place.startswith(HUB) or looks_like_hub)
        try:
            self.config = dict(json.loads(self._file("config.json").read_text(encoding="utf-8")))
        except Exception as error:  # The hub's client, files and JSON each have their own.
            raise SeizureNetError(
                f"{place}: could not read a model's config.json ({cause_of(error)}). Give "
                f"{HUB}OWNER/NAME, or without a network the model's folder as {FOLDER}PATH."
            ) from error

    def _file(self, name: str) -> Path:
        if not self._on_hub:
            return Path(self._path, name).expanduser().resolve(strict=True)
        from huggingface_hub import hf_hub_download

        repository, _, revision = self._path.partition("@")
        return Path(hf_hub_download(repository, name, revision=revision or None))

    @property
    def is_braindecodes(self) -> bool:
        return "architecture" not in self.config and bool(
            {_VERSION, *_OF_THE_DATA} & {*self.config}
        )

    def model_name(self) -> str:
        """The config does not name its class, but it lists that class's arguments."""
        keys = self.config.keys() - {_VERSION}
        kinds = _classifiers(self.place)[0]
        takes = {name: inspect.signature(kind).parameters.keys() for name, kind in kinds.items()}
        spare = {name: len(own - keys) for name, own in takes.items() if keys <= own}
        names = [name for name in spare if spare[name] == min(spare.values())]
        if len(names) != 1:
            raise SeizureNetError(
                f"{self.place}: its config.json does not tell which of braindecode's models it is. "
                "Give it as --model.network.weights, with --model.network.encoder braindecode/NAME."
            )
        return names[0]

    def require_rate(self, sampling_rate: float) -> None:
        rate = self.config.get("sfreq")
        if rate and abs(rate - sampling_rate) > 1e-3:
            raise SeizureNetError(
                f"{self.place}: was trained at {rate:g} Hz, and the data is at {sampling_rate:g} "
                f"Hz. Set --data.preprocessing.sampling_rate {rate:g}."
            )

    def architecture(self, kind: Any) -> dict[str, Any]:
        """The arguments that differ from the class's defaults and do not come from the data."""
        parameters, found = inspect.signature(kind).parameters, {}
        for key, value in self.config.items():
            # A model that was saved to return its features must now classify.
            if key in (*_OF_THE_DATA, _VERSION) or key.startswith("return_"):
                continue
            default = parameters[key].default if key in parameters else inspect.Parameter.empty
            if isinstance(default, type):
                default = f"{default.__module__}.{default.__qualname__}"
            if value != json.loads(json.dumps(default, default=str)):
                found[key] = value
        return found

    def load_into(self, model: Any) -> None:
        """Every layer but the classifier must be there, in the shape that this data needs."""
        renamed = getattr(model, "mapping", None) or {}
        state = {renamed.get(key, key): value for key, value in self._state.items()}
        wanted = {k: v for k, v in model.state_dict().items() if not k.startswith("final_layer.")}
        for key, value in wanted.items():
            if key not in state:
                raise SeizureNetError(
                    f"{self.place}: lacks the layer {key} of {type(model).__name__}. Name the "
                    "model that it was saved from, with no options that change its layers."
                )
            if state[key].shape != value.shape:
                channels = self.config.get("n_chans") or len(self.config.get("chs_info") or ())
                raise SeizureNetError(
                    f"{self.place}: its layer {key} does not fit {model.n_chans} channel(s) and "
                    f"{model.n_times} samples. It was trained with {channels or 'other'} channels "
                    f"and {self.config.get('n_times') or 'other'} samples. Match them with "
                    "--data.preprocessing.channels and --data.windows.samples. An encoder gets one "
                    "channel, and in a context detector --model.network.tile_s seconds of it."
                )
        nn.Module.load_state_dict(model, {key: state[key] for key in wanted}, strict=False)

    @cached_property
    def _state(self) -> dict[str, Any]:
        from timm.models import load_state_dict

        try:
            try:
                file = self._file("model.safetensors")
            except OSError:
                file = self._file("pytorch_model.bin")
            return load_state_dict(str(file), weights_only=True)
        except Exception as error:
            raise SeizureNetError(
                f"{self.place}: its weights cannot be read ({cause_of(error)}). It needs a "
                "model.safetensors or pytorch_model.bin, as save_pretrained writes them."
            ) from error
