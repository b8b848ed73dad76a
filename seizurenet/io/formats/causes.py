"""What a file that cannot be read really is, going by its first bytes and its name."""

import re

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File

_EXPORT = "Export the recording as EDF."
_UNPACK = "Unpack it, or pack it as zip."
# The first bytes, what they show, the formats that start so, and the remedy.
_SIGNATURES: tuple[tuple[bytes, str, tuple[str, ...], str], ...] = (
    (rb"version https://git-lfs", "a Git LFS pointer", (), "Fetch the data: git lfs pull"),
    (rb"[./]*(\.git)?/annex/objects/", "a git-annex pointer", (), "Fetch the data: datalad get"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", (), "Download the file again."),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!", "a packed file", ("FIF",), _UNPACK),
    (rb"PK\x03\x04", "a zip archive", ("NumPy", "Excel", ".zip"), "Rename it to end in .zip."),
    (rb"\xd0\xcf\x11\xe0", "an old Office file", (), "Save it as .xlsx or CSV."),
    (rb"%PDF", "a PDF", (), _EXPORT),
    (rb"0 {7}.{160}\d\d\D\d\d\D\d{4}\D", "EDF", ("EDF",), "Rename it to end in .edf."),
    (rb"\xffBIOSEMI", "BDF", ("EDF",), "Rename it to end in .bdf."),
    (rb"MATLAB \d", "a MATLAB file", ("MATLAB", "EEGLAB"), "Rename it to end in .mat."),
    (rb"\x93NUMPY", "a NumPy array", ("NumPy",), "Rename it to end in .npy."),
    (rb"EEG-\d{4}[A-Z] V|QI-403A", "a Nihon Kohden recording", (), _EXPORT),
    (rb"\* MICROMED", "a Micromed recording", (), _EXPORT),
    (rb"GDF \d", "a GDF recording", (), _EXPORT),
    (rb"XDF:", "an XDF recording", (), _EXPORT),
)


def true_cause(file: File, format_name: str) -> SeizureNetError | None:
    """The refusal for a file that is something else than its extension says."""
    with file.open() as stream:
        head = stream.read(512)
    for pattern, what, formats, remedy in _SIGNATURES:
        if re.match(pattern, head, re.DOTALL) and (format_name or file.suffix) not in formats:
            return SeizureNetError(f"{file}: is {what}, and cannot be read as it is. {remedy}")
    if file.suffix == ".dat" and file.beside(f"{file.stem}.lay"):
        return SeizureNetError(f"{file}: is a Persyst recording, which is not read. {_EXPORT}")
    if file.suffix == ".dat" and file.beside(f"{file.stem}.hea"):
        return SeizureNetError(f"{file}: is a WFDB record, which is not read. {_EXPORT}")
    return None
