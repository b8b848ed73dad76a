"""scikit-learn pipelines that are scored beside a network, or without one."""

from seizurenet.baselines.factories import (
    band_power_forest,
    boosted_trees,
    descriptor_patterns,
    keypoints,
    texture_network,
)

# Factories only: whatever is listed here may be built from a checkpoint.
__all__ = [
    "band_power_forest",
    "boosted_trees",
    "descriptor_patterns",
    "keypoints",
    "texture_network",
]
