"""An encoder from unlabelled EEG goes into a classifier and into a detector."""

import numpy as np
import pytest
import torch

from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.inference.checkpoint import Checkpoint
from tests import generated
from tests.commands import metrics, refusal, seizurenet


@pytest.fixture(scope="module")
def unlabelled(tmp_path_factory):
    """A rhythm comes and goes on each recording, so a patch's neighbours tell what it holds."""
    root = tmp_path_factory.mktemp("unlabelled")
    for number in range(8):
        bursts = [(at, at + 5) for at in range(number, 80, 11)]
        path = root / f"patient{number}/day1.edf"
        generated.write_edf(path, ["C3-P3", "C4-P4"], 80, 128, bursts, hertz=3 + number)
    return root


@pytest.fixture(scope="module")
def pretrained(unlabelled, tmp_path_factory):
    out = tmp_path_factory.mktemp("pretrained") / "run"
    words = ("--trainer.max_epochs", 2, "--data.loading.windows_per_epoch", 1600)
    seizurenet(
        "run", "pretrain", "--data.root", unlabelled, "--out", out, "--data.batch_size", 16, *words
    )
    return out


def test_it_fills_in_hidden_patches_better_than_the_rows_means(pretrained):
    scores = metrics(pretrained)
    assert scores["split"] == "patient"
    assert scores["window"]["error"] < 0.97 * scores["window"]["error_of_row_means"]


def test_a_classifier_of_such_a_folder_points_to_the_recipe(unlabelled):
    for words in ((), ("--data.corpus", "unlabelled")):
        assert "recipe pretrain" in refusal("run", "classify", "--data.root", unlabelled, *words)


@pytest.mark.parametrize(
    ("recipe", "network"),
    [("classify", "WindowNet"), ("detector", "WindowNet"), ("context-detector", "ContextNet")],
)
def test_start_from_takes_the_encoder_under_a_new_head(recipe, network, pretrained, clips, nights):
    root = clips if recipe == "classify" else nights
    config = resolve(recipe, ["--data.root", str(root)], pretrained)
    data, task = make_data(config), make_task(config)
    task.prepare(data)
    assert type(task.network).__name__ == network
    stored = Checkpoint.read(pretrained).network_weights
    for key, value in task.network.encoder.state_dict().items():
        assert torch.equal(value, stored[f"encoder.{key}"])
    batch = data.with_images(next(iter(data.train_dataloader())))
    assert np.isfinite(task.batch_loss(batch).item())
