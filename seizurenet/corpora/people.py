"""Who a recording is of, in a form that is the same in every copy of a public corpus."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from seizurenet.corpora.corpus import Corpus, Entry, Person
from seizurenet.corpora.patients import SAME_PATIENT

_NUMBER = re.compile(r"(?i)(?:sub-)?[a-z]*[ _-]*(\d{1,3})")
# A user may give one subject's or one session's folder.
_LEVELS_ABOVE = 3


@dataclass(frozen=True)
class _Public:
    name: str
    kinds: tuple[str, ...]
    """The readers that read nothing else."""
    own_names: str = "(?!)"
    """Finds a patient's id in a name that only this corpus gives its folders or files."""
    title: str = "(?!)"
    """Finds the corpus in the name of a folder or a BIDS description."""
    spelling: str = ""
    """The corpus's own id for the patient with a number."""


_PUBLIC = (
    _Public(
        "CHB-MIT", ("chbmit",), r"(?<![a-z])chb[_-]?([0-2]\d)(?!\d)", r"chb[\W_]*mit", "chb{:02}"
    ),
    _Public("Siena", ("siena",), r"(?<![a-z])pn([01]\d)-\d", "siena", "PN{:02}"),
    _Public(
        "TUSZ", ("tusz",), r"(?<![a-z\d])([a-z]{8}|\d{8})_s\d{3}_t\d{3}", r"tusz|bids[\W_]tuh\b"
    ),
    _Public("Freiburg", ("freiburg",)),
    _Public(
        "EEG Motor Movement/Imagery", (), r"(?<![a-z])s([01]\d\d)r[01]\d", "eegmmidb", "S{:03}"
    ),
    # These name no patients, and the UCI table is cut from Bonn's recordings.
    _Public("Bonn", ("bonn", "uci")),
    _Public("Bern-Barcelona", ("bern",)),
)


def identified(corpus: Corpus, root: Path | None) -> Corpus:
    """With the ``person`` of each recording that is of a public corpus."""
    if corpus.simulated:
        return corpus
    titles = " ".join(_titles(root)) if root else ""
    entries = (replace(e, person=_person(e, corpus.kind, titles)) for e in corpus.entries)
    return replace(corpus, entries=tuple(entries))


def _titles(root: Path) -> Iterator[str]:
    """The folder's own name, and the names that BIDS descriptions in or above it give."""
    root = root.absolute()
    yield root.name
    files = [
        folder / "dataset_description.json" for folder in (root, *root.parents[:_LEVELS_ABOVE])
    ]
    # An archive often holds one folder with everything in it.
    for file in (*files, *root.glob("*/dataset_description.json")):
        with suppress(OSError):
            yield from re.findall(r'"Name"\s*:\s*"([^"]*)"', file.read_text(errors="replace"))


def _person(entry: Entry, kind: str, titles: str) -> Person | None:
    for public in _PUBLIC:
        if named := re.search(public.own_names, f"{entry.name} {entry.patient}", re.IGNORECASE):
            return _of(public, named[1])
        if kind in public.kinds:
            return _of(public, entry.patient or "")
    titled = [p for p in _PUBLIC if re.search(p.title, f"{titles} {entry.name}", re.IGNORECASE)]
    # Its own path decides in a folder that holds several corpora.
    titled = [p for p in titled if re.search(p.title, entry.name, re.IGNORECASE)] or titled
    return _of(titled[0], entry.patient or "") if len(titled) == 1 else None


def _of(public: _Public, patient: str) -> Person:
    if public.spelling and (number := _NUMBER.fullmatch(patient)):
        patient = public.spelling.format(int(number[1]))
    return Person(public.name, SAME_PATIENT.get(patient, patient))


def person_of(entry: Entry) -> Person:
    return entry.person or Person("", entry.patient or "")
