"""Fitted baselines as bytes, by skops: unlike a pickle, a file cannot run code of its own."""

import zipfile
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from seizurenet.errors import SeizureNetError
from seizurenet.features.base import ImageFeatures
from seizurenet.parts import as_part, foreign_paths

# Beyond what skops trusts by itself: plain values, arrays and scikit-learn's estimators.
_ALLOWED = (
    "seizurenet.baselines.fitting.FlattenWindows",
    "seizurenet.baselines.svm.RbfSvm",
    "seizurenet.baselines.swarm.SwarmSelection",
    "seizurenet.features.bands.BandPowers",
    "seizurenet.features.patterns.Cooccurrence",
    "seizurenet.features.patterns.DescriptorPatterns",
    "seizurenet.features.rhythms.PooledRhythms",
    "seizurenet.features.textures.TexturePool",
    "seizurenet.features.visual_words.VisualWords",
    "sklearn._loss.link.Interval",
    "sklearn._loss.link.LogitLink",
    "sklearn._loss.link.MultinomialLogit",
    "sklearn._loss.loss.HalfBinomialLoss",
    "sklearn._loss.loss.HalfMultinomialLoss",
    "sklearn.ensemble._hist_gradient_boosting.binning._BinMapper",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.feature_selection._univariate_selection.chi2",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.tree._tree.Tree",
)


def dump_baselines(pipelines: Mapping[str, Pipeline]) -> bytes:
    """Steps that pipelines share are stored once, and are shared again when loaded."""
    import skops.io
    from skops.io.exceptions import UnsupportedTypeException

    try:
        # Pairs, because skops gives some keys of a mapping a meaning, and names are users' text.
        return skops.io.dumps(list(pipelines.items()), compression=zipfile.ZIP_DEFLATED)
    except (UnsupportedTypeException, TypeError) as error:
        raise SeizureNetError(
            f"The baselines cannot be stored ({error}). Keep only plain values, arrays and "
            "estimators in a baseline's attributes."
        ) from error


def load_baselines(content: bytes, source: str, trusted: bool = False) -> dict[str, Pipeline]:
    """The pipelines of ``dump_baselines``. ``source`` names the file in errors."""
    import skops.io

    try:
        types = skops.io.get_untrusted_types(data=content)
        if not trusted:
            _refuse([name for name in types if name not in _ALLOWED], source)
        pipelines = dict(skops.io.loads(content, trusted=types))
        if not all(isinstance(pipeline, Pipeline) for pipeline in pipelines.values()):
            raise TypeError("they are not pipelines")
        for item in _everything_in(pipelines):
            if hasattr(item, "tree_"):
                _check_tree(item.tree_, item.n_features_in_)
            for tree in chain(*getattr(item, "_predictors", ())):
                _check_boosted_tree(tree.nodes, item.n_features_in_)
            if isinstance(item, ImageFeatures) and not trusted:
                _refuse(foreign_paths([as_part(step) for step in item.image or ()]), source)
    except SeizureNetError:
        raise
    except (ImportError, AttributeError) as error:
        raise SeizureNetError(
            f"{source}: its baselines need code that is missing here ({_brief(error)}). Install "
            "the packages that they were fitted with."
        ) from error
    except Exception as error:  # damage shows as almost any error of zipfile, json or NumPy
        raise SeizureNetError(
            f"{source}: its baselines are damaged ({_brief(error)}). Copy the file again, or "
            "repeat the run."
        ) from error
    return pipelines


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


def _refuse(foreign: list[str], source: str) -> None:
    if foreign:
        raise SeizureNetError(
            f"{source}: its baselines use {', '.join(foreign)}, which is not SeizureNet's own and "
            "could run any code. Load it as trusted only if you trust whoever made it."
        )


def _everything_in(root: object) -> Iterator[Any]:
    """Every object that ``root`` holds, however deep, as estimators nest in one another."""
    waiting, seen = [root], set()
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        yield item
        if isinstance(item, Mapping):
            waiting += item.values()
        elif isinstance(item, list | tuple | set):
            waiting += item
        elif isinstance(item, np.ndarray):
            waiting += list(item.flat) if item.dtype == object else []
        elif not isinstance(item, type):
            waiting += getattr(item, "__dict__", {}).values()


def _check_tree(tree: Any, n_features: int) -> None:
    """scikit-learn follows a tree's indices unchecked, so a wrong one would crash the process."""
    if not 0 < tree.node_count <= tree.capacity:
        raise ValueError("a tree has a wrong number of nodes")
    inner = np.flatnonzero(tree.children_left != -1)
    children = np.stack([tree.children_left[inner], tree.children_right[inner]])
    _check_nodes(inner, children, tree.feature[inner], tree.node_count, n_features)


def _check_boosted_tree(nodes: np.ndarray, n_features: int) -> None:
    if not len(nodes) or nodes["is_categorical"].any():
        raise ValueError("a tree is empty, or splits by category")
    inner = np.flatnonzero(nodes["is_leaf"] == 0)
    children = np.stack([nodes["left"][inner], nodes["right"][inner]])
    _check_nodes(inner, children, nodes["feature_idx"][inner], len(nodes), n_features)


def _check_nodes(
    inner: np.ndarray, children: np.ndarray, features: np.ndarray, count: int, n_features: int
) -> None:
    if ((children <= inner) | (children >= count)).any():
        raise ValueError("a tree points outside itself")
    if ((features < 0) | (features >= n_features)).any():
        raise ValueError("a tree asks for a feature that does not exist")
