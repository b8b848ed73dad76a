"""Clips that are already in memory."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seizurenet.corpora.corpus import UNLABELLED, Corpus, CorpusOptions, Entry
from seizurenet.corpora.own.columns import unify
from seizurenet.corpora.patients import choose_patients
from seizurenet.corpora.subsets import reshaped
from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.clips import clip_names, read_clips
from seizurenet.io.recording import ReadOptions


def from_arrays(
    signals: ArrayLike | Sequence[ArrayLike],
    labels: Iterable[Any] | None = None,
    sampling_rate: float | None = None,
    *,
    patients: Iterable[Any] | None = None,
    recordings: Iterable[Any] | None = None,
    channels: Sequence[str] | None = None,
    split: str | Iterable[str] | None = None,
) -> Corpus:
    """A corpus of clips that are already in memory.

    Args:
        signals: In microvolts: (clip, time), (clip, channel, time), or a list of (time,) or
            (channel, time) arrays whose lengths may differ. Or ``mne.Epochs``, whose good EEG
            channels are taken with their names, rate and unit.
        labels: Each clip's class. Default: the Epochs' event names, or none, for pretraining.
        sampling_rate: In Hz.
        patients: Each clip's patient.
        recordings: What each clip was cut from. Clips of one stay in one split.
        channels: The channels' names.
        split: Your own: ``train``, ``val`` or ``test`` for each clip, or one of them for all.
            Without ``val``, a share of the training clips validates.

    Returns:
        What ``EEGDataModule`` takes as its ``root``.

    Example:
        >>> signals = np.random.normal(0, 20, (40, 2, 1024))
        >>> corpus = from_arrays(signals, ["calm", "loud"] * 20, 256, patients=np.arange(40) // 4)
    """
    clips, sampling_rate, names, unit, own_labels = read_clips(signals, sampling_rate, channels)
    if not isinstance(sampling_rate, int | float | np.number) or not 0 < sampling_rate < math.inf:
        raise SeizureNetError(f"sampling_rate is {sampling_rate!r}. Give it in Hz.")
    rate = float(sampling_rate)
    stated: dict[str, Any] = {"unit": unit} if unit else {}
    labels = (own_labels or [UNLABELLED] * len(clips)) if labels is None else labels
    roles = None if split is None else _roles(split, len(clips))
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
    sizes = Counter(groups or ())
    entries = []
    for index, (clip, name) in enumerate(zip(clips, clip_names(len(clips)), strict=True)):
        if groups:
            name = groups[index] if len(sizes) == len(clips) else f"{groups[index]}/{name}"
        entries.append(
            Entry(
                name,
                partial(ArrayRecording, clip, rate, names, f"signals[{index}]", **stated),
                f"{hashlib.sha256(clip.tobytes()).hexdigest()} {clip.shape} {rate} {names}",
                label=classes[index],
                patient=people[index] if people else None,
                role=roles[index] if roles else None,
                group=groups[index] if groups else None,
                duration_s=clip.shape[1] / rate,
                sampling_rate=rate,
            )
        )
    return Corpus("arrays", "Arrays", tuple(sorted(entries, key=lambda entry: entry.name)))


def with_options(
    corpus: Corpus, reading: ReadOptions, options: CorpusOptions, patients: Sequence[str] | None
) -> Corpus:
    """What a DataModule's options mean for arrays. Those that only files have are refused."""
    first: Any = corpus.entries[0]
    unit = first.open.keywords.get("unit")
    obeyed = ReadOptions(
        sampling_rate=reading.sampling_rate and first.sampling_rate,
        unit=reading.unit and (unit or reading.unit),
        channels_in=reading.channels_in and "rows",
    )
    kept = CorpusOptions(recordings=options.recordings, excerpts=options.excerpts)
    for given, possible in ((reading, obeyed), (options, kept)):
        for name, value in vars(given).items():
            if value != getattr(possible, name):
                raise SeizureNetError(
                    f"{name}={value!r} does not apply to what from_arrays was given. Leave it out."
                )
    entries: tuple[Any, ...] = corpus.entries
    if patients:
        chosen = choose_patients(patients, {e.patient for e in entries if e.patient}, corpus.title)
        entries = tuple(entry for entry in entries if entry.patient in chosen)
    if reading.unit:
        entries = tuple(
            replace(e, open=partial(e.open, unit=reading.unit), stamp=f"{e.stamp} {reading.unit}")
            for e in entries
        )
    return reshaped(replace(corpus, entries=entries), kept)


def _roles(split: str | Iterable[str], count: int) -> list[Any]:
    roles = _texts("split", [split] * count if isinstance(split, str) else split, count)
    if wrong := sorted(set(roles) - {"train", "val", "test"}):
        raise SeizureNetError(f"split holds {wrong[0]!r}. Give train, val or test for each clip.")
    return roles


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
