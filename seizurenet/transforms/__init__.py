"""Windows to images, and augmentation, as batched modules that run on the batch's device."""

from seizurenet.transforms.audio import Resample, Spectrogram
from seizurenet.transforms.augmentation import (
    RandomAffine,
    RandomCrop,
    RandomGain,
    RandomMask,
    RandomNoise,
    RandomSign,
)
from seizurenet.transforms.cwt import CWT
from seizurenet.transforms.frames import Frames
from seizurenet.transforms.gramian import GADF, GASF
from seizurenet.transforms.images import LogScale, Pseudocolour, RepeatPlanes, Resize, Standardize
from seizurenet.transforms.rhythm import RhythmSpectrogram
from seizurenet.transforms.simulation import (
    SimulatedArtefacts,
    SimulatedEquipment,
    SimulatedSeizures,
)
from seizurenet.transforms.stft import STFT
from seizurenet.transforms.stransform import STransform
from seizurenet.transforms.synchro_extracting import SynchroExtracting
from seizurenet.transforms.traces import ChannelMatrix, Raster
from seizurenet.transforms.trimmed import TrimmedSpectrogram
from seizurenet.transforms.wigner_ville import WignerVille

__all__ = [
    "CWT",
    "GADF",
    "GASF",
    "STFT",
    "ChannelMatrix",
    "Frames",
    "LogScale",
    "Pseudocolour",
    "RandomAffine",
    "RandomCrop",
    "RandomGain",
    "RandomMask",
    "RandomNoise",
    "RandomSign",
    "Raster",
    "RepeatPlanes",
    "Resample",
    "Resize",
    "RhythmSpectrogram",
    "STransform",
    "SimulatedArtefacts",
    "SimulatedEquipment",
    "SimulatedSeizures",
    "Spectrogram",
    "Standardize",
    "SynchroExtracting",
    "TrimmedSpectrogram",
    "WignerVille",
]
