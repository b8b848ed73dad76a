"""The kinds of corpus, and the one way to open any of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from seizurenet.corpora.corpus import Corpus, CorpusOptions
from seizurenet.corpora.levels import is_copy
from seizurenet.corpora.listing import Listing, Reader
from seizurenet.corpora.own import bids, events, folders, manifest, table, unlabelled
from seizurenet.corpora.own.seizure_table.finding import seizure_tables
from seizurenet.corpora.patients import some
from seizurenet.corpora.people import identified
from seizurenet.corpora.published import bern, bonn, chbmit, freiburg, siena, tusz, uci
from seizurenet.corpora.simulated import readers as simulated
from seizurenet.corpora.subsets import reshaped
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import is_signal_file
from seizurenet.io.recording import ReadOptions
from seizurenet.io.tar import unpacked
from seizurenet.io.text.tables import TABLE_SUFFIXES
from seizurenet.io.writing import cache_folder

# The first that recognises a folder reads it, so the more particular layouts come first.
READERS: dict[str, Reader] = {
    "chbmit": chbmit.READER,
    "siena": siena.READER,
    "tusz": tusz.READER,
    "freiburg": freiburg.READER,
    "bids": bids.READER,
    "uci": uci.READER,
    "table": table.READER,
    "manifest": manifest.READER,
    "bonn": bonn.READER,
    "bern": bern.READER,
    "events": events.READER,
    "folders": folders.READER,
    "unlabelled": unlabelled.READER,
    "simulated": simulated.CLIPS,
    "simulated_long": simulated.LONG,
}
_TAKE_TABLES = ("events", "bids", "freiburg")


def open_corpus(
    root: Path | None,
    kind: str | None = None,
    reading: ReadOptions = ReadOptions(),
    options: CorpusOptions = CorpusOptions(),
    patients: Sequence[str] | None = None,
) -> Corpus:
    """The labelled recordings under ``root``, of which there is at least one.

    Args:
        root: A folder, zip, manifest or table. Without it, Bonn and Bern are downloaded.
        kind: A key of ``READERS``; recognised from the files when None.
        reading: Settles what the files leave open.
        options: Choices that only some kinds need.
        patients: Only these. ``1``, ``01`` and ``chb01`` all name chb01.
    """
    corpus = list_corpus(root, kind, reading, options, patients)
    if not corpus.entries:
        remedy = "Add the signal files, or give another --data.root."
        if READERS[corpus.kind].fetch:
            remedy = f"Fetch them with: seizurenet download {corpus.kind}"
        raise SeizureNetError(
            " ".join(
                [f"{root}: holds no usable {corpus.kind} recordings.", *corpus.notes[:2], remedy]
            )
        )
    return reshaped(corpus, options)


def list_corpus(
    root: Path | None,
    kind: str | None,
    reading: ReadOptions,
    options: CorpusOptions,
    patients: Sequence[str] | None = None,
) -> Corpus:
    """As ``open_corpus``, but a copy that has annotations and no signals is no error."""
    if kind is not None:
        kind = known_kind(kind)
    if isinstance(patients, str):
        patients = [patients]
    if kind is not None and not READERS[kind].needs_root:
        if root is not None:
            raise SeizureNetError(
                f"{root}: would not be read, since the {kind} corpus is made on the spot. Leave "
                "out --data.root, or use a recipe for your own data: classify or detector."
            )
        return READERS[kind].read(Listing(None, [], reading, options, patients, kind))
    root = _fetched(kind) if root is None else unpacked(Path(root).expanduser())
    if kind in (None, *_TAKE_TABLES) and _is_seizure_table(root, reading):
        root, options = root.parent, replace(options, seizure_table=root)
    files = list_files(root)
    originals = [file for file in files if not is_copy(file.relative)]
    if not any(is_signal_file(file) or file.stem.endswith("events") for file in originals):
        originals = files
    listing = Listing(root, originals, reading, options, patients)
    for file in files if len(originals) < len(files) else ():
        if is_copy(file.relative) and is_signal_file(file):
            listing.leave_out(file, "they are copies under derivatives or sourcedata")
    listing.kind = kind or _recognise(listing)
    if options.seizure_table and listing.kind not in _TAKE_TABLES:
        raise SeizureNetError(
            f"{options.seizure_table}: would not be read, since a {listing.kind} corpus has its "
            "own labels. Leave out the table, or give --data.corpus events."
        )
    return identified(READERS[listing.kind].read(listing), root)


def is_corpus_file(path: Path, reading: ReadOptions) -> bool:
    """Whether a file is a manifest, a seizure table or labelled windows, and so not a signal."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    listing = Listing(path, list_files(path), reading, CorpusOptions(), None)
    kinds = (READERS[kind] for kind in ("manifest", "table"))
    return _is_seizure_table(path, reading) or any(kind.recognises(listing) for kind in kinds)


def is_freiburg(root: Path | None) -> bool:
    if root is None:
        return False
    root = unpacked(root)
    return freiburg.recognises(Listing(root, list_files(root), ReadOptions(), CorpusOptions()))


def _is_seizure_table(path: Path, reading: ReadOptions) -> bool:
    is_table = path.suffix.lower() in TABLE_SUFFIXES and path.is_file()
    return is_table and bool(seizure_tables([File(path)], reading))


def known_kind(word: str) -> str:
    """The key of ``READERS`` that a user means; CHB-MIT is chbmit."""
    for kind in READERS:
        if kind.replace("_", "") == word.strip().lower().replace("-", "").replace("_", ""):
            return kind
    raise SeizureNetError(
        f"There is no corpus kind {word!r}; the kinds are {', '.join(sorted(READERS))}."
        + suggestion(word, READERS)
    )


def _fetched(kind: str | None) -> Path:
    reader = READERS[kind] if kind else None
    if kind and reader and reader.fetch and reader.fetches_unasked:
        reader.fetch(cache_folder() / kind, None)
        return cache_folder() / kind
    hint = f" To get it: seizurenet download {kind}" if reader and reader.fetch else ""
    raise SeizureNetError(f"No data was given. Name its folder with --data.root PATH.{hint}")


def _recognise(listing: Listing) -> str:
    for kind, reader in READERS.items():
        if kind == "uci" and listing.marks.tables:  # The layouts from here on list no seizures.
            return "events"
        if (kind in _TAKE_TABLES or not listing.options.seizure_table) and reader.recognises(
            listing
        ):
            return kind
    held = some(file.relative for file in listing.files) or "no files"
    raise SeizureNetError(
        f"{listing.root}: no labelled recordings were recognised (it holds {held}). Use a folder "
        "for each class, a manifest with the columns path and label, a seizures.csv with file, "
        "start and end, or NAME_events.tsv beside each NAME.edf; or give --data.corpus. "
        "For EEG without labels, use the recipe pretrain."
    )


def download(corpus: str, patients: Sequence[str] | None = None, out: Path | None = None) -> Path:
    """Fetch what is not there yet, and return the folder to give as ``--data.root``.

    Args:
        corpus: bonn, bern, chbmit, siena or simulated.
        patients: Only these, where the corpus has patients.
        out: The corpus's folder; by default one in the cache.
    """
    kind = known_kind(corpus)
    fetch = READERS[kind].fetch
    if fetch is None:
        offered = ", ".join(sorted(name for name, reader in READERS.items() if reader.fetch))
        raise SeizureNetError(
            f"{kind} cannot be downloaded; {offered} can. Give your own copy with --data.root."
        )
    folder = cache_folder() / kind if out is None else Path(out).expanduser()
    fetch(folder, patients)
    return folder
