"""What every reader returns: channels, events and lazy access to samples in microvolts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from numbers import Real
from statistics import mode
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError

Samples = NDArray[np.float32]


@dataclass(frozen=True, order=True)
class Event:
    """Something that happened, in seconds of true time from the recording's start."""

    onset: float
    duration: float
    label: str = "sz"
    channels: tuple[str, ...] = ()
    confidence: float | None = None

    @property
    def end(self) -> float:
        return self.onset + self.duration


@dataclass(frozen=True)
class Channel:
    name: str
    sampling_rate: float
    n_samples: int
    unit: str
    """Of the samples that ``read`` gives: ``uV`` for any voltage, empty if the file has none."""
    kind: Literal["eeg", "other", "bad", ""] = ""
    """As a sidecar, the format or the device's layout states it; empty if only the name tells."""


@dataclass(frozen=True)
class Segment:
    """A part recorded without a break. Samples of successive segments are stored end to end."""

    start_s: float
    duration_s: float


def true_time(segments: Sequence[Segment], stored_s: float) -> float:
    """Seconds from the start, of a place that is counted without the gaps."""
    shift = stored = 0.0
    for segment in segments:
        if stored > stored_s + 1e-9:
            break
        shift = segment.start_s - stored
        stored += segment.duration_s
    return stored_s + shift


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. None of it overrides what a file states.

    Args:
        sampling_rate: Hz, for files that don't state theirs.
        unit: V, mV, uV or nV, for channels that don't state theirs.
        channels_in: Whether a table or matrix holds a channel in each row or each column.
        variable: The array to take from a .mat or .npz file that holds several.
        encoding: The code page of text that is neither UTF-8 nor UTF-16, such as cp1250.
        decimal: The decimal sign, where a comma could also separate columns.
    """

    sampling_rate: float | None = None
    unit: str | None = None
    channels_in: Literal["rows", "columns"] | None = None
    variable: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    def __post_init__(self) -> None:
        choices = {"channels_in": ("rows", "columns"), "decimal": (".", ",")}
        for name, value in vars(self).items():
            if name == "sampling_rate":
                fits, wanted = isinstance(value, Real), "a number, in Hz"
            elif name in choices:
                fits = isinstance(value, str) and value in choices[name]
                wanted = " or ".join(map(repr, choices[name]))
            else:
                fits, wanted = isinstance(value, str), "text"
            if value is not None and not fits:
                raise SeizureNetError(f"{name} cannot be {value!r}. Give {wanted}.")


class Recording(ABC):
    source: str
    """Names the file in messages."""
    channels: tuple[Channel, ...]
    segments: tuple[Segment, ...]
    events: tuple[Event, ...] = ()
    start: datetime | None = None
    named: bool = True
    """False where the file gives no channel names, so that only their order tells them apart."""
    by_layout: bool = False
    """Whether the names come from a device's known layout, and stand over no column."""
    notes: tuple[str, ...] = ()
    """Flaws that were worked around. Whoever uses the recording warns of them."""

    @property
    def duration_s(self) -> float:
        """From the start to the last sample, gaps included."""
        return self.segments[-1].start_s + self.segments[-1].duration_s if self.segments else 0.0

    @property
    def gaps(self) -> list[Event]:
        ends = [segment.start_s + segment.duration_s for segment in self.segments]
        following = zip(ends, self.segments[1:], strict=False)
        return [Event(end, segment.start_s - end, "gap") for end, segment in following]

    @property
    def sampling_rate(self) -> float:
        """The rate that most channels have."""
        return mode(channel.sampling_rate for channel in self.channels)

    def with_samples(self) -> "Recording":
        """Itself, unless it is an ``Outline``."""
        return self

    @abstractmethod
    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        """Stored samples ``start:stop`` of channels that share a rate, as (channel, time)."""


@dataclass(eq=False)
class Outline(Recording):
    """A recording without its samples, so that many fit in memory."""

    source: str
    channels: tuple[Channel, ...]
    segments: tuple[Segment, ...]
    events: tuple[Event, ...] = ()
    start: datetime | None = None
    notes: tuple[str, ...] = ()
    reopen: Callable[[], Recording] | None = None

    @classmethod
    def of(cls, opener: Callable[[], Recording]) -> "Outline":
        recording = opener()
        kept = {field.name: getattr(recording, field.name) for field in fields(cls)[:-1]}
        return cls(**kept, reopen=opener)

    def with_samples(self) -> Recording:
        return self.reopen() if self.reopen else self

    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        raise TypeError(f"An outline of {self.source} holds no samples.")
