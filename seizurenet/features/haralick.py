"""Texture measures of 8-bit images: co-occurrence (Haralick) features and fractal dimension."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from seizurenet.errors import SeizureNetError


def cooccurrence(images: np.ndarray, levels: int) -> np.ndarray:
    """(..., height, width) uint8 → (..., 4, levels, levels), symmetric and summing to 1.

    The four neighbours are scikit-image's at 0°, 45°, 90° and 135°. Grey values 0 to 255 fall
    into ``levels`` bins of equal width.
    """
    if not 2 <= levels <= 256:
        raise SeizureNetError(f"levels is {levels}. Give a whole number from 2 to 256.")
    _require_side(images, 2)
    count = _count_blocks if levels <= 16 else _count_pairs
    flat = images.reshape(-1, *images.shape[-2:])
    counts = np.array([count(image, levels) for image in flat], dtype=float)
    counts = counts + counts.swapaxes(-1, -2)
    counts /= counts.sum((-2, -1), keepdims=True)
    return counts.reshape(*images.shape[:-2], 4, levels, levels)


def _joint_histogram(first: np.ndarray, second: np.ndarray, bins: int, top: int) -> np.ndarray:
    import cv2

    # OpenCV counts straight from two views of bytes; bincount would first widen them to 64 bits.
    return cv2.calcHist([first, second], [0, 1], None, [bins, bins], [0, top, 0, top])


def _count_pairs(image: np.ndarray, levels: int) -> list[np.ndarray]:
    pairs = [
        (image[:, :-1], image[:, 1:]),
        (image[:-1, :-1], image[1:, 1:]),
        (image[:-1], image[1:]),
        (image[:-1, 1:], image[1:, :-1]),
    ]
    return [_joint_histogram(first, second, levels, 256) for first, second in pairs]


def _count_blocks(image: np.ndarray, levels: int) -> list[np.ndarray]:
    """One pass instead of four: two pixels fit a byte, and a 2 × 2 block holds every direction."""
    if 256 % levels:
        grey = (np.multiply(image, levels, dtype=np.uint16) >> 8).astype(np.uint8)
    else:
        grey = image // (256 // levels)
    # Along the whole image at once, which is faster than by rows; the last column is dropped.
    packed = grey.ravel() * np.uint8(levels)
    packed[:-1] += grey.ravel()[1:]
    packed = packed.reshape(grey.shape)[:, :-1]
    # The axes are a block's top left, top right, bottom left and bottom right.
    blocks = _joint_histogram(packed[:-1], packed[1:], levels**2, levels**2).reshape([levels] * 4)
    no_top_left, no_top_right = blocks.sum(0), blocks.sum(1)
    # The blocks' bottom and right sides miss only the image's first row and column.
    first_row = _joint_histogram(grey[:1, :-1], grey[:1, 1:], levels, levels)
    first_column = _joint_histogram(grey[:-1, :1], grey[1:, :1], levels, levels)
    return [
        no_top_left.sum(0) + first_row,
        np.einsum("ikj->ij", no_top_right),
        np.einsum("ikj->ij", no_top_left) + first_column,
        np.einsum("ijk->ij", no_top_left),
    ]


class _Matrices:
    """Symmetric co-occurrence matrices, and the distributions that several features share."""

    def __init__(self, matrices: np.ndarray) -> None:
        levels = matrices.shape[-1]
        self.joint = matrices.reshape(-1, levels * levels)
        self.single = matrices.reshape(-1, levels, levels).sum(-1)
        self.i, self.j = np.indices((levels, levels)).reshape(2, -1)

    def expected(self, values: np.ndarray) -> np.ndarray:
        return self.joint @ values.astype(float)

    @cached_property
    def sums(self) -> np.ndarray:
        return self._distribution(self.i + self.j)

    @cached_property
    def differences(self) -> np.ndarray:
        return self._distribution(abs(self.i - self.j))

    @cached_property
    def entropy(self) -> np.ndarray:
        return _entropy(self.joint)

    @cached_property
    def information(self) -> np.ndarray:
        """Mutual information of a pixel and its neighbour."""
        return np.maximum(2 * _entropy(self.single) - self.entropy, 0)

    def _distribution(self, values: np.ndarray) -> np.ndarray:
        return self.joint @ np.eye(values.max() + 1)[values]


def _entropy(shares: np.ndarray) -> np.ndarray:
    return -(shares * np.log(shares, where=shares > 0, out=np.zeros_like(shares))).sum(-1)


def _central_moment(shares: np.ndarray, order: int) -> np.ndarray:
    values = np.arange(shares.shape[-1], dtype=float)
    return (shares * (values - (shares @ values)[:, None]) ** order).sum(-1)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, where=bottom > 1e-12, out=np.zeros_like(top))


_FORMULAS: dict[str, Callable[[_Matrices], np.ndarray]] = {
    "autocorrelation": lambda m: m.expected(m.i * m.j),
    "contrast": lambda m: m.expected((m.i - m.j) ** 2),
    # Contrast is 2 · variance · (1 - correlation). A flat image gets 1, as in scikit-image.
    "correlation": lambda m: (
        1 - _ratio(m.expected((m.i - m.j) ** 2), 2 * _central_moment(m.single, 2))
    ),
    "cluster prominence": lambda m: _central_moment(m.sums, 4),
    "cluster shade": lambda m: _central_moment(m.sums, 3),
    "dissimilarity": lambda m: m.expected(abs(m.i - m.j)),
    "energy": lambda m: np.sqrt(np.einsum("nk,nk->n", m.joint, m.joint)),
    "entropy": lambda m: m.entropy,
    "homogeneity": lambda m: m.expected(1 / (1 + (m.i - m.j) ** 2)),
    "maximum probability": lambda m: m.joint.max(-1),
    "variance": lambda m: _central_moment(m.single, 2),
    "sum average": lambda m: m.expected(m.i + m.j),
    "sum variance": lambda m: _central_moment(m.sums, 2),
    "sum entropy": lambda m: _entropy(m.sums),
    "difference variance": lambda m: _central_moment(m.differences, 2),
    "difference entropy": lambda m: _entropy(m.differences),
    "information correlation 1": lambda m: _ratio(-m.information, _entropy(m.single)),
    "information correlation 2": lambda m: np.sqrt(-np.expm1(-2 * m.information)),
}
HARALICK_NAMES = tuple(_FORMULAS)


def haralick(matrices: np.ndarray, names: Sequence[str] = HARALICK_NAMES) -> np.ndarray:
    """Symmetric matrices (..., level, level) → (..., name). Levels count from 0; logs are ln."""
    shared = _Matrices(matrices)
    features = np.stack([_FORMULAS[name](shared) for name in names], -1)
    return features.reshape(*matrices.shape[:-2], len(names))


def fractal_dimension(images: np.ndarray) -> np.ndarray:
    """(..., height, width) uint8 → (...), by differential box counting: 2 if flat, up to 3."""
    _require_side(images, 4)
    side = min(images.shape[-2:])
    sizes = 2 ** np.arange(1, max(3, side.bit_length() - 1))
    low, high, boxes = images, images, []
    for size in sizes:
        low, high = _halved(low, np.minimum), _halved(high, np.maximum)
        box_height = np.float32(256 * size / side)
        column = np.floor(high / box_height) - np.floor(low / box_height) + 1
        boxes.append(column.mean((-2, -1), dtype=float) * (side / size) ** 2)
    scales = np.log(sizes).mean() - np.log(sizes)
    return np.log(np.stack(boxes, -1)) @ scales / (scales @ scales)


def _halved(images: np.ndarray, pick: np.ufunc) -> np.ndarray:
    rows = pick(images[..., :-1:2, :], images[..., 1::2, :])
    return pick(rows[..., :-1:2], rows[..., 1::2])


def _require_side(images: np.ndarray, least: int) -> None:
    if min(images.shape[-2:]) < least:
        raise SeizureNetError(
            f"An image of {images.shape[-2]} × {images.shape[-1]} is too small to have a texture. "
            f"Resize it to at least {least} × {least}."
        )
