"""A matrix of numbers as a recording: which way time runs, and which series are no channels."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording, positional_names
from seizurenet.io.formats.timing import from_times, gap_note, segments_at
from seizurenet.io.messages import option
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text.tables import column_key
from seizurenet.io.units import scale_and_unit, split_unit

_TIME = re.compile(
    r"(?:(?:elapsed|relative|unix|date)?(?:times?|timestamps?)|t|zeit|temps|tiempo|tempo)?(?:in)?"
    r"(?P<unit>s|secs?|seconds?|ms|msec|milliseconds?|[uμ]s|microseconds?)?"
)
_INDEX = re.compile(r"|index|idx|n|nr|no|id|row|unnamed0|samples?(index|number|no|nr|id)?|points?")
_COUNTER = re.compile(r"samples?(index|number|no|nr|id|count(er)?)?|(eeg)?counter|packet")
_MILLI = ("ms", "mse", "mil")
RATE_NAME = (
    r"fs|sf|sr|s_?rate|s_?freq|f_?sample|rate|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?:_?hz)?"
)


@dataclass
class Matrix:
    """What a file says, with ``values`` shaped (series, time)."""

    values: NDArray[Any]
    names: list[str] | None = None
    units: list[str] | None = None
    rate: float | None = None
    times: NDArray[np.float64] | None = None
    seconds_per_tick: float | None = None
    by_clock: bool = False
    by_layout: bool = False
    notes: list[str] = field(default_factory=list)


def is_time_name(name: str) -> bool:
    return bool(column_key(name) and _TIME.fullmatch(column_key(name)))


def seconds_per_tick(name: str) -> float | None:
    """The unit in a name such as ``time (ms)``."""
    named = _TIME.fullmatch(column_key(name))
    if not named or not named["unit"]:
        return None
    return 1.0 if named["unit"][0] == "s" else 1e-3 if named["unit"][:3] in _MILLI else 1e-6


def channels_are_rows(shape: tuple[int, ...], options: ReadOptions, source: str) -> bool:
    """Time is the longer side, unless the two are too alike to tell."""
    rows, columns = shape
    if min(shape) == 1:
        return rows == 1
    if options.channels_in:
        return options.channels_in == "rows"
    if max(shape) < 2 * min(shape):
        raise SeizureNetError(
            f"{source}: with {rows} rows and {columns} columns, either could be the channels. "
            f"Say which with {option('channels_in')}."
        )
    return rows < columns


def as_recording(matrix: Matrix, options: ReadOptions, source: str) -> Recording:
    values, notes = matrix.values, matrix.notes
    names = matrix.names or [""] * len(values)
    kept = _set_clocks_aside(matrix, names)
    if not kept:
        raise SeizureNetError(f"{source}: holds times or an index, but no channel. Check the file.")
    rate, segments = matrix.rate, None
    if matrix.times is not None:
        timing = from_times(
            matrix.times, matrix.seconds_per_tick, rate, options.sampling_rate, source
        )
        rate, segments = timing.rate, timing.segments
        notes += timing.notes
    elif (known := rate or options.sampling_rate) and (
        counts := _counted(matrix, names)
    ) is not None:
        firsts = [0, *(np.flatnonzero(np.diff(counts) > 1) + 1).tolist()]
        if len(firsts) > 1 and known > 0:
            segments = segments_at(firsts, (counts[firsts] / known).tolist(), len(counts), known)
            notes.append(f"Its sample counter skips. {gap_note(segments)}")
    if rate and options.sampling_rate and abs(rate / options.sampling_rate - 1) > 1e-4:
        notes.append(
            f"The file's own {rate:g} Hz are used, not the {options.sampling_rate:g} Hz given."
        )

    split = [split_unit(names[row]) for row in kept]
    labels = [label for label, _ in split]
    apart = matrix.units or [""] * len(names)
    stated = [unit or apart[row] for row, (_, unit) in zip(kept, split, strict=True)]
    units = [unit if scale_and_unit(unit, None)[1] else options.unit or "" for unit in stated]
    if options.unit:
        scale_and_unit("", options.unit)  # Refuses what is no voltage.
    # Numbers from 0 or 1 up, or one word over every column, tell no channel from another.
    counted = any(labels == [str(n + first) for n in range(len(labels))] for first in (0, 1))
    named = any(labels) and not counted and (len(set(labels)) > 1 or len(labels) == 1)
    labels = [a or b for a, b in zip(labels, positional_names(len(kept)), strict=True)]
    recording = ArrayRecording(
        values,
        options.sampling_rate if rate is None else rate,
        labels if named else None,
        source,
        units,
        rows=kept,
    )
    recording.segments = segments or recording.segments
    if matrix.times is not None and len(matrix.times):
        recording.start = _start(float(matrix.times[0]), matrix)
    recording.by_layout = matrix.by_layout
    recording.notes += tuple(notes)
    return recording


def _set_clocks_aside(matrix: Matrix, names: list[str]) -> list[int]:
    """The series that are channels. A series of times goes to ``matrix.times``."""
    kept: list[int] = []
    for row, name in enumerate(names):
        series = matrix.values[row]
        unit = matrix.units[row] if matrix.units else ""
        if is_time_name(name) and (len(column_key(name)) > 2 or _never_falls(series)):
            if matrix.times is None:
                matrix.times = series.astype(np.float64)
                matrix.seconds_per_tick = seconds_per_tick(name) or seconds_per_tick(unit)
        elif name and _INDEX.fullmatch(column_key(name)) and len(names) > 1 and _counts(series):
            continue
        elif not name and not kept and _is_ramp(series) and not _is_ramp(matrix.values[-1]):
            if not any(names):
                matrix.notes.append(
                    f"Series {row + 1} rises evenly, so it is taken as time or an index."
                )
            if matrix.times is None and series[1] - series[0] != 1:
                matrix.times = series.astype(np.float64)
        elif re.fullmatch(RATE_NAME, name.lower()) and np.all(series == series[0]):
            matrix.rate = matrix.rate or float(series[0])
        else:
            kept.append(row)
    return kept


def _counted(matrix: Matrix, names: list[str]) -> NDArray[np.float64] | None:
    """Each sample's number from 0, by a counter that may wrap round."""
    for series, name in zip(matrix.values, map(column_key, names), strict=True):
        if name and _COUNTER.fullmatch(name) and len(series) > 1:
            steps = np.diff(series.astype(np.float64))
            if np.mean(steps == 1) > 0.9 and np.all(steps % 1 == 0):
                period = float(series.max()) - float(series.min()) + 1
                return np.concatenate([[0], np.cumsum(np.where(steps < 0, steps + period, steps))])
    return None


def _start(first: float, matrix: Matrix) -> datetime | None:
    """Where the times are those of a clock. A time of day alone gets a date of no meaning."""
    seconds = first * (matrix.seconds_per_tick or (1e-3 if first > 1e12 else 1))
    dated = 1e9 < seconds < 4e9 or (matrix.by_clock and 0 <= seconds < 1e10)
    return datetime(1970, 1, 1) + timedelta(seconds=seconds) if dated else None


def _steps(series: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return np.diff(series[:100_000].astype(np.float64))


def _never_falls(series: NDArray[Any]) -> bool:
    return bool(np.all(_steps(series) >= 0) and series[-1] > series[0])


def _counts(series: NDArray[Any]) -> bool:
    """Counters of devices wrap round, so most steps are enough."""
    return len(series) < 2 or _never_falls(series) or np.mean(_steps(series) == 1) > 0.9


def _is_ramp(series: NDArray[Any]) -> bool:
    """No EEG rises for long without once falling."""
    steps = _steps(series)
    if len(steps) < 3 or not _never_falls(series) or not np.isfinite(steps).all():
        return False
    even = np.ptp(steps) <= 1e-6 * steps.mean()
    return bool(even or (len(steps) >= 30 and np.mean(steps > 0) > 0.3))
