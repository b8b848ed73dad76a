"""Windows, splits and the DataModule."""

from typing import TYPE_CHECKING, Any

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.arrays import from_arrays
from seizurenet.data.settings import Crops, Loading, SeenPatients, Shares, Stages, Windows
from seizurenet.io.recording import ReadOptions
from seizurenet.preprocessing.settings import Preprocessing

if TYPE_CHECKING:
    from seizurenet.data.datamodule import EEGDataModule

__all__ = [
    "CorpusOptions",
    "Crops",
    "EEGDataModule",
    "Loading",
    "Preprocessing",
    "ReadOptions",
    "SeenPatients",
    "Shares",
    "Stages",
    "Windows",
    "from_arrays",
]


def __getattr__(name: str) -> Any:
    # Using a model needs this package's card and windows, and must not wait for Lightning.
    if name != "EEGDataModule":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from seizurenet.data.datamodule import EEGDataModule

    return EEGDataModule
