"""Fits and runs several baselines at once, computing the steps that they share only once."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import has_fit_parameter

from seizurenet.baselines.svm import RbfSvm
from seizurenet.errors import SeizureNetError
from seizurenet.parts import Part, as_part, build

# A channel's descriptor patterns take 43 kB, so a batch is counted in channels.
_CHANNELS_A_BATCH = 2048


@dataclass
class Sample:
    """Windows (window, channel, time) in microvolts, with each one's class number and group."""

    windows: np.ndarray
    labels: np.ndarray
    groups: np.ndarray


class FlattenWindows(TransformerMixin, BaseEstimator):
    """Each window as one row of samples, for scikit-learn's estimators, which want a table."""

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> "FlattenWindows":
        self.window_shape_ = X.shape[1:]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X.reshape(len(X), -1)


def fit_baselines(
    parts: Mapping[str, Part], train: Sample, val: Sample, *, sampling_rate: float, seed: int
) -> dict[str, Pipeline]:
    """Builds each part and fits it on ``train``. Only the SVM sees ``val``, to choose its C.

    Pipelines that begin alike come back holding the very same fitted steps.
    """
    pipelines = {}
    for name, part in parts.items():
        with _blaming([name]):
            pipelines[name] = _build(part, sampling_rate, seed)
    if pipelines and len(np.unique(train.labels)) < 2:
        raise SeizureNetError(
            "The baselines' training windows hold fewer than two classes. Give more recordings, "
            "or another split."
        )

    def fit_from(depth: int, branch: Mapping[str, Pipeline], X: Any, X_val: Any) -> None:
        for step, ended, going_on in _branches(branch, depth, _settings):
            with _blaming([*ended, *going_on]):
                extra: dict[str, Any] = {}
                if has_fit_parameter(step, "groups"):
                    extra["groups"] = train.groups
                if isinstance(step, RbfSvm) and X_val is not None:
                    extra["validation"] = (X_val, val.labels)
                if ended:
                    step.fit(X, train.labels, **extra)
                    # Some faults, such as more neighbours than windows, show only in use.
                    step.predict(X[:1])
                else:
                    features = _fit_transform(step, X, train.labels, extra)
                    wanted = X_val is not None and any(
                        isinstance(pipeline[-1], RbfSvm) for pipeline in going_on.values()
                    )
                    val_features = step.transform(X_val) if wanted else None
                if ended and not hasattr(step, "classes_"):
                    raise SeizureNetError(f"{type(step).__name__} is no classifier. End with one.")
            for pipeline in (ended | going_on).values():
                pipeline.steps[depth] = (pipeline.steps[depth][0], step)
            if going_on:
                fit_from(depth + 1, going_on, features, val_features)

    fit_from(0, pipelines, train.windows, val.windows if len(val.windows) else None)
    return pipelines


def predict_all(
    pipelines: Mapping[str, Pipeline], windows: np.ndarray, n_classes: int
) -> dict[str, np.ndarray]:
    """Each baseline's probabilities, (window, class). A class unseen in training gets 0."""
    results = {name: np.zeros((len(windows), n_classes)) for name in pipelines}

    def predict_from(depth: int, branch: Mapping[str, Pipeline], X: Any, rows: slice) -> None:
        for step, ended, going_on in _branches(branch, depth, id):
            with _blaming([*ended, *going_on]):
                output = _probabilities(step, X) if ended else step.transform(X)
            for name in ended:
                results[name][rows, step.classes_] = output
            predict_from(depth + 1, going_on, output, rows)

    size = max(1, _CHANNELS_A_BATCH // windows.shape[1]) if len(windows) else 1
    for first in range(0, len(windows), size):
        rows = slice(first, first + size)
        predict_from(0, pipelines, windows[rows], rows)
    return results


def _build(part: Part, sampling_rate: float, seed: int) -> Pipeline:
    estimator = build(part, sampling_rate=sampling_rate, seed=seed)
    if not all(hasattr(estimator, method) for method in ("fit", "predict", "get_params")):
        raise SeizureNetError(
            f"{as_part(part)['class_path']} does not build a scikit-learn classifier. "
            "Name one with fit, predict and get_params."
        )
    steps = estimator.steps if isinstance(estimator, Pipeline) else [("classifier", estimator)]
    pipeline = Pipeline([step for step in steps if step[1] not in (None, "passthrough")])
    settings = pipeline.get_params()
    unseeded = [k for k, v in settings.items() if k.endswith("__random_state") and v is None]
    pipeline.set_params(**dict.fromkeys(unseeded, seed))
    if all(
        type(value).__module__.startswith("sklearn.") and not isinstance(value, FunctionTransformer)
        for value in settings.values()
        if hasattr(value, "fit")
    ):
        pipeline.steps.insert(0, ("flatten_windows", FlattenWindows()))
    return pipeline


def _branches(
    pipelines: Mapping[str, Pipeline], depth: int, identity: Callable[[Any], Hashable]
) -> Iterator[tuple[Any, dict[str, Pipeline], dict[str, Pipeline]]]:
    """Each distinct step at a depth, with the pipelines it ends or else those it leads on."""
    alike: dict[tuple[Hashable, bool], dict[str, Pipeline]] = defaultdict(dict)
    for name, pipeline in pipelines.items():
        alike[identity(pipeline[depth]), depth == len(pipeline) - 1][name] = pipeline
    for (_, last), members in alike.items():
        step = next(iter(members.values()))[depth]
        yield (step, members, {}) if last else (step, {}, members)


def _settings(step: Any) -> Hashable:
    try:
        return joblib.hash(step)
    except (pickle.PicklingError, AttributeError, TypeError):
        # A step that holds a lambda cannot be compared, so it is shared with no other.
        return id(step)


def _fit_transform(step: Any, X: Any, labels: np.ndarray, extra: dict[str, Any]) -> Any:
    if hasattr(step, "fit_transform"):
        return step.fit_transform(X, labels, **extra)
    return step.fit(X, labels, **extra).transform(X)


def _probabilities(classifier: Any, X: Any) -> np.ndarray:
    if hasattr(classifier, "predict_proba"):
        return classifier.predict_proba(X)
    if hasattr(classifier, "decision_function"):
        scores = classifier.decision_function(X)
        return softmax(np.stack([0 * scores, scores], 1) if scores.ndim == 1 else scores, axis=1)
    return classifier.predict(X)[:, None] == classifier.classes_


@contextmanager
def _blaming(names: list[str]) -> Iterator[None]:
    """Names the baseline in an error, and turns scikit-learn's complaints into one line."""
    try:
        yield
    except SeizureNetError as error:
        raise SeizureNetError(f"Baseline {', '.join(names)}: {error}") from error
    except ValueError as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise SeizureNetError(
            f"Baseline {', '.join(names)}: {cause}. Correct its init_args, or give it more windows."
        ) from error
