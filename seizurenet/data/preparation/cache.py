"""Preprocessed samples on disk, read a window at a time.

A recording is a file of float32 (time, channel) and a JSON description that is written last, so a
kill leaves at worst a file that the next run makes again. Names are hashes of the source's stamp
and the settings, so runs share the cache and never see stale samples.
"""

import hashlib
import json
import logging
import os
import shutil
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.corpora.corpus import Entry
from seizurenet.data.preparation.quality import SignalCheck
from seizurenet.errors import SeizureNetError
from seizurenet.io.cache_usage import holding, samples_folder
from seizurenet.io.messages import Failures, size_text
from seizurenet.io.recording import Recording, Samples
from seizurenet.io.writing import atomic, write_json
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.preprocessing.signal import SampledSegment
from seizurenet.preprocessing.summary import content_hash
from seizurenet.runtime.parallel import for_each
from seizurenet.runtime.progress import track

_FORMAT = 2
_CHUNK_VALUES = 2**21
_WORTH_TELLING = 10**8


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

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Samples ``start:stop``, as (time, channel)."""
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        samples = np.empty((max(stop - start, 0), self.n_channels), np.float32)
        # Not a memory map, which reads far around each window and keeps all it has read resident.
        file = _opened(self.path, os.getpid(), threading.get_ident())
        file.seek(4 * self.n_channels * start)
        view = samples.reshape(-1).view(np.uint8).data
        while view:
            if not (count := file.readinto(view)):
                raise _removed(self.path)
            view = view[count:]
        return samples


def _most_open_files() -> int:
    """A corpus may have thousands of files."""
    try:
        import resource
    except ImportError:
        return 128
    return min(2048, max(16, resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2))


@lru_cache(maxsize=_most_open_files())
def _opened(path: Path, process: int, thread: int) -> FileIO:
    """Opening is slow on a network file system. Each reader needs a position of its own."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    except FileNotFoundError:
        raise _removed(path) from None
    file = FileIO(descriptor, closefd=False)
    weakref.finalize(file, os.close, descriptor)
    return file


def _removed(path: Path) -> SeizureNetError:
    return SeizureNetError(f"{path}: was removed from the cache during the run. Add --resume.")


def settled(
    entries: Sequence[Entry], wanted: Preprocessing, flexible: bool
) -> tuple[Preprocessing, list[str]]:
    """The channels and rate that suit the recordings. Finding them opens every file."""
    path = _path([(e.name, e.stamp) for e in entries], wanted, flexible).with_suffix(".json")
    known = _read_json(path)
    if known is None:
        with holding(path):
            known = _read_json(path)
            if known is None:
                preprocessing, notes = settle(wanted, _each_opened(entries), flexible)
                write_json(path, {"preprocessing": asdict(preprocessing), "notes": notes})
                return preprocessing, notes
    return Preprocessing(**known["preprocessing"]), known["notes"]


def _each_opened(entries: Sequence[Entry]) -> Iterator[Recording]:
    failures = Failures()
    for entry in track(entries, "Reading headers"):
        with failures.gathering():
            yield entry.open()
    failures.raise_all()


def all_cached(
    entries: Sequence[Entry], preprocessing: Preprocessing, flexible: bool
) -> list[Cached]:
    """``cached`` for each, with those that are missing made side by side."""
    found = [_load(_path([e.name, e.stamp], preprocessing, flexible)) for e in entries]
    one = partial(cached, preprocessing=preprocessing, flexible=flexible)
    if missing := [entry for entry, known in zip(entries, found, strict=True) if not known]:
        _check_space(missing, preprocessing)
        for_each(partial(_tried, one), missing, "Preprocessing")
    failures, made = Failures(), []
    for entry, known in zip(entries, found, strict=True):
        with failures.gathering():
            made.append(known or one(entry))
    failures.raise_all()
    return made


def _tried(work: Callable[[Entry], object], entry: Entry) -> None:
    """A bad file stops no other. It fails again, and is named, once all have been tried."""
    with suppress(SeizureNetError):
        work(entry)


def _check_space(entries: Sequence[Entry], preprocessing: Preprocessing) -> None:
    """Text files state no length, so they count for nothing here."""
    per_second = 4 * len(preprocessing.channels or ()) * (preprocessing.sampling_rate or 0)
    needed, folder = per_second * sum(e.duration_s or 0 for e in entries), samples_folder()
    free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    if needed > free:
        raise SeizureNetError(
            f"{folder}: the preprocessed recordings need {size_text(needed)}, and "
            f"{size_text(free)} are free. Set SEIZURENET_CACHE to a larger disk, or run "
            "`seizurenet cache --prune`."
        )
    if needed >= _WORTH_TELLING:
        logging.getLogger("seizurenet").info(
            f"Preprocessing {len(entries):,} recordings into {folder} ({size_text(needed)})"
        )


def cached(entry: Entry, preprocessing: Preprocessing, flexible: bool) -> Cached:
    path = _path([entry.name, entry.stamp], preprocessing, flexible)
    if known := _load(path):
        return known
    with holding(path):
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
    return samples_folder() / key[:2] / f"{key}.f32"


def _read_json(path: Path) -> dict[str, Any] | None:
    with suppress(OSError):  # The cache may be another user's.
        os.utime(path)  # Pruning goes by the last use.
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
