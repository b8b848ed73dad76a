"""The kinds of problem, each a LightningModule that also scores and reports its results."""

from seizurenet.tasks.base import Task
from seizurenet.tasks.classification import Classifier
from seizurenet.tasks.detection import ContextDetector, Detector
from seizurenet.tasks.fine_tuning import FineTuning
from seizurenet.tasks.hybrid import Hybrid
from seizurenet.tasks.losses import FocalLoss
from seizurenet.tasks.pretraining import Pretraining

__all__ = [
    "Classifier",
    "ContextDetector",
    "Detector",
    "FineTuning",
    "FocalLoss",
    "Hybrid",
    "Pretraining",
    "Task",
]
