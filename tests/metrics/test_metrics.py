import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk

from seizurenet.errors import SeizureNetError
from seizurenet.metrics.classification import METRICS, score_by_patient, score_predictions
from seizurenet.metrics.tallies import Tallies
from tests.made_up import predictions

TWO, THREE = ["a", "b"], ["a", "b", "c"]


def score(table, classes, groups="recording", clips=True, **options):
    return score_predictions(table, classes, table[groups], clips=clips, **options)


def by_sklearn(table, classes, weights=None):
    truth, predicted = table["label"], table["predicted"]
    probability = table[[f"p_{name}" for name in classes]].to_numpy()
    weighted = {"sample_weight": weights}
    scored = classes[1:] if len(classes) == 2 else classes
    macro = {"labels": scored, "average": "macro", **weighted}
    aucs = [sk.roc_auc_score(truth == c, table[f"p_{c}"], **weighted) for c in scored]
    rejections = [sk.recall_score(truth != c, predicted != c, **weighted) for c in scored]
    return {
        "accuracy": sk.accuracy_score(truth, predicted, **weighted),
        "balanced_accuracy": sk.balanced_accuracy_score(truth, predicted, **weighted),
        "precision": sk.precision_score(truth, predicted, **macro),
        "sensitivity": sk.recall_score(truth, predicted, **macro),
        "specificity": np.mean(rejections),
        "f1": sk.f1_score(truth, predicted, **macro),
        "auc": np.mean(aucs),
        "auprc": np.mean(
            [sk.average_precision_score(truth == c, table[f"p_{c}"], **weighted) for c in scored]
        ),
        "mcc": sk.matthews_corrcoef(truth, predicted, **weighted),
        "kappa": sk.cohen_kappa_score(truth, predicted, **weighted),
        "log_loss": sk.log_loss(truth, probability, **weighted),
    }


@pytest.mark.parametrize("classes", [TWO, THREE])
def test_windows_and_recordings_agree_with_sklearn(classes):
    table = predictions(classes, skill=1).sample(frac=0.7, random_state=0)
    columns = [f"p_{name}" for name in classes]
    recordings = table.groupby(["recording", "label"])[columns].mean().reset_index()
    recordings["predicted"] = recordings[columns].idxmax(axis=1).str[2:]
    scores = score(table, classes)
    for block, rows in ((scores["window"], table), (scores["recording"], recordings)):
        expected = by_sklearn(rows, classes)
        assert {name: block[name] for name in expected} == pytest.approx(expected)
        assert block["confusion"] == sk.confusion_matrix(rows["label"], rows["predicted"]).tolist()
        assert block["n"] == len(rows)
        assert block["undefined"] == {}
        each = sk.precision_recall_fscore_support(rows["label"], rows["predicted"])
        for name, values in zip(("precision", "sensitivity", "f1", "n"), each, strict=True):
            assert [block["per_class"][c][name] for c in classes] == pytest.approx(values)
    json.dumps(scores, allow_nan=False)


def test_the_last_of_two_classes_is_positive_and_predicted_is_taken_as_given():
    table = predictions(TWO, skill=1)
    table["predicted"] = np.where(table["p_a"] > 0.8, "a", "b")
    block = score(table, ["b", "a"])["window"]
    assert block["positive_class"] == "a"
    assert block["f1"] == pytest.approx(sk.f1_score(table.label, table.predicted, pos_label="a"))


@pytest.mark.parametrize(("windows", "decimals", "error"), [(2, 1, 1e-12), (300, 12, 5e-4)])
def test_a_resample_scores_as_the_repeated_rows_do(windows, decimals, error):
    table = predictions(TWO, windows=windows)
    table["p_b"] = table["p_b"].round(decimals).clip(0.001, 0.999)
    table["p_a"] = 1 - table["p_b"]
    group = pd.factorize(table["recording"])[0]
    truth, predicted = ((table[c] == "b").to_numpy(int) for c in ("label", "predicted"))
    weights = np.random.default_rng(0).integers(4, size=(1, 60)).astype(float)
    tallies = Tallies(truth, predicted, table[["p_a", "p_b"]].to_numpy(), group)
    overall, errors = tallies.resampled(weights).overall, {"auc": 1, "auprc": 2}
    for name, expected in by_sklearn(table, TWO, weights[0, group]).items():
        assert overall[name][0] == pytest.approx(expected, abs=error * errors.get(name, 0) + 1e-9)


