"""scikit-learn pipelines that are scored beside a network, or without one."""

from typing import TYPE_CHECKING, Any

from seizurenet.baselines.factories import (
    band_power_forest,
    boosted_trees,
    descriptor_patterns,
    keypoints,
    texture_network,
)

if TYPE_CHECKING:
    from seizurenet.baselines.callback import BaselineCallback

__all__ = [
    "BaselineCallback",
    "band_power_forest",
    "boosted_trees",
    "descriptor_patterns",
    "keypoints",
    "texture_network",
]


def __getattr__(name: str) -> Any:
    # Looking up a part imports this package, and must not wait for Lightning.
    if name != "BaselineCallback":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from seizurenet.baselines.callback import BaselineCallback

    return BaselineCallback
