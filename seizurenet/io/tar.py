"""Tar archives. They cannot be read out of order, so they are unpacked into the cache once."""

import hashlib
import shutil
import tarfile
import zlib
from pathlib import Path

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.limits import unpacks_too_far
from seizurenet.io.writing import cache_folder, locked

TAR_SUFFIXES = (".tar", ".tar.bz2", ".tar.gz", ".tar.xz", ".tgz")


def unpacked(path: Path) -> Path:
    """The folder that holds a tar archive's files. Any other path is given back."""
    if not path.name.lower().endswith(TAR_SUFFIXES) or not path.is_file():
        return path
    key = hashlib.sha256(File(path).stamp.encode(errors="replace")).hexdigest()[:16]
    folder = cache_folder() / "unpacked" / key / path.name.partition(".")[0]
    with locked(folder.parent / ".lock"):
        if not folder.exists():
            scratch = folder.with_name(".part")
            try:
                _extract(path, scratch)
                scratch.rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    inside = list(folder.iterdir())
    return inside[0] if len(inside) == 1 and inside[0].is_dir() else folder


def _extract(path: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    try:
        with tarfile.open(path, "r|*") as archive:
            size = 0
            for member in archive:
                if unpacks_too_far(size := size + member.size, path.stat().st_size):
                    raise tarfile.TarError("it grows far more than EEG does")
                archive.extract(member, folder, filter="data")
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise SeizureNetError(
            f"{path}: cannot be unpacked ({error}). Copy it again, or unpack it yourself."
        ) from error
