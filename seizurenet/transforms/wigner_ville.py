"""The pseudo Wigner-Ville distribution of the analytic signal."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import (
    Size,
    Transform,
    bounded,
    height_and_width,
    in_float32,
    in_pieces,
)


class WignerVille(Transform):
    """Wigner-Ville magnitude: (batch, channel, time) → (batch, channel, height, width).

    Rows rise evenly from 0 Hz; ``frequencies`` gives each. Lags are weighted by a Hann window of
    ``height`` points. The distribution is negative where two components interfere, so the image is
    its magnitude. A sine of amplitude A gives A² in its row. The window's mean is removed.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times). A column is the mean over its samples.
    """

    def __init__(self, sampling_rate: float, size: Size = (128, 128)) -> None:
        super().__init__()
        if not sampling_rate > 0:
            raise SeizureNetError(f"sampling_rate is {sampling_rate}. Give a positive number.")
        self.sampling_rate = sampling_rate
        self.size = height_and_width(size)
        self.frequencies: Tensor
        frequencies = torch.arange(self.size[0]) * (sampling_rate / 2 / self.size[0])
        self.register_buffer("frequencies", frequencies, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        height, width = self.size
        length, reach = signal.shape[-1], height // 2
        with in_float32(signal):
            lags = torch.arange(reach + 1, device=signal.device)
            taper = (lags * (torch.pi / height)).cos().square() * (2 / height)

            def distribution(piece: Tensor) -> Tensor:
                piece = piece - piece[:, :1]  # so that a flat window gives exact zeros
                spectrum = torch.fft.rfft(piece - piece.mean(-1, keepdim=True), 2 * length)
                # Without negative frequencies nothing aliases, though a lag spans two samples.
                analytic = torch.fft.ifft(2 * spectrum, 2 * length).narrow(-1, 0, length)
                shifted = functional.pad(analytic, (reach, reach)).unfold(-1, length, 1)
                later, earlier = (
                    shifted.narrow(1, reach, reach + 1),
                    shifted.narrow(1, 0, reach + 1),
                )
                products = later * earlier.flip(1).conj()
                # The Fourier sum is linear, so averaging first leaves it fewer columns to do.
                real = functional.adaptive_avg_pool1d(products.real, width) * taper[:, None]
                imaginary = functional.adaptive_avg_pool1d(products.imag, width) * taper[:, None]
                return torch.fft.hfft(torch.complex(real, imaginary), height, dim=1).abs()

            rows = bounded(signal).flatten(0, -2)
            image = rows.new_empty(len(rows), height, width)
            in_pieces(distribution, rows, image, row_bytes=8 * height * length)
            return image.reshape(*signal.shape[:-1], height, width)
