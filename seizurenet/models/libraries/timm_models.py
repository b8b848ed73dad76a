"""timm's models, by their own names, from the Hugging Face hub or from a folder."""

from typing import Any

import timm
import torch
from timm.models import _hub
from timm.models._features import FeatureGetterNet
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.models.base import cause_of
from seizurenet.models.libraries.base import FOLDER, HUB, ImageModel, Source

# What a checkpoint keeps of a hub's config. None of it names a file or an address.
_KEPT = ("input_size", "first_conv", "fixed_input_size", "mean", "std", "num_classes")
# timm cannot spread their first layer, which is no convolution, over other planes.
_LINEAR_PATCHES = ("gemma4", "naflexvit")
_FROM_DATA = ("num_classes", "in_chans", "img_size")


class TimmModel(ImageModel):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._name = source.name.removeprefix("timm/")
        self._config: dict[str, Any] | None = None
        self._arguments: dict[str, Any] = {}
        if self._name.startswith((HUB, FOLDER)):
            self._config, self._name, self._arguments = _read_config(self._name)
            kept = {key: self._config[key] for key in _KEPT if key in self._config}
            config = kept | {"model_args": self._arguments}
            self.stored_arguments = {"name": f"timm/{self._name}", "hub_config": config}
        elif source.hub_config:
            self._config = {key: value for key, value in source.hub_config.items() if key in _KEPT}
            self._arguments = source.hub_config.get("model_args", {})
        self.refuse_reserved({k: v for k, v in self._arguments.items() if k not in _FROM_DATA})
        if ":" in self._name or not timm.is_model(self._name):
            near = suggestion(self._name, timm.list_models())
            raise SeizureNetError(f"timm has no model {self._name}.{near}")
        try:
            expects = timm.models.resolve_pretrained_cfg(self._name, self._config)
        except RuntimeError as error:
            tags = timm.list_pretrained(f"{self._name.partition('.')[0]}.*")
            near = suggestion(self._name, tags)
            raise SeizureNetError(f"timm has no weights named {self._name}.{near}") from error
        self.side, self.mean, self.std = expects.input_size[-1], expects.mean, expects.std
        self.has_fixed_size = expects.fixed_input_size
        self.takes_any_planes = expects.first_conv != [] and not self._name.startswith(
            _LINEAR_PATCHES
        )

    def _build(self, planes: int, side: int, with_weights: bool) -> nn.Module:
        arguments: dict[str, Any] = self._arguments | self.source.options | {"in_chans": planes}
        if self.has_fixed_size and side != self.side:
            arguments["img_size"] = side
        if file := with_weights and self.source.weights:
            arguments["pretrained_cfg_overlay"] = {"file": file, "source": "", "custom_load": False}
        with _Filled() as filled:
            body: Any = timm.create_model(self._name, with_weights, self._config, **arguments)
        # For some families, timm lets a file lack any layer and leaves it random.
        # A head may be absent, as it is after self-supervised pretraining.
        for key, value in body.state_dict(keep_vars=True).items() if with_weights else ():
            is_loaded = id(value) in filled.ids or not value.is_floating_point()
            if not is_loaded and not key.startswith("head."):
                if planes != 3 and key == f"{body.pretrained_cfg.get('first_conv')}.weight":
                    raise self._wrong_planes(planes)
                raise KeyError(f"{key} is missing")
        return body

    def replace_classifier(self, body: Any, classes: int) -> None:
        body.reset_classifier(classes)

    def feature_extractor(self, body: Any, planes: int, side: int, max_stride: int) -> nn.Module:
        stages = list(getattr(body.feature_info, "info", body.feature_info))
        limit = max(max_stride, stages[0]["reduction"])
        last = max(at for at, stage in enumerate(stages) if stage["reduction"] <= limit)
        return _OneStage(body, (last,), norm=last == len(stages) - 1)


class _OneStage(FeatureGetterNet):
    def forward(self, image: Tensor) -> Tensor:
        return super().forward(image)[0]


class _Filled(TorchFunctionMode):
    """Notes the tensors that are copied into, which is how weights are loaded."""

    def __init__(self) -> None:
        super().__init__()
        self.ids: dict[int, Tensor] = {}

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is torch.Tensor.copy_:
            self.ids[id(args[0])] = args[0]
        return func(*args, **kwargs or {})


def _read_config(name: str) -> tuple[dict[str, Any], str, dict[str, Any]]:
    """Where the weights are and what they expect, the architecture, and its arguments."""
    try:
        if name.startswith(HUB):
            return _hub.load_model_config_from_hf(name.removeprefix(HUB))
        return _hub.load_model_config_from_path(name.removeprefix(FOLDER))
    except Exception as error:  # The hub's client, the file system and JSON each have their own.
        raise SeizureNetError(
            f"{name}: could not read the config.json of a timm model ({cause_of(error)}). Check "
            f"the name. Without a network, copy the model's folder and give {FOLDER}PATH."
        ) from error
