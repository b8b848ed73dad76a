"""Any supported file as a ``Recording``."""

import re
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File, as_file
from seizurenet.io.formats.causes import true_cause
from seizurenet.io.formats.channels_tsv import apply_channels_file, channels_file
from seizurenet.io.formats.edf import EdfRecording
from seizurenet.io.formats.mne_files import open_with_mne
from seizurenet.io.formats.text_signals import open_text
from seizurenet.io.formats.variables import open_variables
from seizurenet.io.messages import quoted
from seizurenet.io.recording import ReadOptions, Recording

_EDF = (".edf", ".bdf", ".rec", ".edf+", ".bdf+")
_TEXT = (".txt", ".csv", ".tsv", ".asc", ".ascii", ".dat", ".tab")
_MATRICES = (".npy", ".npz", ".mat")
_THROUGH_MNE = (".fif", ".vhdr", ".set")
_SIDECAR = re.compile(
    r"(.*[_. -])?(events|annotations|channels|electrodes|scans|sessions|participants|summary)"
    r"|seizures-list-.*|sha256sums|md5sums",
    re.IGNORECASE,
)


def _suffix(file: File) -> str:
    return ".fif" if file.name.lower().endswith(".fif.gz") else file.suffix


def is_signal_file(file: File) -> bool:
    """Whether its name is that of a recording, and not of a file that goes with one."""
    if file.suffix in _TEXT:
        return not _SIDECAR.fullmatch(file.stem)
    return _suffix(file) in _EDF + _MATRICES + _THROUGH_MNE


def open_recording(file: Path | File, options: ReadOptions = ReadOptions()) -> Recording:
    """Open a file by its extension. EDF, BDF, .npy and MNE's formats are read only as needed."""
    file = as_file(file)
    try:
        recording = _open(file, options)
    except SeizureNetError as error:
        raise true_cause(file) or error from error.__cause__
    if table := channels_file(file):
        apply_channels_file(recording, table, options)
    return recording


def _open(file: File, options: ReadOptions) -> Recording:
    suffix = _suffix(file)
    if file.size == 0:
        raise SeizureNetError(f"{file}: is empty. Copy or export it again.")
    if suffix in _EDF:
        return EdfRecording(file, options)
    if suffix in (*_TEXT, ".xlsx"):
        return open_text(file, options)
    if suffix in _MATRICES:
        return open_variables(file, options)
    if suffix in _THROUGH_MNE:
        return open_with_mne(file, suffix)
    if header := {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}.get(suffix):
        raise SeizureNetError(
            f"{file}: is only a part of a recording. Give the {header} file that goes with it, "
            "or export the recording as EDF."
        )
    raise SeizureNetError(
        f"{file}: the extension {quoted(suffix)} is not that of a known format. Give EDF, BDF, "
        "text, CSV, TSV, .mat, .npy, .npz, FIF, BrainVision (.vhdr) or EEGLAB (.set)."
    )
