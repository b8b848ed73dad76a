"""The pool of texture features that the texture network of Thanaraj et al. (2020) draws on."""

from collections.abc import Iterable, Sequence

import numpy as np

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.features.base import ImageFeatures, grey_chunks, own_transform
from seizurenet.features.haralick import HARALICK_NAMES, cooccurrence, fractal_dimension, haralick
from seizurenet.parts import Part
from seizurenet.transforms.pipeline import build_pipeline

TEXTURE_NAMES = (*HARALICK_NAMES, "fractal dimension")
PAPER_TEXTURES = (
    "STransform: cluster shade",
    "STransform: sum entropy",
    "WignerVille: contrast",
    "WignerVille: fractal dimension",
    "WignerVille: difference variance",
    "SynchroExtracting: autocorrelation",
    "SynchroExtracting: sum average",
    "STFT: cluster prominence",
    "STFT: information correlation 1",
    "STFT: homogeneity",
)

_MAPS = ("STransform", "WignerVille", "SynchroExtracting", "STFT")
_MAP_SIDE = 64


class TexturePool(ImageFeatures):
    """Nineteen textures of each image, averaged over four directions and over the channels.

    Args:
        sampling_rate: Hz.
        image: One image to use. Default: the GASF, and four time-frequency maps in decibels.
        levels: Grey levels of the co-occurrence matrices.
        keep: Give only these features, named as in ``PAPER_TEXTURES``.
    """

    def __init__(
        self,
        sampling_rate: float,
        image: list[Part] | None = None,
        levels: int = 16,
        keep: Sequence[str] | None = None,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.image = image
        self.levels = levels
        self.keep = keep

    def get_feature_names_out(self, input_features: object = None) -> np.ndarray:
        sources = ("GASF", *_MAPS) if self.image is None else ("image",)
        pool = [f"{source}: {texture}" for source in sources for texture in TEXTURE_NAMES]
        for name in self.keep or ():
            if name not in pool:
                raise SeizureNetError(
                    f"{name} is not in the pool of textures.{suggestion(name, pool)} "
                    f"Name each as '{pool[0]}' is named."
                )
        return np.array(self.keep or pool, dtype=object)

    def transform(self, X: np.ndarray) -> np.ndarray:
        windows = self._windows(X)
        wanted = [name.split(": ") for name in self.get_feature_names_out()]
        tables = {source: self._table(source, windows) for source in dict(wanted)}
        return np.stack([tables[source][:, TEXTURE_NAMES.index(t)] for source, t in wanted], 1)

    def _table(self, source: str, windows: np.ndarray) -> np.ndarray:
        chunks = self._map(source, windows) if source in _MAPS else self.images(windows)
        rows = []
        for images in chunks:
            features = haralick(cooccurrence(images, self.levels)).mean(-2)
            rows.append(np.dstack([features, fractal_dimension(images)]).mean(1))
        return np.concatenate(rows)

    def _map(self, name: str, windows: np.ndarray) -> Iterable[np.ndarray]:
        first = own_transform(name, size=_MAP_SIDE)
        if name == "STFT":
            hop = max(1, windows.shape[-1] // _MAP_SIDE)
            first = own_transform(name, n_fft=2 * _MAP_SIDE, hop_length=hop)
        steps = [first, own_transform("LogScale"), own_transform("Resize", size=_MAP_SIDE)]
        return grey_chunks(build_pipeline(steps, self.sampling_rate), windows)
