"""Each callback that Lightning ships works in a run, or is refused before training."""

import json

import pytest
import torch
from pytorch_lightning import Callback, callbacks

from tests.commands import BRIEF, attempt, metrics, refusal, seizurenet

ARGUMENTS = {
    "EarlyStopping": {"monitor": "val_loss"},
    "GradientAccumulationScheduler": {"scheduling": {1: 2}},
    "ModelPruning": {"pruning_fn": "l1_unstructured"},
    "OnExceptionCheckpoint": {"dirpath": "."},
    "StochasticWeightAveraging": {"swa_lrs": 0.05, "swa_epoch_start": 1},
    "Timer": {"duration": "00:01:00:00"},
    "ThroughputMonitor": {"batch_size_fn": "builtins.len"},
}
REFUSED = {"BackboneFinetuning", "BaseFinetuning", "BasePredictionWriter", "BatchSizeFinder"}
REFUSED |= {"LearningRateFinder", "ModelPruning"}
# A Trainer takes only one of these at a time, or they are tested below.
ALONE = {"ProgressBar", "TQDMProgressBar", "StochasticWeightAveraging", "EMAWeightAveraging"}


class Weights(Callback):
    """The head's, as each epoch begins and as it is validated."""

    begun, validated = [], []

    def on_train_epoch_start(self, trainer, task):
        self.begun.append(task.network.layer.weight.detach().clone())

    def on_validation_batch_start(self, trainer, task, batch, index, *_):
        self.validated.extend([task.network.layer.weight.detach().clone()] * (index == 0))


@pytest.fixture
def words(clips, tmp_path, monkeypatch):
    def having(*names, **arguments):
        given = [{"class_path": n, "init_args": ARGUMENTS.get(n, arguments)} for n in names]
        given += [{"class_path": f"{__name__}.Weights"}]
        small = ("--model.network", "tests.own_parts.Tiny", "--baselines", "null", *BRIEF)
        place = ("--data.root", clips, "--out", tmp_path / "run", "--test", "false")
        return "run", "classify", *place, *small, "--trainer.callbacks", json.dumps(given)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Weights, "begun", [])
    monkeypatch.setattr(Weights, "validated", [])
    return having


def stored_head(folder):
    return torch.load(folder / "run/model.ckpt")["state_dict"]["network.layer.weight"]


@pytest.mark.parametrize("name", sorted(REFUSED))
def test_refused_before_anything_is_written(name, words, tmp_path):
    assert name in refusal(*words(name))
    assert not (tmp_path / "run").exists()


def test_the_others_work(words, tmp_path):
    shown = attempt(*words(*sorted(set(callbacks.__all__) - REFUSED - ALONE)))
    assert shown.status == 0, shown.err
    assert metrics(tmp_path / "run")["validation"]["loss"] < 10


def test_stochastic_weight_averaging_gives_the_mean_of_the_epochs(words, tmp_path):
    given = words("StochasticWeightAveraging", "TQDMProgressBar")
    assert "averaged weights" in seizurenet(*given, "--trainer.max_epochs", 4).err
    assert not torch.allclose(Weights.begun[1], Weights.begun[3])
    assert torch.allclose(stored_head(tmp_path), torch.stack(Weights.begun).mean(0), atol=1e-6)
    assert metrics(tmp_path / "run")["training"]["best_epoch"] == 3
    assert "all the epochs" in refusal(*given, "--overwrite", "--trainer.max_steps", 3)


def test_the_moving_average_that_was_validated_is_the_model(words, tmp_path):
    chosen = ("--selection.monitor", "val_auc", "--trainer.max_epochs", 4)
    shown = seizurenet(*words("EMAWeightAveraging", decay=0.5), *chosen).err
    best = metrics(tmp_path / "run")["training"]["best_epoch"]
    assert f"Keeping epoch {best + 1}, which had the best val_auc" in shown
    assert torch.equal(stored_head(tmp_path), Weights.validated[best])
    assert torch.equal(Weights.validated[-1], Weights.validated[best])
