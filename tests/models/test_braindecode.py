import sys

import numpy as np
import pytest
import torch

from seizurenet import SeizureNetError, load, parts
from seizurenet.models import WindowNet
from tests.commands import metrics, predictions, seizurenet

KNOWN = {"num_classes": 3, "channel_names": ["C3", "C4"], "signal_samples": 256}
KNOWN |= {"sampling_rate": 128}


@pytest.fixture
def theirs():
    return pytest.importorskip("braindecode.models", reason="the braindecode extra is missing")


@pytest.mark.parametrize("name", ["EEGNet", "ShallowFBCSPNet", "EEGConformer"])
def test_it_is_braindecodes_own_model_on_scaled_windows(theirs, name):
    network = parts.build(f"braindecode/{name}", **KNOWN)
    signal = 50 * torch.randn(16, 2, 256)
    signal -= signal.mean(-1, keepdim=True)
    network(signal)  # It learns the scale.
    own = getattr(theirs, name)(n_chans=2, n_outputs=3, n_times=256).eval()
    own.load_state_dict(network.model.state_dict())
    expected = own(signal / signal.std())
    torch.testing.assert_close(network.eval()(signal + 900), expected, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("name", ["EEGNet", "ShallowFBCSPNet", "EEGConformer", "Deep4Net"])
def test_one_channel_is_enough(theirs, name):
    known = KNOWN | {"channel_names": ["ch1"], "signal_samples": 1458}
    assert parts.build(f"braindecode/{name}", **known)(torch.randn(2, 1, 1458)).shape == (2, 3)


def test_a_run_learns_and_its_checkpoint_needs_no_trust(theirs, clips, tmp_path):
    network = ("--model.network", "braindecode/EEGNet", "--model.network.kernel_length", 32)
    brief = ("--trainer.max_epochs", 4, "--data.loading.windows_per_epoch", 256)
    words = ("--data.root", clips, "--out", tmp_path, "--baselines", "null")
    seizurenet("run", "classify", *words, *network, *brief)
    assert metrics(tmp_path)["window"]["auc"] > 0.95
    assert metrics(tmp_path)["model"] == "EEGNet"
    table = predictions(tmp_path)
    name = table["recording"][0]
    again = load(tmp_path).predict(clips / f"{name}.edf")["p_seizure"]
    np.testing.assert_allclose(again, table.query("recording == @name")["p_seizure"], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("EEGNett", {}, "Did you mean EEGNet"),
        ("EEGNet", {"activation": "torch.nn.ReLU"}, "activation must be a number"),
        ("EEGNet", {"hub_config": {"activation": "mine.Layer"}}, "could run code"),
        ("EEGNet", {"filters": 3}, "filters"),
        ("ShallowFBCSPNet", {"signal_samples": 16}, "16 samples"),
    ],
)
def test_what_cannot_be_built_is_refused(theirs, name, arguments, words):
    with pytest.raises(SeizureNetError, match=words):
        parts.build({"class_path": f"braindecode/{name}", "init_args": arguments}, **KNOWN)


def test_a_foundation_models_weights_come_from_its_folder_and_are_never_left_random(
    theirs, tmp_path
):
    saved = theirs.CBraMod(n_outputs=5, n_chans=6, n_times=400, sfreq=200, n_layer=1)
    saved.save_pretrained(tmp_path)
    known = KNOWN | {"sampling_rate": 200, "signal_samples": 200}
    part = {"class_path": "braindecode/CBraMod", "init_args": {"weights": str(tmp_path)}}
    whole = parts.build(part, **known)
    shape = {"signal_samples": 200, "sampling_rate": 200}
    by_channel = WindowNet(3, (8, 8), encoder=f"local-dir:{tmp_path}", **shape)
    for model in (whole.model, by_channel.encoder.body.model):
        for key, value in saved.state_dict().items():
            assert key.startswith("final_layer") or torch.equal(model.state_dict()[key], value)
    with pytest.raises(SeizureNetError, match="sampling_rate 200"):
        parts.build(part, **KNOWN)
    (tmp_path / "model.safetensors").unlink()
    torch.save(dict(list(saved.state_dict().items())[1:]), tmp_path / "pytorch_model.bin")
    with pytest.raises(SeizureNetError, match="lacks the layer"):
        parts.build(part, **known)
    (tmp_path / "config.json").unlink()
    for network in (whole, by_channel):
        stored = parts.describe(network)
        stored["init_args"] |= network.stored_arguments
        parts.build(parts.without_downloads(stored)).load_state_dict(network.state_dict())


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "braindecode.models", None)
    with pytest.raises(SeizureNetError, match=r"seizurenet\[braindecode\]"):
        parts.build("braindecode/EEGNet", **KNOWN)
