"""All that a model must remember of its data in order to read a new recording the same way."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from seizurenet.data.cohorts import Cohort, inferred_cohorts, joined
from seizurenet.parts import Part
from seizurenet.preprocessing.settings import Preprocessing
from seizurenet.transforms.pipeline import has_time_axis

Labelling = Literal["clips", "detection", "stages", "types"]


@dataclass(frozen=True)
class DataCard:
    classes: list[str]
    labelling: Labelling
    preprocessing: Preprocessing
    any_channels: bool
    each_channel: bool
    window_samples: int
    stride_samples: int
    transform: list[Part]
    image_shape: list[int]
    image_range: list[float]
    """Where nearly all values of the training images lie."""
    amplitudes: list[float]
    """The least and greatest standard deviation of a training recording, in microvolts."""
    simulated: bool
    trained_on: list[str]
    """Content hashes of the training and validation recordings. Never their names."""
    context_s: int = 0
    """If not 0, the windows are seconds, and the network trained on crops of so many."""
    cohorts: list[Cohort] = field(default_factory=list)
    """The corpora and patients of those recordings. Earlier releases did not record them."""
    seizure_types: dict[str, list[str]] | None = None
    """The classes that are types of seizure, each with the types that were merged into it."""

    def after(self, *earlier: "DataCard") -> "DataCard":
        """Of a model that has also learnt from all that those models have."""
        cards = (self, *earlier)
        trained_on = sorted({content for card in cards for content in card.trained_on})
        return replace(self, trained_on=trained_on, cohorts=joined(*(c.cohorts for c in cards)))

    @property
    def sampling_rate(self) -> float:
        return float(self.preprocessing.sampling_rate or 0)

    @property
    def channels(self) -> list[str]:
        return list(self.preprocessing.channels or ())

    @property
    def window_shape(self) -> tuple[int, int]:
        return 1 if self.each_channel else len(self.channels), self.window_samples

    def network_arguments(self, outputs: Sequence[str] | None = None) -> dict[str, Any]:
        """What a network's constructor gets, for each of these names that it has."""
        return {
            "in_channels": self.image_shape[0],
            "image_size": self.image_shape[1:],
            "image_range": self.image_range,
            "has_time_axis": has_time_axis(self.transform),
            "num_classes": len(outputs or self.classes),
            "signal_channels": self.window_shape[0],
            "signal_samples": self.window_samples,
            "channel_names": ["each"] if self.each_channel else self.channels,
            "sampling_rate": self.sampling_rate,
        }

    def data_options(self) -> dict[str, Any]:
        """The DataModule's options with which other data is read as this was."""
        preprocessing = asdict(self.preprocessing)
        if self.preprocessing.montage == "neighbours":
            preprocessing["channels"] = None  # The new recordings bring their own.
        windows: dict[str, Any] = {"length_s": None, "samples": self.window_samples}
        windows |= {"overlap": 1 - self.stride_samples / self.window_samples}
        return {
            "transform": self.transform,
            "any_channels": self.any_channels,
            "preprocessing": preprocessing,
            "windows": windows | {"each_channel": self.each_channel},
            "crops": {"length_s": self.context_s or None},
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "DataCard":
        preprocessing: Any = Preprocessing(**stored["preprocessing"])
        cohorts: Any = [Cohort.from_dict(each) for each in stored.get("cohorts", ())]
        cohorts = cohorts or inferred_cohorts(stored["trained_on"])
        return cls(**stored | {"preprocessing": preprocessing, "cohorts": cohorts})


def with_probabilities(
    table: pd.DataFrame, probabilities: np.ndarray, classes: list[str]
) -> pd.DataFrame:
    """Adds ``predicted`` and a ``p_<class>`` for each class."""
    predicted = np.array(classes, object)[probabilities.argmax(1)]
    columns = probabilities.astype(float).round(7).T
    named = {f"p_{name}": column for name, column in zip(classes, columns, strict=True)}
    return table.assign(predicted=predicted, **named)
