"""Simulated seizures, artefacts and equipment, added to real crops in training."""

from seizurenet.transforms.simulation.artefacts import SimulatedArtefacts
from seizurenet.transforms.simulation.equipment import SimulatedEquipment
from seizurenet.transforms.simulation.seizures import SimulatedSeizures

__all__ = ["SimulatedArtefacts", "SimulatedEquipment", "SimulatedSeizures"]
