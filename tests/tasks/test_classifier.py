import copy

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback, Trainer
from scipy.special import softmax

import seizurenet
from seizurenet.baselines import BaselineCallback
from seizurenet.data import EEGDataModule, Loading, from_arrays
from seizurenet.models import CompactCNN
from seizurenet.tasks import Classifier, FineTuning
from seizurenet.tasks.classification import best_temperature
from seizurenet.transforms import CWT, LogScale, Standardize

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}


def test_a_users_own_trainer_and_modules_give_a_checkpoint_that_predicts(tmp_path):
    signals = np.random.default_rng(0).normal(0, 20, (40, 256))
    signals[1::2] *= 4
    steps = [CWT(128, size=(16, 16)), LogScale(), Standardize()]
    data = EEGDataModule(
        from_arrays(signals, ["calm", "loud"] * 20, 128), transform=steps, batch_size=8
    )
    task = Classifier(CompactCNN(1, 2, (16, 16)))
    trainer = Trainer(max_epochs=12, default_root_dir=tmp_path, **QUIET)
    trainer.fit(task, datamodule=data)
    assert trainer.test(task, datamodule=data, verbose=False)[0]["test_accuracy"] == 1
    path = trainer.checkpoint_callback.best_model_path
    assert seizurenet.load(path).predict(signals[1], sampling_rate=128)["predicted"][0] == "loud"
    assert Classifier.load_from_checkpoint(path).card.classes == ["calm", "loud"]


def test_baselines_and_predict_work_in_a_users_own_trainer(clips):
    data, task = EEGDataModule(clips, loading=Loading(False, 32)), Classifier()
    forest = BaselineCallback({"forest": "band_power_forest"})
    trainer = Trainer(max_epochs=1, callbacks=[forest], enable_checkpointing=False, **QUIET)
    trainer.fit(task, datamodule=data)
    (scores,) = trainer.test(task, datamodule=data, verbose=False)
    assert scores["forest/test_accuracy"] == 1
    probabilities = torch.cat(trainer.predict(task, datamodule=data)).numpy()
    labels = np.concatenate([batch["label"] for batch in data.test_dataloader()])
    assert probabilities.sum(1) == pytest.approx(1)
    assert (probabilities.argmax(1) == labels).mean() == pytest.approx(scores["test_accuracy"])


def test_an_object_whose_arguments_are_unknown_is_never_rebuilt_without_them(clips, tmp_path):
    data = EEGDataModule(clips, transform=["STFT", "LogScale", torch.nn.Hardtanh(-5, 5)])
    trainer = Trainer(max_steps=1, default_root_dir=tmp_path, **QUIET)
    trainer.fit(Classifier(), datamodule=data)
    with pytest.raises(seizurenet.SeizureNetError, match="class_path and init_args"):
        seizurenet.load(trainer.checkpoint_callback.best_model_path, trusted=True)


@pytest.mark.parametrize("classes", [["healthy", "epileptic"], ["normal", "abnormal"]])
def test_the_healthy_class_is_the_negative_one(classes):
    signals = np.random.default_rng(0).normal(0, 20, (10, 256))
    assert list(EEGDataModule(from_arrays(signals, classes * 5, 128)).prepared.classes) == classes


def test_rare_classes_weigh_more():
    signals = np.random.default_rng(0).normal(0, 20, (50, 256))
    data, task = EEGDataModule(from_arrays(signals, ["a"] * 40 + ["b"] * 10, 128)), Classifier()
    Trainer(**QUIET).validate(task, datamodule=data, verbose=False)
    # 27 and 7 recordings are left for training.
    assert task.class_weights.tolist() == pytest.approx([17 / 27, 17 / 7])


def test_layers_thaw_in_stages_and_frozen_statistics_stay(clips):
    class Snapshots(Callback):
        def on_train_epoch_start(self, trainer, task):
            states.append(copy.deepcopy(task.network.state_dict()))

    states, task = [], Classifier(fine_tuning=FineTuning(1.0, [1, 2], backbone_lr_factor=0.1))
    trainer = Trainer(max_epochs=4, callbacks=[Snapshots()], enable_checkpointing=False, **QUIET)
    trainer.fit(task, datamodule=EEGDataModule(clips, batch_size=8, loading=Loading(False, 16)))

    def changed(epoch):
        before, after = states[epoch : epoch + 2]
        return {key.rsplit(".", 2)[0] for key in before if not torch.equal(before[key], after[key])}

    assert changed(0) == {"head"}
    assert changed(1) == {"head", "features.2", "features.3"}
    assert changed(2) == {"head", *(f"features.{block}" for block in range(4))}
    rates = [group["initial_lr"] for group in trainer.optimizers[0].param_groups]
    assert rates == pytest.approx([3e-3, 3e-4])


def test_the_temperature_undoes_overconfidence():
    random = np.random.default_rng(0)
    honest = random.normal(0, 2, (50_000, 3))
    labels = (random.random(50_000)[:, None] > softmax(honest, 1).cumsum(1)).sum(1)
    assert best_temperature(3 * honest, labels) == pytest.approx(3, rel=0.05)


def test_a_small_flawless_validation_set_leaves_the_temperature_near_one():
    labels = np.arange(100) % 5
    assert best_temperature(12.0 * np.eye(5)[labels], labels) == pytest.approx(1, abs=0.05)
