"""SeizureNet's recipes as scikit-learn estimators."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pytorch_lightning.utilities.seed import isolate_rng
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from seizurenet.corpora.own.arrays import from_arrays
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.output.tracking import Tracker
from seizurenet.experiment.recipe.config import make_data, resolved
from seizurenet.experiment.recipe.files import read_recipe
from seizurenet.experiment.recipe.options import Config
from seizurenet.experiment.training import FoldTraining, build
from seizurenet.inference.model import load
from seizurenet.io.clips import clip_names, read_clips

__all__ = ["EEGClassifier"]

# What a recipe says of its own corpus, and of a whole run.
_OF_CORPUS = ("root", "corpus", "corpora", "classes", "split", "patients", "corpus_options")
_OF_RUN = ("folds", "per_patient", "seeds", "jobs", "wandb", "test")


class EEGClassifier(ClassifierMixin, BaseEstimator):
    """A recipe for clips as a scikit-learn classifier of (clip, channel, time) in microvolts.

    ``fit`` holds a share of its clips out to choose the epoch and calibrate. A clip's probabilities
    are the mean of its windows'. The clips replace whatever corpus and classes the recipe names.

    Args:
        recipe: A built-in name or a YAML file.
        sampling_rate: Hz. ``mne.Epochs`` state their own.
        options: As on the command line, without the dashes.

    Attributes:
        classes_: The labels that ``fit`` saw, in the order of ``predict_proba``.
        model_: The trained ``seizurenet.Model``.

    Example:
        >>> options = {"trainer.max_epochs": 8}
        >>> classifier = EEGClassifier("classify", sampling_rate=256, options=options)
        >>> cross_val_score(classifier, signals, labels, groups=patients, cv=GroupKFold(5))
    """

    def __init__(
        self,
        recipe: str = "classify",
        sampling_rate: float | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.recipe, self.sampling_rate, self.options = recipe, sampling_rate, options

    def fit(self, X: Any, y: ArrayLike, groups: Iterable[Any] | None = None) -> Self:
        """``groups`` are the clips' patients, so that the held-out share is of other patients."""
        check_classification_targets(y)
        self.classes_, firsts = np.unique(np.asarray(y), return_index=True)
        corpus = from_arrays(X, np.asarray(y), self.sampling_rate, patients=groups, split="train")
        self._columns = [f"p_{corpus.entries[first].label}" for first in firsts]
        if len(set(self._columns)) < len(self._columns):
            raise SeizureNetError("Two labels differ only in case or spaces. Rename one of them.")
        config = self._config()
        with _own_seed(), tempfile.TemporaryDirectory() as scratch:
            folder, source = Path(scratch), make_data(config, root=corpus)
            data, task = build(config, source, source.fold)
            training = FoldTraining(config, data, task, folder, Tracker(config, folder, "", ""), {})
            training.train()
            training.write()
            self.model_ = load(folder, trusted=True)
        return self

    def _config(self) -> Config:
        recipe, options = read_recipe(str(self.recipe)), self.options or {}
        for name in options:
            if name in _OF_RUN or name in [f"data.{key}" for key in _OF_CORPUS]:
                raise SeizureNetError(
                    f"The option {name} does not apply: scikit-learn chooses the clips, and tests. "
                    "Leave it out, or use `seizurenet run`."
                )
        data = {k: v for k, v in recipe.get("data", {}).items() if k not in _OF_CORPUS}
        recipe = {key: value for key, value in recipe.items() if key not in _OF_RUN}
        recipe |= {
            "data": data,
            "test": False,
            "trainer": {"devices": 1} | recipe.get("trainer", {}),
        }
        words = [
            f"--{name}={value if isinstance(value, str) else json.dumps(value, default=_plain)}"
            for name, value in options.items()
        ]
        config = resolved(str(self.recipe), recipe, words)
        if config["model"] and any(name.startswith("baselines") for name in options):
            raise SeizureNetError("Only the network predicts. To use a baseline, add model: None.")
        return config | {"baselines": {}} if config["model"] else config

    def predict_proba(self, X: Any) -> np.ndarray:
        """(clip, class), in the order of ``classes_``."""
        check_is_fitted(self)
        clips = read_clips(X, self.sampling_rate, None)
        table = self.model_.predict(
            X if clips.channels else clips.samples, sampling_rate=clips.sampling_rate
        )
        means = table.groupby("recording")[self._columns].mean()
        probabilities = means.loc[clip_names(len(clips.samples))].to_numpy()
        return probabilities / probabilities.sum(1, keepdims=True)

    def predict(self, X: Any) -> np.ndarray:
        """Each clip's likeliest class."""
        likeliest = self.predict_proba(X).argmax(1)
        return self.classes_[likeliest]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _plain(value: Any) -> Any:
    """A search over a NumPy grid gives NumPy's numbers."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


@contextmanager
def _own_seed() -> Iterator[None]:
    """Training seeds everything, which must not reach the caller's own random numbers."""
    before = os.environ.get("PL_GLOBAL_SEED")
    try:
        with isolate_rng():
            yield
    finally:
        os.environ.pop("PL_GLOBAL_SEED", None)
        os.environ.update({} if before is None else {"PL_GLOBAL_SEED": before})
