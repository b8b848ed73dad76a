"""The Siena Scalp EEG Database 1.0.0: 41 recordings of 14 adults, with 47 seizures.

Format: PNxx/PNxx-N.edf at 512 Hz, and PNxx/Seizures-list-PNxx.txt with wall-clock times typed by
hand. Where the list and the EDF's header differ on a recording's start, the header is right.

Terms: CC BY 4.0.
Cite: as asked at https://physionet.org/content/siena-scalp-eeg/1.0.0/.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from seizurenet.corpora.corpus import Corpus
from seizurenet.corpora.download.physionet import fetch_patients, index_files, records
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import Event
from seizurenet.io.text.decoding import read_text

_DAY_S = 86400
_LIST = re.compile(r"seizures-list-(pn\d\d)\.txt", re.IGNORECASE)
_EDF = re.compile(r"pn\d\d-[\d.]+\.edf")
_KEY = re.compile(r"(registration |seizure |)(start|end) time")
_TIME = re.compile(r"(?<![0-9])([01]?[0-9]|2[0-3])[.:]([0-5][0-9])[.:]([0-5][0-9])(?![0-9])")
_TERMS = (
    "Terms of use of Siena: CC BY 4.0. Cite it as asked at "
    "https://physionet.org/content/siena-scalp-eeg/1.0.0/."
)


@dataclass
class Listed:
    """What a list says of one file, in seconds since midnight."""

    start: int | None = None
    end: int | None = None
    times: list[int] = field(default_factory=list)

    @property
    def duration_s(self) -> float | None:
        if self.start is None or self.end is None:
            return None
        return float((self.end - self.start) % _DAY_S) or None


def recognises(listing: Listing) -> bool:
    return any(_LIST.fullmatch(file.name) for file in listing.files)


def read(listing: Listing) -> Corpus:
    files = index_files(listing, (".edf", ".txt"))
    described: dict[str, Listed] = {}
    folders = {}
    for name, file in files.items():
        if match := _LIST.fullmatch(name):
            listing.use(file)
            folders[match[1].upper()] = file.relative.parent
            if listing.wants(match[1].upper()):
                described |= read_list(file, listing.reading.encoding)
    for name in sorted({*records(listing, "RECORDS"), *described, *filter(_EDF.fullmatch, files)}):
        edf, item, patient = files.get(name), described.get(name), name[:4].upper()
        listing.use(edf)
        if not listing.wants(patient):
            continue
        if edf is None:
            path = (folders.get(patient, patient) / Path(name[:-4].upper())).as_posix()
            length = item.duration_s if item else None
            seizures = _seizures(listing, path, item, None, length) if item else []
            listing.add_absent(path, patient, seizures, length)
        elif item is None:
            listing.leave_out(edf, "no Seizures-list-PNxx.txt describes them")
        else:
            with listing.failures.gathering():
                recording = open_recording(edf, listing.reading)
                time = recording.start
                start = time.hour * 3600 + time.minute * 60 + time.second if time else None
                seizures = _seizures(listing, str(edf.relative), item, start, recording.duration_s)
                listing.add_long(edf, recording, seizures, patient=patient)
    return listing.finish("Siena")


def read_list(file: File, encoding: str | None = None) -> dict[str, Listed]:
    """By the EDF's true name, in lower case."""
    described: dict[str, Listed] = {}
    item, blocks = None, 0
    for number, line in enumerate(read_text(file, encoding).splitlines(), 1):
        key, _, value = (" ".join(part.lower().split()) for part in line.partition(":"))
        if re.match(r"seizure n\W*\d", key):
            blocks += 1
        elif key == "file name" and _EDF.fullmatch(_true_name(value)):
            item = described.setdefault(_true_name(value), Listed())
        elif key == "file name" or key.endswith(" time"):
            match, time = _KEY.fullmatch(key), _time(value)
            if item is None or match is None or time is None or not _take(item, match, time):
                raise SeizureNetError(
                    f"{file}: line {number} ({line.strip()[:60]!r}) is malformed or out of place. "
                    "Mend it, or download the list again."
                )
    counts = [len(item.times) for item in described.values()]
    if not counts or any(count % 2 or not count for count in counts) or sum(counts) < 2 * blocks:
        raise SeizureNetError(
            f"{file}: does not give a file, a start and an end for each seizure. "
            "Mend it, or download the list again."
        )
    return described


def fetch(out: Path, patients: Sequence[str] | None) -> None:
    fetch_patients("siena", "siena-scalp-eeg/1.0.0", _TERMS, out, patients)


def _true_name(typed: str) -> str:
    """The lists have PNO6-1.edf with a letter O, and PN01.edf and PN11-.edf for a first file."""
    return re.sub(r"^(pn\d\d)-?\.edf$", r"\1-1.edf", typed.replace("pno", "pn0"))


def _time(value: str) -> int | None:
    """The electrical onset where a clinical one is given too; else the first time."""
    parts = value.replace(" ", "").split(";")
    match = _TIME.search(next((part for part in parts if "electric" in part), parts[0]))
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3]) if match else None


def _take(item: Listed, key: re.Match[str], time: int) -> bool:
    if key[1] != "registration ":
        item.times.append(time)
        return (key[2] == "start") == (len(item.times) % 2 == 1)
    setattr(item, key[2], time)
    return True


def _seizures(
    listing: Listing, name: str, item: Listed, header_start: int | None, duration_s: float | None
) -> list[Event]:
    length = duration_s or _DAY_S
    starts = [start for start in (header_start, item.start) if start is not None]
    if not starts:
        raise SeizureNetError(
            f"{name}: its start time is unknown. Add 'Registration start time:' to its list."
        )
    # A header whose time was blanked would put the seizures outside the recording.
    fitting = (s for s in starts if all((t - s) % _DAY_S < length for t in item.times[::2]))
    start = next(fitting, starts[0])
    if len(set(starts)) > 1:
        followed = "header" if start == header_start else "list"
        listing.remark(
            f"Start times that differ in list and header; the {followed}'s is used", name
        )
    seizures = []
    for first, last in zip(item.times[::2], item.times[1::2], strict=True):
        onset, duration = (first - start) % _DAY_S, (last - first) % _DAY_S
        if duration > _DAY_S / 2:
            duration -= _DAY_S
        if duration > 3600 and onset + duration > length >= onset + duration - 3600:
            listing.remark("Seizures listed as ending an hour late, after their recording", name)
            duration -= 3600
        seizures.append(Event(float(onset), float(duration)))
    return seizures


READER = Reader(read, recognises, fetch)
