import numpy as np
import pytest
import scipy.signal
import torch

from seizurenet.transforms import Resample, Spectrogram
from tests.commands import BRIEF, predictions, seizurenet


def tone(hz, rate, seconds=4):
    return torch.sin(2 * torch.pi * hz * torch.arange(round(rate * seconds)) / rate)[None, None]


def test_the_linear_spectrogram_is_scipys():
    signal = torch.randn(2, 3, 512)
    spectrum = scipy.signal.stft(signal.numpy(), nperseg=64, noverlap=48)[2]
    found = Spectrogram(128, 64, 16)(signal) / 32**2
    np.testing.assert_allclose(found, np.abs(spectrum) ** 2, atol=1e-5)


def test_a_tone_lies_in_its_mel_band():
    mel = Spectrogram(173.61, mel_bands=20)
    power = mel(tone(30, 173.61))[0, 0]
    assert len(power) == 20
    assert mel.frequencies[power.mean(1).argmax()] == pytest.approx(30, abs=2.1)


def test_resampling_keeps_a_tone_and_does_not_alias():
    step = Resample(256, 100)
    torch.testing.assert_close(
        step(tone(10, 256))[..., 20:-20], tone(10, 100)[..., 20:-20], atol=0.01, rtol=0
    )
    assert step(tone(90, 256))[..., 20:-20].abs().max() < 0.01


def test_a_recipe_resamples_on_the_device_and_its_model_does_the_same(clips, tmp_path):
    steps = "[{class_path: Resample, init_args: {to_hz: 64}}, Spectrogram, LogScale]"
    words = ("--data.root", clips, "--data.transform", steps, "--baselines", "null")
    seizurenet("run", "classify", *words, "--out", tmp_path, *BRIEF)
    assert torch.load(tmp_path / "model.ckpt")["seizurenet"]["data"]["image_shape"][1] == 33
    row = predictions(tmp_path).iloc[0]
    printed = seizurenet("predict", tmp_path, clips / f"{row['recording']}.edf").table
    assert printed["p_seizure"][0] == pytest.approx(row["p_seizure"], abs=1e-4)
