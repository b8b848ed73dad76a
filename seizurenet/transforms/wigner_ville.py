"""The pseudo Wigner-Ville distribution of the analytic signal."""

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.transforms.base import in_float32
from seizurenet.transforms.even_map import EvenMap


class WignerVille(EvenMap):
    """Wigner-Ville magnitude: (batch, channel, time) → (batch, channel, height, width).

    Rows rise evenly from 0 Hz; ``frequencies`` gives each. Lags are weighted by a Hann window of
    ``height`` points. The distribution is negative where two components interfere, so the image is
    its magnitude. A sine of amplitude A gives A² in its row. The window's mean is removed.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times). A column is the mean over its samples.
    """

    def forward(self, signal: Tensor) -> Tensor:
        height, width = self.size
        length, reach = signal.shape[-1], height // 2
        with in_float32(signal):
            lags = torch.arange(reach + 1, device=signal.device)
            taper = (lags * (torch.pi / height)).cos().square() * (2 / height)

            def distribution(piece: Tensor) -> Tensor:
                spectrum = torch.fft.rfft(piece, 2 * length)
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

            return self._of_each_channel(signal, distribution, row_bytes=8 * height * length)
