import json
import subprocess
import sys
import zipfile
from pathlib import Path

import edfio
import mne
import numpy as np
import onnxruntime
import pandas as pd
import pytest
import scipy.signal
import torch

import seizurenet
from seizurenet.inference.grad_cam import grad_cam
from seizurenet.inference.predictor import Predictor
from tests.commands import BRIEF, attempt, predictions, refusal
from tests.commands import seizurenet as command


def samples_of(path):
    return np.array([signal.data for signal in edfio.read_edf(path).signals])


def test_predict_gives_the_runs_own_probabilities(classifier_run, clips):
    model = classifier_run / "model.ckpt"
    for table, extra in (
        (predictions(classifier_run), ()),
        (
            pd.read_csv(classifier_run / "baselines/band_power_forest.csv"),
            ("--baseline", "band_power_forest"),
        ),
    ):
        files = [clips / f"{name}.edf" for name in table["recording"].unique()]
        printed = command("predict", model, *files, *extra).table
        assert list(printed) == ["recording", "start_s", "predicted", "p_normal", "p_seizure"]
        assert printed["start_s"].tolist() == table["start_s"].tolist()
        assert printed["p_seizure"].to_numpy() == pytest.approx(table["p_seizure"], abs=1e-5)


def test_files_raws_arrays_and_other_rates_agree(classifier_run, clips):
    model, path = seizurenet.load(classifier_run / "model.ckpt"), clips / "seizure/s00.edf"
    expected, samples = model.predict(path)["p_seizure"].to_numpy(), samples_of(path)
    for table, tolerance in (
        (model.predict(mne.io.read_raw_edf(path, verbose="error")), 1e-4),
        (model.predict(samples, sampling_rate=128), 1e-4),
        (
            model.predict(
                samples[::-1] / 1e3, sampling_rate=128, channels=["C4-P4", "C3-P3"], unit="mV"
            ),
            1e-4,
        ),
        (model.predict(scipy.signal.resample_poly(samples, 2, 1, axis=1), sampling_rate=256), 0.02),
    ):
        assert table["p_seizure"].to_numpy() == pytest.approx(expected, abs=tolerance)


def test_flawed_input_is_reported(classifier_run, clips, tmp_path):
    samples = samples_of(clips / "normal/n00.edf")
    holed = samples.copy()
    holed[0, 10] = np.nan
    for name, content in {
        "volts": samples / 1e6,
        "holed": holed,
        "short": samples[:, :100],
    }.items():
        np.save(tmp_path / f"{name}.npy", content)
    shown = attempt(
        "predict", classifier_run, *sorted(tmp_path.glob("*.npy")), "--sampling-rate", 128
    )
    assert shown.status == 1
    assert shown.table["recording"].value_counts().to_dict() == {"volts": 5, "holed": 4}
    for expected in ("is far from", "1 windows hold samples that are not", "short.npy: is shorter"):
        assert expected in shown.err


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({}, "sampling_rate="),
        ({"sampling_rate": "128"}, "Give a number"),
        ({"sampling_rate": 128, "unit": 1}, "Give text"),
        ({"sampling_rate": 128, "channels_in": "cols"}, "'rows' or 'columns'"),
        ({"samplingrate": 128}, "Did you mean sampling_rate"),
    ],
)
def test_bad_arguments_are_refused_in_pythons_terms(arguments, remedy, classifier_run):
    model = seizurenet.load(classifier_run)
    with pytest.raises(seizurenet.SeizureNetError, match=remedy):
        model.predict(np.ones((len(model.channels), 2048)), **arguments)


@pytest.mark.parametrize("device", ["gpu", "cuda:99"])
def test_a_device_that_is_not_there_is_refused(device, classifier_run):
    with pytest.raises(seizurenet.SeizureNetError, match=f"device '{device}'"):
        seizurenet.load(classifier_run, device=device)


def test_a_checkpoint_names_no_recording_and_no_path(classifier_run, clips):
    content = (classifier_run / "model.ckpt").read_bytes()
    assert not any(word in content for word in (b"normal/n0", bytes(clips), bytes(classifier_run)))


def test_baselines_that_cannot_be_opened_leave_the_network_usable(classifier_run, clips, tmp_path):
    checkpoint, clip = torch.load(classifier_run / "model.ckpt"), clips / "normal/n00.edf"
    checkpoint["seizurenet"]["baselines"] = torch.zeros(9, dtype=torch.uint8)
    torch.save(checkpoint, tmp_path / "model.ckpt")
    tables = [command("predict", f / "model.ckpt", clip).table for f in (classifier_run, tmp_path)]
    pd.testing.assert_frame_equal(*tables)
    words = ("predict", tmp_path / "model.ckpt", clip, "--baseline", "band_power_forest")
    assert "baselines are damaged" in refusal(*words)


