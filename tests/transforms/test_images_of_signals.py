import numpy as np
import pytest
import scipy.signal
import torch
from matplotlib import colormaps
from pyts.image import GramianAngularField
from torch import nn

from seizurenet import SeizureNetError
from seizurenet import transforms as t
from seizurenet.transforms.pipeline import build_pipeline, fit_pipeline

RATE = 173.61


def noise(*shape):
    return 50 * torch.randn(*shape, generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize(("field", "method"), [(t.GASF, "summation"), (t.GADF, "difference")])
@pytest.mark.parametrize(("size", "scale_to"), [(None, (-1, 1)), (None, (0, 1)), (32, (-1, 1))])
def test_gramian_fields_match_pyts(field, method, size, scale_to):
    signal = noise(3, 2, 100)
    peer = GramianAngularField(size or 1.0, sample_range=scale_to, method=method)
    expected = peer.transform(signal.flatten(0, 1).double().numpy())
    image = field(size, scale_to)(signal)
    np.testing.assert_allclose(image.flatten(0, 1), expected, atol=2e-5)
    assert image.abs().max() <= 1


def test_a_flat_window_scales_to_zeros():
    for field in (t.GASF(), t.GASF(7)):
        torch.testing.assert_close(field(torch.full((1, 1, 30), 3.3)).unique(), -torch.ones(1))


def morlet_power(signal, hz, cycles=6.0):
    sigma = cycles / (2 * np.pi * hz) * RATE
    lags = np.arange(-int(6 * sigma) - 1, int(6 * sigma) + 2)
    wavelet = np.exp(-0.5 * (lags / sigma) ** 2 + 2j * np.pi * hz * lags / RATE)
    wavelet *= 2 / (sigma * np.sqrt(2 * np.pi))
    full = np.convolve(signal - signal.mean(), wavelet)
    return np.abs(full[lags[-1] : lags[-1] + len(signal)]) ** 2


@pytest.mark.parametrize("length", [300, 347])
def test_cwt_at_full_width_is_a_direct_convolution(length):
    signal = noise(1, 1, length) + 20
    cwt = t.CWT(RATE, (12, length))
    for row, hz in zip(cwt(signal)[0, 0], cwt.frequencies.tolist(), strict=True):
        expected = morlet_power(signal.flatten().double().numpy(), hz)
        np.testing.assert_allclose(row, expected, atol=2e-3 * expected.max())


@pytest.mark.parametrize("cycles", [3.0, 6.0])
def test_a_narrow_cwt_is_the_pooled_direct_convolution(cycles):
    signal = noise(1, 1, 1024)
    cwt = t.CWT(RATE, (16, 128), max_hz=50, cycles=cycles)
    for row, hz in zip(cwt(signal)[0, 0], cwt.frequencies.tolist(), strict=True):
        power = morlet_power(signal.flatten().double().numpy(), hz, cycles)
        expected = power.reshape(128, 8).mean(1)
        np.testing.assert_allclose(row, expected, atol=0.05 * expected.max())


def test_cwt_shows_a_one_sample_spike_wherever_it_falls():
    spikes = torch.eye(1458)[700:760, None]
    top = t.CWT(RATE, (32, 64))(spikes)[:, 0, -1]
    energy = top.sum(-1)
    assert energy.min() > 0.95 * energy.max()
    columns = (torch.arange(700, 760) + 0.5) * 64 / 1458
    assert (top.argmax(-1) + 0.5 - columns).abs().max() <= 0.55


def test_cwt_does_not_wrap_around():
    signal = torch.zeros(1, 1, 1458)
    signal[..., -2:] = torch.tensor([1000.0, -1000.0])
    image = t.CWT(RATE)(signal)[0, 0]
    assert (image[:, 0] < 1e-4 * image[:, -1]).all()


def test_cwt_gives_a_sine_its_squared_amplitude_in_its_row():
    cwt = t.CWT(RATE, (64, 64))
    sine = 7 * torch.sin(2 * torch.pi * cwt.frequencies[40] * torch.arange(1458) / RATE)
    middle = cwt(sine[None, None])[0, 0, :, 32]
    assert middle.argmax() == 40
    assert middle.max() == pytest.approx(49, rel=1e-3)


@pytest.mark.parametrize(("n_fft", "hop"), [(256, 32), (101, 25)])
def test_stft_matches_scipy(n_fft, hop):
    signal = noise(40, 3, 1000 + 24 * (hop == 32))
    hz, _, expected = scipy.signal.stft(
        signal.numpy(), 256, nperseg=n_fft, noverlap=n_fft - hop, boundary="even", padded=False
    )
    stft = t.STFT(256, n_fft, hop)
    np.testing.assert_allclose(stft(signal), np.abs(expected) ** 2, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(stft.frequencies, hz, rtol=1e-6)
    assert t.STFT(256, 256, max_hz=40)(signal).shape[2] == 41


def test_log_scale_gives_decibels():
    torch.testing.assert_close(t.LogScale()(torch.tensor([0.0, 100])), torch.tensor([-60.0, 20]))


def test_pseudocolour_matches_matplotlib():
    image = torch.rand(2, 2, 5, 6)
    coloured = t.Pseudocolour("jet", (0, 1))(image)
    expected = colormaps["jet"](image[1, 1].numpy())[..., :3]
    np.testing.assert_allclose(coloured[1, 3:].permute(1, 2, 0), expected, atol=1e-6)


def test_standardize_keeps_amplitude_and_survives_its_state_dict():
    steps = ["STFT", "LogScale", {"class_path": "Standardize", "init_args": {"per_row": True}}]
    fitted, loaded = build_pipeline(steps, 64), build_pipeline(steps, 64)
    signal = noise(20, 1, 256)
    fit_pipeline(fitted, signal)
    loaded.load_state_dict(fitted.state_dict())
    assert loaded(signal).mean((0, 1, 3)).abs().max() < 1e-4
    assert loaded(10 * signal).mean() > 2


def test_raster_draws_flat_channels_in_the_middle_of_their_lanes():
    image = t.Raster((10, 8))(torch.zeros(1, 2, 64))[0, 0]
    assert image.sum(1).tolist() == [0, 0, 8, 0, 0, 0, 0, 8, 0, 0]


def test_a_transform_set_to_another_rate_is_refused():
    with pytest.raises(SeizureNetError, match="256 Hz"):
        build_pipeline([t.CWT(256)], 128)


def every_step():
    return [
        nn.Sequential(t.GASF(), t.Resize(20), t.Pseudocolour(), t.RandomAffine()),
        nn.Sequential(t.RandomGain(), t.RandomSign(), t.RandomNoise(), t.GADF(4)),
        nn.Sequential(t.RandomCrop(5), t.CWT(RATE, (8, 16)), t.LogScale(), t.Standardize()),
        nn.Sequential(t.CWT(RATE, (8, 16))),
        nn.Sequential(t.STFT(RATE), t.RandomMask()),
        nn.Sequential(t.Raster(16), t.RepeatPlanes()),
        nn.Sequential(t.ChannelMatrix(), t.Resize(8)),
    ]


@pytest.mark.parametrize("steps", every_step())
@pytest.mark.parametrize("length", [5, 200])
def test_flat_tiny_and_huge_windows_give_finite_images(steps, length):
    scales = torch.tensor([0, 1e-42, 1e-20, 1, 1e20, 3e38])[:, None, None]
    assert steps(scales * (noise(6, 2, length) / 50).clamp(-1, 1)).isfinite().all()


@pytest.mark.parametrize("steps", every_step())
def test_a_flat_window_leaves_the_others_untouched(steps):
    signal = noise(3, 2, 200)
    signal[1] = 0
    torch.testing.assert_close(steps.eval()(signal)[2:], steps(signal[2:]), atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("steps", every_step())
def test_mixed_precision_changes_nothing(steps):
    signal = noise(2, 2, 200).bfloat16()
    with torch.autocast("cpu", torch.bfloat16):
        mixed = steps.eval()(signal)
    assert torch.equal(mixed, steps(signal.float()))


@pytest.mark.parametrize("steps", every_step())
def test_images_follow_the_batch_to_its_device(steps):
    assert steps.to("meta")(torch.empty(2, 2, 200, device="meta")).device.type == "meta"


def test_signal_augmentations_do_what_they_say():
    torch.manual_seed(0)
    signal = noise(200, 2, 500)
    gain = 20 * (t.RandomGain(3)(signal) / signal).log10()
    assert 2.5 < gain.abs().max() <= 3.001
    assert gain.std((1, 2)).max() < 1e-3
    assert (t.RandomSign()(signal) / signal).unique().tolist() == [-1, 1]
    added = t.RandomNoise(10, 10)(signal) - signal
    assert 10 * (signal.var() / added.var()).log10() == pytest.approx(10, abs=0.1)
    crops = t.RandomCrop(8)(torch.arange(10.0).expand(200, 2, 10))
    assert (crops.diff() == 1).all()
    assert crops[..., 0].unique().tolist() == [0, 1, 2]


def test_image_augmentations_do_what_they_say():
    torch.manual_seed(0)
    masked = t.RandomMask(rows=0.25, columns=0)(torch.ones(100, 1, 20, 10))
    assert (masked == 0).all(-1).sum(-1).max() == 5
    image = torch.rand(50, 1, 21, 21)
    torch.testing.assert_close(t.RandomAffine(0, 0, 0)(image), image, atol=1e-5, rtol=0)
    dot = torch.zeros(50, 1, 21, 21)
    dot[..., 10, 18] = 1
    place = t.RandomAffine(90, 0, 0)(dot).flatten(1).argmax(1)
    radius = torch.hypot(place // 21 - 10.0, place % 21 - 10.0)
    assert (radius - 8).abs().max() < 0.8
    assert len(place.unique()) > 10
