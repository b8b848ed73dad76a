"""Any timm or torchvision classifier, fitted to EEG images."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.models.base import Network, channels_last


class Backbone(Network):
    """An ImageNet network with a new head: (batch, plane, height, width) → (batch, class).

    Images are mapped from their range in the training set to [0, 1], then resized and normalised
    as the weights expect. With other than three planes, the first filters are spread over them.

    Args:
        name: ``timm/NAME`` or ``torchvision/NAME``. A bare name is timm's.
        pretrained: Start from ImageNet weights. They download once.
        weights: Take those weights from this file instead (.pth or .safetensors).
        input_size: The side that images are resized to. Default: what the weights expect.
    """

    takes = ("image",)

    def __init__(
        self,
        name: str,
        in_channels: int,
        num_classes: int,
        image_range: Sequence[float] = (0.0, 1.0),
        pretrained: bool = True,
        weights: str | None = None,
        input_size: int | None = None,
    ) -> None:
        super().__init__()
        library, _, model = name.rpartition("/")
        if library not in ("", "timm", "torchvision") or ":" in name:
            raise SeizureNetError(f"{name} is not a backbone. Give timm/NAME or torchvision/NAME.")
        if weights is not None and not Path(weights).is_file():
            raise SeizureNetError(f"{weights}: no such file. Give the file of {name}'s weights.")
        make = _from_torchvision if library == "torchvision" else _from_timm
        try:
            self.body, side, mean, std = make(model, in_channels, num_classes, pretrained, weights)
        except SeizureNetError:
            raise
        except Exception as error:  # Hubs, archives and state dicts each fail in their own ways.
            cause = f"{type(error).__name__}: {(str(error).strip() or '?').splitlines()[0][:120]}"
            source = f"{weights}: does not hold" if weights else "Could not get"
            raise SeizureNetError(
                f"{source} the ImageNet weights of {name} ({cause}). Fetch them on a machine with "
                "a network and give the file with --model.network.weights FILE."
            ) from error
        if not (pretrained or weights):
            self.start_note = f"{name} started from random weights, not from ImageNet's."
        self.input_size = (input_size or side,) * 2
        if in_channels != len(mean):
            mean, std = ([sum(values) / len(values)] * in_channels for values in (mean, std))
        self.low, self.span = image_range[0], (image_range[1] - image_range[0]) or 1.0
        self.mean: Tensor
        self.std: Tensor
        self.register_buffer("mean", torch.tensor(mean).view(-1, 1, 1), persistent=False)
        self.register_buffer("std", torch.tensor(std).view(-1, 1, 1), persistent=False)

    @property
    def head(self) -> nn.Module:
        return _weighted_layers(self.body)[-1][1]

    def forward(self, image: Tensor) -> Tensor:
        image = ((image - self.low) / self.span - self.mean) / self.std
        if image.shape[-2:] != self.input_size:
            shrinks = max(image.shape[-2:]) > self.input_size[0]
            image = functional.interpolate(
                image, self.input_size, mode="bilinear", antialias=shrinks
            )
        return self.body(channels_last(image))


_Made = tuple[nn.Module, int, Sequence[float], Sequence[float]]


def _from_timm(name: str, planes: int, classes: int, pretrained: bool, file: str | None) -> _Made:
    import timm

    if not timm.is_model(name):
        raise SeizureNetError(f"timm has no model {name}.{suggestion(name, timm.list_models())}")
    body: Any = timm.create_model(
        name,
        pretrained=pretrained or file is not None,
        pretrained_cfg_overlay={"file": file, "custom_load": False} if file else None,
        in_chans=planes,
    )
    # Asked for other classes at once, timm would let a file lack any layer and leave it random.
    body.reset_classifier(classes)
    expects = body.pretrained_cfg
    return body, expects["input_size"][-1], expects["mean"], expects["std"]


def _from_torchvision(
    name: str, planes: int, classes: int, pretrained: bool, file: str | None
) -> _Made:
    from timm.models import adapt_input_conv, load_state_dict
    from torchvision import models

    if name not in (names := models.list_models(models)):
        raise SeizureNetError(f"torchvision has no classifier {name}.{suggestion(name, names)}")
    default = models.get_model_weights(name)["DEFAULT"]
    # These two would otherwise have a slow random start, and extra outputs in training.
    has_side_heads = name in ("googlenet", "inception_v3")
    body: Any = models.get_model(name, **({"init_weights": False} if has_side_heads else {}))
    if file is not None:
        body.load_state_dict(_current_keys(load_state_dict(file, weights_only=True)))
    elif pretrained:
        body.load_state_dict(_current_keys(default.get_state_dict(check_hash=True)))
    expects = default.transforms()
    mean, std = expects.mean, expects.std
    if has_side_heads:
        body.aux_logits, body.AuxLogits, body.aux1, body.aux2 = False, None, None, None
        mean = std = [0.5] * 3

    (_, first), *_, (head_name, head) = _weighted_layers(body)
    if planes != 3:
        first.weight = nn.Parameter(adapt_input_conv(planes, first.weight.detach()))
        first.in_channels = planes
    inputs = head.weight.shape[1]
    new = (
        nn.Linear(inputs, classes) if isinstance(head, nn.Linear) else nn.Conv2d(inputs, classes, 1)
    )
    body.set_submodule(head_name, new)
    return body, expects.crop_size[0], mean, std


def _current_keys(state: dict[str, Tensor]) -> dict[str, Tensor]:
    """DenseNet's published weights write ``norm.1`` where its layers are named ``norm1``."""
    pattern = re.compile(r"(denselayer\d+\.(?:norm|conv))\.([12])")
    return {pattern.sub(r"\1\2", key): value for key, value in state.items()}


def _weighted_layers(body: nn.Module) -> list[tuple[str, Any]]:
    return [item for item in body.named_modules() if isinstance(item[1], nn.Conv2d | nn.Linear)]
