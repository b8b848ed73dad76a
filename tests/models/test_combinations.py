"""Each kind of image with each kind of encoder and both heads, from training to ONNX.

Exporting takes many seconds, so only a few cases do it unless SEIZURENET_TEST_EXPORTS is "all".
"""

import os

import edfio
import numpy as np
import onnxruntime
import pytest
import torch
from pytorch_lightning import Trainer

import seizurenet
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.inference.grad_cam import grad_cam
from seizurenet.inference.predictor import Predictor
from tests.commands import seizurenet as command
from tests.generated import write_events_folder

CHANNELS = ("C3-P3", "C4-P4")
HEADS = {
    "window": "detector --data.windows.length_s 1 --data.windows.overlap 0",
    "second": "context-detector --data.crops.length_s 8 --data.augment []",
}
# For each kind of encoder, the images with a time axis that it gets under the two heads.
ENCODERS = {
    "small": ("[CWT,LogScale]", "[STFT,LogScale]"),
    "torchvision/squeezenet1_1": ("[STFT,LogScale]", "[STFT,LogScale]"),
    "timm/test_vit": ("[RhythmSpectrogram]", "[RhythmSpectrogram]"),
    "braindecode/EEGNet": ("[STFT]", "[STFT]"),
    "tests.own_parts.TinyEncoder": ("[STFT,LogScale,Pseudocolour]", "[CWT,LogScale]"),
}
EXPORTED = {(True, "tests.own_parts.TinyEncoder", "second"), (False, "small", "window")}


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return write_events_folder(tmp_path_factory.mktemp("short"), 3, 2, 30, channels=CHANNELS)


@pytest.mark.parametrize("head", HEADS)
@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("has_time_axis", [True, False], ids=["time_axis", "gasf"])
def test_it_trains_is_stored_detects_and_exports(
    has_time_axis, encoder, head, recordings, tmp_path
):
    if encoder.startswith("braindecode"):
        pytest.importorskip("braindecode", reason="the braindecode extra is missing")
    recipe, *words = HEADS[head].split()
    transform = ENCODERS[encoder][head == "second"] if has_time_axis else "[GASF]"
    words += ["--data.root", str(recordings), "--data.batch_size", "2"]
    words += ["--data.transform", transform, "--model.network.encoder", encoder]
    config = resolve(recipe, [*words, "--model.network.pretrained", "false"])
    data, task = make_data(config), make_task(config)
    task.prepare(data)
    before = {name: value.clone() for name, value in task.network.named_parameters()}
    Trainer(max_steps=2, limit_val_batches=0, barebones=True).fit(task, datamodule=data)
    # Several devices need a gradient for every parameter, and weight decay moves each that has one.
    for name, value in task.network.named_parameters():
        assert value.grad is not None or not torch.equal(value, before[name]), name
    path, model = next(recordings.glob("*/*.edf")), tmp_path / "model.ckpt"
    task.checkpoint(data).write(model)

    signal = torch.tensor(np.array([s.data for s in edfio.read_edf(path).signals])).float()
    signal = signal[None] if head == "second" else signal.view(2, 30, 128).transpose(0, 1)
    with torch.no_grad():
        expected = task.eval()(data.transform(signal), signal).softmax(-1).numpy()
    is_own = encoder.startswith("tests.")
    scorer = Predictor(model, trusted=is_own).scorer
    with torch.no_grad():
        np.testing.assert_allclose(scorer(signal.flip(1)), expected, atol=1e-4)
    (member,) = scorer.members
    heat = grad_cam(member, image := member.transform(signal[:1]), signal[:1], label=1)
    assert heat is None if "braindecode" in encoder else heat.shape == (2, *image.shape[2:])

    # One channel of another montage, for a length that fills no tile.
    other = {"sampling_rate": 128, "channels": ["C4-P4"], "threshold": 0}
    found = seizurenet.load(model, trusted=is_own).detect(
        30 * np.random.randn(1, 23 * 128), **other
    )
    assert found["duration"].tolist() == [23]

    if (has_time_axis, encoder, head) not in EXPORTED and os.getenv(
        "SEIZURENET_TEST_EXPORTS"
    ) != "all":
        return
    command("export", model, "--out", tmp_path / "model.onnx", *["--trusted"] * is_own)
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    exported = session.run(None, {"windows": signal.contiguous().numpy()})[0]
    np.testing.assert_allclose(exported, expected, atol=1e-3)
