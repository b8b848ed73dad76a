"""Images of long crops, for networks that predict each second."""

import numpy as np
import pytest
import scipy.signal
import torch

from seizurenet import SeizureNetError
from seizurenet.transforms import CWT, GASF, Frames
from seizurenet.transforms.pipeline import build_pipeline, by_second, has_time_axis

RATE = 128


def pipeline(*steps):
    return build_pipeline(by_second(steps, RATE), RATE)


def test_the_stft_is_scipys_with_two_frames_centred_in_each_second():
    signal = torch.randn(1, 1, 7 * RATE)
    padded = np.pad(signal[0, 0].numpy(), RATE // 4)
    expected = scipy.signal.stft(padded, RATE, nperseg=RATE, boundary=None)[2]
    image = pipeline("STFT")(signal)[0, 0]
    assert image.shape == (41, 14)
    np.testing.assert_allclose(image, abs(expected[:41]) ** 2, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("row", [0, 17, 39])
def test_the_cwt_gives_a_sines_square_in_its_row_and_its_time(row):
    (cwt,) = pipeline("CWT")
    times = torch.arange(60 * RATE) / RATE
    burst = 7 * torch.sin(2 * torch.pi * cwt.frequencies[row] * times) * ((times - 30).abs() < 10)
    power = cwt(burst[None, None])[0, 0, row]
    assert power[50:70].numpy() == pytest.approx(49, rel=0.01)
    assert (power @ (torch.arange(120) + 0.5) / power.sum() / 2).item() == pytest.approx(
        30, abs=0.05
    )
    whole = CWT(RATE, (40, 120), min_hz=1, max_hz=40)(burst[None, None])[0, 0, row]
    np.testing.assert_allclose(power, whole, atol=1)


def test_an_image_without_a_time_axis_is_made_of_each_second():
    signal, steps = torch.randn(2, 3, 5 * RATE), by_second(["GASF"], RATE)
    assert not has_time_axis(steps)
    assert by_second(steps, RATE) == steps
    fourth = GASF(32)(signal[1:, :, 3 * RATE : 4 * RATE])
    torch.testing.assert_close(pipeline("GASF")(signal)[[5 + 3]], fourth)
    assert torch.equal(Frames(RATE, 3)(signal)[5 + 3], signal[1, :, 2 * RATE :])


class Envelope(torch.nn.Module):
    def forward(self, signal):
        return signal.unflatten(-1, (-1, RATE // 2)).abs().mT


def test_a_users_transform_keeps_the_whole_crop_if_its_columns_follow_the_seconds():
    assert pipeline(Envelope())(torch.ones(2, 3, 5 * RATE)).shape == (2, 3, 64, 10)
    assert pipeline("STransform")(torch.ones(2, 3, 5 * RATE)).shape == (10, 3, 32, 16)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (["STFT", {"class_path": "Resize", "init_args": {"size": 8}}], "Leave out Resize"),
        ([{"class_path": "STFT", "init_args": {"hop_length": 50}}], "whole number of columns"),
        ([{"class_path": "CWT", "init_args": {"size": [8, 3]}}], "whole number of columns"),
    ],
)
def test_columns_that_do_not_follow_the_seconds_are_refused(steps, words):
    with pytest.raises(SeizureNetError, match=words):
        by_second(steps, RATE)
