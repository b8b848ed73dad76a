import pytest
import torch

from seizurenet.data.sampling.seconds import SecondSampler
from seizurenet.models import ContextNet
from seizurenet.transforms import RhythmSpectrogram

RATE = 128


@pytest.fixture(scope="module")
def answer():
    torch.manual_seed(0)
    network, transform = ContextNet((40, 2)).double().eval(), RhythmSpectrogram(RATE)
    return lambda signal: network.with_evidence(transform(signal).double(), signal)


def test_order_and_flat_channels_change_nothing(answer):
    signal = 30 * torch.randn(2, 5, 12 * RATE)
    logits, evidence = answer(signal)
    assert (logits.shape, evidence.shape) == ((2, 12, 2), (2, 5, 12))
    torch.testing.assert_close(answer(signal.flip(1)), (logits, evidence.flip(1)))
    for count in (1, 3):
        partly_flat = signal * (torch.arange(5) < count)[:, None]
        torch.testing.assert_close(answer(partly_flat)[0], answer(signal[:, :count])[0])
    assert answer(0 * signal)[0].softmax(-1)[..., 1].max() < 1e-6
    assert answer(signal[..., :RATE])[0].shape == (2, 1, 2)


def test_a_second_sees_half_a_minute_and_nothing_beyond_the_margin(answer):
    signal = 30 * torch.randn(1, 2, 101 * RATE)
    changed = signal.clone()
    changed[..., 50 * RATE : 51 * RATE] *= 100
    moved = (answer(changed)[0] != answer(signal)[0]).any(-1)[0].nonzero()[:, 0] - 50
    assert 15 <= -moved.min() <= SecondSampler.margin_s
    assert 15 <= moved.max() <= SecondSampler.margin_s
