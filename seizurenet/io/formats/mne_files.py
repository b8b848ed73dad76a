"""FIF, BrainVision and EEGLAB files, through MNE."""

import re
import shutil
import tempfile
import weakref
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.formats.matlab import check_elements
from seizurenet.io.formats.mne_raw import from_mne
from seizurenet.io.messages import quoted, refusing
from seizurenet.io.recording import Event, ReadOptions, Recording


def open_with_mne(
    kind: str, reader: str, companions: tuple[str, ...], file: File, options: ReadOptions
) -> Recording:
    """These formats leave nothing open, so they need no ``options``."""
    mne = _mne(file, kind)
    with refusing(file, kind), mne.use_log_level("critical"):
        path = file.on_disk(companions)
        if kind == "EEGLAB":
            with file.open() as stream:
                is_hdf5 = stream.read(516)[512:] == b"\x89HDF"
            if not is_hdf5:
                check_elements(file.read_bytes(), file)
            elif not find_spec("pymatreader"):
                raise SeizureNetError(
                    f"{file}: was saved as MATLAB v7.3, which MNE reads through pymatreader. "
                    "Install it: pip install pymatreader"
                )
        scratch = None
        if file.path is None or path.suffix != file.suffix:
            # MNE wants the extension in lower case, and files that last as long as the recording.
            scratch = tempfile.TemporaryDirectory(prefix="seizurenet-")
            path = _gathered(path, Path(scratch.name), copy=file.path is None)
        resumed = _resumptions(path) if kind == "BrainVision" else None
        raw = _raw(mne, reader, path, file)
        marks = mne.read_annotations(path) if kind == "EEGLAB" else None
        recording = from_mne(raw, str(file), resumed, marks)
        weakref.finalize(recording, lambda kept: None, scratch)
        # A header may promise more than its data file holds.
        recording.read([0], recording.channels[0].n_samples - 1)
    return recording


def read_mne_annotations(file: File) -> tuple[tuple[Event, ...], datetime | None]:
    """Those that MNE saved as NAME-annot.fif, and the moment from which they count."""
    mne = _mne(file, "FIF")
    with refusing(file, "MNE's annotations"), mne.use_log_level("critical"):
        marks = mne.read_annotations(file.on_disk())
        events = (Event(float(m["onset"]), float(m["duration"]), m["description"]) for m in marks)
        return tuple(events), marks.orig_time and marks.orig_time.replace(tzinfo=None)


def _mne(file: File, kind: str) -> Any:
    try:
        import mne
    except ImportError:
        raise SeizureNetError(
            f"{file}: {kind} files are read by MNE. Install it: pip install mne"
        ) from None
    return mne


def _raw(mne: Any, reader: str, path: Path, file: File) -> Any:
    try:
        return getattr(mne.io, reader)(path, preload=False)
    except FileNotFoundError as error:
        lost = quoted(Path(error.filename).name) if error.filename else "its data file"
        raise SeizureNetError(
            f"{file}: {lost} is missing. Keep the files of one recording together, under the "
            "names that its header gives."
        ) from error
    except (ValueError, TypeError) as error:
        held = mne.what(path) if reader == "read_raw_fif" else "number of trials" in str(error)
        if held in (False, "raw", "unknown"):
            raise
        raise SeizureNetError(
            f"{file}: holds {'epochs' if held is True else held} and no continuous recording. "
            "Give the raw recording, or save each epoch as a file of its own."
        ) from error


def _resumptions(header: Path) -> dict[int, float]:
    """BrainVision dates each New Segment marker, and MNE drops all dates but the first."""
    named = re.search(rb"(?im)^MarkerFile=(.+?)\s*$", header.read_bytes())
    if not named:
        return {}
    markers = header.with_name(Path(named[1].decode("utf-8", "replace")).name)
    markers = markers if markers.is_file() else header.with_suffix(".vmrk")
    content = markers.read_bytes() if markers.is_file() else b""
    dated = re.findall(rb"(?im)^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,([12]\d{19})", content)
    moments = {
        int(at) - 1: datetime.strptime(date.decode(), "%Y%m%d%H%M%S%f") for at, date in dated
    }
    return {at: (m - moments[0]).total_seconds() for at, m in moments.items() if 0 in moments}


def _gathered(path: Path, folder: Path, copy: bool) -> Path:
    for other in path.parent.iterdir():
        if other.stem.lower() == path.stem.lower():
            for name in {other.name, other.stem + other.suffix.lower()}:
                if (folder / name).exists():
                    continue
                if copy:
                    shutil.copyfile(other, folder / name)
                else:
                    (folder / name).symlink_to(other.absolute())
    return folder / (path.stem + path.suffix.lower())
