import numpy as np
import pytest
from scipy import ndimage, stats
from skimage.feature import graycomatrix, graycoprops

from seizurenet.errors import SeizureNetError
from seizurenet.features.haralick import HARALICK_NAMES, cooccurrence, fractal_dimension, haralick


def reference_matrices(image, levels):
    binned = (image.astype(int) * levels // 256).astype(np.uint8)
    return graycomatrix(binned, [1], np.arange(4) * np.pi / 4, levels, symmetric=True, normed=True)


@pytest.fixture
def images():
    noise = np.random.default_rng(0).integers(0, 256, (2, 23, 31), dtype=np.uint8)
    return np.stack([noise[0], ndimage.uniform_filter(noise[1], (2, 5)), noise[0] * 0 + 90])


@pytest.mark.parametrize("levels", [2, 8, 11, 16, 17, 32, 256])
def test_matrices_and_features_match_scikit_image(images, levels):
    names = [
        "contrast",
        "dissimilarity",
        "homogeneity",
        "energy",
        "correlation",
        "variance",
        "entropy",
    ]
    matrices = cooccurrence(images, levels)
    for image, ours, features in zip(images, matrices, haralick(matrices, names), strict=True):
        theirs = reference_matrices(image, levels)
        np.testing.assert_allclose(ours, theirs[:, :, 0].transpose(2, 0, 1))
        expected = np.stack([graycoprops(theirs, name)[0] for name in names], -1)
        np.testing.assert_allclose(features, expected, atol=1e-9)


def test_the_other_features_match_sums_over_pixel_pairs(images):
    grey = images[1].astype(int) // 16
    left, right = grey[:, :-1].ravel(), grey[:, 1:].ravel()
    i, j = np.r_[left, right], np.r_[right, left]

    def entropy(values):
        return stats.entropy(np.bincount(values))

    joint, apart = entropy(16 * i + j), entropy(i) + entropy(j)
    expected = {
        "autocorrelation": np.mean(i * j),
        "cluster prominence": stats.moment(i + j, 4),
        "cluster shade": stats.moment(i + j, 3),
        "maximum probability": np.bincount(16 * i + j).max() / len(i),
        "sum average": np.mean(i + j),
        "sum variance": np.var(i + j),
        "sum entropy": entropy(i + j),
        "difference variance": np.var(abs(i - j)),
        "difference entropy": entropy(abs(i - j)),
        "information correlation 1": (joint - apart) / entropy(i),
        "information correlation 2": np.sqrt(1 - np.exp(-2 * (apart - joint))),
    }
    actual = haralick(cooccurrence(images[1], 16)[0], list(expected))
    np.testing.assert_allclose(actual, list(expected.values()))


def test_a_flat_image_has_finite_features(images):
    features = haralick(cooccurrence(images[2], 16))
    assert features.shape == (4, len(HARALICK_NAMES))
    assert np.isfinite(features).all()


def test_a_plane_has_dimension_two_and_a_checkerboard_three():
    rows, columns = np.indices((64, 64))
    images = np.stack([rows * 0, rows * 4, (rows + columns) % 2 * 255]).astype(np.uint8)
    np.testing.assert_allclose(fractal_dimension(images), [2, 2, 3])


def test_bad_levels_and_slivers_are_refused(images):
    with pytest.raises(SeizureNetError, match="levels"):
        cooccurrence(images, 300)
    with pytest.raises(SeizureNetError, match="too small"):
        fractal_dimension(images[:, :3])
