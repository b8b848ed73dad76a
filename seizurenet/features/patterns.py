"""The descriptors of Yahia et al. (2024): decimal and reduced descriptor patterns, and GLCM."""

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.features.base import ImageFeatures, own_transform
from seizurenet.features.haralick import cooccurrence, haralick
from seizurenet.parts import Part

CODES = {"ddp": range(11), "rdp": range(1, 6)}
GLCM_NAMES = ("contrast", "energy", "homogeneity", "correlation")

_RDP_OF_DDP = np.array([1, 2, 2, 2, 2, 3, 4, 4, 4, 4, 5], np.uint8)


def pattern_codes(
    images: np.ndarray, descriptor: str = "ddp", tile: int = 3, distance: int = 1
) -> np.ndarray:
    """(..., height, width) uint8 → codes (..., tile row, tile column, 3).

    The last axis codes each tile's minimum, mean and maximum. Means round half up. A value on the
    border of two quarters takes the lower code, and one at the mean always takes the middle code.
    """
    if descriptor not in CODES:
        raise SeizureNetError(f"descriptor is {descriptor!r}. Choose ddp or rdp.")
    if not 1 <= tile <= min(images.shape[-2:]) or distance < 1:
        raise SeizureNetError(
            f"Tiles of {tile} at distance {distance} do not fit an image of {images.shape[-2]} × "
            f"{images.shape[-1]}. Keep both at least 1, and the tile within the image."
        )
    step, area = tile + distance - 1, tile * tile
    total = _over_tiles(images, np.add, tile, step, np.min_scalar_type(256 * area))
    low = _over_tiles(images, np.minimum, tile, step, images.dtype)
    high = _over_tiles(images, np.maximum, tile, step, images.dtype)
    values = np.stack([low, ((total + area // 2) // area).astype(np.uint8), high], -1)

    vectors = values.reshape(-1, 3 * low.shape[-2] * low.shape[-1])
    tables = _ddp_tables(vectors)
    if descriptor == "rdp":
        tables = _RDP_OF_DDP[tables]
    # One look-up for the whole batch: each image's values point into its own 256 codes.
    starts = 256 * np.arange(len(vectors))[:, None]
    return tables.ravel().take(vectors + starts).reshape(values.shape)


def _over_tiles(
    images: np.ndarray, combine: np.ufunc, tile: int, step: int, dtype: np.dtype
) -> np.ndarray:
    """Reduces every tile at once, by combining shifted views: rows first, then columns."""
    height, width = (side - tile + 1 for side in images.shape[-2:])
    rows = images[..., :height:step, :].astype(dtype)
    for shift in range(1, tile):
        combine(rows, images[..., shift : shift + height : step, :], out=rows)
    # Contiguous views use vector instructions, which outweighs the columns thrown away.
    tiles = rows[..., :width].copy()
    for shift in range(1, tile):
        combine(tiles, rows[..., shift : shift + width], out=tiles)
    return tiles[..., ::step]


def _ddp_tables(vectors: np.ndarray) -> np.ndarray:
    """The code of each grey level, for each vector: (vector, 256)."""
    low, high = (end(vectors, 1, keepdims=True).astype(int) for end in (np.min, np.max))
    count = vectors.shape[1]
    mean = (vectors.sum(1, keepdims=True, dtype=int) + count // 2) // count
    grey = np.arange(256)
    below = np.ceil(4 * (grey - low) / np.maximum(mean - low, 1))
    above = 5 + np.ceil(4 * (grey - mean) / np.maximum(high - mean, 1))
    cases = [grey == mean, grey <= low, grey >= high, grey < mean]
    return np.select(cases, [5, 0, 10, below], above).astype(np.uint8)


def glcm_features(images: np.ndarray, levels: int = 16) -> np.ndarray:
    """(..., height, width) uint8 → (..., 4 directions, 4 features of ``GLCM_NAMES``)."""
    return haralick(cooccurrence(images, levels), GLCM_NAMES)


class _SpectrogramFeatures(ImageFeatures):
    def _paper_image(self) -> list[Part]:
        return [own_transform("STFT"), own_transform("LogScale"), own_transform("Resize", size=360)]


class DescriptorPatterns(_SpectrogramFeatures):
    """The DDP or RDP codes of each channel's image, one channel after another, as uint8.

    Args:
        sampling_rate: Hz.
        descriptor: ``ddp`` or ``rdp``.
        histogram: Give each code's share of a channel instead of the sequence of codes.
        image: Default: a spectrogram in decibels, 360 × 360.
        tile: A tile's side, in pixels.
        distance: 1 makes the tiles touch; each step above leaves a pixel between them.
    """

    def __init__(
        self,
        sampling_rate: float,
        descriptor: str = "ddp",
        histogram: bool = False,
        image: list[Part] | None = None,
        tile: int = 3,
        distance: int = 1,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.descriptor = descriptor
        self.histogram = histogram
        self.image = image
        self.tile = tile
        self.distance = distance

    def codes(self, images: np.ndarray) -> np.ndarray:
        return pattern_codes(images, self.descriptor, self.tile, self.distance)

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate([self._vectors(images) for images in self.images(X)])

    def _vectors(self, images: np.ndarray) -> np.ndarray:
        codes = self.codes(images).reshape(*images.shape[:2], -1)
        if self.histogram:
            codes = np.stack([(codes == code).mean(-1) for code in CODES[self.descriptor]], -1)
        return codes.reshape(len(images), -1)


class Cooccurrence(_SpectrogramFeatures):
    """Contrast, energy, homogeneity and correlation in four directions: 16 values a channel.

    Args:
        sampling_rate: Hz.
        image: Default: a spectrogram in decibels, 360 × 360.
        levels: Grey levels of the co-occurrence matrices.
    """

    def __init__(
        self, sampling_rate: float, image: list[Part] | None = None, levels: int = 16
    ) -> None:
        self.sampling_rate = sampling_rate
        self.image = image
        self.levels = levels

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [glcm_features(chunk, self.levels).reshape(len(chunk), -1) for chunk in self.images(X)]
        )
