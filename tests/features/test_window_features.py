import cv2
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import pairwise_distances_argmin

from seizurenet.errors import SeizureNetError
from seizurenet.features import visual_words
from seizurenet.features.bands import BandPowers
from seizurenet.features.patterns import Cooccurrence, DescriptorPatterns
from seizurenet.features.textures import PAPER_TEXTURES, TexturePool
from seizurenet.features.visual_words import VisualWords

RATE = 128.0
ALL = [
    BandPowers(RATE),
    Cooccurrence(RATE),
    DescriptorPatterns(RATE),
    TexturePool(RATE),
    VisualWords(RATE, "sift", words=5),
]


def noise(*shape):
    return np.random.default_rng(0).normal(0, 20, shape).astype(np.float32)


def test_a_sines_power_is_half_its_squared_amplitude_and_in_its_band():
    sine = 20 * np.sin(2 * np.pi * 10 * np.arange(1024) / RATE)
    features = BandPowers(RATE, edges=(1, 8, 13, 100)).fit_transform(sine[None, None])[0]
    assert features[1] == pytest.approx(10 * np.log10(200), abs=0.01)
    np.testing.assert_allclose(features[3:], [0, 1, 0], atol=1e-6)


@pytest.mark.parametrize("features", ALL, ids=lambda step: type(step).__name__)
@pytest.mark.parametrize("shape", [(3, 20), (1, 777)])
def test_any_window_shape_works_and_a_window_depends_on_itself_alone(features, shape):
    windows = noise(3, *shape)
    windows[0] = 7
    features = clone(features)
    table = features.fit_transform(windows)
    assert table.ndim == 2 and len(table) == 3 and np.isfinite(table).all()
    np.testing.assert_allclose(features.transform(windows[2:]), table[2:], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        (noise(2, 64), "window, channel, time"),
        (noise(2, 2, 64), "fitted on"),
        (noise(2, 1, 64) * np.nan, "NaN"),
    ],
)
def test_bad_windows_are_refused(windows, message):
    with pytest.raises(SeizureNetError, match=message):
        BandPowers(RATE).fit(noise(2, 1, 64)).transform(windows)


def test_the_default_grey_image_is_the_gasf():
    windows = noise(2, 1, 256)
    grey = next(TexturePool(RATE).fit(windows).images(windows))[:, 0]
    angles = np.arccos(
        2 * (windows - windows.min(-1, keepdims=True)) / np.ptp(windows, -1)[:, None] - 1
    )
    expected = (np.cos(angles + angles.swapaxes(1, 2)) + 1) * 127.5
    np.testing.assert_allclose(grey, expected, atol=0.6)


def test_a_fitted_image_step_learns_from_the_training_windows_only():
    image = ["STFT", "LogScale", {"class_path": "Standardize", "init_args": {"per_row": True}}]
    hum = noise(4, 1, 512) + 500 * np.sin(2 * np.pi * 32 * np.arange(512) / RATE)
    quiet = next(Cooccurrence(RATE, image).fit(hum).images(noise(1, 1, 512)))[0, 0]
    assert abs(quiet.mean(1).argmin() - 32) <= 1


def test_steps_that_make_no_image_are_refused():
    with pytest.raises(SeizureNetError, match="Begin it with"):
        Cooccurrence(RATE, ["LogScale"]).fit_transform(noise(2, 1, 64))


def test_the_preset_is_ten_columns_of_the_pool():
    windows = noise(2, 2, 128)
    pool = TexturePool(RATE)
    names = list(pool.get_feature_names_out())
    assert len(names) == 5 * 19
    expected = pool.fit_transform(windows)[:, [names.index(name) for name in PAPER_TEXTURES]]
    preset = TexturePool(RATE, keep=PAPER_TEXTURES).fit_transform(windows)
    np.testing.assert_array_equal(preset, expected)


def test_orb_words_are_counted_over_the_first_128_bits():
    windows = noise(3, 1, 256).cumsum(-1)
    words = VisualWords(RATE, "orb", words=6).fit(windows)
    found = cv2.ORB.create().detectAndCompute(next(words.images(windows))[0, 0], None)[1]
    nearest = pairwise_distances_argmin(np.unpackbits(found[:, :16], axis=1), words.vocabulary_)
    np.testing.assert_array_equal(words.transform(windows)[0], np.bincount(nearest, minlength=6))
    assert not words.transform(windows * 0).any()


def test_windows_outside_the_vocabularys_sample_keep_their_place(monkeypatch):
    monkeypatch.setattr(visual_words, "_IMAGES_FOR_VOCABULARY", 2)
    windows, words = noise(5, 1, 256).cumsum(-1), VisualWords(RATE, "orb", words=6)
    np.testing.assert_array_equal(words.fit_transform(windows), words.transform(windows))


def test_training_images_without_any_keypoint_are_refused():
    with pytest.raises(SeizureNetError, match="no keypoint"):
        VisualWords(RATE, "orb").fit(np.zeros((2, 1, 64)))
