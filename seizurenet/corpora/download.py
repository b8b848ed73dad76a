"""Get an open corpus onto the user's disk."""

from collections.abc import Sequence
from pathlib import Path

from seizurenet.corpora.registry import READERS, known_kind
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import cache_folder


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
