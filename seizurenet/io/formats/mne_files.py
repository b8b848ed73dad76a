"""FIF, BrainVision and EEGLAB files, through MNE."""

import shutil
import tempfile
import weakref
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.arrays import from_mne
from seizurenet.io.files import File
from seizurenet.io.formats.matlab import check_elements
from seizurenet.io.messages import refusing
from seizurenet.io.recording import Recording

_FORMATS = {
    ".fif": ("FIF", "read_raw_fif", ()),
    ".vhdr": ("BrainVision", "read_raw_brainvision", (".vmrk", ".eeg", ".dat")),
    ".set": ("EEGLAB", "read_raw_eeglab", (".fdt",)),
}


def open_with_mne(file: File, suffix: str) -> Recording:
    kind, reader, companions = _FORMATS[suffix]
    try:
        import mne
    except ImportError:
        raise SeizureNetError(
            f"{file}: {kind} files are read by MNE. Install it: pip install mne"
        ) from None
    remedy = "Keep the files of one recording together, or export it as EDF."
    with refusing(file, kind, remedy), mne.use_log_level("critical"):
        path = file.on_disk(companions)
        if suffix == ".set":
            with file.open() as stream:
                is_hdf5 = stream.read(516)[512:] == b"\x89HDF"
            if not is_hdf5:
                check_elements(file.read_bytes(), file)
        scratch = None
        if file.path is None or path.suffix != file.suffix:
            # MNE wants the extension in lower case, and files that last as long as the recording.
            scratch = tempfile.TemporaryDirectory(prefix="seizurenet-")
            path = _gathered(path, Path(scratch.name), copy=file.path is None)
        recording = from_mne(getattr(mne.io, reader)(path, preload=False), str(file))
        weakref.finalize(recording, lambda kept: None, scratch)
        # A header may promise more than its data file holds.
        recording.read([0], recording.channels[0].n_samples - 1)
    return recording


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