def test_intervals_are_those_of_the_groups_not_of_the_windows():
    table = predictions(TWO, recordings=400, windows=1, skill=1)
    right = (table["label"] == table["predicted"]).mean()
    reach = 1.96 * np.sqrt(right * (1 - right) / 400)
    repeated = pd.concat([table] * 10)
    intervals = score(repeated, TWO)["window"]["intervals"]
    assert intervals["accuracy"] == pytest.approx([right - reach, right + reach], abs=0.007)
    assert score(repeated, TWO)["window"]["intervals"] == intervals
    assert score(repeated, TWO, seed=1)["window"]["intervals"] != intervals


def test_calibration_error_worked_by_hand():
    table = predictions(TWO, recordings=4, windows=1)
    table["label"], table["p_b"] = list("bbba"), [0.95, 0.95, 0.65, 0.65]
    table["p_a"] = 1 - table["p_b"]
    assert score(table, TWO)["window"]["calibration_error"] == pytest.approx((0.05 + 0.15) / 2)


def test_one_class_leaves_metrics_null_with_reasons():
    table = predictions(TWO).query("label == 'a'").assign(predicted="a")
    block = score(table, TWO)["window"]
    null = {"balanced_accuracy", "precision", "sensitivity", "f1", "auc", "auprc", "mcc", "kappa"}
    assert {name for name in METRICS if block[name] is None} == set(block["undefined"]) == null
    assert "one class" in block["undefined"]["auc"]
    assert block["specificity"] == 1
    assert block["intervals"]["auc"] is None


def test_a_constant_prediction_agrees_only_by_chance():
    block = score(predictions(TWO).assign(predicted="a"), TWO)["window"]
    assert (block["kappa"], block["mcc"]) == (0, None)
    assert block["undefined"]["mcc"] == "only a was predicted"


def test_a_class_never_predicted_has_no_precision_but_an_f1_of_zero():
    block = score(predictions(THREE).replace({"predicted": {"c": "a"}}), THREE)["window"]
    assert block["precision"] is None
    assert block["undefined"]["precision"] == "c was never predicted"
    assert block["per_class"]["c"]["f1"] == 0


def test_a_class_missing_from_the_test_data_is_left_out_of_the_mean_sensitivity():
    table = predictions(THREE).query("label != 'c'")
    block = score(table, THREE)["window"]
    expected = sk.recall_score(table["label"], table["predicted"], labels=TWO, average="macro")
    assert block["sensitivity"] == pytest.approx(expected)
    assert block["per_class"]["c"]["undefined"]["sensitivity"] == "the test data holds no c"


def test_one_group_gives_no_intervals():
    block = score(predictions(TWO), TWO, groups="fold")["window"]
    assert block["intervals"] is None
    assert "fewer than five groups" in block["undefined"]["intervals"]
    four = score(predictions(TWO, recordings=4), TWO)["window"]
    assert set(four["intervals"].values()) == {None}


@pytest.mark.parametrize("clips", [True, False])
def test_a_recording_with_several_labels_is_not_scored(clips):
    block = score(predictions(TWO).assign(recording="night"), TWO, "patient", clips)["recording"]
    assert all(block[name] is None for name in METRICS)
    assert "several labels" in block["undefined"]["accuracy"]


def test_no_windows():
    assert score(predictions(TWO).iloc[:0], TWO)["window"]["undefined"]["f1"] == "no test windows"


@pytest.mark.parametrize(
    ("change", "cause"), [({"p_a": np.nan}, "not numbers"), ({"label": "z"}, "none of the classes")]
)
def test_bad_predictions_are_refused(change, cause):
    with pytest.raises(SeizureNetError, match=cause):
        score(predictions(TWO).assign(**change), TWO)


def test_each_patient_agrees_with_sklearn():
    table = predictions(TWO, skill=1).sample(frac=1, random_state=0)
    patients = score_by_patient(table, TWO)
    assert len(patients) == 6
    for patient, rows in table.groupby("patient"):
        expected = by_sklearn(rows, TWO) | {"n": len(rows)}
        for name in ("n", "accuracy", "balanced_accuracy", "f1", "auc", "auprc", "mcc", "kappa"):
            assert patients[patient][name] == pytest.approx(expected[name])
