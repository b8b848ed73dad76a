import pytest
import torch

from seizurenet.data.sampling.seconds import SecondSampler
from seizurenet.models import ContextNet, WindowNet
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


def test_each_kind_of_seizure_has_a_logit_and_background_has_zero():
    network, signal = ContextNet((40, 2), num_classes=4), 30 * torch.randn(2, 3, 5 * RATE)
    logits = network(RhythmSpectrogram(RATE)(signal), signal)
    assert logits.shape == (2, 5, 4)
    assert not logits[..., 0].any()


@pytest.mark.parametrize("encoder", ["small", "timm/test_resnet"])
def test_an_encoder_has_one_state_under_both_heads_and_all_above_it_is_head(encoder):
    chosen = {"encoder": encoder, "pretrained": False}
    by_second = ContextNet((40, 2), **chosen)
    by_window = WindowNet(3, (32, 33), **chosen | by_second.stored_arguments)
    by_window.encoder.load_state_dict(by_second.encoder.state_dict())
    for network in (by_second, by_window):
        assert {*network.head.parameters()} == {*network.parameters()} - {
            *network.encoder.parameters()
        }


class LoudestColumn(torch.nn.Module):
    def forward(self, image):
        return image.amax(2)


def test_tiles_keep_each_seconds_features_in_its_place():
    network = ContextNet((3, 2), encoder=LoudestColumn(), tile_s=4)
    seconds = torch.arange(2 * 3 * 7.0).view(2, 3, 1, 7)
    image = seconds.repeat_interleave(2, -1).expand(-1, -1, 3, -1)
    features = network._by_second(image, torch.zeros(2, 3, 7 * RATE))
    assert torch.equal(features, seconds.view(6, 7, 1))
    maps = torch.arange(6.0).view(6, 1, 1)  # Two tiles of each of three channels.
    assert network.over_image(maps, image[:1])[1, 0].tolist() == [2] * 8 + [3] * 6
