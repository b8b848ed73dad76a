import numpy as np
import pytest

from seizurenet.errors import SeizureNetError
from seizurenet.features.patterns import DescriptorPatterns, pattern_codes

# The tiles give (0, 10, 30), (50, 70, 90), (100, 120, 140) and (160, 230, 240). Their sum is 1240,
# so the mean is 103. The quarters end at 25.75, 51.5, 77.25 and at 137.25, 171.5, 205.75.
IMAGE = np.array(
    [
        [0, 30, 10, 50, 90, 70],
        [10, 10, 10, 70, 70, 70],
        [10, 10, 0, 70, 70, 70],
        [100, 140, 120, 160, 240, 240],
        [120, 120, 120, 240, 240, 240],
        [120, 120, 120, 240, 240, 230],
    ],
    np.uint8,
)


def test_ddp_of_a_small_image():
    assert pattern_codes(IMAGE, "ddp").tolist() == [
        [[0, 1, 2], [2, 3, 4]],
        [[4, 6, 7], [7, 9, 10]],
    ]


def test_rdp_of_a_small_image():
    assert pattern_codes(IMAGE, "rdp").tolist() == [[[1, 2, 2], [2, 2, 2]], [[2, 4, 4], [4, 4, 5]]]


def test_a_border_takes_the_lower_code():
    # The mean is 40, so the quarters end at 10, 20, 30 and at 50, 60, 70.
    row = np.array([[0, 10, 11, 20, 30, 39, 40, 41, 50, 60, 69, 70, 80]], np.uint8)
    assert pattern_codes(row, tile=1)[0, :, 1].tolist() == [0, 1, 2, 2, 3, 4, 5, 6, 6, 7, 8, 8, 10]


def test_means_round_half_up():
    # The tile's mean is 1.5, so V is (0, 2, 3), whose mean of 1.67 is 2 as well.
    assert pattern_codes(np.array([[0, 1], [2, 3]], np.uint8), tile=2).tolist() == [[[0, 5, 10]]]


def test_a_distance_skips_the_pixels_between_tiles():
    spaced = np.insert(np.insert(IMAGE, [3, 6], 255, axis=0), [3, 6], 255, axis=1)
    assert pattern_codes(spaced, distance=2).ravel().tolist() == [
        0,
        1,
        2,
        2,
        3,
        4,
        4,
        6,
        7,
        7,
        9,
        10,
    ]


def test_each_image_of_a_batch_is_coded_against_itself():
    codes = pattern_codes(np.stack([IMAGE * 0 + 255, IMAGE + 15])[None], "rdp")
    assert codes.reshape(2, -1).tolist() == [[3] * 12, [1, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 5]]


def test_a_tile_larger_than_the_image_is_refused():
    with pytest.raises(SeizureNetError, match="do not fit"):
        pattern_codes(IMAGE, tile=7)


def test_the_papers_image_gives_43200_codes_a_channel():
    windows = np.random.default_rng(0).normal(size=(2, 3, 640))
    codes = DescriptorPatterns(64).fit_transform(windows)
    assert (codes.shape, codes.dtype) == ((2, 3 * 43_200), np.uint8)
    shares = DescriptorPatterns(64, histogram=True).fit_transform(windows)
    np.testing.assert_allclose(shares[1, :11], np.bincount(codes[1, :43_200]) / 43_200)
