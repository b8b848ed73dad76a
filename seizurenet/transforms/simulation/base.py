"""What the simulations share."""

from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, bounded, in_float32
from seizurenet.transforms.simulation.ranges import Range

Crops = dict[str, Tensor]
"""``signal``, a ``label`` for each second, and the ``places`` of each channel's electrodes."""
Drawn = dict[str, Tensor]
"""What ``Ranges`` gives."""


class Simulation(Transform):
    takes_batch = True
    """As a step of ``augment``, it gets and gives the whole batch instead of the signal."""

    def __init__(self, sampling_rate: float, share: float) -> None:
        super().__init__()
        if not 0 <= share <= 1:
            raise SeizureNetError(f"{type(self).__name__}: share is {share}. Give 0 to 1.")
        self.sampling_rate, self.share = sampling_rate, share

    def forward(self, batch: Crops) -> Crops:
        if "places" not in batch:
            raise SeizureNetError(
                f"{type(self).__name__} changes long crops, not windows. Use it in the "
                "context-detector recipe, or take it out of --data.augment."
            )
        if not self.training:
            return batch
        with in_float32(batch["signal"]):
            return batch | self._changes(batch | {"signal": bounded(batch["signal"])})

    def _changes(self, batch: Crops) -> Crops:
        raise NotImplementedError

    def _size(self, drawn: Drawn) -> Tensor:
        """Each source's size, or 0 in the crops that go without it."""
        return drawn["size"] * (drawn["lot"] < self.share)


def source(how_often: float, size: Range, **others: Range) -> dict[str, Range]:
    """A row of ``Ranges``. ``how_often`` multiplies the simulation's share."""
    return {"lot": (0, 1 / how_often), "size": size, **others}
