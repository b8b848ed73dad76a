"""What the networks share that put a head on any encoder."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.models.base import Network
from seizurenet.models.encoders.base import Encoder

# Outside training, an encoder gets at most about so many values at once, to bound its memory.
_MOST_VALUES = 2**19


class EncoderNetwork(Network):
    """Its ``encoder`` has the same name and state under every head, so that weights carry over."""

    encoder: Encoder

    @property
    def title(self) -> str:
        name = type(self).__name__
        return f"{name} ({self.encoder.title})" if self.encoder.title else name

    @property
    def uses_image(self) -> bool:
        return self.encoder.takes == "image"

    @property
    def start_note(self) -> str | None:
        return self.encoder.start_note

    @property
    def stored_arguments(self) -> dict[str, Any]:
        return self.encoder.stored_arguments

    @property
    def head(self) -> nn.Module:
        """All that a pretrained encoder leaves untrained."""
        above = [layer for layer in self.children() if layer is not self.encoder]
        return nn.ModuleList([*self.encoder.new_layers, *above])

    def embed(self, image: Tensor, signal: Tensor) -> Tensor:
        """The features that the last layer turns into logits, pooled over the channels."""
        raise NotImplementedError

    def over_image(self, maps: Tensor, image: Tensor) -> Tensor:
        """For Grad-CAM: maps over the encoder's inputs for one window, laid over its images."""
        return functional.interpolate(maps[:, None], image.shape[-2:], mode="bilinear")[:, 0]

    def _encoded(self, inputs: Tensor) -> Tensor:
        whole = self.training or torch.is_grad_enabled() or torch.compiler.is_exporting()
        if whole or self.encoder.any_length:
            return self.encoder(inputs)
        size = max(1, _MOST_VALUES * (8 if inputs.is_cuda else 1) // self.encoder.size_of(inputs))
        return torch.cat([self.encoder(piece) for piece in inputs.split(size)])
