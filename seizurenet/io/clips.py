"""Clips in memory: an array of them, a list, or MNE's Epochs."""

from typing import Any, NamedTuple

import numpy as np

from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Samples

_BRAIN = ("eeg", "seeg", "ecog", "dbs")
_SHAPES = "Give (clip, time), (clip, channel, time) or a list of clips."


class Clips(NamedTuple):
    samples: list[Samples]
    """Each (channel, time)."""
    sampling_rate: float | None = None
    channels: list[str] | None = None
    unit: str | None = None
    labels: list[str] | None = None


def is_epochs(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("info", "get_data", "event_id"))


def clip_names(count: int) -> list[str]:
    return [f"clip{index:0{len(str(count - 1))}}" for index in range(count)]


def read_clips(source: Any, sampling_rate: float | None, channels: Any) -> Clips:
    """Copies, so that a later change to the caller's arrays changes nothing here."""
    names = None if channels is None else [str(name) for name in channels]
    if not is_epochs(source):
        return Clips(_arrays(source), sampling_rate, names)
    rate, bad = float(source.info["sfreq"]), source.info["bads"]
    if names is not None or sampling_rate not in (None, rate):
        raise SeizureNetError(
            f"Epochs state their own channels and rate ({rate:g} Hz). Leave out channels= and "
            "sampling_rate=, and use the Epochs' pick() or resample()."
        )
    kinds = zip(source.ch_names, source.get_channel_types(), strict=True)
    if not (names := [name for name, kind in kinds if kind in _BRAIN and name not in bad]):
        raise SeizureNetError("The Epochs hold no good EEG channel. Use set_channel_types().")
    # Reading drops bad epochs, and their events with them.
    samples = _arrays(source.get_data(names, verbose="error") * 1e6)
    label_of = {code: name for name, code in source.event_id.items()}
    return Clips(samples, rate, names, "uV", [label_of[code] for code in source.events[:, 2]])


def _arrays(signals: Any) -> list[Samples]:
    try:
        # Iterating over a DataFrame would give its columns' names.
        rows = signals if isinstance(signals, list | tuple) else np.asarray(signals)
        arrays = [np.asarray(row) for row in rows]
    except (TypeError, ValueError) as error:
        raise SeizureNetError(f"signals is not an array of clips. {_SHAPES}") from error
    if not arrays:
        raise SeizureNetError(f"signals is empty. {_SHAPES}")
    for index, array in enumerate(arrays):
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
            raise SeizureNetError(
                f"signals[{index}] has the shape {array.shape} and type {array.dtype}, and is no "
                f"clip of real numbers. {_SHAPES}"
            )
        if array.ndim == 2 and array.shape[0] > array.shape[1]:
            raise SeizureNetError(
                f"signals[{index}] has the shape {array.shape}: more channels than samples. "
                "Transpose it to (channel, time)."
            )
    return [np.array(array, np.float32, ndmin=2) for array in arrays]
