"""The spectrogram, computed in pieces that fit the processor's cache."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import (
    Transform,
    bounded,
    fourier_basis,
    in_float32,
    new_images,
    pieces,
    samples_per_column,
    write_power,
)


class STFT(Transform):
    """Short-time power: (batch, channel, time) → (batch, channel, frequency, frame).

    Rows rise in frequency; ``frequencies`` gives each in Hz. Frame k is centred on sample
    k · hop_length, with a Hann window and mirrored ends. The scale is SciPy's ``spectrum``.

    Args:
        sampling_rate: Hz.
        n_fft: Samples in a frame. Default: one second.
        hop_length: Samples between frames. Default: an eighth of a frame.
        max_hz: Leave out the rows above this frequency.
        by_second: Give each second the same number of frames. They are then centred on the
            middle of their hop, and the signal is taken as zero beyond its ends.
    """

    def __init__(
        self,
        sampling_rate: float,
        n_fft: int | None = None,
        hop_length: int | None = None,
        max_hz: float | None = None,
        by_second: bool = False,
    ) -> None:
        super().__init__()
        self.sampling_rate = sampling_rate
        self.n_fft = round(sampling_rate) if n_fft is None else n_fft
        self.hop_length = max(1, self.n_fft // 8) if hop_length is None else hop_length
        if sampling_rate <= 0 or self.n_fft < 2 or self.hop_length < 1 or (max_hz or 0) < 0:
            raise SeizureNetError(
                f"An STFT with n_fft {self.n_fft} and hop_length {self.hop_length} is not possible "
                f"at {sampling_rate:g} Hz. Give positive values, and n_fft of at least 2."
            )
        if by_second:
            self.columns_per_s = int(sampling_rate // self.hop_length)
            samples_per_column("STFT", sampling_rate, sampling_rate / self.hop_length)
        rows = self.n_fft // 2 + 1
        if max_hz is not None:
            rows = min(rows, int(max_hz * self.n_fft / sampling_rate) + 1)
        self.frequencies: Tensor
        frequencies = torch.arange(rows) * (sampling_rate / self.n_fft)
        self.register_buffer("frequencies", frequencies, persistent=False)

    @staticmethod
    def by_second_defaults(sampling_rate: float) -> dict[str, Any]:
        return {"hop_length": round(sampling_rate) // 2, "max_hz": 40, "by_second": True}

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            rows = signal.flatten(0, -2)
            times = torch.arange(self.n_fft, device=signal.device)
            window = (times * (torch.pi / self.n_fft)).sin().square() * (2 / self.n_fft)
            kept = len(self.frequencies)
            if torch.compiler.is_exporting():
                basis = torch.cat(fourier_basis(torch.arange(kept), times, self.n_fft)) * window
                parts = functional.conv1d(
                    self._padded(rows)[:, None], basis[:, None], stride=self.hop_length
                ).square()
                image = parts[:, :kept] + parts[:, kept:]
            else:
                count = (self._padded(rows[:1]).shape[-1] - self.n_fft) // self.hop_length + 1
                image = new_images(rows, len(rows), count, kept)
                for piece in pieces(rows, row_bytes=8 * count * self.n_fft):
                    frames = self._padded(rows[piece]).unfold(-1, self.n_fft, self.hop_length)
                    write_power(torch.fft.rfft(frames * window)[..., :kept], image[piece])
                image = image.transpose(1, 2)
            return image.reshape(*signal.shape[:-1], *image.shape[1:])

    def _padded(self, rows: Tensor) -> Tensor:
        if self.columns_per_s:
            spare = self.n_fft - self.hop_length
            return functional.pad(bounded(rows), (spare // 2, spare - spare // 2))
        half = self.n_fft // 2
        # A window shorter than half a frame has too little to mirror.
        mode = "reflect" if rows.shape[-1] > half else "replicate"
        return functional.pad(bounded(rows)[:, None], (half, half), mode)[:, 0]
