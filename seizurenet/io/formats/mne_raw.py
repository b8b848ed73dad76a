"""MNE's ``Raw`` as a recording, with the pauses that MNE keeps only as annotations."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import checked_rate
from seizurenet.io.formats.timing import gap_note, segments_at
from seizurenet.io.limits import MAX_CHANNELS, MAX_DURATION_S
from seizurenet.io.messages import listed, refusing
from seizurenet.io.recording import Channel, Event, Recording, Samples, true_time

# "eeg" is also what MNE calls a channel of which it knows nothing.
_INTRACRANIAL = ("seeg", "ecog", "dbs")
_VOLT = 107
_JOIN = re.compile(r"(?i)(bad |edge )?boundary|new segment/.*")
_SKIP = "bad_acq_skip"


class _MneRecording(Recording):
    def __init__(self, raw: Any, source: str, resumed: Mapping[int, float], marks: Any) -> None:
        self._raw = raw
        self.source = source
        count = int(raw.n_times)
        rate = checked_rate(float(raw.info["sfreq"]), count, source)
        types = raw.get_channel_types()
        self._picks = [i for i, kind in enumerate(types) if kind in ("eeg", *_INTRACRANIAL)]
        self._picks = self._picks or list(range(len(types)))
        if not count or len(self._picks) > MAX_CHANNELS:
            raise SeizureNetError(
                f"{source}: has no samples, or over {MAX_CHANNELS} channels. Export it again."
            )
        self.channels = tuple(
            Channel(
                name := raw.ch_names[index],
                rate,
                count,
                "uV" if raw.info["chs"][index]["unit"] == _VOLT else "",
                "bad"
                if name in raw.info["bads"]
                else "eeg"
                if types[index] in _INTRACRANIAL
                else "",
            )
            for index in self._picks
        )
        stored = [
            Event(float(onset - raw.first_time), float(length), str(label))
            for onset, length, label in zip(
                marks.onset,
                np.nan_to_num(marks.duration),
                marks.description,
                strict=True,
            )
            if math.isfinite(onset)
        ]
        self._find_segments(stored, resumed, count, rate)
        self.events = tuple(map(self._in_true_time, stored))
        self._skips = [
            (round(e.onset * rate), round(e.end * rate)) for e in stored if e.label.lower() == _SKIP
        ]
        if self._skips:
            self.notes += (f"The {len(self._skips)} pause(s) that were filled with zeros are NaN.",)
        if date := raw.info["meas_date"]:
            self.start = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
        if others := [n for i, n in enumerate(raw.ch_names) if i not in self._picks]:
            self.notes += (f"Channels whose type is not EEG are left out: {listed(others)}.",)

    def _find_segments(
        self, events: list[Event], resumed: Mapping[int, float], count: int, rate: float
    ) -> None:
        # EEGLAB's boundary lies between two samples, and lasts as long as what was cut out.
        joins = {
            math.ceil(event.onset * rate - 0.25): event.duration * (event.label == "boundary")
            for event in events
            if _JOIN.fullmatch(event.label)
        }
        firsts, starts, unknown = [0], [0.0], 0
        for first in sorted(first for first in joins if 0 < first < count):
            unbroken = starts[-1] + (first - firsts[-1]) / rate
            start = resumed.get(first, unbroken + joins[first])
            if first in resumed and abs(start - unbroken) <= 1.5 / rate:
                continue
            known = unbroken < start < MAX_DURATION_S
            unknown += not known
            firsts.append(first)
            starts.append(start if known else unbroken)
        self.segments = segments_at(firsts, starts, count, rate)
        if len(firsts) > 1 + unknown:
            self.notes += (gap_note(self.segments),)
        if unknown:
            self.notes += (
                f"The recording has {unknown} gap(s) of unknown length. No window spans one, but "
                "later times leave them out.",
            )

    def _in_true_time(self, event: Event) -> Event:
        if len(self.segments) == 1:
            return event
        onset = true_time(self.segments, event.onset)
        if _JOIN.fullmatch(event.label) or not event.duration:
            return replace(event, onset=onset, duration=0.0)
        end = true_time(self.segments, event.end - 1e-6) + 1e-6
        return replace(event, onset=onset, duration=round(end - onset, 7))

    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        start, stop, _ = slice(start, stop).indices(self.channels[0].n_samples)
        if stop <= start or not len(channels):
            return np.empty((len(channels), max(stop - start, 0)), np.float32)
        picks = [self._picks[channel] for channel in channels]
        scales = [[1e6 if self.channels[channel].unit else 1.0] for channel in channels]
        with refusing(self.source, "a recording"):
            samples = self._raw.get_data(picks, start, stop, verbose="critical") * scales
        for first, last in self._skips:
            samples[:, max(first - start, 0) : max(last - start, 0)] = np.nan
        return np.asarray(samples, np.float32)


def from_mne(
    raw: Any,
    source: str = "MNE recording",
    resumed: Mapping[int, float] | None = None,
    marks: Any = None,
) -> Recording:
    """An ``mne.io.Raw``, read only as samples are asked for.

    ``resumed`` has the true seconds of the first sample after each pause, where they are known.
    ``marks`` are the annotations before MNE cut them to the length of the samples.
    """
    with refusing(source, "an MNE Raw", "Give continuous data, not epochs."):
        return _MneRecording(raw, source, resumed or {}, marks or raw.annotations)
