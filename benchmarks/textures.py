"""DDP, RDP and GLCM beside NumPy and scikit-image, which take an image at a time."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from skimage.feature import graycomatrix, graycoprops

from benchmarks.inputs import signals
from benchmarks.measuring import Row, medians, require_agreement
from seizurenet.features.patterns import GLCM_NAMES, glcm_features, pattern_codes
from seizurenet.transforms import STFT, LogScale, Resize

_LEVELS = 16


def _codes(image: np.ndarray, descriptor: str) -> np.ndarray:
    tiles = image.reshape(120, 3, 120, 3).swapaxes(1, 2).reshape(120, 120, 9)
    values = np.stack([tiles.min(-1), np.floor(tiles.mean(-1) + 0.5), tiles.max(-1)], -1)
    low, mean, high = values.min(), np.floor(values.mean() + 0.5), values.max()
    cases = [values == mean, values == low, values == high, values < mean]
    if descriptor == "rdp":
        return np.select(cases, [3, 1, 5, 2], 4)
    below = np.ceil(4 * (values - low) / (mean - low))
    return np.select(cases, [5, 0, 10, below], 5 + np.ceil(4 * (values - mean) / (high - mean)))


def _glcm(image: np.ndarray) -> np.ndarray:
    angles = np.arange(4) * np.pi / 4
    matrix = graycomatrix(image // (256 // _LEVELS), [1], angles, _LEVELS, True, True)
    return np.stack([graycoprops(matrix, name)[0] for name in GLCM_NAMES], -1)


def textures(scratch: Path) -> list[Row]:
    to_image = torch.nn.Sequential(STFT(256), LogScale(), Resize(360))
    decibels = to_image(torch.from_numpy(signals(64, 1, 2560)))[:, 0].numpy()
    images = np.interp(decibels, (decibels.min(), decibels.max()), (0, 255)).astype(np.uint8)
    pairs = [
        (
            name.upper(),
            "NumPy",
            partial(pattern_codes, descriptor=name),
            partial(_codes, descriptor=name),
        )
        for name in ("ddp", "rdp")
    ]
    glcm = (
        f"GLCM of {_LEVELS} levels",
        "scikit-image",
        partial(glcm_features, levels=_LEVELS),
        _glcm,
    )
    rows = []
    for name, peer, ours, theirs in [*pairs, glcm]:
        works: dict[str, Callable[[], object]] = {
            "ours": partial(ours, images),
            peer: partial(lambda f: [*map(f, images)], theirs),
        }
        require_agreement(peer, works["ours"](), works[peer](), 1e-6)
        times = medians(works, 15)
        rows.append(Row(f"{name}, 64 images of 360 × 360", peer, times["ours"], times[peer], 3))
    return rows