def test_a_users_own_parts_need_trust(clips, tmp_path):
    own = (
        "--model.network",
        "tests.own_parts.Tiny",
        "--data.transform",
        "[STFT, tests.own_parts.Squash]",
    )
    command("run", "classify", "--data.root", clips, "--out", tmp_path, *own, *BRIEF)
    words = ("predict", tmp_path / "model.ckpt", clips / "normal/n00.edf")
    assert "--trusted" in refusal(*words)
    assert len(command(*words, "--trusted").table) == 5


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("empty", "damaged"),
        ("cut", "damaged"),
        ("flipped", "damaged"),
        ("bomb", "damaged"),
        ("pickle", "damaged"),
        ("incomplete", "damaged"),
        ("foreign", "not written by SeizureNet"),
        ("newer", "Upgrade"),
        ("call", "not SeizureNet's"),
        ("huge network", "do not fit"),
        ("huge window", "memory"),
    ],
)
def test_bad_checkpoints_are_refused(fault, cause, classifier_run, clips, tmp_path):
    path, content = tmp_path / "bad.ckpt", (classifier_run / "model.ckpt").read_bytes()
    checkpoint, middle = torch.load(classifier_run / "model.ckpt"), len(content) // 2
    stored = checkpoint["seizurenet"]
    match fault:
        case "pickle":
            stored["version"] = Touches(tmp_path / "ran")
        case "incomplete":
            del stored["data"]["classes"]
        case "foreign":
            del checkpoint["seizurenet"]
        case "newer":
            stored["format"] += 1
        case "call":
            stored["data"]["transform"] = ["os.system"]
        case "huge network":
            stored["task"]["network"]["init_args"]["width"] = 10**5
        case "huge window":
            stored["data"]["window_samples"] = 10**12
    torch.save(checkpoint, path)
    if fault == "bomb":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.pkl", bytes(10**7))
    flipped = (
        content[:middle]
        + bytes(b ^ 1 for b in content[middle : middle + 300])
        + content[middle + 300 :]
    )
    if (
        damaged := {"empty": b"", "cut": content[:middle], "flipped": flipped}.get(fault)
    ) is not None:
        path.write_bytes(damaged)
    message = refusal("predict", path, clips / "normal/n00.edf")
    assert cause in message
    assert "bad.ckpt" in message
    assert not (tmp_path / "ran").exists()


def test_grad_cam_points_at_a_burst(detector_run):
    (member,) = Predictor(detector_run).scorer.members
    signal = 20 * torch.randn(1, 3, 512, generator=torch.Generator().manual_seed(0))
    signal[0, 1, 320:] += 150 * torch.sin(2 * torch.pi * 4 * torch.arange(192) / 128)
    heat = grad_cam(member, member.transform(signal), signal, label=1)
    channel, row, column = np.unravel_index(int(heat.argmax()), heat.shape)
    assert channel == 1
    assert member.transform[0].frequencies[row] < 16
    assert column / heat.shape[-1] > 0.55


def test_onnx_agrees_with_torch_for_an_ensemble_of_each_image(clips, tmp_path):
    transforms = [
        "[GASF, {class_path: Resize, init_args: {size: 48}}, Pseudocolour]",
        "[{class_path: CWT, init_args: {size: [16, 50], min_hz: 4}}, LogScale, Standardize]",
        "[STFT, LogScale, Standardize]",
    ]
    words = ("--data.root", clips, "--model.network", "CompactCNN", "--baselines", "null", *BRIEF)
    words += ("--data.windows.length_s", 1, "--data.windows.overlap", 0, "--test", "false")
    members = [tmp_path / f"member-{number}" for number in range(3)]
    for transform, out in zip(transforms, members, strict=True):
        command("run", "classify", *words, "--data.transform", transform, "--out", out)
    command("ensemble", *members, "--out", tmp_path / "model.ckpt")
    command("export", tmp_path / "model.ckpt", "--out", tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    facts = {k: json.loads(v) for k, v in session.get_modelmeta().custom_metadata_map.items()}
    assert facts["classes"] == ["normal", "seizure"]
    assert (facts["channels"], facts["sampling_rate"]) == (["C3-P3", "C4-P4"], 128)
    path = clips / "seizure/s00.edf"
    windows = samples_of(path).reshape(2, 8, 128).swapaxes(0, 1).astype(np.float32)
    expected = np.mean([command("predict", m, path).table.filter(like="p_") for m in members], 0)
    for count in (1, 8):
        assert session.run(None, {"windows": windows[:count]})[0] == pytest.approx(
            expected[:count], abs=1e-3
        )


def test_using_a_model_imports_nothing_of_training(detector_run, classifier_run, nights, tmp_path):
    night = next(nights.glob("*/*.edf"))
    script = """
import sys, numpy, seizurenet
from seizurenet.cli.main import execute
detector, classifier, night, out = sys.argv[1:]
seizurenet.load(classifier).predict(numpy.ones((2, 2000)), sampling_rate=128)
assert execute(["predict", detector, night]) == 0
assert not {"matplotlib", "torch._dynamo"} & set(sys.modules)
assert execute(["detect", detector, night, "--out", out]) == 0
heavy = {"pytorch_lightning", "lightning_fabric", "wandb", "cv2", "timm", "sklearn"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    words = (detector_run, classifier_run, night, tmp_path)
    subprocess.run([sys.executable, "-c", script, *words], check=True, stdout=subprocess.DEVNULL)
