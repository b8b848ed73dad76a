"""torchvision's classifiers."""

import inspect
import re
from collections import OrderedDict
from typing import Any

import torch
from timm.models import adapt_input_conv, load_state_dict
from torch import Tensor, nn
from torchvision import models
from torchvision.ops import Permute

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.models.base import trial
from seizurenet.models.libraries.base import ImageModel, Source

# These two would otherwise have a slow random start, and extra outputs in training.
_WITH_SIDE_HEADS = ("googlenet", "inception_v3")
_AFTER_FEATURES = ("avgpool", "pool", "classifier", "fc", "norm")


class TorchvisionModel(ImageModel):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._name = name = source.name.removeprefix("torchvision/")
        if name not in (names := models.list_models(models)):
            raise SeizureNetError(f"torchvision has no classifier {name}.{suggestion(name, names)}")
        self._default = models.get_model_weights(name)["DEFAULT"]
        expects = self._default.transforms()
        self.side, self.mean, self.std = expects.crop_size[0], expects.mean, expects.std
        if name in _WITH_SIDE_HEADS:
            self.mean = self.std = [0.5] * 3
        self.has_fixed_size = name.startswith(("vit_", "maxvit_"))

    def _build(self, planes: int, side: int, with_weights: bool) -> nn.Module:
        name, options = self._name, self.source.options
        needs: dict[str, Any] = {"init_weights": False} if name in _WITH_SIDE_HEADS else {}
        if self.has_fixed_size:
            needs = {"image_size": side} if name.startswith("vit") else {"input_size": (side, side)}
        body: Any = models.get_model(name, **needs | options)
        # Some of its classes take any keyword, and ignore it.
        if unknown := options.keys() - inspect.signature(type(body)).parameters.keys():
            raise TypeError(f"it has no argument {min(unknown)}")
        if isinstance(body, models.MNASNet):
            # It loads only a state dict with `_metadata`, which few files keep.
            layers = OrderedDict(layers=body.layers, pool=nn.AdaptiveAvgPool2d(1))
            layers.update(flatten=nn.Flatten(), classifier=body.classifier)
            body = nn.Sequential(layers)
        if with_weights:
            body.load_state_dict(self._state(body, side))
        if name in _WITH_SIDE_HEADS:
            body.aux_logits, body.AuxLogits, body.aux1, body.aux2 = False, None, None, None
        if planes != 3:
            first = _weighted_layers(body)[0][1]
            first.weight = nn.Parameter(adapt_input_conv(planes, first.weight.detach()))
            first.in_channels = planes
        return body

    def _state(self, body: nn.Module, side: int) -> dict[str, Tensor]:
        if self.source.weights is not None:
            state = load_state_dict(self.source.weights, weights_only=True)
        else:
            state = self._default.get_state_dict(check_hash=True)
        if isinstance(body, models.VisionTransformer):
            return models.vision_transformer.interpolate_embeddings(side, body.patch_size, state)
        # DenseNet's published weights write `norm.1` where its layers are named `norm1`.
        pattern = re.compile(r"(denselayer\d+\.(?:norm|conv))\.([12])")
        return {pattern.sub(r"\1\2", key): value for key, value in state.items()}

    def replace_classifier(self, body: Any, classes: int) -> None:
        name, old = _weighted_layers(body)[-1]
        inputs, is_linear = old.weight.shape[1], isinstance(old, nn.Linear)
        new = nn.Linear(inputs, classes) if is_linear else nn.Conv2d(inputs, classes, 1)
        body.set_submodule(name, new)

    def feature_extractor(self, body: Any, planes: int, side: int, max_stride: int) -> nn.Module:
        if isinstance(body, models.VisionTransformer):
            return _PatchGrid(body)
        layers: list[nn.Module] = []
        for name, child in body.named_children():
            if name in _AFTER_FEATURES:
                break
            layers += child if isinstance(child, nn.Sequential | nn.ModuleList) else [child]
        side, widths = side if self.has_fixed_size else self.side, []
        hooks = [
            layer.register_forward_hook(lambda _, __, maps: widths.append(maps.shape[2]))
            for layer in layers
        ]
        trial(nn.Sequential(*layers), planes, side, side)
        for hook in hooks:
            hook.remove()
        # Convolutions without padding shrink an image a little more than their stride does.
        count = sum(width >= min(widths[0], side / max_stride / 1.4) for width in widths)
        ending = [Permute([0, 3, 1, 2])] if isinstance(body, models.SwinTransformer) else []
        return nn.Sequential(*layers[:count], *ending)


class _PatchGrid(nn.Module):
    """A vision transformer's last patch tokens, laid out as the patches were."""

    def __init__(self, body: models.VisionTransformer) -> None:
        super().__init__()
        self.class_token, self.patches, self.blocks = body.class_token, body.conv_proj, body.encoder

    def forward(self, image: Tensor) -> Tensor:
        patches = self.patches(image)
        tokens = torch.cat(
            [self.class_token.expand(image.shape[0], -1, -1), patches.flatten(2).mT], 1
        )
        return self.blocks(tokens)[:, 1:].mT.unflatten(2, patches.shape[2:])


def _weighted_layers(body: nn.Module) -> list[tuple[str, Any]]:
    return [item for item in body.named_modules() if isinstance(item[1], nn.Conv2d | nn.Linear)]
