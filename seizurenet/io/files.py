"""Files on disk and members of zip archives, listed and read alike."""

import os
import posixpath
import re
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

from seizurenet.errors import SeizureNetError
from seizurenet.io import limits
from seizurenet.io.messages import printable, quoted, refusing

_CLUTTER = re.compile(
    r"(\.|~\$).*|__macosx|thumbs\.db|desktop\.ini|icon\r"
    r"|(read[ _-]?me|licen[cs]e|copying)([ ._-].*)?",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True, init=False)
class File:
    """A file on disk, or a member of a zip that may itself lie in a zip."""

    _outermost: Path
    _members: tuple[str, ...]
    relative: PurePosixPath
    """Its path under the root that it was listed from. A zip counts as a folder."""

    def __init__(
        self, path: Path, members: tuple[str, ...] = (), relative: PurePosixPath | None = None
    ) -> None:
        path = Path(path)
        object.__setattr__(self, "_outermost", path)
        object.__setattr__(self, "_members", members)
        object.__setattr__(self, "relative", relative or PurePosixPath(path.name))

    def __str__(self) -> str:
        return printable("/".join([str(self._outermost), *self._members]))

    @property
    def name(self) -> str:
        return self.relative.name

    @cached_property
    def stem(self) -> str:
        return self.relative.stem

    @cached_property
    def suffix(self) -> str:
        return self.relative.suffix.lower()

    @property
    def path(self) -> Path | None:
        return None if self._members else self._outermost

    @property
    def stamp(self) -> str:
        """Changes when the file does."""
        status = self._status()
        place = "/".join([str(self._outermost.absolute()), *self._members])
        return f"{place}|{status.st_size}|{status.st_mtime_ns}"

    @property
    def size(self) -> int:
        if not self._members:
            return self._status().st_size
        with refusing(self, "a member of its archive"):
            return self._archive().getinfo(self._members[-1]).file_size

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """A stream that can seek, though in an archive seeking back is slow."""
        if self._members:
            with (
                refusing(self, "a member of its archive"),
                self._archive().open(self._members[-1]) as member,
            ):
                yield member
            return
        self._status()
        try:
            with self._outermost.open("rb") as stream:
                yield stream
        except OSError as error:
            raise _unreadable(self, error) from error

    def require_at_most(self, most: int) -> None:
        if (size := self.size) > most:
            raise SeizureNetError(
                f"{self}: holds {size / 2**30:.1f} GiB, and at most {most / 2**30:g} GiB of this "
                "format are loaded. Split it, or save it as EDF or .npy."
            )

    def read_bytes(self, most: int = limits.MAX_LOADED_BYTES) -> bytes:
        self.require_at_most(most)
        with self.open() as stream:
            return stream.read(self.size)

    def on_disk(self, companions: tuple[str, ...] = ()) -> Path:
        """Its path, or that of a scratch copy which lasts until a few others have been made.

        Members beside it with its stem and one of the suffixes ``companions`` are copied too.
        """
        if not self._members:
            self._status()
            return self._outermost
        return Path(_unpacker(os.getpid())(self, companions, self.stamp).name) / self.name

    def beside(self, path: str) -> "File | None":
        """The file at a path from its own folder, if there is one."""
        relative = PurePosixPath(posixpath.normpath(self.relative.parent / path))
        if not self._members:
            other = Path(os.path.normpath(self._outermost.absolute().parent / path))
            return File(other, (), relative) if posixpath.isfile(other) else None
        name = posixpath.normpath(posixpath.join(posixpath.dirname(self._members[-1]), path))
        found = name in self._archive().NameToInfo
        return File(self._outermost, (*self._members[:-1], name), relative) if found else None

    def _status(self) -> os.stat_result:
        try:
            status = self._outermost.stat()
        except OSError as error:
            raise _unreadable(self, error) from error
        if not stat.S_ISREG(status.st_mode):
            raise SeizureNetError(f"{self}: is a folder or a device, not a file. Name a file.")
        return status

    def _archive(self) -> zipfile.ZipFile:
        return _opened(File(self._outermost, self._members[:-1]))


def as_file(file: Path | File) -> File:
    return file if isinstance(file, File) else File(file)


def list_files(root: Path) -> list[File]:
    """Every file of a folder or zip, less clutter, sorted by path. A plain file lists itself."""
    root = Path(root)
    found: list[File] = []
    if os.path.isdir(root):  # noqa: PTH112 - Path.is_dir raises on a path that is too long
        for file in _walk(root, PurePosixPath(), set()):
            is_zip = file.suffix == ".zip"
            found.extend(_unzip(file, file.relative.with_suffix("")) if is_zip else [file])
    elif (file := File(root)).size >= 0 and file.suffix == ".zip":
        found.extend(_unzip(file, PurePosixPath()))
    else:
        found.append(file)
    return sorted(found, key=lambda file: (file.relative.parts, str(file)))


def files_on_disk(folder: Path, unreadable: Callable[[SeizureNetError], None]) -> list[File]:
    """As ``list_files``, but zips stay closed, and a folder that cannot be read stops no other."""
    found = _walk(folder, PurePosixPath(), set(), unreadable)
    return sorted(found, key=lambda file: file.relative.parts)


