import numpy as np
import pytest
import torch
from scipy import signal as scipy_signal

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.transforms import STransform, SynchroExtracting, WignerVille

RATE = 256.0
TIMES = np.arange(1024) / RATE
every_map = pytest.mark.parametrize("kind", [STransform, WignerVille, SynchroExtracting])


def image_of(transform, samples):
    return transform(torch.tensor(samples).float()[None, None])[0, 0].numpy()


@every_map
def test_a_chirps_ridge_follows_its_frequency(kind):
    transform = kind(RATE, size=(64, 128))
    image = image_of(transform, scipy_signal.chirp(TIMES, 20, 4, 80))
    expected = 20 + 15 * TIMES.reshape(128, -1).mean(1)
    ridge = transform.frequencies.numpy()[image.argmax(0)]
    assert np.abs(ridge - expected)[8:-8].max() <= 2  # one row


@every_map
def test_a_sine_gives_its_squared_amplitude(kind):
    transform = kind(RATE, size=(64, 16))
    image = image_of(transform, 30 * np.sin(2 * np.pi * 40 * TIMES) + 500)
    np.testing.assert_allclose(image[transform.frequencies.numpy() == 40, 2:-2], 900, rtol=0.01)


def test_the_s_transform_is_its_defining_integral():
    samples = np.random.default_rng(0).normal(size=256)
    samples -= samples.mean()
    image = image_of(STransform(RATE, size=(16, 256)), samples)
    times = TIMES[:256]
    for row, hz in [(0, 8), (2, 24), (5, 48)]:
        windows = hz / np.sqrt(2 * np.pi) * np.exp(-0.5 * ((times[:, None] - times) * hz) ** 2)
        voice = windows @ (samples * np.exp(-2j * np.pi * hz * times)) / RATE
        np.testing.assert_allclose(image[row], np.abs(2 * voice) ** 2, atol=1e-4)


def test_wigner_ville_has_its_cross_term_midway_between_two_sines():
    samples = np.cos(2 * np.pi * 20 * TIMES) + np.cos(2 * np.pi * 60 * TIMES)
    midway = image_of(WignerVille(RATE, size=(64, 1024)), samples)[20]
    expected = np.abs(2 * np.cos(2 * np.pi * 40 * TIMES))
    np.testing.assert_allclose(midway[200:-200], expected[200:-200], atol=0.02)


def test_synchro_extracting_keeps_one_row_of_a_sine():
    image = image_of(SynchroExtracting(RATE, (64, 16)), np.sin(2 * np.pi * 40.5 * TIMES))[:, 2:-2]
    assert np.delete(image, 20, axis=0).max() < 1e-6 * image[20].min()


@every_map
@pytest.mark.parametrize("length", [1, 7, 300])
def test_flat_tiny_and_huge_windows_stay_finite(kind, length):
    noise = torch.randn(2, length, generator=torch.Generator().manual_seed(0))
    batch = torch.stack([noise * 0 + 0.1, noise * 1e-30, noise * 1e30])
    with torch.autocast("cpu", torch.bfloat16):
        image = kind(RATE, size=(9, 12))(batch)
    assert (image.shape, image.dtype) == ((3, 2, 9, 12), torch.float32)
    assert image.isfinite().all() and image.min() >= 0
    assert not image[0].any()


@every_map
def test_nothing_is_left_on_the_cpu_or_read_back(kind):
    transform = kind(RATE, size=8)
    assert transform(torch.empty(2, 3, 64, device="meta")).shape == (2, 3, 8, 8)


@every_map
def test_it_is_rebuilt_from_its_description(kind):
    assert parts.build(parts.describe(kind(RATE, size=(5, 6)))).size == (5, 6)


@every_map
def test_bad_arguments_are_refused(kind):
    with pytest.raises(SeizureNetError, match="sampling_rate"):
        kind(0)
    with pytest.raises(SeizureNetError, match="size"):
        kind(RATE, size=(0, 4))
