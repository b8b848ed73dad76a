"""Resampling and zero-phase filters of finite reach, so that pieces join without a seam."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from seizurenet.io.recording import Samples

Taps = NDArray[np.float64]
_KAISER_BETA = 6.0  # About 63 dB in the stop band.
_ZERO_CROSSINGS = 16
_BLOCK = 32


def rate_ratio(source: float, target: float) -> Fraction:
    """target / source. Rates that differ only by rounding give 1."""
    if abs(target / source - 1) < 1e-6:
        return Fraction(1)
    if target > source:
        return 1 / Fraction(source / target).limit_denominator(30_000)
    return Fraction(target / source).limit_denominator(30_000)


def _low_pass(cutoff: float, reach: int) -> Taps:
    """A windowed sinc; ``cutoff`` is in cycles a sample."""
    # These are firwin's taps. Importing scipy.signal for them would add a second to each command.
    taps = np.sinc(2 * cutoff * np.arange(-reach, reach + 1))
    taps *= np.kaiser(2 * reach + 1, _KAISER_BETA)
    return taps / taps.sum()


@lru_cache(maxsize=8)
def filter_taps(
    rate: float, low: float | None, high: float | None, notch: float | None
) -> Taps | None:
    """One symmetric kernel that passes ``low`` to ``high`` Hz whole, less the notch."""
    nyquist = rate / 2

    def below(edge: float, transition: float) -> Taps:
        return _low_pass(edge / rate, int(np.ceil(1.92 * rate / transition)))

    def complement(taps: Taps) -> Taps:
        return (np.arange(len(taps)) == len(taps) // 2) - taps

    stages = []
    if low:
        transition = min(max(low / 4, 2.0), low)
        stages.append(complement(below(low - transition / 2, transition)))
    if high and high < nyquist:
        transition = min(max(high / 4, 2.0), max(nyquist - high, 0.5))
        stages.append(below(min(high + transition / 2, nyquist), transition))
    if notch and notch < nyquist:
        stages.append(complement(below(min(notch + 1, nyquist), 1.0) - below(notch - 1, 1.0)))
    if not stages:
        return None
    taps: np.ndarray = stages[0]
    for stage in stages[1:]:
        taps = np.convolve(taps, stage)
    return taps


@lru_cache(maxsize=8)
def _resampling_taps(up: int, down: int) -> NDArray[np.float32]:
    taps = _low_pass(0.45 / max(up, down), _ZERO_CROSSINGS * max(up, down))
    # With the same gain in every phase, an offset cannot turn into a tone.
    phase = np.arange(len(taps)) % up
    return (taps / np.bincount(phase, taps)[phase] / up).astype(np.float32)


@lru_cache(maxsize=8)
def _resampling_matrix(up: int, down: int) -> NDArray[np.float32]:
    """(source, target): a block of target samples from its source samples and a margin of them."""
    taps, periods = _resampling_taps(up, down), -(-_BLOCK // up)
    margin = len(taps) // 2 // up
    sources = np.arange(-margin, periods * down + margin)[:, None]
    offsets = np.arange(periods * up) * down - sources * up + len(taps) // 2
    return (
        up * np.append(taps, np.float32(0))[np.where(offsets < 0, -1, offsets.clip(0, len(taps)))]
    )


def _resample(samples: Samples, up: int, down: int) -> Samples:
    """SciPy's ``resample_poly``. For simple ratios, a matrix product is several times as fast."""
    if max(up, down) > _BLOCK:
        from scipy.signal import resample_poly

        return resample_poly(samples, up, down, axis=1, window=_resampling_taps(up, down))
    matrix = _resampling_matrix(up, down)
    step = matrix.shape[1] // up * down
    margin = (len(matrix) - step) // 2
    padded = np.pad(samples, ((0, 0), (margin, margin + -samples.shape[1] % step)))
    blocks = sliding_window_view(padded, len(matrix), axis=1)[:, ::step]
    # Idle BLAS threads spin, and would halve the speed of the network that runs next.
    with _thread_pools().limit(limits=1, user_api="blas"):
        rows = [np.ascontiguousarray(row) @ matrix for row in blocks]
    return np.stack(rows).reshape(len(samples), -1)


@lru_cache(maxsize=1)
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def process(
    read: Callable[[int, int], Samples],
    n_source: int,
    n_target: int,
    start: int,
    stop: int,
    ratio: Fraction,
    taps: Taps | None,
) -> Samples:
    """Samples ``start:stop`` of one segment, resampled and filtered. ``read`` gives its source."""
    up, down = ratio.numerator, ratio.denominator
    reach = 0 if taps is None else len(taps) // 2
    low, high = max(start - reach, 0), min(stop + reach, n_target)
    first, last = low, high
    if ratio != 1:
        margin = _ZERO_CROSSINGS * max(up, down) // up + 2
        # Only every down-th source sample falls on the target's grid.
        first = (low * down // up - margin) // down * down
        last = high * down // up + margin
    begin = min(max(first, 0), n_source - 1)
    samples = read(begin, min(last, n_source))
    bad = _bridge(samples)
    # Float32 keeps its precision for the signal once an amplifier's offset is set aside.
    offset = samples.mean(axis=1, keepdims=True, dtype=np.float64).astype(np.float32)
    with np.errstate(all="ignore"):
        samples -= offset
        edges = (begin - first, max(last - n_source, 0))
        if any(edges):
            samples = np.pad(samples, ((0, 0), edges), "reflect", reflect_type="odd")
        if ratio != 1:
            samples = _resample(samples, up, down)
            samples = samples[:, low - first * up // down :][:, : high - low]
        if taps is not None:
            edges = (low - start + reach, stop + reach - high)
            if any(edges):
                samples = np.pad(samples, ((0, 0), edges), "reflect")
            samples = _convolve(samples, taps)
        if taps is None or taps.sum() > 0.5:
            samples += offset
    if bad is not None:
        samples[_carried_over(bad, np.arange(start, stop) * down / up - begin, down / up)] = np.nan
    return samples


def _bridge(samples: Samples) -> NDArray[np.bool_] | None:
    """Draw straight lines over NaN and infinity, in place, and say where they were."""
    good = np.isfinite(samples)
    if good.all():
        return None
    for row in np.flatnonzero(~good.all(axis=1)):
        known, unknown = np.flatnonzero(good[row]), np.flatnonzero(~good[row])
        samples[row, unknown] = np.interp(unknown, known, samples[row, known]) if len(known) else 0
    return ~good


def _carried_over(
    bad: NDArray[np.bool_], centres: NDArray[np.floating], step: float
) -> NDArray[np.bool_]:
    """Target samples that have a bad source sample within half a step, or as their nearest."""
    half, count = max(step, 1.0) / 2, bad.shape[1]
    first = np.clip(np.ceil(centres - half).astype(int), 0, count - 1)
    last = np.clip(np.ceil(centres + half).astype(int), first + 1, count)
    before = np.pad(np.cumsum(bad, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    return before[:, last] > before[:, first]


def _convolve(samples: Samples, taps: Taps) -> Samples:
    """The part of the convolution that needs no samples beyond those given."""
    # fftconvolve pads for the whole of it, and takes 1.4 times as long on 2 min of 18 channels.
    from scipy import fft

    size = fft.next_fast_len(samples.shape[1], real=True)
    spectrum = fft.rfft(samples, size)
    spectrum *= fft.rfft(taps.astype(np.float32), size)
    return fft.irfft(spectrum, size, overwrite_x=True)[:, len(taps) - 1 : samples.shape[1]]
