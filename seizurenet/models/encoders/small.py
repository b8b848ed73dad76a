"""The built-in encoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.models.base import channels_last, convolution_block, require_side
from seizurenet.models.encoders.base import Encoder, EncoderInput, as_steps

_SURROUNDINGS_S = 10


class SmallEncoder(Encoder):
    """Three convolutions, which see a spectrum as its shape, its change and its level."""

    def __init__(self, given: EncoderInput) -> None:
        super().__init__()
        rows, columns = given.image_size
        require_side(self, given.image_size, 2, columns)
        self.any_length = given.has_time_axis
        pairs_per_s = columns / 2 * given.sampling_rate / given.samples
        self._reach = round(_SURROUNDINGS_S * pairs_per_s)
        # A square image has many more columns for each second than a spectrogram.
        first = ((2, 1), (5, 3)) if given.has_time_axis else ((4, 4), (5, 5))
        self.layers = nn.Sequential(
            convolution_block((3 if given.has_time_axis else 1) * given.planes, 16, *first),
            convolution_block(16, 24, 2),
            convolution_block(24, 32, (2, 1)),
        )
        self.features = 32 * -(-rows // (4 * first[0][0]))

    def forward(self, image: Tensor) -> Tensor:
        return as_steps(
            self.layers(self._views(image) if self.any_length else channels_last(image))
        )

    def _views(self, image: Tensor) -> Tensor:
        image = image[..., :-1] if image.shape[-1] % 2 else image
        level = image.mean(2, keepdim=True)
        pairs = channels_last((image[..., ::2] + image[..., 1::2]).flatten(1, 2)[:, :, None] / 2)
        size, reach = (1, 2 * self._reach + 1), (0, self._reach)
        around = functional.avg_pool2d(pairs, size, 1, reach, count_include_pad=False)
        around = around[:, :, 0].unflatten(1, image.shape[1:3])
        change = (image.unflatten(-1, (-1, 2)) - around[..., None]).flatten(-2)
        # The spectrum's shape and its change ignore the gain. Only the last plane shows it.
        views = [(image - level) / 1.5, change / 1.5, (level / 3 - 1).expand_as(image)]
        return torch.cat([view.movedim(1, -1) for view in views], -1).movedim(-1, 1)
