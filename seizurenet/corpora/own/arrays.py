"""Labelled clips that are already in memory."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.corpora.own.columns import unify
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.recording import Samples


def from_arrays(
    signals: ArrayLike | Sequence[ArrayLike],
    labels: Iterable[Any],
    sampling_rate: float,
    *,
    patients: Iterable[Any] | None = None,
    recordings: Iterable[Any] | None = None,
    channels: Sequence[str] | None = None,
) -> Corpus:
    """A corpus of clips in microvolts.

    Args:
        signals: (clip, time), (clip, channel, time), or a list of (time,) or (channel, time)
            arrays whose lengths may differ.
        labels: Each clip's class.
        sampling_rate: In Hz.
        patients: Each clip's patient.
        recordings: What each clip was cut from. Clips of one stay on one side of a split.
        channels: The channels' names.
    """
    if not isinstance(sampling_rate, int | float | np.number) or not 0 < sampling_rate < math.inf:
        raise SeizureNetError(f"sampling_rate is {sampling_rate!r}. Give it in Hz.")
    rate, clips = float(sampling_rate), _clips(signals)
    names = None if channels is None else [str(name) for name in channels]
    expected = len(clips[0]) if names is None else len(names)
    for index, clip in enumerate(clips):
        if len(clip) != expected:
            raise SeizureNetError(
                f"signals[{index}] has {len(clip)} channels where {expected} are expected. "
                "Give each clip as (channel, time)."
            )
    classes = unify(_texts("labels", labels, len(clips)))
    people = None if patients is None else unify(_texts("patients", patients, len(clips)))
    groups = None if recordings is None else _texts("recordings", recordings, len(clips))
    digits, sizes = len(str(len(clips) - 1)), Counter(groups or ())
    entries = []
    for index, clip in enumerate(clips):
        name = f"clip{index:0{digits}}"
        if groups:
            name = groups[index] if len(sizes) == len(clips) else f"{groups[index]}/{name}"
        entries.append(
            Entry(
                name,
                partial(ArrayRecording, clip, rate, names, f"signals[{index}]"),
                f"{hashlib.sha256(clip.tobytes()).hexdigest()} {clip.shape} {rate} {names}",
                label=classes[index],
                patient=people[index] if people else None,
                group=groups[index] if groups else None,
                duration_s=clip.shape[1] / rate,
                sampling_rate=rate,
            )
        )
    return Corpus("arrays", "Arrays", tuple(sorted(entries, key=lambda entry: entry.name)))


def _clips(signals: Any) -> list[Samples]:
    shapes = "Give (clip, time), (clip, channel, time) or a list of clips."
    try:
        # Iterating over a DataFrame would give its columns' names.
        rows = signals if isinstance(signals, list | tuple) else np.asarray(signals)
        arrays = [np.asarray(row) for row in rows]
    except (TypeError, ValueError) as error:
        raise SeizureNetError(f"signals is not an array of clips. {shapes}") from error
    if not arrays:
        raise SeizureNetError(f"signals is empty. {shapes}")
    for index, array in enumerate(arrays):
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
            raise SeizureNetError(
                f"signals[{index}] has the shape {array.shape} and type {array.dtype}, and is no "
                f"clip of real numbers. {shapes}"
            )
        if array.ndim == 2 and array.shape[0] > array.shape[1]:
            raise SeizureNetError(
                f"signals[{index}] has the shape {array.shape}: more channels than samples. "
                "Transpose it to (channel, time)."
            )
    # Copies, so that the stamps stay true if the caller changes the arrays.
    return [np.array(array, np.float32, ndmin=2) for array in arrays]


def _texts(name: str, values: Iterable[Any], count: int) -> list[str]:
    array = np.asarray(list(values) if isinstance(values, Iterator) else values, dtype=object)
    if array.shape != (count,):
        raise SeizureNetError(
            f"{name} has the shape {array.shape}. Give one value for each of the {count} clips."
        )
    texts = [str(value).strip() for value in array]
    for index, (value, text) in enumerate(zip(array, texts, strict=True)):
        if not text or (not isinstance(value, str) and text in ("None", "nan", "<NA>")):
            raise SeizureNetError(f"{name}[{index}] is missing. Give it, or leave out the clip.")
    return texts
