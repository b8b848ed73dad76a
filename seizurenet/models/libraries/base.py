"""What timm's and torchvision's image models have in common."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.models.base import cause_of, channels_last

HUB, FOLDER = "hf-hub:", "local-dir:"
# SeizureNet sets these itself. Through most, a stranger's checkpoint could read or fetch a file.
_RESERVED = (
    *("pretrained", "checkpoint_path", "cache_dir", "weights", "device"),
    *("num_classes", "in_chans", "img_size", "image_size", "features_only"),
)


@dataclass(frozen=True)
class Source:
    """A network by name, and where its weights come from. ``Backbone`` describes the fields."""

    name: str
    pretrained: bool = True
    weights: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    hub_config: dict[str, Any] | None = None

    @property
    def has_weights(self) -> bool:
        return self.pretrained or self.weights is not None


class ImageModel:
    """One architecture of a library, before it is built."""

    side: int
    """Of the images that its weights expect."""
    mean: Sequence[float]
    std: Sequence[float]
    takes_any_planes = True
    """Whether its first layer's weights can be spread over other than three planes."""
    has_fixed_size: bool
    """Whether it must be built for one size of image, as a transformer's patch grid must."""

    def __init__(self, source: Source) -> None:
        self.source, self.stored_arguments = source, dict[str, Any]()
        if source.weights is not None and not Path(source.weights).is_file():
            raise SeizureNetError(
                f"{source.weights}: no such file. Give the file of {source.name}'s weights, or "
                f"name a folder with a config.json as {FOLDER}PATH in place of {source.name}."
            )
        if not isinstance(source.options, dict):
            raise SeizureNetError("Write --model.network.options as '{drop_path_rate: 0.1}'.")
        self.refuse_reserved(source.options)

    @property
    def start_note(self) -> str | None:
        note = f"{self.source.name} started from random weights, not from ImageNet's."
        return None if self.source.has_weights else note

    def refuse_reserved(self, options: dict[str, Any]) -> None:
        if taken := [key for key in options if str(key).startswith(_RESERVED)]:
            raise SeizureNetError(
                f"{self.source.name}: {taken[0]} cannot be one of its options. Use "
                "--model.network.pretrained, weights or input_size; the rest comes from the data."
            )

    def build(self, planes: int, side: int) -> nn.Module:
        """With its original classifier, so that its weights are checked as a whole."""
        if planes != 3 and not self.takes_any_planes and self.source.has_weights:
            raise self._wrong_planes(planes)
        try:
            return self._build(planes, side, self.source.has_weights)
        except SeizureNetError:
            raise
        except Exception as error:  # Hubs, archives and state dicts each fail in their own ways.
            name, weights, cause = self.source.name, self.source.weights, cause_of(error)
            if self.source.options or side != self.side or not self.source.has_weights:
                with self.refusing(side):  # The weights may not be at fault.
                    self._build(planes, side, with_weights=False)
            if name.startswith(FOLDER) and not weights:
                message = f"{name}: does not hold the weights that its config.json describes"
                raise SeizureNetError(f"{message} ({cause}). Save the model again.") from error
            start = f"{weights}: does not hold" if weights else "Could not get"
            raise SeizureNetError(
                f"{start} the pretrained weights of {name} ({cause}). Fetch them on a machine with "
                "a network and give the file with --model.network.weights FILE."
            ) from error

    @contextmanager
    def refusing(self, side: int) -> Iterator[None]:
        """Architectures refuse a size or an option in many ways; the user gets one sentence."""
        try:
            yield
        except SeizureNetError:
            raise
        except Exception as error:
            options = self.source.options
            remedies = [f"set --model.network.input_size {self.side}"] * (side != self.side)
            remedies += ["correct --model.network.options"] * bool(options)
            raise SeizureNetError(
                f"{self.source.name} cannot be built for images of {side} × {side}"
                f"{f' with {options}' if options else ''} ({cause_of(error)}). "
                f"Please {', or '.join(remedies) or 'choose another backbone'}."
            ) from error

    def _wrong_planes(self, planes: int) -> SeizureNetError:
        return SeizureNetError(
            f"{self.source.name}: the weights of its first layer cannot be spread over {planes} "
            "plane(s). Give it as --model.network.encoder, which sees one channel at a time."
        )

    def _build(self, planes: int, side: int, with_weights: bool) -> nn.Module:
        raise NotImplementedError

    def replace_classifier(self, body: Any, classes: int) -> None:
        raise NotImplementedError

    def feature_extractor(self, body: Any, planes: int, side: int, max_stride: int) -> nn.Module:
        """The layers that shrink an image at most so much, giving (n, feature, row, column)."""
        raise NotImplementedError


class ImageInput(nn.Module):
    """Maps images from their range to [0, 1], then normalises and resizes them for a model."""

    mean: Tensor
    std: Tensor

    def __init__(
        self,
        model: ImageModel,
        body: nn.Module,
        planes: int,
        image_range: Sequence[float],
        size: Sequence[int],
    ) -> None:
        super().__init__()
        self.size = tuple(size)
        # In that layout, torch's CPU gradient of such a layer (as in RepVGG) crashes the process.
        self.is_channels_last = not any(
            layer.kernel_size == (1, 1) and layer.stride != (1, 1) and layer.in_channels < 16
            for layer in body.modules()
            if isinstance(layer, nn.Conv2d)
        )
        self.low, self.span = image_range[0], (image_range[1] - image_range[0]) or 1.0
        for name, values in (("mean", model.mean), ("std", model.std)):
            values = values if planes == len(values) else [sum(values) / len(values)] * planes
            self.register_buffer(name, torch.tensor(values).view(-1, 1, 1), persistent=False)

    def forward(self, image: Tensor) -> Tensor:
        image = ((image - self.low) / self.span - self.mean) / self.std
        if image.shape[-2:] != self.size:
            shrinks = any(has > new for has, new in zip(image.shape[-2:], self.size, strict=True))
            image = functional.interpolate(image, self.size, mode="bilinear", antialias=shrinks)
        return channels_last(image) if self.is_channels_last else image.contiguous()
