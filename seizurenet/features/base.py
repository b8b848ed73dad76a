"""What the scikit-learn transformers share: checked windows, and grey images made in chunks."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import nn

from seizurenet.errors import SeizureNetError
from seizurenet.parts import Part
from seizurenet.transforms.pipeline import build_pipeline, fit_pipeline

_IMAGES_A_CHUNK = 16
_WINDOWS_TO_FIT_AN_IMAGE = 64
_GASF_SIDE = 256


def own_transform(name: str, **arguments: Any) -> Part:
    return {"class_path": f"seizurenet.transforms.{name}", "init_args": arguments}


def gasf_image(length: int) -> list[Part]:
    """The papers' GASF of 256 × 256, for a window of any length."""
    return [
        own_transform("GASF", size=min(length, _GASF_SIDE)),
        own_transform("Resize", size=_GASF_SIDE),
    ]


def grey_chunks(transform: nn.Module, windows: np.ndarray) -> Iterator[np.ndarray]:
    """8-bit images (window, plane, height, width), each stretched over its own range."""
    step = max(1, _IMAGES_A_CHUNK // windows.shape[1])
    for first in range(0, len(windows), step):
        with torch.no_grad():
            image = transform(torch.tensor(windows[first : first + step])).float()
            if image.ndim != 4:
                raise SeizureNetError(
                    f"image gives the shape {tuple(image.shape)}, not (window, plane, height, "
                    "width). Begin it with a transform such as GASF, CWT or STFT."
                )
            low = image.amin((-2, -1), keepdim=True)
            span = image.amax((-2, -1), keepdim=True) - low
            if not span.isfinite().all():
                raise SeizureNetError("image gives NaN or infinity. Correct its transforms.")
            # Resizing leaves rounding ripples on a flat image, which must not become a pattern.
            scale = torch.where(span > 1e-5 * low.abs() + 1e-30, 255 / span, 0.0)
            grey = (image - low).mul_(scale).add_(0.5).to(torch.uint8).contiguous()
        yield grey.numpy()


class WindowFeatures(TransformerMixin, BaseEstimator):
    """Takes raw windows (window, channel, time) in microvolts."""

    any_channels = False

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        self.window_shape_ = _as_windows(X).shape[1:]
        return self

    def _windows(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        windows = _as_windows(X)
        if windows.shape[1 + self.any_channels :] != tuple(self.window_shape_)[self.any_channels :]:
            raise SeizureNetError(
                f"Windows have (channels, samples) {windows.shape[1:]}, but the baseline was "
                f"fitted on {tuple(self.window_shape_)}. Cut them as its training windows were."
            )
        return windows


class ImageFeatures(WindowFeatures):
    """Makes an image of each window first. It keeps parts and arrays only, never a module."""

    sampling_rate: float
    image: list[Part] | None

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        super().fit(X)
        windows = self._windows(X)
        transform = self._build()
        step = -(-len(windows) // _WINDOWS_TO_FIT_AN_IMAGE)
        fit_pipeline(transform, torch.tensor(windows[::step]))
        self.image_state_ = {name: value.numpy() for name, value in transform.state_dict().items()}
        return self

    def images(self, X: np.ndarray) -> Iterator[np.ndarray]:
        """The grey images that the features are taken from, a few windows at a time."""
        windows = self._windows(X)
        transform = self._build()
        transform.load_state_dict({k: torch.tensor(v) for k, v in self.image_state_.items()})
        return grey_chunks(transform, windows)

    def _paper_image(self) -> list[Part]:
        return gasf_image(self.window_shape_[-1])

    def _build(self) -> nn.Sequential:
        steps = self._paper_image() if self.image is None else self.image
        return build_pipeline(steps, self.sampling_rate).eval()


def _as_windows(X: np.ndarray) -> np.ndarray:
    windows = np.ascontiguousarray(X, dtype=np.float32)
    if windows.ndim != 3 or not windows.size:
        raise SeizureNetError(
            f"Windows have the shape {windows.shape}. Give (window, channel, time), none empty."
        )
    if not np.isfinite([windows.min(), windows.max()]).all():
        raise SeizureNetError("Windows hold NaN or infinity. Leave those windows out.")
    return windows
