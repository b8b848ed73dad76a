"""One side's seconds with what surrounds them: in blocks for a network, singly for a baseline."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.utils.data import Dataset

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import Integers, WindowSet, position
from seizurenet.data.sampling.blocks import (
    BASELINE_MARGIN_S,
    Block,
    blocks,
    clean_seconds,
    live_rows,
)
from seizurenet.data.sampling.windows import Batch, WindowDataset
from seizurenet.io.recording import Samples


class BlockDataset(Dataset[Batch]):
    """A batch is one block, since blocks differ in length and channels.

    ``signal`` is (1, channel, time). ``second`` says which of its seconds are this side's, and
    ``index`` and ``label`` are theirs.
    """

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet) -> None:
        self._recordings, self._windows = prepared.recordings, windows
        runs, firsts = windows.locate(np.arange(len(windows)))
        order = np.lexsort((firsts, runs["recording"]))
        self._blocks: list[tuple[int, Block, Integers]] = []
        for own in np.split(order, np.flatnonzero(np.diff(runs["recording"][order])) + 1):
            recording, starts = int(runs["recording"][own[0]]), firsts[own]
            for block in blocks(self._recordings[recording].segments, windows.length):
                low, high = starts.searchsorted([block.firsts.start, block.firsts.stop])
                self._blocks += [(recording, block, own[low:high])] if high > low else []

    def __len__(self) -> int:
        return len(self._blocks)

    def sample(self, seconds: int, seed: int) -> tuple[Integers, int]:
        """The blocks in which a seizure starts, and others of so many seconds; and their sum."""
        runs, random = self._windows.runs, np.random.default_rng(seed)
        onsets = (runs["count"].cumsum() - runs["count"])[runs["label"] == 1]
        chosen = np.array([np.isin(indices, onsets).any() for *_, indices in self._blocks])
        sizes = np.array([len(indices) for *_, indices in self._blocks])
        others = random.permutation(np.flatnonzero(~chosen))
        chosen[others[: sizes[others].cumsum().searchsorted(seconds) + 1]] = True
        return np.flatnonzero(chosen), int(sizes[chosen].sum())

    def __getitem__(self, number: int) -> Batch:
        recording, block, indices = self._blocks[number]
        rate, (runs, firsts) = self._windows.length, self._windows.locate(indices)
        samples = clean_seconds(self._recordings[recording].read(block.start, block.stop).T, rate)
        arrays = {"signal": samples[None, live_rows(samples)], "index": indices}
        arrays |= {"second": (firsts - block.start) // rate, "label": runs["label"]}
        return {key: torch.from_numpy(np.array(value)) for key, value in arrays.items()}

    def __getitems__(self, numbers: Sequence[int]) -> Batch:
        (number,) = numbers
        return self[number]


class SurroundedDataset(WindowDataset):
    """Each second in the middle of a longer window, which is flat beyond a gap or its span."""

    def __init__(self, prepared: PreparedCorpus, windows: WindowSet) -> None:
        super().__init__(windows, prepared.recordings, prepared.successor)
        self._spans = prepared.spans

    def read(self, indices: Integers, crops: np.ndarray | None = None) -> tuple[Samples, Integers]:
        rate, (runs, firsts) = self.windows.length, self.windows.locate(indices)
        margin = BASELINE_MARGIN_S * rate
        shape = (len(indices), self._recordings[0].n_channels, 2 * margin + rate)
        signal = np.zeros(shape, np.float32)
        for window, run, first in zip(signal, runs, firsts.tolist(), strict=True):
            recording, span = self._recordings[run["recording"]], self._spans[run["span"]]
            segment = next(each for each in reversed(recording.segments) if each.first <= first)
            low = max(segment.first, position(segment, rate, span.start_s))
            high = min(segment.first + segment.count, position(segment, rate, span.end_s))
            before = min(margin, max(int(first - low), 0) // rate * rate)
            after = min(margin + rate, max(int(high - first) // rate, 1) * rate)
            samples = recording.read(first - before, first + after).T
            window[:, margin - before : margin + after] = clean_seconds(samples, rate)
        return signal, runs["label"].copy()
