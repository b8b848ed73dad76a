"""The arrays in a .mat file of any version, with the fields of structs as ``name.field``."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.limits import MAX_CHANNELS, MAX_LOADED_BYTES, unpacks_too_far
from seizurenet.io.messages import refusing

Variables = dict[str, NDArray[Any]]

_DEEPEST = 4
_MOST_VARIABLES = 20_000
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_REMEDY = "Save the samples again as a plain matrix."


def too_large(file: File) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: unpacks to over {MAX_LOADED_BYTES // 2**30} GiB, or to far more than its size. "
        "Split it, or save it as EDF or .npy."
    )


def read_mat(file: File) -> Variables:
    with file.open() as stream:
        start = stream.read(520)
    with refusing(file, "a MATLAB file", _REMEDY):
        if b"\x89HDF" in (start[:4], start[512:516]):
            return _read_hdf5(file)
        from scipy.io import loadmat

        content = file.read_bytes()
        check_elements(content, file)
        loaded = loadmat(io.BytesIO(content))
        return {
            key: array
            for name, value in loaded.items()
            if not name.startswith("__")
            for key, array in _flatten(name, value, 0)
        }


def check_elements(content: bytes, file: File) -> None:
    """SciPy trusts the sizes and type codes in a file, and can crash the process on bad ones."""
    if 0 in content[:4]:  # Version 4 has neither.
        return
    if content[126:128] not in (b"IM", b"MI"):
        raise ValueError("it has no MATLAB header")
    order = "<" if content[126:128] == b"IM" else ">"
    unpacked = 0
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            size = 8 + struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))[1]
            unpacked += size
            if unpacked > MAX_LOADED_BYTES or unpacks_too_far(unpacked, len(content)):
                raise too_large(file)
            inner = memoryview(zlib.decompressobj().decompress(body, size))
            kind, body = next(_elements(inner, order))
        _check_matrix(kind, body, order)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        if kind >> 16:  # Up to four bytes are packed into the tag.
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            size = 0
        elif at + 8 + size > len(content):
            raise ValueError("it is cut short")
        else:
            yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(kind: int, body: memoryview, order: str) -> None:
    if kind != _MATRIX:
        raise ValueError("it is damaged")
    if not len(body):
        return
    parts = list(_elements(body, order))
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    variety, is_complex = flags & 0xFF, bool(flags & 0x800)
    holds_matrices = variety in (1, 2, 3, 16, 17)
    for kind, part in parts:
        if kind not in _PLAIN_TYPES:
            _check_matrix(kind if holds_matrices else 0, part, order)
    if variety == 17:  # An object, which has no dimensions.
        return
    count = math.prod(np.frombuffer(parts[1][1], order + "i4").tolist())
    needed = 3 if holds_matrices else (6 if variety == 5 else 4) + is_complex
    if len(parts[0][1]) != 8 or len(parts[1][1]) < 8 or len(parts) < needed:
        raise ValueError("it is damaged")
    if variety != 5 and not 0 <= count <= len(body):
        raise ValueError("it claims more than it holds")


def _flatten(name: str, value: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return
    if value.dtype.names:
        for field in value.dtype.names:
            if value.size == 1:
                yield from _flatten(f"{name}.{field}", value[field].flat[0], depth + 1)
            elif field in ("label", "labels"):  # As in EEGLAB's chanlocs.
                yield from _flatten(f"{name}.{field}", value[field], depth + 1)
    elif value.dtype.kind != "O":
        yield name, value
    elif value.size <= MAX_CHANNELS:
        yield from _cell(name, [dict(_flatten("", item, depth + 1)) for item in value.flat])


def _cell(name: str, items: list[Variables]) -> Iterator[tuple[str, NDArray[Any]]]:
    """A cell array of texts is one list; any other gives ``name{1}``, ``name{2}`` and so on."""
    if all("" in item and item[""].dtype.kind == "U" for item in items):
        yield name, np.array(["".join(item[""].ravel().tolist()) for item in items], str)
        return
    for number, item in enumerate(items, 1):
        own = name if len(items) == 1 else f"{name}{{{number}}}"
        yield from ((own + key, array) for key, array in item.items())


def _read_hdf5(file: File) -> Variables:
    import h5py

    size, loaded, visited = file.size, 0, 0

    def visit(name: str, node: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
        nonlocal loaded, visited
        visited += 1
        if visited > _MOST_VARIABLES:
            raise ValueError("it holds too many variables")
        if depth > _DEEPEST:
            return
        if isinstance(node, h5py.Group):
            # Links and external storage could make us read any other file.
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from visit(f"{name}.{key}" if depth else key, node[key], depth + 1)
            return
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
            return
        loaded += node.nbytes
        if loaded > MAX_LOADED_BYTES or unpacks_too_far(loaded, size):
            raise too_large(file)
        if h5py.check_ref_dtype(node.dtype) and node.size <= MAX_CHANNELS:
            targets = (node.file[reference] for reference in np.ravel(node[()]))
            yield from _cell(name, [dict(visit("", target, depth + 1)) for target in targets])
        elif node.dtype.kind in "iufS" and not node.attrs.get("MATLAB_empty"):
            array = np.asarray(node[()]).T  # MATLAB stores columns first.
            if node.attrs.get("MATLAB_class") in (b"char", "char"):
                rows = np.atleast_2d(array)[:MAX_CHANNELS, :200].tolist()
                array = np.array(["".join(map(chr, row)) for row in rows])
            yield name, array

    with h5py.File(file.on_disk(), "r", locking=False) as root:
        return dict(visit("", root, 0))
