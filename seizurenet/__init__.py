"""Seizure classifiers and detectors trained on images of EEG."""

from seizurenet.errors import SeizureNetError

__version__ = "0.1.0"
__all__ = ["SeizureNetError"]
