"""The Morlet scalogram, computed at the image's width instead of the window's length."""

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import (
    Size,
    Transform,
    bounded,
    fourier_basis,
    height_and_width,
    in_float32,
    in_pieces,
    new_images,
    power_of,
    samples_per_column,
)
from seizurenet.transforms.wavelet_bank import REACH, WaveletBank


@dataclass(frozen=True)
class _Band:
    """Neighbouring rows that share one padded spectrum and one inverse FFT."""

    rows: slice
    padded: int
    inverse: int
    pooled: int
    """Points in each column whose power is averaged, so that no spike falls between columns."""
    bins: Tensor
    filters: Tensor
    """(row, bin, 2): real and imaginary parts."""


class CWT(Transform):
    """Morlet power: (batch, channel, time) → (batch, channel, height, width).

    Rows rise in frequency on a log scale; ``frequencies`` gives each in Hz. A sine of amplitude A
    gives A² in its row. The window's mean is removed, and it is taken as zero beyond its ends.

    Args:
        sampling_rate: Hz.
        size: Height (frequencies) and width (times) of the image.
        min_hz: The lowest row.
        max_hz: The highest row. Default: 0.45 of the sampling rate.
        cycles: The wavelet's ω₀. Fewer resolve time better, more resolve frequency.
        by_second: ``size`` is that of one second, and the image is as long as the signal.
    """

    def __init__(
        self,
        sampling_rate: float,
        size: Size = (256, 256),
        min_hz: float = 0.5,
        max_hz: float | None = None,
        cycles: float = 6.0,
        by_second: bool = False,
    ) -> None:
        super().__init__()
        max_hz = 0.45 * sampling_rate if max_hz is None else max_hz
        if not 0 < min_hz < max_hz <= sampling_rate / 2 or cycles <= 0:
            raise SeizureNetError(
                f"A CWT from {min_hz:g} to {max_hz:g} Hz with {cycles:g} cycles is not possible at "
                f"{sampling_rate:g} Hz. Keep cycles positive and 0 < min_hz < max_hz ≤ rate / 2."
            )
        self.sampling_rate = sampling_rate
        self.size = height_and_width(size)
        self.cycles = cycles
        steps = max(self.size[0] - 1, 1)
        self._hz = [min_hz * (max_hz / min_hz) ** (row / steps) for row in range(self.size[0])]
        self.frequencies: Tensor
        self.register_buffer("frequencies", torch.tensor(self._hz), persistent=False)
        self._plans: dict[tuple[int, torch.device], list[_Band]] = {}
        if by_second:
            self.columns_per_s = self.size[1]
            hop = samples_per_column("CWT", sampling_rate, self.columns_per_s)
            self.bank = WaveletBank([hz / sampling_rate for hz in self._hz], cycles, hop)

    @staticmethod
    def by_second_defaults(sampling_rate: float) -> dict[str, Any]:
        top = min(40, 0.45 * sampling_rate)
        return {"size": [40, 2], "min_hz": 1, "max_hz": top, "by_second": True}

    def forward(self, signal: Tensor) -> Tensor:
        with in_float32(signal):
            rows = bounded(signal).flatten(0, -2)
            if self.columns_per_s:
                return self.bank(rows).unflatten(0, signal.shape[:-1])
            rows = rows - rows.mean(-1, keepdim=True)
            bands = self._plan(rows.shape[-1], rows.device)
            if torch.compiler.is_exporting():
                image = torch.cat([self._by_real_sums(band, rows) for band in bands], 1)
            else:
                image = new_images(rows, len(rows), *self.size)
                spectra = {n: torch.fft.fft(rows, n) for n in {band.padded for band in bands}}
                for band in bands:
                    spectrum = spectra[band.padded].index_select(-1, band.bins % band.padded)
                    row_bytes = 16 * len(band.filters) * band.inverse
                    in_pieces(partial(self._by_fft, band), spectrum, image[:, band.rows], row_bytes)
            return image.reshape(*signal.shape[:-1], *self.size)

    def _by_fft(self, band: _Band, spectrum: Tensor) -> Tensor:
        filtered = spectrum[:, None] * torch.view_as_complex(band.filters)
        analytic = torch.fft.ifft(filtered, band.inverse, norm="forward")
        return _pool(power_of(analytic[..., : self.size[1] * band.pooled]), band.pooled)

    def _by_real_sums(self, band: _Band, rows: Tensor) -> Tensor:
        cosine, sine = fourier_basis(torch.arange(rows.shape[-1]), band.bins, band.padded)
        real, imag = (rows @ cosine)[:, None], -(rows @ sine)[:, None]
        gain, turn = band.filters.unbind(-1)
        real, imag = real * gain - imag * turn, real * turn + imag * gain
        times = torch.arange(self.size[1] * band.pooled)
        cosine, sine = fourier_basis(torch.arange(len(band.bins)), times, band.inverse)
        power = (real @ cosine - imag @ sine).square() + (real @ sine + imag @ cosine).square()
        return _pool(power, band.pooled)

    def _plan(self, length: int, device: torch.device) -> list[_Band]:
        if (length, device) in self._plans:
            return self._plans[length, device]
        bands, first = [], 0
        with torch.inference_mode(False):
            for layout, rows in itertools.groupby(self._hz, partial(self._layout, length)):
                stop = first + len(list(rows))
                bands.append(self._band(slice(first, stop), length, *layout, device))
                first = stop
        if not torch.compiler.is_exporting():
            self._plans[length, device] = bands
        return bands

    def _layout(self, length: int, hz: float) -> tuple[int, int]:
        """A row's padded length, and how many points each of its columns needs."""
        width = self.size[1]
        tail = REACH * self.cycles / (2 * math.pi * hz) * self.sampling_rate
        # Padding grows in steps that keep the columns on the inverse FFT's grid.
        step = length // math.gcd(length, width, 8)
        padded = length + step * 2 ** max(0, math.ceil(math.log2(tail / step)))
        low, high = self._span(hz)
        return padded, math.ceil((high - low) / self.sampling_rate * length / width)

    def _span(self, hz: float) -> tuple[float, float]:
        reach = REACH * hz / self.cycles
        return min(0.0, hz - reach), hz + reach

    def _band(
        self, rows: slice, length: int, padded: int, pooled: int, device: torch.device
    ) -> _Band:
        points = self.size[1] * pooled
        inverse = padded * points // length
        low, high = (hz * padded / self.sampling_rate for hz in self._span(self._hz[rows][-1]))
        first = math.ceil(low)
        # Filling the inverse FFT's whole input is cheaper than having it padded.
        count = inverse if 4 * (high - low) > inverse else math.ceil(high - low)
        bins = torch.arange(first, first + count, device=device)
        hz = bins * (self.sampling_rate / padded)
        centres = self.frequencies[rows, None].to(device, torch.float32)
        distance = self.cycles * (hz - centres) / centres
        # Cutting the tails also keeps denormal numbers, which are slow, out of the FFT.
        gain = torch.where(distance.abs() <= REACH + 1, (-distance.square() / 2).exp(), 0.0)
        # Each point stands at the middle of the samples that it covers.
        delay = bins * (2 * math.pi / padded * (length / points - 1) / 2)
        filters = torch.stack([gain * delay.cos(), gain * delay.sin()], -1)
        return _Band(rows, padded, inverse, pooled, bins, filters * (2 / padded / pooled**0.5))


def _pool(power: Tensor, points: int) -> Tensor:
    if points > 16:
        return power.unflatten(-1, (-1, points)).sum(-1)
    # For so few points, adding strided views is several times as fast as a reduction.
    total = power[..., ::points]
    for offset in range(1, points):
        total = total + power[..., offset::points]
    return total
