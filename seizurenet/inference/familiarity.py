"""What sets a recording plainly apart from those that a model was trained on."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from seizurenet.data.card import DataCard
from seizurenet.io.messages import listed
from seizurenet.preprocessing.montage import position
from seizurenet.preprocessing.signal import Signal

_AMPLITUDE_FACTOR = 10


def unfamiliar(signal: Signal, spreads: list[float], card: DataCard) -> Iterator[str]:
    """``spreads`` are standard deviations, each from a part of the signal that is not flat."""
    low, high = card.amplitudes
    if not spreads:
        yield "The signal looks flat, so the result means nothing."
    elif not low / _AMPLITUDE_FACTOR <= (size := np.median(spreads)) <= high * _AMPLITUDE_FACTOR:
        yield (
            f"Its amplitude, {size:.3g} µV, is far from the {low:.3g} to {high:.3g} µV that the "
            "model was trained on. If the file is in volts or millivolts, give the unit with "
            "--unit."
        )
    if card.preprocessing.montage == "neighbours" and _are_scalp_pairs(card.channels):
        own = list(compress(signal.channels, signal.present))
        if not _are_scalp_pairs(own):
            yield (
                f"Its channels ({listed(own, 6)}) make no pairs of 10-10 electrodes, and the model "
                "was trained on such pairs of scalp EEG. They are used as recorded; on "
                "intracranial EEG the result means nothing."
            )
    longest_s = max(segment.count for segment in signal.segments) / card.sampling_rate
    if longest_s < card.context_s / 2:
        yield (
            f"It has only {longest_s:.3g} s without a break, and the model was trained on "
            f"{card.context_s} s at once, so it may miss a seizure."
        )


def _are_scalp_pairs(channels: Iterable[str]) -> bool:
    """Whether most are."""
    pairs = [name.split("-") for name in channels]
    return 2 * sum(len(pair) == 2 and all(map(position, pair)) for pair in pairs) > len(pairs)
