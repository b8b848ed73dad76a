"""A trained task keeps its classes, channels, images and scaling wherever it meets data."""

import pickle

import numpy as np
import pytest
import torch
from pytorch_lightning import Trainer, seed_everything

import seizurenet
from seizurenet.data import EEGDataModule, Preprocessing, from_arrays
from seizurenet.tasks import Classifier

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
GAINS = {"calm": 5, "loud": 40, "wild": 300}
CWT = [{"class_path": "CWT", "init_args": {"size": [16, 16]}}, "LogScale", "Standardize"]


def cohort(labels, seed, order=(0, 1), rate=128):
    signals = np.random.default_rng(seed).normal(0, 1, (len(labels), 2, 256))
    signals[:, 0] *= np.array([GAINS.get(label, 1) for label in labels])[:, None]
    names = np.array(["C3", "C4"])[list(order)].tolist()
    return from_arrays(signals[:, list(order)], labels, rate, channels=names)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    seed_everything(0)
    task, data = Classifier(), EEGDataModule(cohort([*GAINS] * 20, 0), transform=CWT, batch_size=8)
    trainer = Trainer(max_epochs=12, default_root_dir=tmp_path_factory.mktemp("fit"), **QUIET)
    trainer.fit(task, datamodule=data)
    assert trainer.test(task, datamodule=data, verbose=False)[0]["test_accuracy"] == 1
    return task, trainer.checkpoint_callback.best_model_path


@pytest.mark.parametrize(
    "labels", [["loud", "wild"] * 15, ["calm"] * 40 + ["loud", "wild"] * 5, ["wild"] * 10]
)
@pytest.mark.parametrize("transform", [None, CWT])
def test_another_cohort_gets_the_predictions_of_the_saved_model(trained, labels, transform):
    other = EEGDataModule(cohort(labels, 1, order=(1, 0)), transform=transform)
    trainer, model = Trainer(**QUIET), seizurenet.load(trained[1])
    for task in (trained[0], Classifier.load_from_checkpoint(trained[1])):
        assert trainer.test(task, datamodule=other, verbose=False)[0]["test_accuracy"] == 1
        found = torch.cat(trainer.predict(task, datamodule=other))
        first = next(iter(other.test_dataloader()))["signal"][0].numpy()
        expected = model.predict(first, sampling_rate=128).filter(like="p_").to_numpy()[0]
        assert found[0].numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("labels", "options", "fault"),
    [
        (["calm", "loud"], {"transform": ["STFT", "LogScale"]}, "the transform"),
        (["calm", "loud"], {"preprocessing": Preprocessing(sampling_rate=64)}, "sampling rate"),
        (["calm", "other"], {}, "none of the model's classes"),
    ],
)
def test_data_that_cannot_fit_is_refused(trained, labels, options, fault):
    other = EEGDataModule(cohort(labels * 10, 1), **options)
    with pytest.raises(seizurenet.SeizureNetError, match=fault):
        Trainer(**QUIET).test(trained[0], datamodule=other)


def test_a_detecting_hybrid_can_be_pickled(nights):
    small = {"class_path": "AutoencoderLSTM", "init_args": {"components": 4, "units": 4}}
    steps = [{"class_path": "CWT", "init_args": {"size": [32, 32]}}, "LogScale"]
    task = seizurenet.tasks.Hybrid(small)
    task.prepare(EEGDataModule(nights, transform=steps))
    assert type(pickle.loads(pickle.dumps(task))) is seizurenet.tasks.Hybrid
