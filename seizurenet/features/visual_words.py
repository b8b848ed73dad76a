"""SIFT and ORB keypoints as a histogram of visual words, after Krishnan et al. (2024)."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self

import numpy as np
import torch
from sklearn.cluster import MiniBatchKMeans

from seizurenet.errors import SeizureNetError
from seizurenet.features.base import ImageFeatures
from seizurenet.parts import Part

_DESCRIPTOR_BYTES = {"sift": 128, "orb": 16}
_MOST_KEYPOINTS = 500
_IMAGES_FOR_VOCABULARY = 1000
_DESCRIPTORS_FOR_VOCABULARY = 50_000


def find_keypoints(image: np.ndarray, descriptor: str) -> tuple[np.ndarray, np.ndarray]:
    """The keypoints of an 8-bit image as rows of (x, y, diameter), and their uint8 descriptors."""
    import cv2

    if descriptor not in _DESCRIPTOR_BYTES:
        raise SeizureNetError(f"descriptor is {descriptor!r}. Choose sift or orb.")
    width = _DESCRIPTOR_BYTES[descriptor]
    detector = (cv2.SIFT if descriptor == "sift" else cv2.ORB).create(_MOST_KEYPOINTS)
    # OpenCV's pyramid fails on a sliver, which has no room for a keypoint anyway.
    points, found = detector.detectAndCompute(image, None) if min(image.shape) > 4 else ((), None)
    if found is None:
        return np.empty((0, 3)), np.empty((0, width), np.uint8)
    return np.array([(*point.pt, point.size) for point in points]), found[:, :width].astype("u1")


class VisualWords(ImageFeatures):
    """How often each visual word occurs among the keypoints of all of a window's channels.

    Args:
        sampling_rate: Hz.
        descriptor: ``sift``, or ``orb`` for the first 128 bits of ORB.
        words: Size of the vocabulary, which k-means learns from the training windows.
        image: Default: the GASF, 256 × 256.
        seed: For the vocabulary's sample and its k-means.
    """

    def __init__(
        self,
        sampling_rate: float,
        descriptor: str = "sift",
        words: int = 100,
        image: list[Part] | None = None,
        seed: int = 0,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.descriptor = descriptor
        self.words = words
        self.image = image
        self.seed = seed

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        self._learn(X)
        return self

    def fit_transform(self, X: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
        # Finding keypoints is nearly all of the work, so those of the vocabulary are used again.
        seen, descriptors = self._learn(X)
        windows = self._windows(X)
        histograms = np.empty((len(windows), self.words))
        histograms[seen] = [self._histogram(found) for found in descriptors]
        if not seen.all():
            histograms[~seen] = self.transform(windows[~seen])
        return histograms

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.array([self._histogram(found) for found in self._descriptors(X)], dtype=float)

    def _learn(self, X: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        super().fit(X)
        windows = self._windows(X)
        random = np.random.default_rng(self.seed)
        seen = random.permutation(len(windows)) < _IMAGES_FOR_VOCABULARY / windows.shape[1]
        descriptors = list(self._descriptors(windows[seen]))
        sample = random.permutation(np.concatenate(descriptors))[:_DESCRIPTORS_FOR_VOCABULARY]
        if not len(sample):
            raise SeizureNetError(
                f"{self.descriptor.upper()} finds no keypoint in any training image. Give a larger "
                "image (add Resize), or check that the signals are not flat."
            )
        # With fewer descriptors than words, the spare words never occur.
        means = MiniBatchKMeans(min(self.words, len(sample)), n_init=1, random_state=self.seed)
        self.vocabulary_ = means.fit(self._points(sample)).cluster_centers_
        return seen, descriptors

    def _descriptors(self, X: np.ndarray) -> Iterator[np.ndarray]:
        find = partial(find_keypoints, descriptor=self.descriptor)
        with ThreadPoolExecutor(torch.get_num_threads()) as pool:
            for images in self.images(X):
                results = pool.map(find, images.reshape(-1, *images.shape[-2:]))
                for window in images:
                    yield np.concatenate([next(results)[1] for _ in window])

    def _points(self, descriptors: np.ndarray) -> np.ndarray:
        # Between bits, squared distance is Hamming distance. Between ORB's bytes it means nothing.
        points = np.unpackbits(descriptors, axis=1) if self.descriptor == "orb" else descriptors
        return points.astype(np.float32)

    def _histogram(self, descriptors: np.ndarray) -> np.ndarray:
        points, words = torch.tensor(self._points(descriptors)), torch.tensor(self.vocabulary_)
        return np.bincount(torch.cdist(points, words).argmin(1).numpy(), minlength=self.words)
