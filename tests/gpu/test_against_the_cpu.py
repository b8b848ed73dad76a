"""Each recipe on a GPU, against the CPU's result.

SEIZURENET_TEST_DEVICE names the device: cuda, or mps. With cpu, these tests check themselves.
"""

import copy
import os
from unittest import mock

import numpy as np
import pytest
import torch

from seizurenet.inference.predictor import Predictor
from seizurenet.models.base import without_dropout
from seizurenet.runtime.devices import usable_gpus, without_tf32
from tests.commands import BRIEF, finish, metrics, predictions, seizurenet, start
from tests.experiment.test_processes import assert_matches_one_device
from tests.recipes import PRETRAINED, WITH_NETWORK, options_for, step_of

DEVICE = os.environ.get("SEIZURENET_TEST_DEVICE")
ON_DEVICE = ("--trainer.accelerator", DEVICE, "--trainer.devices", 1)

pytestmark = [
    pytest.mark.skipif(not DEVICE, reason="needs a GPU; with one, `make test` runs these next"),
    pytest.mark.skipif(DEVICE == "cuda" and not usable_gpus(), reason="torch can use no GPU here"),
]


@pytest.fixture(autouse=True)
def first_usable_gpu():
    if DEVICE == "cuda":
        torch.cuda.set_device(usable_gpus()[0])


def relative_error(found, expected):
    return float((found.cpu() - expected).norm() / expected.norm())


def loss_and_gradient(task, batch):
    """Draws differ between devices, so there is no dropout, and the CPU draws any masks."""
    without_dropout(task)
    torch.manual_seed(0)
    draw = torch.rand

    def on_cpu(*shape, device=None):
        return draw(*shape).to(device)

    with without_tf32(), mock.patch.object(torch, "rand", on_cpu):
        loss = task.training_step(batch, 0)
        loss.backward()
    gradients = [each.grad.flatten() for each in task.parameters() if each.grad is not None]
    return loss.item(), torch.cat(gradients)


@pytest.mark.parametrize("recipe", WITH_NETWORK)
def test_a_step_gives_the_cpus_image_loss_and_gradient(recipe, tmp_path, clips):
    data, task, batch = step_of(recipe, tmp_path, clips)
    moved, there = copy.deepcopy(task).to(DEVICE), {k: v.to(DEVICE) for k, v in batch.items()}
    batch, there = data.with_images(batch), data.with_images(there)
    assert relative_error(there["image"], batch["image"]) < 1e-2
    loss, gradient = loss_and_gradient(task, batch)
    found = loss_and_gradient(moved, there | {"image": batch["image"].to(DEVICE)})
    assert found[0] == pytest.approx(loss, rel=1e-3)
    assert relative_error(found[1], gradient) < 2e-2


@pytest.mark.skipif(DEVICE != "cuda", reason="only CUDA reports waiting")
@pytest.mark.parametrize("recipe", WITH_NETWORK)
def test_a_step_never_waits_for_the_host(recipe, tmp_path, clips):
    data, task, batch = step_of(recipe, tmp_path, clips)
    task, batch = task.cuda(), {key: value.cuda() for key, value in batch.items()}
    data.with_images(batch, training=True)  # The first call moves the transforms.
    torch.cuda.set_sync_debug_mode("error")
    try:
        loss = task.training_step(data.with_images(batch, training=True), 0)
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert loss.isfinite()


@pytest.mark.parametrize("recipe", WITH_NETWORK)
def test_a_run_tests_the_same_windows_and_its_model_agrees(recipe, tmp_path, clips, request):
    if recipe in PRETRAINED:
        request.getfixturevalue("resnet18")
    words = ("run", recipe, *BRIEF, *options_for(recipe, tmp_path / "data", clips))
    seizurenet(*words, "--out", tmp_path / "cpu")
    seizurenet(*words, *ON_DEVICE, "--out", tmp_path / "gpu")
    found, expected = (predictions(tmp_path / name) for name in ("gpu", "cpu"))
    assert found[["recording", "start_s"]].equals(expected[["recording", "start_s"]])
    assert np.isfinite(found.filter(like="p_")).all(axis=None)
    # Dropout and augmentation draw otherwise on a GPU, so the two runs' weights differ.
    model = next((tmp_path / "gpu").rglob("model.ckpt"))
    on_device, on_cpu = (Predictor(model, device=device) for device in (DEVICE, "cpu"))
    channels, samples = on_cpu.card.window_shape
    shape = 4, channels, samples * (on_cpu.card.context_s or 1)
    windows = np.random.default_rng(0).normal(0, 30, shape).astype(np.float32)
    expected = on_cpu.probabilities(windows)
    assert on_device.probabilities(windows) == pytest.approx(expected, rel=1e-2, abs=2e-3)


@pytest.mark.parametrize("compiled", ["false", "true"])
@pytest.mark.parametrize("recipe", ["classify", "context-detector"])
def test_a_run_learns_as_well_as_on_the_cpu(recipe, compiled, tmp_path, clips, nights):
    words = ("run", recipe, "--data.root", clips if recipe == "classify" else nights)
    words += ("--trainer.max_epochs", 4, "--data.loading.windows_per_epoch", 256)
    words += ("--baselines", "null")
    seizurenet(*words, "--trainer.accelerator", "cpu", "--out", tmp_path / "cpu")
    seizurenet(*words, *ON_DEVICE, "--compile", compiled, "--out", tmp_path / "gpu")
    found, expected = (metrics(tmp_path / name)["window"]["auc"] for name in ("gpu", "cpu"))
    assert found > max(0.9, expected - 0.05)


def test_adapt_and_evaluate(detector_run, nights, tmp_path):
    for name, device in (("gpu", DEVICE), ("cpu", "cpu")):
        seizurenet("evaluate", detector_run, nights, "--out", tmp_path / name, "--device", device)
    found, expected = (predictions(tmp_path / name)["p_seizure"] for name in ("gpu", "cpu"))
    assert found.to_numpy() == pytest.approx(expected, abs=2e-3)
    seizurenet("adapt", "scalp", nights, "--steps", 3, "--out", tmp_path / "a", "--device", DEVICE)


@pytest.mark.skipif(DEVICE != "cuda" or len(usable_gpus()) < 2, reason="needs two GPUs")
def test_two_gpus_with_sync_batchnorm_save_the_model_that_they_tested(clips, tmp_path):
    words = ("run", "finetune", "--data.root", clips, *BRIEF, "--out", tmp_path)
    words += ("--model.network.name", "test_efficientnet", "--model.network.pretrained", "false")
    words += ("--model.fine_tuning.frozen", 0, "--trainer.sync_batchnorm", "true")
    shown = finish(start(*words, "--trainer.accelerator", "cuda", "--trainer.devices", 2))
    assert shown.status == 0, shown.err
    assert_matches_one_device(tmp_path, clips, predictions(tmp_path)["recording"][0], 1e-3)
