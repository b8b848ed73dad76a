"""Windows, splits and the DataModule."""

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.corpora.own.arrays import from_arrays
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.settings import Loading, Shares, Stages, Windows
from seizurenet.io.recording import ReadOptions
from seizurenet.preprocessing.settings import Preprocessing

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
