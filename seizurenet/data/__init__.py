"""Windows, splits and the DataModule."""

from seizurenet.corpora.arrays import from_arrays
from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.settings import Loading, Shares, Stages, Windows
from seizurenet.io.preprocessing import Preprocessing
from seizurenet.io.recording import ReadOptions

__all__ = [
    "CorpusOptions",
    "EEGDataModule",
    "Loading",
    "Preprocessing",
    "ReadOptions",
    "Shares",
    "Stages",
    "Windows",
    "from_arrays",
]
