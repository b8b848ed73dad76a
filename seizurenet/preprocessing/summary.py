"""What a recording holds, found in one pass and in bounded memory."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from statistics import mode
from typing import Any

import numpy as np

from seizurenet.io.channel_types import depth_contacts
from seizurenet.io.channels import named_as_eeg
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.rows import EventsFile
from seizurenet.io.events.seizures import OddEvent
from seizurenet.io.identity import recording_id
from seizurenet.io.messages import listed, option, quoted
from seizurenet.io.recording import Recording, Samples
from seizurenet.preprocessing.matching import Layout

_PIECE_VALUES = 2**21


def _pieces(recording: Recording, channels: Sequence[int]) -> Iterator[tuple[int, Samples]]:
    """Each channel's samples in order, a piece at a time."""
    by_rate: dict[float, list[int]] = {}
    for index in channels:
        by_rate.setdefault(recording.channels[index].sampling_rate, []).append(index)
    for group in by_rate.values():
        step = min(_PIECE_VALUES // len(group), 2**16)
        total = recording.channels[group[0]].n_samples
        for start in range(0, total, step):
            piece = recording.read(group, start, min(start + step, total))
            yield from zip(group, piece, strict=True)


class _Moments:
    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, samples: Samples) -> None:
        finite = np.isfinite(samples)
        values = (samples if finite.all() else samples[finite]).astype(np.float64)
        if count := len(values):
            mean = float(values.mean())
            values -= mean
            shift, share = mean - self.mean, count / (self.count + count)
            self._squares += float(np.einsum("i,i", values, values)) + shift**2 * self.count * share
            self.mean += shift * share
            self.count += count

    @property
    def std(self) -> float:
        return float(np.sqrt(self._squares / max(self.count, 1)))


def unit_notes(recording: Recording, channels: Sequence[int]) -> list[str]:
    """Doubts about whether these channels are in microvolts, judged by their first seconds."""
    notes = []
    used = [recording.channels[index] for index in channels]
    if unknown := [channel.name for channel in used if channel.unit == ""]:
        which = "" if len(unknown) == len(used) else f" for {listed(unknown)}"
        notes.append(
            f"The file states no unit{which}, so values are taken as microvolts. "
            f"If they are not, give the unit with {option('unit')}."
        )
    if other := [f"{c.name} ({c.unit})" for c in used if c.unit not in ("", "uV")]:
        notes.append(f"Channels in no unit of voltage are used as they are: {listed(other)}.")
    if used:
        alike = [
            i for i in channels if recording.channels[i].sampling_rate == used[0].sampling_rate
        ]
        head = recording.read(alike[:32], 0, min(used[0].n_samples, 2048))
        finite = (row[np.isfinite(row)] for row in head)
        spreads = [row.std(dtype=np.float64) for row in finite if len(set(row)) > 1]
        if spreads and np.median(spreads) < 0.005:
            notes.append(
                "Amplitudes are far below a microvolt and look like volts. If they are, give V "
                f"with {option('unit')}, or correct the unit that the file states."
            )
    return notes


def summarize(
    recording: Recording, vocabulary: Vocabulary = Vocabulary(), stated: EventsFile | None = None
) -> dict[str, Any]:
    """What ``inspect --json`` prints for one file. What is undefined is None.

    Events that are ``stated`` elsewhere take the place of its annotations.
    """
    channels, events = recording.channels, stated.events if stated else recording.events
    review = stated.review if stated else None
    judged = dict(zip(map(id, events), review.kinds, strict=False)) if review else {}
    odd = [f"{quoted(e.label)} {e.flaw}." for e in events if isinstance(e, OddEvent)]
    events = tuple(event for event in events if math.isfinite(event.onset))
    moments = [_Moments() for _ in channels]
    for index, samples in _pieces(recording, range(len(channels))):
        moments[index].add(samples)
    layout = Layout.of(recording)
    eeg = layout.eeg
    rates = [channels[index].sampling_rate for index in eeg or range(len(channels))]
    notes = [*recording.notes, *(stated.notes if stated else ()), *odd, *unit_notes(recording, eeg)]
    if layout.bad:
        notes.append(f"Channels marked as bad are left out: {listed(layout.bad)}.")
    if deep := [i for i in depth_contacts(layout.names) if i not in eeg and not channels[i].kind]:
        notes.append(
            f"Beside the scalp electrodes, these are not taken as EEG: "
            f"{listed(channels[i].name for i in deep)}. To use them, give their type in a "
            "channels.tsv, or name them in --data.preprocessing.channels."
        )
    if gappy := [c.name for c, m in zip(channels, moments, strict=True) if m.count < c.n_samples]:
        notes.append(f"Channels hold NaN or infinite samples: {listed(gappy)}.")
    if flat := [channels[i].name for i in eeg if moments[i].count and not moments[i].std]:
        notes.append(f"Channels are flat: {listed(flat)}.")
    last_event = max((event.end for event in events), default=0.0)
    if channels and (outside := sum(e.onset > recording.duration_s or e.end < 0 for e in events)):
        notes.append(f"{outside} event(s) lie outside the recording.")
    return {
        "sampling_rate": mode(rates) if rates else None,
        "duration_s": recording.duration_s or last_event,
        "start": recording.start and recording.start.isoformat(" ", "seconds"),
        "recording_id": recording_id(recording) if channels else review and review.recording_id,
        "events_from": stated.source if stated and stated.source != recording.source else None,
        "channels": [
            {
                "name": channel.name,
                "unit": channel.unit,
                "mean": own.mean if own.count else None,
                "std": own.std if own.count else None,
                "sampling_rate": channel.sampling_rate,
                "eeg": index in eeg,
            }
            for index, (channel, own) in enumerate(zip(channels, moments, strict=True))
        ],
        "events": [
            {
                "onset": event.onset,
                "duration": event.duration,
                "label": event.label,
                **({"review": judged.get(id(event), "")} if review else {}),
                "taken_as": vocabulary.meaning(event.label).value,
            }
            for event in events
        ],
        "notes": notes,
    }


def content_hash(recording: Recording) -> str:
    """Names the EEG itself, whatever the file, format, and order or names of the channels.

    Formats round samples differently, so their bits would not do. What is hashed is whether each
    sample rises, falls or stays, with the channel's size to a percent.
    """
    layout = Layout.of(recording)
    # The choice of channels stays as first released, or stored models would forget their data.
    channels = [] if recording.by_layout else named_as_eeg(layout.names, layout.units)
    channels = channels or list(range(len(layout.names)))
    digests = {index: hashlib.sha256() for index in channels}
    moments = {index: _Moments() for index in channels}
    previous: dict[int, Samples] = {}
    for index, samples in _pieces(recording, channels):
        joined = np.concatenate([previous.get(index, samples[:1]), samples])
        rises, falls = joined[1:] > joined[:-1], joined[1:] < joined[:-1]
        digests[index].update((rises.view(np.int8) - falls.view(np.int8)).tobytes())
        moments[index].add(samples)
        previous[index] = samples[-1:].copy()
    for index, own in moments.items():
        sizes = np.array([own.std, np.hypot(own.std, own.mean)])
        digests[index].update(np.round(100 * np.log(sizes + 1e-30)).astype("<i8").tobytes())
    return hashlib.sha256(b"".join(sorted({d.digest() for d in digests.values()}))).hexdigest()
