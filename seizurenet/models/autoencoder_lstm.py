"""The network of Khan, Jan and Koo 2023: autoencoder, PCA, statistics and an LSTM."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.features.statistics import STATISTIC_NAMES, window_statistics
from seizurenet.models.base import Network, channels_last, with_channels_last
from seizurenet.transforms.base import in_float32

_FILTERS = (16, 32, 64, 128, 255)


class AutoencoderLSTM(Network):
    """An image and its raw window → (batch, class). ``seizurenet.tasks.Hybrid`` trains it.

    Args:
        components: Values that PCA keeps of the autoencoder's code.
        units: The LSTM's size.
        steps: Cut the window and its image into this many consecutive windows, as the LSTM's time
            axis. With 1, the LSTM sees a single step.
        input_noise: The deviation of noise added to the LSTM's scaled input in training.
    """

    takes = ("image", "signal")
    gives = ("window", "reconstruction")

    def __init__(
        self,
        in_channels: int = 1,
        num_classes: int = 2,
        image_size: Sequence[int] = (256, 256),
        image_range: Sequence[float] = (0.0, 1.0),
        signal_channels: int = 1,
        components: int = 128,
        units: int = 128,
        steps: int = 1,
        input_noise: float = 0.4,
    ) -> None:
        super().__init__()
        if steps < 1 or image_size[1] % steps:
            raise SeizureNetError(
                f"An image {image_size[1]} wide cannot be cut into {steps} steps. "
                "Make its width a multiple of steps."
            )
        self.steps, self.input_noise = steps, input_noise
        self.scale_from(image_range)
        encoder, decoder = nn.Sequential(), nn.Sequential()
        for few, many in pairwise((in_channels, *_FILTERS)):
            encoder.extend([nn.Conv2d(few, many, 3, 2, 1), nn.ReLU(inplace=True)])
            decoder.insert(0, nn.ReLU(inplace=True) if len(decoder) else nn.Sigmoid())
            decoder.insert(0, nn.ConvTranspose2d(many, few, 3, 2, 1, output_padding=1))
        for layer in encoder[::2]:
            # Without normalisation, the default start lets the signal fade in five layers.
            nn.init.kaiming_normal_(layer.get_parameter("weight"))
        self.encoder, self.decoder = with_channels_last(encoder), with_channels_last(decoder)

        code = _FILTERS[-1] * math.ceil(image_size[0] / 32) * math.ceil(image_size[1] / steps / 32)
        values = components + len(STATISTIC_NAMES) * signal_channels
        self.code_mean: Tensor
        self.axes: Tensor
        self.value_mean: Tensor
        self.value_std: Tensor
        self.register_buffer("code_mean", torch.zeros(code))
        self.register_buffer("axes", torch.zeros(code, components))
        self.register_buffer("value_mean", torch.zeros(values))
        self.register_buffer("value_std", torch.ones(values))
        self.lstm = nn.LSTM(values, units, batch_first=True)
        self.head = nn.Linear(units, num_classes)

    def scale_from(self, image_range: Sequence[float]) -> None:
        self._low, self._span = image_range[0], (image_range[1] - image_range[0]) or 1.0

    def unit_images(self, image: Tensor) -> Tensor:
        """Each step's image, from 0 to 1: (batch · step, plane, height, width / steps)."""
        unit = ((image - self._low) / self._span).clamp(0, 1)
        return channels_last(unit.unflatten(-1, (self.steps, -1)).movedim(-2, 1).flatten(0, 1))

    def reconstruct(self, unit: Tensor) -> Tensor:
        return self.decoder(self.encoder(unit))[..., : unit.shape[2], : unit.shape[3]]

    def reconstruction(self, image: Tensor) -> Tensor:
        """The steps of one window's image, rebuilt and side by side again."""
        return torch.cat(list(self.reconstruct(self.unit_images(image))[:, None]), -1)

    def encode(self, image: Tensor, signal: Tensor) -> tuple[Tensor, Tensor]:
        """The code and the statistics of each step."""
        code = self.encoder(self.unit_images(image)).flatten(1).float()
        length = signal.shape[-1] // self.steps
        windows = signal[..., : length * self.steps].unflatten(-1, (self.steps, length))
        statistics = window_statistics(windows.transpose(1, 2)).flatten(0, 1).flatten(1)
        # Energy and variance span orders of magnitude.
        return code, statistics.sign() * statistics.abs().log1p()

    def fit_projection(self, codes: Tensor, statistics: Tensor) -> None:
        """Fits the PCA and the scaling on training windows."""
        self.code_mean.copy_(codes.mean(0))
        centred = codes - self.code_mean
        # There are far fewer windows than code values, so decompose their small Gram matrix.
        energy, vectors = torch.linalg.eigh((centred @ centred.T).cpu().double())
        kept = min(self.axes.shape[1], int((energy > 1e-6 * energy[-1]).sum()))
        weights = vectors.flip(1)[:, :kept] / energy.flip(0)[:kept].sqrt()
        self.axes.zero_()[:, :kept] = centred.T @ weights.to(centred)
        std, mean = torch.std_mean(torch.cat([centred @ self.axes, statistics], 1), 0, correction=0)
        # Whitening would make the last components, mostly noise, as loud as the first.
        std[: self.axes.shape[1]] = std[: max(kept, 1)].square().mean().sqrt()
        self.value_mean.copy_(mean)
        self.value_std.copy_(torch.where(std > 1e-6, std, 1.0))

    def values(self, code: Tensor, statistics: Tensor) -> Tensor:
        """What the LSTM reads: (batch, step, components + statistics)."""
        with in_float32(code):
            joined = torch.cat([(code - self.code_mean) @ self.axes, statistics], 1)
            return ((joined - self.value_mean) / self.value_std).unflatten(0, (-1, self.steps))

    def classify(self, values: Tensor) -> Tensor:
        if self.training:
            values = values + self.input_noise * torch.randn_like(values)
        with in_float32(values):
            return self.head(self.lstm(values)[0][:, -1])

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        return self.classify(self.values(*self.encode(image, signal)))
