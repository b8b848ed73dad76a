"""NumPy and MATLAB files: find the signal among their variables, with its rate and names."""

import io
import re
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.files import File, check_archive
from seizurenet.io.formats.matlab import Variables, read_mat, too_large
from seizurenet.io.formats.matrices import (
    RATE_NAME,
    Matrix,
    as_recording,
    channels_are_rows,
    is_time_name,
    seconds_per_tick,
)
from seizurenet.io.limits import MAX_LOADED_BYTES
from seizurenet.io.messages import listed, option, printable, quoted, refusing
from seizurenet.io.recording import ReadOptions, Recording

_NAMES = re.compile(r"(ch|chan|channel|electrode)s?_?(names?|labels?|locs)?|labels?|names")
_NOT_SIGNAL = re.compile(r"labels?|targets?|class(es)?|events?|markers?|triggers?|ica\w+")
_PICKLE_REMEDY = "Save plain arrays of numbers or text; pickled objects are never loaded."


def open_variables(file: File, options: ReadOptions) -> Recording:
    read = {".npy": _read_npy, ".npz": _read_npz, ".mat": read_mat}[file.suffix]
    variables = read(file)
    name = _choose(variables, None if file.suffix == ".npy" else options.variable, file)
    array = variables[name]
    values = np.atleast_2d(array.squeeze())
    if values.ndim > 2:
        raise SeizureNetError(
            f"{file}: holds an array shaped {array.shape}, but a recording has only channels and "
            "time. Save each trial or window as a file of its own."
        )
    beside = {_last_part(key): value for key, value in variables.items() if key != name}
    lists = [
        _texts(value)
        for key, value in variables.items()
        if value.dtype.kind in "US" and _NAMES.fullmatch(_last_part(key))
    ]
    names = next((own for own in lists if len(own) == min(values.shape)), None)
    if names and values.shape[0] != values.shape[1] and not options.channels_in:
        in_rows = len(names) == values.shape[0]
    else:
        in_rows = channels_are_rows(values.shape, options, str(file))
    matrix = Matrix(values if in_rows else values.T)
    count, length = matrix.values.shape
    matrix.names = next((own for own in lists if len(own) == count), None)

    rates: set[float] = set()
    for key, value in beside.items():
        numeric = value.dtype.kind in "iuf"
        if numeric and re.fullmatch(RATE_NAME, key) and value.size in (1, count):
            rates.update(float(rate) for rate in value.flat)
        elif numeric and is_time_name(key) and value.size == length:
            matrix.times = value.astype(np.float64).ravel()
            matrix.seconds_per_tick = seconds_per_tick(key)
        elif value.dtype.kind in "US" and key in ("unit", "units") and value.size in (1, count):
            matrix.units = _texts(value) * (count // value.size)
    # Of several rates, as before and after resampling, none can be trusted.
    matrix.rate = rates.pop() if len(rates) == 1 else None
    return as_recording(matrix, options, str(file))


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _texts(array: NDArray[Any]) -> list[str]:
    return [
        (text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip()
        for text in array.ravel()[:10_000].tolist()
    ]


def _choose(variables: Variables, wanted: str | None, file: File) -> str:
    numeric = [n for n, value in variables.items() if value.dtype.kind in "iuf" and value.size > 1]
    if not numeric:
        raise SeizureNetError(
            f"{file}: holds no array of real numbers. Save the samples as a plain matrix."
        )
    if wanted:
        if wanted in numeric:
            return wanted
        raise SeizureNetError(
            f"{file}: has no array {quoted(wanted)}, only {listed(numeric)}. Name one with "
            f"{option('variable')}.{printable(suggestion(wanted, numeric))}"
        )
    likely = [
        name
        for name in numeric
        if not is_time_name(_last_part(name)) and not _NOT_SIGNAL.fullmatch(_last_part(name))
    ] or numeric
    longest = max(max(variables[name].shape) for name in likely)
    # Settings and lists of events are far shorter than any signal beside them.
    likely = [name for name in likely if max(variables[name].shape) >= min(longest / 20, 300)]
    if len(likely) > 1:
        raise SeizureNetError(
            f"{file}: the signal could be any of {listed(likely)}. "
            f"Name it with {option('variable')}."
        )
    return likely[0]


def _read_npy(file: File) -> Variables:
    with refusing(file, "a NumPy array", _PICKLE_REMEDY):
        # Mapping keeps a file open, and a corpus may have thousands of small ones.
        if file.size > 2**24:
            return _plain(np.lib.format.open_memmap(file.on_disk(), mode="r"), "array")
        return _plain(_parse_npy(file.read_bytes()), "array")


def _read_npz(file: File) -> Variables:
    variables: Variables = {}
    with refusing(file, "a NumPy archive", _PICKLE_REMEDY), zipfile.ZipFile(file.on_disk()) as npz:
        if check_archive(npz, file) > MAX_LOADED_BYTES:
            raise too_large(file)
        pickled = None
        for member in npz.infolist():
            with npz.open(member) as stream:
                content = stream.read(member.file_size)
            try:
                variables |= _plain(_parse_npy(content), member.filename.removesuffix(".npy"))
            except TypeError as error:
                pickled = error
        if pickled and not any(value.size > 300 for value in variables.values()):
            raise pickled
    return variables


def _parse_npy(content: bytes) -> NDArray[Any]:
    """Unlike ``numpy.load``, this allocates nothing on the header's word."""
    stream = io.BytesIO(content)
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    if dtype.hasobject:
        raise TypeError("it holds pickled objects")
    if not dtype.itemsize:
        return np.empty(0)
    count = int(np.prod(shape, dtype=object))
    if not 0 <= count * dtype.itemsize <= len(content) - stream.tell():
        raise ValueError("it is cut short")
    flat = np.frombuffer(content, dtype, count, stream.tell())
    return flat.reshape(shape, order="F" if fortran else "C")


def _plain(array: NDArray[Any], name: str) -> Variables:
    """A record array is a table whose fields are the channels."""
    if not array.dtype.names:
        return {name: array}
    fields = [field for field in array.dtype.names if array.dtype[field].kind in "iuf"]
    return {name: np.stack([array[field] for field in fields]), "channels": np.array(fields)}
