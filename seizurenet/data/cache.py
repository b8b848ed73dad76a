"""Preprocessed samples on disk, mapped into memory when a window is wanted.

A recording is a file of float32 (time, channel) and a JSON description that is written last, so a
kill leaves at worst a file that the next run makes again. Names are hashes of the source's stamp
and the settings, so runs share the cache and never see stale samples.
"""

import hashlib
import json
import mmap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from seizurenet.corpora.corpus import Entry
from seizurenet.data.quality import SignalCheck
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Samples
from seizurenet.io.writing import atomic, cache_folder, write_json
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.preprocessing.signal import SampledSegment
from seizurenet.preprocessing.summary import content_hash
from seizurenet.progress import track

_FORMAT = 1
_CHUNK_VALUES = 2**21


@dataclass(frozen=True)
class Cached:
    path: Path
    n_channels: int
    n_samples: int
    duration_s: float
    segments: tuple[SampledSegment, ...]
    unusable: list[list[int]]
    """Spans of samples, as [first, stop], that no window may touch."""
    content_hash: str
    amplitude: float
    flaws: list[str]
    notes: list[str]

    @property
    def samples(self) -> Samples:
        return _mapped(self.path, self.n_channels)


def _open_maps() -> int:
    """Each map holds a file descriptor, and a corpus may have thousands of files."""
    try:
        import resource
    except ImportError:
        return 128
    return min(2048, max(16, resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2))


@lru_cache(maxsize=_open_maps())
def _mapped(path: Path, n_channels: int) -> Samples:
    try:
        with path.open("rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except FileNotFoundError:
        raise SeizureNetError(
            f"{path}: the cache was removed during the run. Run again with --resume."
        ) from None
    return np.frombuffer(content, np.float32).reshape(-1, n_channels)


def settled(
    entries: Sequence[Entry], wanted: Preprocessing, flexible: bool
) -> tuple[Preprocessing, list[str]]:
    """The channels and rate that suit the recordings. Finding them opens every file."""
    path = _path([(e.name, e.stamp) for e in entries], wanted, flexible).with_suffix(".json")
    if known := _read_json(path):
        return Preprocessing(**known["preprocessing"]), known["notes"]
    recordings = (entry.open() for entry in track(entries, "Reading headers"))
    preprocessing, notes = settle(wanted, recordings, flexible)
    write_json(path, {"preprocessing": asdict(preprocessing), "notes": notes})
    return preprocessing, notes


def cached(entry: Entry, preprocessing: Preprocessing, flexible: bool) -> Cached:
    path = _path([entry.name, entry.stamp], preprocessing, flexible)
    if known := _load(path):
        return known
    with FileLock(path.parent.parent / f"{path.parent.name}.lock"):
        if known := _load(path):
            return known
        for left_by_a_kill in path.parent.glob(f".{path.stem}*.part"):
            left_by_a_kill.unlink()
        description = _build(entry, preprocessing, flexible, path)
        write_json(path.with_suffix(".json"), description)
    return _described(path, description)


def _path(source: object, preprocessing: Preprocessing, flexible: bool) -> Path:
    settings = json.dumps([_FORMAT, source, asdict(preprocessing), flexible])
    key = hashlib.sha256(settings.encode()).hexdigest()[:32]
    return cache_folder() / "samples" / key[:2] / f"{key}.f32"


def _read_json(path: Path) -> dict[str, Any] | None:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _described(path: Path, description: dict[str, Any]) -> Cached:
    segments: Any = tuple(SampledSegment(*segment) for segment in description["segments"])
    return Cached(path, **description | {"segments": segments})


def _load(path: Path) -> Cached | None:
    description = _read_json(path.with_suffix(".json"))
    if description is None or not path.exists():
        return None
    whole = path.stat().st_size == 4 * description["n_channels"] * description["n_samples"]
    return _described(path, description) if whole else None


def _build(entry: Entry, settings: Preprocessing, flexible: bool, path: Path) -> dict[str, Any]:
    recording = entry.open()
    signal = prepare(recording, settings, flexible)
    check = SignalCheck(signal.present, flexible)
    step = max(1, _CHUNK_VALUES // len(signal.channels))
    with atomic(path) as scratch, scratch.open("wb") as file:
        for first in range(0, signal.n_samples, step):
            chunk = signal.read(first, min(first + step, signal.n_samples))
            check.add(chunk)
            file.write(np.ascontiguousarray(chunk.T, np.float32).data)
    return {
        "n_channels": len(signal.channels),
        "n_samples": signal.n_samples,
        "duration_s": recording.duration_s,
        "segments": [[s.start_s, s.first, s.count] for s in signal.segments],
        "unusable": check.unusable,
        "content_hash": content_hash(recording),
        "amplitude": check.amplitude,
        "flaws": check.flaws,
        "notes": list(signal.notes),
    }
