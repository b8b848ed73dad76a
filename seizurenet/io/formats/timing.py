"""The sampling rate and the gaps that a series of times shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.limits import MAX_DURATION_S
from seizurenet.io.messages import option
from seizurenet.io.recording import Segment

Times = NDArray[np.float64]
# Longer than the packets in which headsets send their samples.
_LOOKAHEAD = 512


@dataclass(frozen=True)
class Timing:
    rate: float | None = None
    segments: tuple[Segment, ...] | None = None
    notes: tuple[str, ...] = ()


def from_times(
    times: Times, tick: float | None, stated: float | None, given: float | None, source: str
) -> Timing:
    """``tick`` is the seconds in one unit. Only a ``stated`` rate outranks the times."""
    known = stated or given
    if len(times) < 2:
        return Timing(stated)
    if not _rises(times):
        if known:
            note = (
                "The times do not rise throughout, so they are not used, and gaps cannot be seen."
            )
            return Timing(stated, notes=(note,))
        raise SeizureNetError(
            f"{source}: its times are missing in places or do not rise throughout. Mend them, "
            f"or give the rate with {option('sampling_rate')}."
        )
    step, breaks = _step_and_breaks(times)
    inside = np.diff(times)[~breaks]
    if step <= 0:
        return Timing(stated)

    if tick is None and known:
        tick = next((t for t in (1.0, 1e-3, 1e-6, 1e-9) if abs(step * t * known - 1) < 0.1), None)
    if tick is None and stated and step == 1:  # A column headed time that counts the samples.
        tick = 1 / stated
    tick = tick or (1.0 if step <= 0.05 else None)
    if tick is None:
        if known:
            lost = ("The times jump, but in no known unit, so gaps cannot be placed.",)
            return Timing(stated, notes=lost if breaks.any() else ())
        raise SeizureNetError(
            f"{source}: its times step by {step:g} in no stated unit. Head the column time_s or "
            f"time_ms, or give the rate with {option('sampling_rate')}."
        )
    firsts = [0, *(np.flatnonzero(breaks) + 1).tolist()]
    doubt = max(float(np.ptp(inside)) * len(firsts) / float(inside.sum()), 1e-9)
    rate, notes = stated or _simplest(1 / (step * tick), min(doubt, 0.01), given), []
    if stated and abs(stated * step * tick - 1) > max(0.02, doubt):
        notes.append(f"The times show {1 / (step * tick):.4g} Hz; the stated {rate:g} Hz are used.")
    elif not stated and np.ptp(inside) > 1.5 * step:
        notes.append(f"The times are uneven; their mean rate of {rate:g} Hz is used.")
    if len(firsts) == 1:
        return Timing(rate, None, tuple(notes))
    if (times[-1] - times[0]) * tick > MAX_DURATION_S:
        raise SeizureNetError(f"{source}: its times span over a year. Mend the time column.")
    # A sample is stamped late and never early, so the least late of its neighbours dates it.
    lateness = _least_ahead(times - step * np.arange(len(times)))
    starts = (lateness[firsts] - lateness[0] + step * np.array(firsts)) * tick
    segments = segments_at(firsts, starts.tolist(), len(times), rate)
    return Timing(rate, segments, (*notes, gap_note(segments)))


def segments_at(
    firsts: list[int], starts_s: list[float], n_samples: int, rate: float
) -> tuple[Segment, ...]:
    segments, end = [], 0.0
    for start, count in zip(starts_s, np.diff([*firsts, n_samples]).tolist(), strict=True):
        segments.append(Segment(max(round(start, 7), end), count / rate))
        end = segments[-1].start_s + count / rate
    return tuple(segments)


def gap_note(segments: tuple[Segment, ...]) -> str:
    lost = segments[-1].start_s - sum(segment.duration_s for segment in segments[:-1])
    return f"The recording has {len(segments) - 1} gap(s), of {round(lost, 3):g} s in all."


def _rises(times: Times) -> bool:
    """Stamps that jitter may step back by a few samples."""
    if not np.all(np.abs(times) < 1e20) or times[-1] <= times[0]:
        return False
    steps = np.diff(times)
    slack = 20 * min(float(np.median(np.abs(steps))), float(steps.mean()))
    return bool(steps.min() >= (-slack if len(times) > 100 else 0))


def _step_and_breaks(times: Times) -> tuple[float, NDArray[np.bool_]]:
    """The mean step, and those that are gaps: unlike jitter, a gap is never made up for."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    long = steps > 4 * usual
    packet = float(np.median(steps[long])) if long.any() else 0.0
    in_packets = usual <= 0 or (
        long.sum() >= max(4, len(steps) / 300) and steps[~long].sum() < 0.25 * packet * long.sum()
    )
    breaks = steps > 3 * packet if in_packets else long
    ends = np.flatnonzero(long)

    def mean_step() -> float:
        whole = ~breaks[ends[1:]]  # A part of a packet would bias the mean.
        if in_packets and whole.any():
            return float(np.diff(times[ends + 1])[whole].sum() / np.diff(ends)[whole].sum())
        return float(steps[~breaks].mean())

    for _ in range(2):
        step = mean_step()
        lateness = times - step * np.arange(len(times))
        least = _least_ahead(lateness)
        noise = float(np.quantile(lateness - least, 0.99))
        breaks = np.diff(least) > max(0.9 * step, 1.5 * noise)
        breaks &= steps > 1.5 * step
    return mean_step(), breaks


def _least_ahead(values: Times) -> Times:
    least, reach = values.copy(), 1
    while reach < _LOOKAHEAD:
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    return least


def _simplest(rate: float, doubt: float, given: float | None) -> float:
    """Rounded times give 255.9997 Hz for 256: take the plainest rate that they allow."""
    candidates = [given or 0.0, *(round(rate, digits) for digits in range(7))]
    return next((own for own in candidates if abs(own - rate) <= doubt * rate), rate)
