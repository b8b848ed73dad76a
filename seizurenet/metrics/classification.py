"""Classification metrics for windows and recordings, in the shape of metrics.json."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seizurenet.errors import SeizureNetError
from seizurenet.metrics.intervals import (
    FEWEST_GROUPS,
    TOO_FEW,
    Floats,
    group_weights,
    interval,
    number,
)
from seizurenet.metrics.tallies import Codes, Scores, Tallies

CLASS_METRICS = (
    "accuracy",
    "balanced_accuracy",
    "precision",
    "sensitivity",
    "specificity",
    "f1",
    "auc",
    "auprc",
    "log_loss",
)
METRICS = (*CLASS_METRICS, "calibration_error", "mcc", "kappa", "weighted_f1")
_OF_PATIENT = ("accuracy", "balanced_accuracy", "f1", "auc", "auprc", "mcc", "kappa")

_MIXED_LABELS = "a recording's windows have several labels, so the recording has none"


def class_codes(predictions: pd.DataFrame, column: str, classes: Sequence[str]) -> Codes:
    """The place in ``classes`` of each name in a column."""
    codes, names = pd.factorize(predictions[column], use_na_sentinel=False)
    places = pd.Index(list(classes)).get_indexer(list(names))
    if (places < 0).any():
        raise SeizureNetError(
            f"predictions: the {column} column holds {names[places.argmin()]!r}, which is none of "
            f"the classes {list(classes)}. Score with the classes of the model that made them."
        )
    return places[codes]


def probabilities(predictions: pd.DataFrame, classes: Sequence[str]) -> Floats:
    """(row, class)"""
    columns = [f"p_{name}" for name in classes]
    if missing := [column for column in columns if column not in predictions]:
        raise SeizureNetError(
            f"predictions: there is no column {missing[0]!r}. "
            "Score with the classes of the model that made them."
        )
    values = predictions[columns].to_numpy(dtype=float)
    if not np.isfinite(values).all():
        raise SeizureNetError(
            "predictions: some probabilities are not numbers, as when training diverges. "
            "Train again with a lower learning rate."
        )
    return values


def score_predictions(
    predictions: pd.DataFrame,
    classes: Sequence[str],
    groups: Sequence[str],
    *,
    clips: bool,
    seed: int = 0,
) -> dict[str, Any]:
    """The ``window`` and ``recording`` blocks of metrics.json.

    Args:
        predictions: With the columns of predictions.csv.
        classes: Of two, the last is the positive one.
        groups: For each row, the unit that is resampled whole for the intervals.
        clips: Whether each recording has one label, and so can be scored as a whole.
    """
    if len(groups) != len(predictions):
        raise SeizureNetError(
            f"predictions: {len(predictions)} rows have {len(groups)} groups. Give one a row."
        )
    if predictions.empty:
        return {unit: _unscored(classes, "no test windows") for unit in ("window", "recording")}
    truth = class_codes(predictions, "label", classes)
    predicted = class_codes(predictions, "predicted", classes)
    probability = probabilities(predictions, classes)
    group = pd.factorize(pd.Series(groups), use_na_sentinel=False)[0]
    window = _block(Tallies(truth, predicted, probability, group), classes, seed)
    recordings = _by_recording(predictions, truth, probability, group) if clips else None
    if recordings is None:
        return {"window": window, "recording": _unscored(classes, _MIXED_LABELS)}
    return {"window": window, "recording": _block(recordings, classes, seed)}


def score_by_patient(
    predictions: pd.DataFrame, classes: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """The main window metrics of each patient, without intervals."""
    truth = class_codes(predictions, "label", classes)
    predicted = class_codes(predictions, "predicted", classes)
    probability = probabilities(predictions, classes)
    patients = {}
    for patient, rows in predictions.groupby("patient", observed=True).indices.items():
        tallies = Tallies(truth[rows], predicted[rows], probability[rows], np.zeros_like(rows))
        overall = tallies.observed().overall
        values = {name: overall[name][0] for name in _OF_PATIENT}
        why = partial(_why_overall, tallies.confusion, classes)
        patients[str(patient)] = {"n": len(rows), **_with_reasons(values, why)}
        patients[str(patient)]["commonest_class"] = _commonest_share(tallies.confusion)
    return patients


def _by_recording(
    predictions: pd.DataFrame, truth: Codes, probability: Floats, group: Codes
) -> Tallies | None:
    recording = pd.factorize(predictions["recording"], use_na_sentinel=False)[0]
    first = np.unique(recording, return_index=True)[1]
    if (truth != truth[first][recording]).any():
        return None
    sums = np.stack([np.bincount(recording, column) for column in probability.T], axis=1)
    mean = sums / np.bincount(recording)[:, None]
    return Tallies(truth[first], mean.argmax(axis=1), mean, pd.factorize(group[first])[0])


def _block(tallies: Tallies, classes: Sequence[str], seed: int) -> dict[str, Any]:
    confusion, observed = tallies.confusion, tallies.observed()
    draws = group_weights(tallies.n_groups, seed) if tallies.n_groups >= FEWEST_GROUPS else ()
    pieces = [tallies.resampled(weights) for weights in draws]
    per_class = {}
    for index, name in enumerate(classes):
        values = {metric: observed.per_class[metric][0, index] for metric in CLASS_METRICS}
        scored = _with_reasons(values, partial(_why_class, confusion, classes, index))
        resampled = [{m: v[:, index] for m, v in piece.per_class.items()} for piece in pieces]
        per_class[name] = {"n": int(confusion[index].sum()), **_with_intervals(scored, resampled)}
    values = {metric: observed.overall[metric][0] for metric in METRICS}
    scored = _with_reasons(values, partial(_why_overall, confusion, classes))
    return {
        "n": int(confusion.sum()),
        "groups": tallies.n_groups,
        "positive_class": classes[-1] if len(classes) == 2 else None,
        **_with_intervals(scored, [piece.overall for piece in pieces]),
        **({"intervals": None} if tallies.n_groups == 1 else {}),
        "commonest_class": _commonest_share(confusion),
        "class_mean": _class_mean(observed, pieces),
        "per_class": per_class,
        "confusion": confusion.tolist(),
    }


def _commonest_share(confusion: np.ndarray) -> float:
    """The accuracy of always giving one answer."""
    return float(confusion.sum(axis=1).max() / confusion.sum())


def _class_mean(observed: Scores, pieces: list[Scores]) -> dict[str, Any]:
    """Unweighted, as papers give them for two classes too."""
    first, *resampled = (
        {name: scores.per_class[name].mean(axis=1) for name in ("precision", "sensitivity", "f1")}
        for scores in (observed, *pieces)
    )
    values = {name: mean[0] for name, mean in first.items()}
    return _with_intervals(_with_reasons(values, lambda _: "a class lacks it"), resampled)


def _with_reasons(values: Mapping[str, float], why: Callable[[str], str]) -> dict[str, Any]:
    numbers = {metric: number(value) for metric, value in values.items()}
    return {**numbers, "undefined": {m: why(m) for m, value in numbers.items() if value is None}}


def _with_intervals(scored: dict[str, Any], pieces: list[dict[str, Floats]]) -> dict[str, Any]:
    undefined = scored["undefined"]
    if not pieces:
        undefined["intervals"] = TOO_FEW
        return {**scored, "intervals": dict.fromkeys(m for m in METRICS if m in scored)}
    intervals = {
        metric: None
        if metric in undefined
        else interval(np.concatenate([piece[metric] for piece in pieces]))
        for metric in METRICS
        if metric in scored
    }
    if lacking := [m for m, bounds in intervals.items() if bounds is None and m not in undefined]:
        undefined["intervals"] = f"most resamples leave {', '.join(lacking)} undefined"
    return {**scored, "intervals": intervals}


def _why_class(confusion: np.ndarray, classes: Sequence[str], index: int, metric: str) -> str:
    if metric == "precision":
        return f"{classes[index]} was never predicted"
    if not confusion[index].any():
        return f"the test data holds no {classes[index]}"
    return f"the test data holds only one class, {classes[index]}"


def _why_overall(confusion: np.ndarray, classes: Sequence[str], metric: str) -> str:
    if metric == "mcc" and confusion.any(axis=1).sum() > 1:
        return f"only {classes[confusion.sum(axis=0).argmax()]} was predicted"
    if metric in ("auc", "auprc", "balanced_accuracy", "mcc", "kappa"):
        return f"the test data holds only one class, {classes[confusion.sum(axis=1).argmax()]}"
    if len(classes) == 2:
        return _why_class(confusion, classes, 1, metric)
    missed = confusion.any(axis=1) & ~confusion.any(axis=0)
    return _why_class(confusion, classes, int(missed.argmax()), metric)


def _unscored(classes: Sequence[str], reason: str) -> dict[str, Any]:
    return {
        "n": 0,
        "groups": 0,
        "positive_class": classes[-1] if len(classes) == 2 else None,
        **dict.fromkeys(METRICS),
        "undefined": dict.fromkeys((*METRICS, "intervals"), reason),
        "intervals": None,
        "per_class": {},
        "confusion": None,
    }
