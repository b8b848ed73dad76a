"""Three small networks that look at a window in different ways, and so err on different windows."""

from collections.abc import Sequence

import torch
from torch import Tensor

from seizurenet.models.base_ensemble import BaseEnsemble, joint_logits
from seizurenet.models.compact_cnn import CompactCNN
from seizurenet.models.waveform import StatisticsNet, WaveformCNN
from seizurenet.transforms.augmentation import RandomCrop

_CROPS, _CROP_SHARE, _SHORTEST_CROP = 2, 0.275, 128


class Ensemble(BaseEnsemble):
    """An image and its raw window → (batch, class).

    A ``CompactCNN`` sees the image, another CNN the waveform, and a linear layer the window's
    statistics. Each learns on its own loss, and their logits are averaged.

    A class is often several kinds of EEG, so each network also learns which training recording a
    window is from. Its odds for a class's recordings, added up, are a second verdict on the class.

    Args:
        width: Filters in the image network's first layer; the waveform network has twice as many.
        slots: Outputs for each class's training recordings. Further recordings share them.
        dropout: The share of the last features that is dropped in training.
    """

    takes = ("image", "signal")
    gives = ("window", "member")

    def __init__(
        self,
        in_channels: int,
        num_classes: int,
        image_size: Sequence[int],
        signal_channels: int = 1,
        width: int = 16,
        slots: int = 96,
        dropout: float = 0.2,
    ) -> None:
        super().__init__(num_classes, slots)
        self.on_image = CompactCNN(in_channels, self._count, image_size, width, dropout)
        self.on_waveform = WaveformCNN(signal_channels, self._count, 2 * width, dropout)
        self.on_statistics = StatisticsNet(signal_channels, self._count, dropout)

    def members(self, image: Tensor, signal: Tensor) -> Tensor:
        # Many short crops teach the waveform network more than a few whole windows do.
        length = signal.shape[-1]
        crop = RandomCrop(min(length, max(_SHORTEST_CROP, round(_CROP_SHARE * length))))
        on_crops = self.on_waveform(crop(signal.repeat(_CROPS, 1, 1)))
        outputs = torch.cat([on_crops, self.on_image(image), self.on_statistics(signal)])
        return outputs.float().view(-1, len(image), *self._outputs)

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        # The waveform network is the strongest, and counts twice as it does in training.
        outputs = [self.on_waveform(signal)] * _CROPS
        outputs += [self.on_image(image), self.on_statistics(signal)]
        return joint_logits(torch.stack(outputs).float().unflatten(-1, self._outputs))
