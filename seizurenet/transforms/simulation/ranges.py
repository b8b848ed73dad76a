"""The ranges of a simulation's random parameters, drawn all at once to spare a GPU's launches."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn


class Log(NamedTuple):
    """Uniform on a logarithmic scale."""

    low: float
    high: float


Range = float | tuple[float, float]
"""A constant, or the ends of a uniform distribution."""


class Ranges(nn.Module):
    """A table with a row for each source and a column for each parameter. An empty cell is 0."""

    ends: Tensor

    def __init__(self, **rows: dict[str, Range]) -> None:
        super().__init__()
        self._columns = sorted({column for row in rows.values() for column in row})
        cells = [[_ends(row.get(column, 0)) for row in rows.values()] for column in self._columns]
        self.register_buffer("ends", torch.tensor(cells).movedim(-1, 0), persistent=False)

    def forward(self, like: Tensor) -> dict[str, Tensor]:
        """For each parameter, (batch, source, 1): every crop has draws of its own."""
        low, span, is_log = self.ends.to(like.device)
        values = low.addcmul(span, torch.rand(len(like), *low.shape, device=like.device))
        values = torch.where(is_log > 0, values.exp(), values)
        return dict(zip(self._columns, values[..., None].unbind(1), strict=True))


def _ends(cell: Range) -> tuple[float, float, float]:
    """The low end, the span, and whether both are logarithms."""
    if isinstance(cell, Log):
        return math.log(cell.low), math.log(cell.high / cell.low), 1.0
    low, high = cell if isinstance(cell, tuple) else (cell, cell)
    return float(low), high - low, 0.0
