"""The built-in baselines. Each is a scikit-learn pipeline from raw windows to probabilities.

scikit-learn is imported on the first call, because looking up any part imports this module.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.parts import Part

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline


def band_power_forest(
    sampling_rate: float, seed: int = 0, edges: Sequence[float] | None = None, trees: int = 200
) -> Pipeline:
    """Band powers into a random forest: the yardstick that a network has to beat.

    Args:
        sampling_rate: Hz.
        seed: For the forest.
        edges: Where each band begins, in Hz. Default: 0.5, 2, 4, 8, 13, 20, 30, 45 and 70.
        trees: Size of the forest.
    """
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.pipeline import Pipeline

    from seizurenet.features.bands import BAND_EDGES, BandPowers

    _require_positive(trees=trees)
    bands = BandPowers(sampling_rate, BAND_EDGES if edges is None else tuple(edges))
    forest = RandomForestClassifier(trees, random_state=seed)
    return Pipeline([("features", bands), ("classifier", forest)])


def boosted_trees(sampling_rate: float, seed: int = 0, trees: int = 200) -> Pipeline:
    """Band powers and statistics, pooled over any number of channels, into boosted trees.

    Args:
        sampling_rate: Hz.
        seed: For the features that each split may use.
        trees: Rounds of boosting.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.pipeline import Pipeline

    from seizurenet.features.rhythms import PooledRhythms

    _require_positive(trees=trees)
    classifier = HistGradientBoostingClassifier(
        max_iter=trees,
        max_leaf_nodes=15,
        max_features=0.3,
        early_stopping=False,
        class_weight="balanced",
        random_state=seed,
    )
    return Pipeline([("features", PooledRhythms(sampling_rate)), ("classifier", classifier)])


def keypoints(
    sampling_rate: float,
    descriptor: str = "sift",
    classifier: str = "forest",
    image: list[Part] | None = None,
    seed: int = 0,
    words: int = 100,
    best_words: int = 10,
    trees: int = 200,
    neighbours: int = 5,
) -> Pipeline:
    """Visual words of a GASF's keypoints (Krishnan, Erramchetty and Balusa 2024).

    Args:
        sampling_rate: Hz.
        descriptor: ``sift`` or ``orb``.
        classifier: ``svm``, ``forest`` or ``knn``.
        image: Transforms from a window to an image. Default: the GASF, 256 × 256.
        seed: For the vocabulary and the classifier.
        words: Size of the vocabulary.
        best_words: How many of them chi-square keeps.
        trees: Size of the forest.
        neighbours: The k of k nearest neighbours.
    """
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.feature_selection import SelectKBest, chi2
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    from seizurenet.baselines.svm import RbfSvm
    from seizurenet.features.visual_words import VisualWords

    classifiers = {
        "svm": RbfSvm(seed=seed),
        "forest": RandomForestClassifier(trees, random_state=seed),
        "knn": KNeighborsClassifier(neighbours, algorithm="brute"),
    }
    _require_choice("descriptor", descriptor, ["sift", "orb"])
    _require_choice("classifier", classifier, list(classifiers))
    _require_positive(words=words, best_words=best_words, trees=trees, neighbours=neighbours)
    if best_words > words:
        raise SeizureNetError(f"best_words is {best_words}, of only {words} words. Lower it.")
    return Pipeline(
        [
            ("features", VisualWords(sampling_rate, descriptor, words, _as_parts(image), seed)),
            ("select", SelectKBest(chi2, k=best_words)),
            ("scale", StandardScaler()),
            ("classifier", classifiers[classifier]),
        ]
    )


