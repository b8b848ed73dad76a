"""The batch that suits a device, mixed precision, and torch.compile."""

import pytest
import torch
from torch._dynamo.utils import counters

from seizurenet.experiment.output.folder import OtherRunError, RunFolder
from seizurenet.experiment.recipe.config import as_yaml, resolve
from seizurenet.inference.checkpoint import Checkpoint
from tests.commands import BRIEF, metrics, refusal, seizurenet
from tests.recipes import step_of

SHORT_CROPS = ("--data.crops.length_s", 16)


@pytest.fixture
def has_gpu(monkeypatch):
    def pretend(answer):
        monkeypatch.setattr(
            "seizurenet.experiment.cluster.hardware.uses_cuda", lambda insist: answer
        )

    return pretend


def batch_and_rate(config):
    return config["data"]["batch_size"], config["model"]["init_args"]["learning_rate"]


@pytest.mark.parametrize(
    ("gpu", "words", "batch"),
    [
        (True, "", 32),
        (False, "", 8),
        (True, "--trainer.accelerator cpu", 8),
        (True, "--data.batch_size 8", 8),
        (True, "--gpu_batch_size 16 --data.batch_size 8", 16),
        (True, "--trainer.max_epochs 4", 16),  # 16,000 crops are 1,000 steps of 16.
        (True, "--trainer.max_steps 9000", 8),
    ],
)
def test_the_batch_grows_on_a_gpu_and_the_rate_with_its_root(gpu, words, batch, has_gpu, tmp_path):
    has_gpu(gpu)
    config = RunFolder(tmp_path, resolve("context-detector", words.split()), False, False).config
    assert batch_and_rate(config) == pytest.approx((batch, 0.004 * (batch / 8) ** 0.5))


@pytest.mark.parametrize("began_on_gpu", [True, False])
def test_a_resumed_or_repeated_run_keeps_its_batch_on_another_device(
    began_on_gpu, has_gpu, tmp_path
):
    has_gpu(began_on_gpu)
    recipe, file = resolve("context-detector"), tmp_path / "config.yaml"
    began = RunFolder(tmp_path, recipe, False, False).config
    file.write_text(as_yaml(began))
    (tmp_path / "run.json").write_text("{}")
    has_gpu(not began_on_gpu)
    assert RunFolder(tmp_path, recipe, True, False).config == began
    assert RunFolder(tmp_path / "again", resolve(str(file)), False, False).config == began
    with pytest.raises(OtherRunError, match="batch_size was"):
        RunFolder(tmp_path, resolve("context-detector", ["--data.batch_size", "4"]), True, False)


def test_training_in_mixed_precision_learns(nights, tmp_path):
    words = ("run", "context-detector", "--data.root", nights, *SHORT_CROPS, *BRIEF)
    words += ("--data.loading.windows_per_epoch", 128, "--baselines", "null")
    seizurenet(*words, "--trainer.precision", "bf16-mixed", "--out", tmp_path)
    assert metrics(tmp_path)["training"]["precision"] == "bf16-mixed"
    assert metrics(tmp_path)["window"]["auc"] > 0.9


def test_a_compiled_run_has_two_whole_graphs_and_the_usual_checkpoint(nights, clips, tmp_path):
    counters.clear()
    words = ("run", "context-detector", "--data.root", nights, *BRIEF, "--baselines", "null")
    with torch.compiler.set_stance(force_backend="eager"):
        seizurenet(*words, *SHORT_CROPS, "--compile", "true", "--out", tmp_path / "run")
    assert not counters["graph_break"]
    assert counters["stats"]["unique_graphs"] == 2
    task = step_of("context-detector", tmp_path, clips)[1]
    assert Checkpoint.read(tmp_path / "run/model.ckpt").weights.keys() == task.state_dict().keys()


def test_a_compiler_that_fails_gets_one_message(clips, tmp_path):
    def broken(graph, inputs):
        raise OSError("no compiler")

    words = ("run", "classify", "--data.root", clips, *BRIEF, "--data.transform", "[STFT]")
    with torch.compiler.set_stance(force_backend=broken):
        error = refusal(*words, "--compile", "true", "--out", tmp_path)
    assert "no compiler" in error
    assert "leave out --compile" in error
