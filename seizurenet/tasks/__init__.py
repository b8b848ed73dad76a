"""LightningModules."""

from seizurenet.tasks.classifier import Classifier
from seizurenet.tasks.fine_tuning import FineTuning
from seizurenet.tasks.hybrid import Hybrid

__all__ = ["Classifier", "FineTuning", "Hybrid"]
