"""Any supported file as a ``Recording``. This is the one list of formats and their extensions."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.review import COPY
from seizurenet.io.files import File, as_file
from seizurenet.io.formats.causes import true_cause
from seizurenet.io.formats.channels_tsv import apply_channels_file, channels_file
from seizurenet.io.formats.edf import EdfRecording
from seizurenet.io.formats.edf_header import read_header
from seizurenet.io.formats.mne_files import open_with_mne
from seizurenet.io.formats.text_signals import holds_samples, open_text
from seizurenet.io.formats.variables import open_variables
from seizurenet.io.limits import MAX_GAPS_S
from seizurenet.io.messages import quoted
from seizurenet.io.recording import ReadOptions, Recording
from seizurenet.io.text.cells import WORKBOOKS


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    open: Callable[[File, ReadOptions], Recording]
    annotated: bool = False
    """Whether its files can hold events."""
    companions: tuple[str, ...] = ()
    """The extensions of a recording's further files."""


def _through_mne(name: str, reader: str, *suffixes: str, parts: tuple[str, ...] = ()) -> Format:
    return Format(name, suffixes, partial(open_with_mne, name, reader, parts), True, parts)


FORMATS = (
    Format("EDF", (".edf", ".bdf", ".rec", ".edf+", ".bdf+"), EdfRecording, annotated=True),
    Format("text", (".txt", ".csv", ".tsv", ".asc", ".ascii", ".dat", ".tab"), open_text),
    Format("Excel", WORKBOOKS, open_text),
    Format("NumPy", (".npy", ".npz"), open_variables),
    Format("MATLAB", (".mat",), open_variables),
    _through_mne("FIF", "read_raw_fif", ".fif", ".fif.gz"),
    _through_mne("BrainVision", "read_raw_brainvision", ".vhdr", parts=(".vmrk", ".eeg", ".dat")),
    _through_mne("EEGLAB", "read_raw_eeglab", ".set", parts=(".fdt",)),
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
_SIDECAR = re.compile(
    r"(.*[_. -])?(events|annotations|channels|electrodes|scans|sessions|participants|summary)"
    rf"|.*[_. -]events{COPY}"
    r"|seizures-list-.*|sha256sums|md5sums",
    re.IGNORECASE,
)


def split_suffix(name: str) -> tuple[str, str]:
    """A name less its extension, and that in lower case, if it is a recording's."""
    for start in (name.rfind(".", 0, max(name.rfind("."), 0)), name.rfind(".")):
        if start > 0 and name[start:].lower() in _BY_SUFFIX:
            return name[:start], name[start:].lower()
    return name, ""


def format_of(file: File) -> Format | None:
    return _BY_SUFFIX.get(split_suffix(file.name)[1])


def can_hold_events(file: File) -> bool:
    return bool((own := format_of(file)) and own.annotated)


def companions(file: File) -> tuple[str, ...]:
    return own.companions if (own := format_of(file)) else ()


def is_signal_file(file: File) -> bool:
    """Whether it is a recording, and not a file that goes with one. Mostly its name tells."""
    own = format_of(file)
    if own is None or own.open is not open_text:
        return own is not None and not holds_only_annotations(file)
    if _SIDECAR.fullmatch(file.stem):
        return False
    return file.suffix not in WORKBOOKS or _shows(holds_samples, file)


def recordings_among(files: Sequence[File]) -> list[File]:
    """Each by the one of its files that is opened."""
    parts = {file.relative.with_suffix(suffix) for file in files for suffix in companions(file)}
    return [f for f in files if is_signal_file(f) and f.relative.with_suffix(f.suffix) not in parts]


def holds_only_annotations(file: File) -> bool:
    own = format_of(file)
    if own and own.name == "FIF":
        return split_suffix(file.name)[0].lower().endswith(("-annot", "_annot"))
    return bool(own and own.name == "EDF" and _shows(_has_no_signals, file))


def _has_no_signals(file: File) -> bool:
    with file.open() as stream:
        return all(s.is_annotations for s in read_header(stream, file.size, str(file)).signals)


def _shows(check: Callable[[File], bool], file: File) -> bool:
    """False for a broken file. What is wrong with it is said when it is opened."""
    try:
        return _remembered(check, file, file.stamp)
    except SeizureNetError:
        return False


@lru_cache(maxsize=2**16)
def _remembered(check: Callable[[File], bool], file: File, stamp: str) -> bool:
    return check(file)


def open_recording(file: Path | File, options: ReadOptions = ReadOptions()) -> Recording:
    """Open a file by its extension. EDF, BDF, .npy and MNE's formats are read only as needed."""
    file = as_file(file)
    try:
        recording = _open(file, options)
    except SeizureNetError as error:
        own = format_of(file)
        raise true_cause(file, own.name if own else "") or error from error.__cause__
    _check_gaps(recording)
    if table := channels_file(file):
        apply_channels_file(recording, table, options)
    return recording


def _check_gaps(recording: Recording) -> None:
    if sum(gap.duration for gap in recording.gaps) > MAX_GAPS_S:
        longest = max(recording.gaps, key=lambda gap: gap.duration)
        raise SeizureNetError(
            f"{recording.source}: its times jump by {longest.duration / 86400:.3g} days at "
            f"{longest.onset:g} s, and gaps may last {MAX_GAPS_S / 86400:g} days in all. If its "
            "clock was set, mend the times; otherwise save the parts as files of their own."
        )


def _open(file: File, options: ReadOptions) -> Recording:
    if file.size == 0:
        raise SeizureNetError(f"{file}: is empty. Copy or export it again.")
    if own := format_of(file):
        return own.open(file, options)
    if whole := next((each for each in FORMATS if file.suffix in each.companions), None):
        raise SeizureNetError(
            f"{file}: is only a part of a recording. Give the {whole.suffixes[0]} file that goes "
            "with it, or export the recording as EDF."
        )
    known = ", ".join(f"{each.name} ({' '.join(each.suffixes[:2])})" for each in FORMATS)
    raise SeizureNetError(
        f"{file}: the extension {quoted(file.suffix)} is not that of a known format. Give one of "
        f"{known}."
    )
