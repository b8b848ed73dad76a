"""The steps that choose something: the SVM's C, the swarm's features, and their inner folds."""

import numpy as np
import pytest
from sklearn.svm import SVC

from seizurenet.baselines.folds import inner_folds
from seizurenet.baselines.svm import RbfSvm
from seizurenet.baselines.swarm import SwarmSelection
from seizurenet.errors import SeizureNetError


@pytest.mark.parametrize(("dtype", "columns"), [(np.uint8, 5000), (float, 6)])
@pytest.mark.parametrize("classes", [2, 4])
def test_the_svm_decides_as_scikit_learns_does(dtype, columns, classes):
    X = np.random.default_rng(0).integers(0, 11, (80, columns)).astype(dtype)
    y = np.arange(80) % classes
    ours, theirs = RbfSvm(C=3).fit(X[:60], y[:60]), SVC(C=3).fit(X[:60], y[:60])
    logs = np.log(ours.predict_proba(X[60:])) * ours.temperature_
    scores = theirs.decision_function(X[60:]).reshape(20, -1)
    expected = 2 * scores if classes == 2 else np.diff(scores)
    np.testing.assert_allclose(np.diff(logs), expected, atol=1e-3)


def test_c_follows_the_validation_data():
    # A narrow island of class 1, which only a large C fits.
    X = np.linspace(-1, 1, 101)[:, None]
    y = (np.abs(X[:, 0]) < 0.09).astype(int)
    assert RbfSvm().fit(X, y, validation=(X, y)).predict([[0.0]]) == 1
    assert RbfSvm().fit(X, y, validation=(X, 0 * y)).predict([[0.0]]) == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("labels", ["ab", "aab", "aabb", "abbcc"])
def test_very_few_rows_give_probabilities_short_of_certainty(labels):
    y = np.array(list(labels))
    X = np.array([[ord(label), row / 100] for row, label in enumerate(labels)]) - [97, 0]
    machine = RbfSvm().fit(X, y, groups=np.arange(len(y)))
    probabilities = machine.predict_proba(X)
    np.testing.assert_allclose(probabilities.sum(1), 1)
    assert probabilities.max() < 0.99


def test_inner_folds_keep_groups_whole():
    groups = np.arange(60) // 5
    folds = inner_folds(groups % 2, groups, seed=0)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(60))
    assert not any(set(groups[fitted]) & set(groups[held]) for fitted, held in folds)


def test_inner_folds_never_hold_out_a_whole_class():
    labels = np.array([0, 0, 0, 1, 1, 1, 2])
    for size in (6, 7):
        folds = inner_folds(labels[:size], labels[:size], seed=0)
        assert folds and all(set(labels[fitted]) == set(labels[:size]) for fitted, _ in folds)


def test_the_swarm_finds_the_features_that_matter():
    X = np.random.default_rng(0).normal(size=(300, 20))
    y = X[:, [2, 11, 17]].sum(1) > 0
    assert SwarmSelection(3).fit(X, y).get_support(indices=True).tolist() == [2, 11, 17]


def test_groups_keep_the_swarm_from_a_feature_that_only_marks_recordings():
    groups = np.arange(600) // 200
    y = np.arange(600) % 2
    # Column 0 is the better one overall, but it misleads in the third recording.
    X = np.random.default_rng(0).normal(size=(600, 2)) * [0.1, 1]
    X += np.c_[np.where(groups == 2, 0.5 - y, 2 * y - 1), 0.6 * y]
    assert SwarmSelection(1).fit(X, y).get_support().tolist() == [True, False]
    assert SwarmSelection(1).fit(X, y, groups).get_support().tolist() == [False, True]


def test_the_swarm_refuses_one_window_a_class():
    with pytest.raises(SeizureNetError, match="nothing to score on"):
        SwarmSelection(1).fit(np.eye(2), [0, 1])
