"""A model in Python: clips and Epochs in, embeddings and Grad-CAM out, and scikit-learn."""

import os
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.utils import estimator_checks

import seizurenet
from seizurenet import SeizureNetError
from seizurenet.estimators import EEGClassifier
from tests.generated import eeg

NAMES, LABELS = ["C3-P3", "C4-P4"], np.array([30, 7] * 16)
CLIPS = np.stack([eeg(n, 2, 384, 128, [(0, 3)] * int(y == 7), 20) for n, y in enumerate(LABELS)])
OPTIONS = {"trainer.max_epochs": 4, "data.loading.windows_per_epoch": np.int64(128)}
OPTIONS |= {"model.network": "CompactCNN", "data.batch_size": 8, "data.windows": {"length_s": 2}}
OPTIONS |= {"data.transform": ["STFT", "LogScale", "Standardize"]}


@pytest.fixture(scope="module")
def fitted():
    return EEGClassifier("classify", sampling_rate=128, options=OPTIONS).fit(CLIPS, LABELS)


def test_clips_epochs_and_files_give_what_each_gives_alone(classifier_run, clips):
    model, files = seizurenet.load(classifier_run), sorted(clips.glob("*/*00.edf"))
    alone = pd.concat(map(model.predict, files), ignore_index=True)
    pd.testing.assert_frame_equal(model.predict(files), alone)
    assert alone["recording"].nunique() == 2
    volts = np.stack([mne.io.read_raw_edf(file, verbose=False).get_data() for file in files])
    epochs = mne.EpochsArray(
        volts[:, ::-1], mne.create_info(NAMES[::-1], 128, "eeg"), verbose=False
    )
    for table in (model.predict(volts * 1e6, sampling_rate=128), model.predict(epochs)):
        assert list(table["recording"].unique()) == ["clip0", "clip1"]
        assert table["p_seizure"].to_numpy() == pytest.approx(alone["p_seizure"], abs=1e-4)
    assert len(model.embed(epochs)) == len(alone)
    with pytest.raises(SeizureNetError, match="unit='mV' does not apply"):
        model.predict(epochs, unit="mV")
    with pytest.raises(SeizureNetError, match="one at a time"):
        model.detect(files)


def test_the_embedding_is_what_the_head_turns_into_the_prediction(fitted):
    model = fitted.model_
    features = torch.from_numpy(model.embed(CLIPS, sampling_rate=128))
    expected = model.predict(CLIPS, sampling_rate=128).filter(like="p_").to_numpy()
    with torch.no_grad():
        logits = model.module.network.head(features) / model.module.temperature
        first = model.module(torch.from_numpy(CLIPS[:1, :, :256]).float())
    assert logits.softmax(1).numpy() == pytest.approx(expected, abs=1e-5)
    assert first[0].numpy() == pytest.approx(expected[0], abs=1e-5)


def test_a_detector_embeds_each_second_and_shows_the_rhythm_that_it_found():
    model, night = seizurenet.load("scalp"), eeg("night", 2, 128 * 90, 128, [(30, 70)], 6)
    given = {"sampling_rate": 128, "channels": NAMES}
    assert model.embed(night, **given).shape == (90, 64)
    image, heat, channels = model.grad_cam(night, 40, label="seizure", **given)
    assert image.shape == heat.shape == (2, 40, 34)
    assert channels == NAMES
    # Its rows are 0.5 Hz apart.
    assert image[0].mean(1).argmax() == 11
    assert abs(heat.mean((0, 2)).argmax() - 11) <= 6
    with pytest.raises(SeizureNetError, match="no window at 95 s"):
        model.grad_cam(night, 95, **given)


def test_the_estimator_keeps_labels_pickles_and_leaves_the_callers_seed(fitted):
    assert fitted.classes_.tolist() == [7, 30]
    assert fitted.predict(CLIPS).tolist() == LABELS.tolist()
    probabilities = fitted.predict_proba(CLIPS)
    assert pickle.loads(pickle.dumps(fitted)).predict_proba(CLIPS[::-1]) == pytest.approx(
        probabilities[::-1]
    )
    with pytest.raises(NotFittedError):
        clone(fitted).predict(CLIPS)
    state, seed = torch.get_rng_state(), os.environ.get("PL_GLOBAL_SEED")
    again = clone(fitted).fit(CLIPS, LABELS)
    assert torch.equal(state, torch.get_rng_state())
    assert seed == os.environ.get("PL_GLOBAL_SEED")
    assert again.predict_proba(CLIPS) == pytest.approx(probabilities)


def test_a_recipe_of_baselines_cross_validates_by_patient():
    forest = EEGClassifier(
        "classify", 128, {"model": None, "baselines.band_power_forest.trees": 10}
    )
    scores = cross_val_score(forest, CLIPS, LABELS, groups=np.arange(32) // 4, cv=GroupKFold(2))
    assert scores.tolist() == [1, 1]
    with pytest.raises(SeizureNetError, match="folds does not apply"):
        EEGClassifier("classify", 128, {"folds": 3}).fit(CLIPS, LABELS)


@pytest.mark.parametrize(
    "check",
    [
        # The others feed it tables of (sample, feature).
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_estimators_unfitted",
        "check_mixin_order",
        "check_valid_tag_types",
    ],
)
def test_scikit_learns_checks(check):
    getattr(estimator_checks, check)("EEGClassifier", EEGClassifier(sampling_rate=128))
