"""torchaudio's spectrograms and resampling, as steps of a recipe."""

from fractions import Fraction

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, bounded, in_float32


class Spectrogram(Transform):
    """torchaudio's power spectrogram: (batch, channel, time) → (batch, channel, row, frame).

    ``frequencies`` gives each row in Hz. ``STFT`` makes the linear one faster, and exports to ONNX.

    Args:
        sampling_rate: Hz.
        n_fft: Samples in a frame. Default: one second.
        hop_length: Samples between frames. Default: an eighth of a frame.
        mel_bands: Pool the rows into this many bands on the mel scale. Below 100 Hz that scale
            is nearly even.
    """

    def __init__(
        self,
        sampling_rate: float,
        n_fft: int | None = None,
        hop_length: int | None = None,
        mel_bands: int | None = None,
    ) -> None:
        from torchaudio import functional, transforms

        super().__init__()
        self.sampling_rate, n_fft = sampling_rate, n_fft or round(sampling_rate)
        rows, hop_length = n_fft // 2 + 1, hop_length or max(1, n_fft // 8)
        if n_fft < 2 or hop_length < 1 or not 0 < (mel_bands or 1) < rows:
            raise SeizureNetError(
                f"A Spectrogram with n_fft {n_fft} has {rows} rows. Give n_fft of at least 2, a "
                "positive hop_length, and fewer mel_bands than rows."
            )
        self.power = transforms.Spectrogram(n_fft, hop_length=hop_length, pad_mode="constant")
        frequencies, bands = torch.arange(rows) * (sampling_rate / n_fft), None
        if mel_bands:
            # It takes whole hertz, which place the bands as well as the exact rate would.
            half = round(sampling_rate / 2)
            bands = functional.melscale_fbanks(rows, 0, half, mel_bands, 2 * half).T
            frequencies = bands @ frequencies / bands.sum(1)
        self.frequencies: Tensor
        self.bands: Tensor | None
        self.register_buffer("frequencies", frequencies, persistent=False)
        self.register_buffer("bands", bands, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            power = self.power(bounded(signal))
            return power if self.bands is None else self.bands @ power


class Resample(Transform):
    """Resamples windows on the device, by torchaudio. The steps after it get the new rate.

    To resample the recordings once instead, use ``preprocessing.sampling_rate``.

    Args:
        sampling_rate: Hz of the windows.
        to_hz: The rate wanted. ``output_rate`` is the nearest that a ratio of small numbers gives.
    """

    def __init__(self, sampling_rate: float, to_hz: float) -> None:
        from torchaudio import transforms

        super().__init__()
        if not 1 / 64 <= to_hz / sampling_rate <= 64:
            raise SeizureNetError(
                f"{sampling_rate:g} Hz cannot be resampled to {to_hz:g}. Stay within 64 times it."
            )
        ratio = Fraction(to_hz / sampling_rate).limit_denominator(256)
        self.sampling_rate, self.output_rate = sampling_rate, sampling_rate * float(ratio)
        self.resample = transforms.Resample(ratio.denominator, ratio.numerator)

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            return self.resample(bounded(signal))