def descriptor_patterns(
    sampling_rate: float,
    descriptor: str = "rdp",
    histogram: bool = False,
    image: list[Part] | None = None,
    seed: int = 0,
    tile: int = 3,
    distance: int = 1,
    levels: int = 16,
    C: float | None = None,
) -> Pipeline:
    """Descriptor patterns of a spectrogram into an RBF SVM (Yahia et al. 2024).

    Args:
        sampling_rate: Hz.
        descriptor: ``ddp``, ``rdp`` or ``glcm``.
        histogram: Use each code's share instead of the sequence of codes.
        image: Transforms from a window to an image. Default: an STFT in decibels, 360 × 360.
        seed: For the SVM's inner folds, which it uses when it has no validation data.
        tile: A tile's side in pixels, for DDP and RDP.
        distance: 1 makes the tiles touch.
        levels: Grey levels, for GLCM.
        C: The SVM's penalty. Default: chosen on validation data.
    """
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    from seizurenet.baselines.svm import RbfSvm
    from seizurenet.features.patterns import Cooccurrence, DescriptorPatterns

    _require_choice("descriptor", descriptor, ["ddp", "rdp", "glcm"])
    _require_positive(tile=tile, distance=distance, levels=levels)
    if histogram and descriptor == "glcm":
        raise SeizureNetError("glcm has no codes to count. Leave histogram out, or use ddp or rdp.")
    image = _as_parts(image)
    features = (
        Cooccurrence(sampling_rate, image, levels)
        if descriptor == "glcm"
        else DescriptorPatterns(sampling_rate, descriptor, histogram, image, tile, distance)
    )
    # Codes share one scale already, and as floats they would take eight times the memory.
    scale = [("scale", StandardScaler())] if histogram or descriptor == "glcm" else []
    return Pipeline([("features", features), *scale, ("classifier", RbfSvm(C, seed))])


def texture_network(
    sampling_rate: float,
    selection: str = "swarm",
    image: list[Part] | None = None,
    seed: int = 0,
    features: int = 10,
    hidden: Sequence[int] = (32,),
    levels: int = 16,
) -> Pipeline:
    """Ten textures into a multilayer perceptron (Thanaraj et al. 2020).

    Args:
        sampling_rate: Hz.
        selection: ``swarm`` chooses the textures on the training data; ``paper`` takes its ten.
        image: Transforms from a window to one image. Default: the GASF and four maps.
        seed: For the swarm and the perceptron.
        features: How many textures the swarm keeps.
        hidden: Units in each hidden layer.
        levels: Grey levels of the co-occurrence matrices.
    """
    from sklearn.neural_network import MLPClassifier
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    from seizurenet.baselines.swarm import SwarmSelection
    from seizurenet.features.textures import PAPER_TEXTURES, TexturePool

    _require_choice("selection", selection, ["swarm", "paper"])
    _require_positive(features=features, levels=levels)
    preset = selection == "paper"
    if preset and (image is not None or features != len(PAPER_TEXTURES)):
        raise SeizureNetError(
            "The paper's ten textures belong to its own four maps. Leave image and features out, "
            "or set selection to swarm."
        )
    pool = TexturePool(sampling_rate, _as_parts(image), levels, PAPER_TEXTURES if preset else None)
    select = [] if preset else [("select", SwarmSelection(features, seed=seed))]
    perceptron = MLPClassifier(
        hidden, alpha=0.1, learning_rate_init=0.01, tol=1e-3, max_iter=2000, random_state=seed
    )
    return Pipeline(
        [("features", pool), *select, ("scale", StandardScaler()), ("classifier", perceptron)]
    )


def _as_parts(image: list[Part] | None) -> list[Part] | None:
    if image is None:
        return None
    if not isinstance(image, list | tuple) or not image:
        raise SeizureNetError(f"image is {image!r}. Give a list of transforms, such as [GASF].")
    return [parts.with_defaults(step) for step in image]


def _require_choice(name: str, value: str, choices: list[str]) -> None:
    if value not in choices:
        raise SeizureNetError(f"{name} is {value!r}. Choose one of: {', '.join(choices)}.")


def _require_positive(**values: int) -> None:
    for name, value in values.items():
        if not hasattr(value, "__index__") or value < 1:
            raise SeizureNetError(f"{name} is {value!r}. Give a positive whole number.")
