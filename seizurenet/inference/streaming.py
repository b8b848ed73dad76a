"""One pass over a recording of any length, in bounded memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.data.card import DataCard
from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.preparation.windows import true_seconds
from seizurenet.data.sampling import sampler_of
from seizurenet.data.sampling.windows import Block
from seizurenet.errors import SeizureNetError
from seizurenet.inference.familiarity import unfamiliar
from seizurenet.inference.workers import read_ahead, side_by_side
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.formats.mne_raw import from_mne
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions, Recording, Samples
from seizurenet.preprocessing.settings import prepare
from seizurenet.preprocessing.signal import Signal
from seizurenet.runtime.progress import track


@dataclass
class Scan:
    """A row a window; for a model of single channels, a row for each window and channel."""

    name: str
    recording: Recording
    signal: Signal
    first_samples: np.ndarray
    start_s: np.ndarray
    probabilities: np.ndarray
    notes: list[str]


def open_source(
    source: Any, reading: ReadOptions, channels: Sequence[str] | None
) -> tuple[str, Recording]:
    is_file = isinstance(source, str | PathLike)
    is_raw = hasattr(source, "info") and hasattr(source, "get_data")
    if channels is not None and (is_file or is_raw):
        raise SeizureNetError("channels= names an array's rows. Leave it out for a file or a Raw.")
    if is_file:
        return Path(source).stem, open_recording(Path(source), reading)
    if is_raw:
        return "raw", from_mne(source)
    samples = np.asarray(source).T if reading.channels_in == "columns" else source
    unit = reading.unit or "uV"
    return "array", ArrayRecording(samples, reading.sampling_rate, channels, unit=unit)


def scan(
    name: str,
    recording: Recording,
    card: DataCard,
    score: Callable[[Samples, np.ndarray], np.ndarray],
    n_outputs: int,
    windows_a_chunk: int,
    at_once: bool,
) -> Scan:
    """``score`` gets a block and its windows' offsets. With ``at_once``, its calls may overlap."""
    signal = prepare(recording, card.preprocessing, card.any_channels)
    chunks = list(sampler_of(card).blocks(signal.segments, windows_a_chunk))
    rows = len(card.channels) if card.each_channel else 1
    # Filled in place: many small arrays between large ones would fragment the heap.
    firsts = np.empty(rows * sum(len(chunk.firsts) for chunk in chunks), np.int64)
    probabilities = np.empty((len(firsts), n_outputs))
    spreads, done = [], 0
    pieces = ((*_read(signal, card, chunk), chunk.start) for chunk in track(chunks, name))

    def work(piece: tuple[Samples, np.ndarray, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        samples, starts, origin = piece
        spread = without_nan(samples[:, :: max(1, samples.shape[1] // 4096)]).astype(float).std(-1)
        return starts, spread, score(samples, starts - origin)

    pieces = (piece for piece in pieces if len(piece[1]))
    if len(chunks) < 2:
        scored: Iterator[Any] = map(work, pieces)
    else:
        scored = side_by_side(work, pieces) if at_once else map(work, read_ahead(pieces))
    for starts, spread, scores in scored:
        spreads += [float(np.median(spread[spread > 0]))] if spread.any() else []
        filled = slice(done, done + len(scores))
        firsts[filled], probabilities[filled] = starts.repeat(rows), scores
        done = filled.stop

    notes = [*signal.notes, *(unfamiliar(signal, spreads, card) if done else [])]
    if lost := (len(firsts) - done) // rows:
        notes.append(f"{lost} windows hold samples that are not numbers, and are left out.")
    notes = [n if n.startswith(recording.source) else f"{recording.source}: {n}" for n in notes]
    start_s = (
        true_seconds(signal.segments, card.sampling_rate, firsts[:done]) if done else firsts[:0]
    )
    return Scan(
        name, recording, signal, firsts[:done], start_s.round(6), probabilities[:done], notes
    )


def _read(signal: Signal, card: DataCard, chunk: Block) -> tuple[Samples, np.ndarray]:
    """The chunk's samples, and the first samples of its windows that can be scored."""
    samples, starts = signal.read(chunk.start, chunk.stop), np.array(chunk.firsts)
    if not np.isnan(samples).any():
        return samples, starts
    holes = np.isnan(samples[list(signal.present)])
    before = np.append(0, (holes.all(0) if card.any_channels else holes.any(0)).cumsum())
    inside = starts - chunk.start
    return samples, starts[before[inside + card.window_samples] == before[inside]]
