"""Recordings made of arrays in memory."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seizurenet.errors import SeizureNetError
from seizurenet.io.limits import MAX_CHANNELS, MAX_DURATION_S, MAX_SAMPLING_RATE
from seizurenet.io.messages import listed, option, refusing
from seizurenet.io.recording import Channel, Event, Recording, Samples, Segment
from seizurenet.io.units import scale_and_unit


def checked_rate(rate: float | None, n_samples: int, source: str) -> float:
    if rate is None:
        raise SeizureNetError(
            f"{source}: states no sampling rate. Give it in Hz with {option('sampling_rate')}."
        )
    if not (0 < rate <= MAX_SAMPLING_RATE and n_samples / rate <= MAX_DURATION_S):
        raise SeizureNetError(
            f"{source}: a sampling rate of {rate:g} Hz cannot be right. It must be above 0, at "
            f"most {MAX_SAMPLING_RATE:.0f} Hz, and make the recording last under a year."
        )
    return float(rate)


def positional_names(count: int) -> list[str]:
    return [f"ch{number + 1}" for number in range(count)]


def first_of_each(names: Sequence[str]) -> tuple[list[int], list[str]]:
    """The channels to keep where names repeat, and a note on the others."""
    first: dict[str, int] = {}
    repeated = [n for i, n in enumerate(names) if first.setdefault(n.casefold(), i) != i]
    note = f"Of channels with the same name the first is kept: {listed(dict.fromkeys(repeated))}."
    return list(first.values()), [note] if repeated else []


class ArrayRecording(Recording):
    """Samples shaped (channel, time), or (time,) for one channel. They are not copied.

    ``unit`` is that of the samples, one for all channels or one for each; empty if unknown.
    ``rows`` are those of the samples that are channels, if not all are.
    """

    def __init__(
        self,
        samples: ArrayLike,
        sampling_rate: float | None,
        channels: Sequence[str] | None = None,
        source: str = "array",
        unit: str | Sequence[str] = "uV",
        events: Iterable[Event] = (),
        rows: Sequence[int] | None = None,
    ) -> None:
        with refusing(source, "an array", "Give numbers shaped (channel, time)."):
            self._samples = np.atleast_2d(np.asarray(samples))
        shape = self._samples.shape
        if self._samples.dtype.kind not in "iuf" or len(shape) != 2 or 0 in shape:
            raise SeizureNetError(
                f"{source}: holds {self._samples.dtype.name} values shaped {shape}. "
                "Give real numbers shaped (channel, time)."
            )
        rows = range(shape[0]) if rows is None else rows
        shape = len(rows), shape[1]
        if shape[0] > MAX_CHANNELS:
            raise SeizureNetError(
                f"{source}: would have {shape[0]} channels, and the limit is {MAX_CHANNELS}. "
                "Check that channels and time are not swapped."
            )
        names = positional_names(shape[0]) if channels is None else [str(n) for n in channels]
        units = [unit] * shape[0] if isinstance(unit, str) else unit
        if not len(names) == len(units) == shape[0]:
            raise SeizureNetError(
                f"{source}: has {shape[0]} channels, but {len(names)} names and {len(units)} "
                "units. Give samples shaped (channel, time), and a name for each channel."
            )
        rate = checked_rate(sampling_rate, shape[1], source)
        kept, notes = first_of_each(names)
        self._rows = [rows[at] for at in kept]
        scaled = [scale_and_unit(units[at], None) for at in kept]
        self._scales = [scale for scale, _ in scaled]
        self.source = source
        self.channels = tuple(
            Channel(names[at], rate, shape[1], unit)
            for at, (_, unit) in zip(kept, scaled, strict=True)
        )
        self.segments = (Segment(0.0, shape[1] / rate),)
        self.events = tuple(events)
        self.named = channels is not None
        self.notes = tuple(notes)

    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        part = self._samples[:, start:stop]
        samples = np.empty((len(channels), part.shape[1]), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for row, channel in enumerate(channels):
                values, scale = part[self._rows[channel]], self._scales[channel]
                samples[row] = values if scale == 1 else values.astype(np.float64) * scale
        return samples
