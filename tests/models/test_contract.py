"""What every network must do, and the sizes that the papers give."""

import inspect
import io
import re

import pytest
import torch
from torch.nn import functional

from seizurenet import SeizureNetError, models, parts
from seizurenet.models.base import contract_of

KNOWN = {"in_channels": 2, "signal_channels": 2, "image_size": [48, 48], "num_classes": 3}
OWN_ARGUMENTS = {"Backbone": {"name": "resnet10t", "pretrained": False, "input_size": 48}}
OWN_ARGUMENTS["ContextNet"] = {"image_size": [48, 2], "sampling_rate": 64}


def logits(network, image, signal):
    """A network that predicts each second gets two, and its first prediction counts."""
    outputs = contract_of(network).call(network, image, signal)
    return outputs[:, 0] if "second" in contract_of(network).gives else outputs


def count(module):
    return sum(parameter.numel() for parameter in module.parameters())


@pytest.mark.parametrize(
    "name",
    # test_braindecode.py has the one that takes no image.
    [name for name in models.__all__ if name != "Braindecode"],
)
def test_contract(name):
    torch.manual_seed(0)
    network = parts.build({"class_path": name, "init_args": OWN_ARGUMENTS.get(name)}, **KNOWN)
    assert vars(type(network))["takes"] == tuple(inspect.signature(network.forward).parameters)
    labels = torch.arange(6) % 3
    rows = torch.arange(48)[:, None] // 16 == labels[:, None, None, None]
    image, signal = (rows + torch.rand(6, 2, 48, 48)) / 2, 30 * torch.randn(6, 2, 128)
    if name == "ContextNet":
        image = image[..., :4]
    if name == "AutoencoderLSTM":
        with torch.no_grad():
            network.fit_projection(*network.encode(image, signal))

    first = logits(network, image, signal)
    assert first.shape == (6, 3)
    functional.cross_entropy(first, labels).backward()
    for key, parameter in network.named_parameters():
        assert key.startswith("decoder") or parameter.grad.isfinite().all(), key

    optimizer = torch.optim.Adam(network.parameters(), 1e-3, fused=True)
    for _ in range(60):
        optimizer.zero_grad()
        functional.cross_entropy(logits(network, image, signal), labels).backward()
        optimizer.step()
    trained = logits(network.eval(), image, signal)
    assert trained.argmax(1).tolist() == labels.tolist()
    torch.testing.assert_close(
        logits(network, image[:1], signal[:1]), trained[:1], atol=1e-4, rtol=0
    )
    assert logits(network, 0 * image, 0 * signal).isfinite().all()

    file = io.BytesIO()
    torch.save({"part": parts.describe(network), "state": network.state_dict()}, file)
    stored = torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    again = parts.build(stored["part"]).eval()
    again.load_state_dict(stored["state"])
    assert torch.equal(logits(again, image, signal), trained)


def test_the_autoencoder_has_the_papers_size():
    network, image = models.AutoencoderLSTM(), torch.rand(1, 1, 256, 256)
    assert (count(network.encoder), count(network.decoder)) == (391_167, 390_913)
    assert network.encoder(image).shape == (1, 255, 8, 8)
    assert network.reconstruct(image).shape == image.shape
    assert (network.lstm.input_size, network.lstm.hidden_size) == (144, 128)


def test_the_projection_is_scikit_learns_pca():
    from sklearn.decomposition import PCA

    network = models.AutoencoderLSTM(image_size=(32, 32), components=5)
    codes = torch.randn(40, 255) * torch.linspace(3, 0.1, 255) ** 3
    network.fit_projection(codes, torch.randn(40, 16))
    expected = torch.tensor(PCA(5, svd_solver="full").fit(codes.numpy()).components_)
    torch.testing.assert_close((expected @ network.axes).abs(), torch.eye(5), atol=1e-3, rtol=0)


def test_the_lstm_can_read_consecutive_windows():
    network = models.AutoencoderLSTM(image_size=(32, 96), steps=3)
    image, signal = torch.rand(2, 1, 32, 96), torch.randn(2, 1, 300)
    values = network.values(*network.encode(image, signal))
    assert values.shape == (2, 3, 144)
    single = models.AutoencoderLSTM(image_size=(32, 32))
    last = single.values(*single.encode(image[..., 64:], signal[..., 200:]))
    torch.testing.assert_close(values[:, 2, 128:], last[:, 0, 128:])


def test_the_gasf_cnn_has_the_papers_size():
    with torch.device("meta"):
        network, maps = models.GasfCNN(), torch.empty(1, 3, 224, 224)
    assert count(network) == 48_359_042
    shapes = [(maps := layer(maps)).shape[1:] for layer in network.features]
    assert shapes[::2] + shapes[-1:] == [
        (32, 222, 222), (64, 110, 110), (64, 54, 54), (64, 54, 54), (64, 27, 27),
    ]  # fmt: skip
    assert network.dense[0].in_features == 46_656


def test_the_stage_cnn_has_the_papers_size():
    network = models.StageCNN()
    assert count(network) == 634_240
    assert network.features(torch.rand(1, 3, 124, 124)).shape == (1, 32, 6, 6)


def test_channel_pool_ignores_order_and_flat_channels():
    network = models.ChannelPool(2, (16, 16)).eval()
    image, signal = torch.randn(4, 3, 16, 16), torch.randn(4, 3, 64)
    torch.testing.assert_close(network(image.flip(1), signal.flip(1)), network(image, signal))
    signal[:, 2] = 5
    torch.testing.assert_close(network(image, signal), network(image[:, :2], signal[:, :2]))
    assert network(image, 0 * signal).softmax(1)[:, 1].max() < 1e-3


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("Ensemble", {"image_size": 64}, "image_size cannot be 64. Give Sequence[int]. Write"),
        ("CompactCNN", {"width": "wide"}, "width cannot be 'wide'. Give int."),
        ("CompactCNN", {"dropout": [0.1, 0.2]}, "dropout cannot be [0.1, 0.2]. Give float."),
        ("CWT", {"min_hz": "low"}, "min_hz cannot be 'low'. Give float."),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(name, arguments, message):
    with pytest.raises(SeizureNetError, match=re.escape(message)):
        parts.build({"class_path": name, "init_args": arguments}, **KNOWN | {"sampling_rate": 256})


def test_plain_modules_get_what_they_name_or_declare():
    class Named(models.CompactCNN):
        def forward(self, image, signal):
            return image - signal

    class Declared(torch.nn.Identity):
        takes = ("signal",)

    image, signal = torch.tensor(5), torch.tensor(2)
    networks = (torch.nn.Identity(), Named(1, 2, (8, 8)), Declared())
    assert [logits(network, image, signal) for network in networks] == [5, 3, 2]
