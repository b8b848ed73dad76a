"""The sixteen statistics of a raw window that Khan, Jan and Koo (2023) add to their code."""

import torch
from torch import Tensor

STATISTIC_NAMES = (
    "minimum",
    "maximum",
    "mean",
    "standard deviation",
    "variance",
    "range",
    "skewness",
    "kurtosis",
    "RMS",
    "energy",
    "power",
    "peak-to-RMS",
    "crest factor",
    "clearance factor",
    "impulse factor",
    "shape factor",
)

# Far beyond any EEG, and its square summed over a window still fits in float32.
_LARGEST_SAMPLE = 1e12


def window_statistics(signal: Tensor) -> Tensor:
    """(..., time) → (..., 16) in float32, in the order of ``STATISTIC_NAMES``.

    Moments divide by the number of samples, and a Gaussian's kurtosis is 3. Crest factor and
    peak-to-RMS are the same number. A ratio that a flat window leaves undefined is 0.
    """
    signal = signal.float().clamp(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    low, high = signal.amin(-1, keepdim=True), signal.amax(-1, keepdim=True)
    span, peak = high - low, torch.maximum(high, -low)

    # Both are scaled to at most 1, so that their powers neither overflow nor vanish.
    position = _ratio(signal - low, span)
    size = _ratio(signal.abs(), peak)

    centred = position - _mean(position)
    spread = _mean(centred.square()).sqrt()
    scores = _ratio(centred, spread)
    relative_rms = _mean(size.square()).sqrt()
    std, rms = spread * span, relative_rms * peak
    crest = _ratio(peak.sign(), relative_rms)
    values = [
        low,
        high,
        _mean(signal),
        std,
        std.square(),
        span,
        _mean(scores.square() * scores),
        _mean(scores.square().square()),
        rms,
        rms.square() * signal.shape[-1],
        rms.square(),
        crest,
        crest,
        _ratio(peak.sign(), _mean(size.sqrt()).square()),
        _ratio(peak.sign(), _mean(size)),
        _ratio(relative_rms, _mean(size)),
    ]
    return torch.cat(values, -1)


def _mean(values: Tensor) -> Tensor:
    return values.mean(-1, keepdim=True)


def _ratio(top: Tensor, bottom: Tensor) -> Tensor:
    """Wherever ``bottom`` is 0 here, so is ``top``."""
    return top / torch.where(bottom > 0, bottom, 1.0)