def files_in(folder: Path) -> list[File]:
    """Those that lie in the folder itself, less clutter; none if it cannot be listed."""
    with suppress(OSError), os.scandir(folder) as scan:
        names = [entry.name for entry in scan if not entry.is_dir()]
        return [File(folder / name) for name in sorted(names) if not _CLUTTER.fullmatch(name)]
    return []


def check_archive(archive: zipfile.ZipFile, file: File) -> int:
    """The size that a zip (also .npz and .xlsx) unpacks to, if it is safe to unpack."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if len(members) > limits.MAX_ARCHIVE_MEMBERS or limits.unpacks_too_far(unpacked, file.size):
        raise _bomb(file)
    for member in members:
        name = member.filename.replace("\\", "/")
        if re.match(r"/|[A-Za-z]:/", name) or ".." in name.split("/"):
            raise SeizureNetError(
                f"{file}: its member {quoted(name)} points outside the archive. "
                "Pack the files again from inside their folder."
            )
        # Only for deflate does zipfile bound what one read can unpack.
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise SeizureNetError(
                f"{file}: is encrypted or packed by an unusual method. Unpack it yourself."
            )
    return unpacked


def _unreadable(file: object, error: OSError) -> SeizureNetError:
    if isinstance(error, FileNotFoundError) and posixpath.islink(str(file)):
        return SeizureNetError(
            f"{file}: is a link to a file that is not there. Mend the link; in a DataLad or "
            "git-annex copy, fetch the data: datalad get"
        )
    if isinstance(error, FileNotFoundError):
        return SeizureNetError(f"{file}: no such file or folder. Check the path.")
    return SeizureNetError(
        f"{file}: cannot be read ({error.strerror or error}). Check the path and its permissions."
    )


def _bomb(file: File) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: unpacks to far more than its size, or nests archives too deeply. "
        "If you trust it, unpack it yourself."
    )


def _walk(
    folder: Path,
    relative: PurePosixPath,
    above: set[str],
    unreadable: Callable[[SeizureNetError], None] | None = None,
) -> Iterator[File]:
    real = os.path.realpath(folder)
    if any(Path(seen).is_relative_to(real) for seen in above):
        return
    try:
        with os.scandir(folder) as scan:
            entries = [(entry.name, entry.is_dir()) for entry in scan]
    except OSError as error:
        if unreadable is None:
            raise _unreadable(printable(str(folder)), error) from error
        unreadable(_unreadable(printable(str(folder)), error))
        return
    for name, is_folder in entries:
        if _CLUTTER.fullmatch(name):
            continue
        if is_folder:
            yield from _walk(folder / name, relative / name, above | {real}, unreadable)
        else:
            yield File(folder / name, (), relative / name)


def _unzip(outermost: File, relative: PurePosixPath) -> Iterator[File]:
    pending, unpacked, count = [(outermost, relative)], 0, 0
    while pending:
        file, folder = pending.pop()
        members = _opened(file).infolist()
        unpacked += sum(member.file_size for member in members)
        count += len(members)
        if (
            len(file._members) >= limits.MAX_ARCHIVE_DEPTH
            or count > limits.MAX_ARCHIVE_MEMBERS
            or limits.unpacks_too_far(unpacked, outermost.size)
        ):
            raise _bomb(outermost)
        for name in dict.fromkeys(member.filename for member in members):
            parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
            if not parts or name[-1] in "/\\" or any(map(_CLUTTER.fullmatch, parts)):
                continue
            inner = File(file._outermost, (*file._members, name), folder.joinpath(*parts))
            if inner.suffix == ".zip":
                pending.append((inner, inner.relative.with_suffix("")))
            else:
                yield inner


def _opened(file: File) -> zipfile.ZipFile:
    # A forked worker must not share its parent's position in the file.
    return _open_archive(File(file._outermost, file._members), file.stamp, os.getpid())


@lru_cache(maxsize=32)
def _open_archive(file: File, stamp: str, process: int) -> zipfile.ZipFile:
    """Kept open, since reading the directory anew for each of thousands of members is slow."""
    with refusing(file, "a zip archive", "Download or pack it again."):
        if file.path:
            archive = zipfile.ZipFile(file.path)
        else:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                archive = zipfile.ZipFile(_copy(file, Path(folder) / "inner.zip"))
    check_archive(archive, file)
    return archive


@cache
def _unpacker(process: int) -> Callable[..., tempfile.TemporaryDirectory[str]]:
    """A forked worker must not evict, and so delete, its parent's copies."""
    return lru_cache(maxsize=4)(_unpack)


def _unpack(
    file: File, companions: tuple[str, ...], stamp: str
) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix="seizurenet-", ignore_cleanup_errors=True)
    _copy(file, Path(folder.name) / file.name)
    own = file._members[-1]
    wanted = {(own[: -len(file.suffix)] + suffix).lower() for suffix in companions}
    for name in file._archive().namelist() if wanted else ():
        if name.lower() in wanted:
            companion = File(file._outermost, (*file._members[:-1], name))
            _copy(companion, Path(folder.name) / re.split(r"[/\\]", name)[-1])
    return folder


def _copy(file: File, target: Path) -> Path:
    with file.open() as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return target
