"""The numbers of a text signal, read a block at a time into one array.

pandas reads a clean block. Any other is read line by line, which names the line at fault.
"""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from seizurenet.errors import SeizureNetError
from seizurenet.io.files import File
from seizurenet.io.messages import quoted
from seizurenet.io.text import cells
from seizurenet.io.text.decoding import Block, occurrences

Numbers = NDArray[np.float64]
Texts = dict[int, list[str]]

# Less is read sooner than pandas is imported.
FEW_CHARACTERS = 2**14


@dataclass(frozen=True)
class Shape:
    """What the first rows show of the whole table."""

    separator: str
    decimal: str | None
    first_line: int
    width: int
    words: list[int]
    """Columns of text."""
    blank: list[int]
    """Columns that are empty so far, as one of markers is until the first of them."""
    clock: int | None
    marks: list[int]
    signals: list[int]

    @property
    def numeric(self) -> list[int]:
        return sorted({*range(self.width)} - {*self.words, *self.blank})


@dataclass
class Body:
    values: NDArray[np.floating]
    """(row, column), less the columns of ``words``."""
    words: list[int]
    labels: list[str] = field(default_factory=list)
    """The first column, if it holds words, as far as they could name channels."""
    times: Numbers | None = None


class Store:
    """Whole numbers take little room as text, so they are kept as float32 while that is exact."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.values: NDArray[np.floating] = np.empty(shape, np.float32)
        self._filled = (0, 0)

    def put(self, row: int, column: int, part: Numbers) -> None:
        with np.errstate(over="ignore"):
            narrow = self.values.dtype == np.float32
            if narrow and not np.array_equal(part.astype(np.float32), part, equal_nan=True):
                filled = tuple(map(slice, self._filled))
                earlier, self.values = self.values[filled], np.empty(self.values.shape)
                self.values[filled] = earlier
        ends = row + part.shape[0], column + part.shape[1]
        self.values[row : ends[0], column : ends[1]] = part
        self._filled = max(self._filled[0], ends[0]), max(self._filled[1], ends[1])


def with_pandas(
    text: str, separator: str, decimal: str | None, worded: list[int]
) -> tuple[Numbers, Texts] | None:
    """The numbers as (column, row), and the texts; None if anything needs a closer look."""
    if len(text) < FEW_CHARACTERS or separator == decimal:
        return None
    import pandas as pd

    try:
        table = pd.read_csv(
            io.BytesIO(content := text.encode()),
            sep=r"\s+" if separator == cells.SPACES else separator,
            header=None,
            dtype=dict.fromkeys(worded, object) or None,
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=["", "NaN", "nan", "NA", "n/a"],
            skipinitialspace=" " in text,
            low_memory=False,
        )
    except (ValueError, IndexError):
        return None
    # pandas fills up a row that is too short.
    if separator == cells.SPACES:
        whole = not table.iloc[:, -1].isna().any()
    else:
        whole = occurrences(content, separator) == len(table) * (table.shape[1] - 1)
    texts = {c: [*map(str.strip, table.pop(c).fillna(""))] for c in worded if c in table}
    if not whole or any(dtype.kind not in "if" for dtype in table.dtypes):
        return None
    return table.to_numpy(np.float64).T, texts


def from_line(blocks: Iterable[Block], first: int) -> Iterator[Block]:
    for line, text in blocks:
        if line >= first:
            yield line, text
        elif len(parts := text.split("\n", first - line)) > first - line:
            yield first, parts[-1]


def uneven(file: File, line: int, text: str, count: int, width: int) -> SeizureNetError:
    return SeizureNetError(
        f"{file}: line {line}, {quoted(text)}, has {count} cell(s) where other lines have "
        f"{width}. Correct or remove the line."
    )


def no_numbers(file: File) -> SeizureNetError:
    return SeizureNetError(f"{file}: holds no rows of numbers. Check that it is a recording.")
