"""A timm or torchvision backbone as an encoder."""

import math

import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import trial
from seizurenet.models.encoders.base import Encoder, EncoderInput, as_steps, resampling
from seizurenet.models.libraries.base import ImageInput, ImageModel, Source
from seizurenet.models.libraries.names import image_model

_MOST_BANDS = 5
_GRID = 32
"""Nearly every architecture takes an image whose side is a multiple of this."""


class BackboneEncoder(Encoder):
    """The backbone's feature maps, in a few bands of rows and with a step for each column.

    Each channel is an image of its own, so images are not enlarged unless the backbone needs it.
    """

    bands: Tensor

    def __init__(
        self, source: Source, given: EncoderInput, input_size: int | None, max_stride: int
    ) -> None:
        super().__init__()
        model, self._body_side = image_model(source), 0
        # A model that cannot take other planes gets a grey image three times.
        self.planes = given.planes if model.takes_any_planes else 3
        *others, last = [(input_size, input_size)] if input_size else _sizes(model, given)
        for size in (*others, last):
            try:
                maps = self._fit(model, given, size, max_stride)
                break
            except SeizureNetError:
                if size == last:
                    raise
        bands = min(maps.shape[2], _MOST_BANDS)
        self.register_buffer("bands", resampling(maps.shape[2], bands), persistent=False)
        self.features = maps.shape[1] * bands
        _keep_idle_as_buffers(self.body, maps)
        self.title, self.start_note = source.name, model.start_note
        self.stored_arguments = {"max_stride": max_stride} | {
            "encoder" if key == "name" else key: value
            for key, value in model.stored_arguments.items()
        }
        if model.has_fixed_size:
            self.stored_arguments["input_size"] = size[0]

    def _fit(
        self, model: ImageModel, given: EncoderInput, size: tuple[int, int], max_stride: int
    ) -> Tensor:
        """Prepares for images of this size, and gives the maps of a trial."""
        side = size[0] if model.has_fixed_size else model.side
        if side != self._body_side:
            body = model.build(self.planes, side)
            with model.refusing(side):
                self.body = model.feature_extractor(body, self.planes, side, max_stride)
            self._body_side = side
        self.input = ImageInput(model, self.body, self.planes, given.image_range, size)
        with model.refusing(size[0]):
            return trial(
                nn.Sequential(self.input, self.body), given.planes, *size, with_gradient=True
            )

    def size_of(self, inputs: Tensor) -> int:
        return math.prod(self.input.size)

    def forward(self, image: Tensor) -> Tensor:
        maps = self.body(self.input(image))
        return as_steps(maps if maps.shape[2] == len(self.bands) else self.bands @ maps)


def _sizes(model: ImageModel, given: EncoderInput) -> list[tuple[int, int]]:
    """From the cheapest to the one that surely works."""
    rows, columns = given.image_size
    side = min(max(2, math.ceil(max(rows, columns) / _GRID)) * _GRID, model.side)
    own = [] if model.has_fixed_size or max(rows, columns) > model.side else [(rows, columns)]
    # Patches of 14 pixels need 168. Each try of a model of fixed size builds it anew.
    larger = [
        each
        for each in ((224,) if model.has_fixed_size else (128, 168, 224))
        if side < each < model.side
    ]
    return list(dict.fromkeys([*own, *((each, each) for each in (side, *larger, model.side))]))


def _keep_idle_as_buffers(body: nn.Module, maps: Tensor) -> None:
    """Training on several devices fails on a parameter that the features do not depend on."""
    learning = [parameter for parameter in body.parameters() if parameter.requires_grad]
    with torch.enable_grad():
        slopes = torch.autograd.grad(maps.sum(), learning, allow_unused=True)
    used = {each for each, slope in zip(learning, slopes, strict=True) if slope is not None}
    for layer in body.modules():
        for name, parameter in list(layer.named_parameters(recurse=False)):
            if parameter not in used:
                delattr(layer, name)
                layer.register_buffer(name, parameter.detach())
