"""Any timm or torchvision classifier, fitted to EEG images."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from seizurenet.models.base import Network, trial
from seizurenet.models.libraries.base import ImageInput, Source
from seizurenet.models.libraries.names import image_model


class Backbone(Network):
    """An ImageNet network with a new head: (batch, plane, height, width) → (batch, class).

    Images are mapped from their range in the training set to [0, 1], then resized and normalised
    as the weights expect. With other than three planes, the first filters are spread over them.
    The channels are its planes, so it is tied to one montage; ``WindowNet`` is not.

    Args:
        name: ``timm/NAME``, ``torchvision/NAME``, or a timm model at ``hf-hub:OWNER/NAME`` or
            ``local-dir:PATH``. A bare name is timm's.
        pretrained: Start from its published weights. They download once.
        weights: Take those weights from this file instead (.pth or .safetensors).
        input_size: The side that images are resized to. Default: what the weights expect.
        options: Arguments for timm or torchvision, such as ``{"drop_path_rate": 0.1}``.
        hub_config: What a checkpoint keeps of a hub's config.json, so that it loads offline.

    Example:
        >>> network = Backbone("timm/resnet18", in_channels=18, num_classes=2, pretrained=False)
        >>> network(torch.rand(4, 18, 64, 128)).shape
        torch.Size([4, 2])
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
        options: dict[str, Any] | None = None,
        hub_config: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        model = image_model(Source(name, pretrained, weights, options or {}, hub_config))
        side = input_size or model.side
        self.input_size = (side, side)
        self.body = model.build(in_channels, side)
        self.input = ImageInput(model, self.body, in_channels, image_range, self.input_size)
        old = {*self.body.parameters()}
        model.replace_classifier(self.body, num_classes)
        layers = self.body.named_modules()
        self._new = [path for path, layer in layers if {*layer.parameters(False)} - old]
        if side != model.side or options or not model.takes_any_planes:
            with model.refusing(side):
                trial(self.body, in_channels, side, side)
        self.start_note, self.stored_arguments = model.start_note, model.stored_arguments

    @property
    def head(self) -> nn.Module:
        """The new layers. A distilled model has two classifiers."""
        layers = [self.body.get_submodule(path) for path in self._new]
        return layers[0] if len(layers) == 1 else nn.ModuleList(layers)

    def forward(self, image: Tensor) -> Tensor:
        return self.body(self.input(image))
