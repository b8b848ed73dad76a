"""What an epoch holds: its batches on any number of devices, and its validation sample."""

import numpy as np

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import Integers
from seizurenet.data.settings import Loading
from seizurenet.data.splitting.splits import Fold

_WHOLE_UP_TO, _LEAST_SAMPLE = 2048, 512


def shared_out(
    loading: Loading, available: int, batch_size: int, devices: int, least: int
) -> tuple[int, int]:
    """An epoch's windows over all devices, and each device's batch of at least ``least``."""
    count = loading.windows_per_epoch or available
    if not loading.same_steps or devices == 1:
        return count, batch_size
    batch_size = min(batch_size, count)
    each = max(-(-batch_size // devices), min(batch_size, least))
    return count // batch_size * each * devices, each


def validation_sample(
    prepared: PreparedCorpus, fold: Fold, loading: Loading, seed: int
) -> Integers:
    """As much of each class as of the others, spread evenly, and something of every seizure."""
    windows, trained = fold.sides["val"], loading.windows_per_epoch or len(fold.sides["train"])
    size = loading.val_windows or len(windows)
    if size == "auto":
        # With no backward pass a window costs less, so half as many are under a third of the time.
        size = len(windows) if len(windows) <= _WHOLE_UP_TO else max(trained // 2, _LEAST_SAMPLE)
    if size >= len(windows):
        return np.arange(len(windows))
    random, counts, runs = np.random.default_rng(seed), windows.class_counts(0), windows.runs
    labels = [label for label in np.argsort(counts) if counts[label]]
    chosen = []
    for done, label in enumerate(labels):
        count = min(counts[label], max(1, size // (len(labels) - done)))
        positions = np.empty(0, np.int64)
        if label != labels[-1] and not prepared.corpus.is_clips and prepared.split != "window":
            # In long recordings, each run of a rarer class is a seizure or the time around one.
            lengths = runs["count"][runs["label"] == label]
            positions = lengths.cumsum() - 1 - random.integers(lengths)
        if (more := count - len(positions)) > 0:
            rest = np.delete(np.arange(counts[label]), positions)
            spread = (np.arange(more) + random.random()) * len(rest) / more
            positions = np.append(positions, rest[spread.astype(np.int64)])
        chosen.append(windows.among(runs["label"] == label, positions))
        size -= len(positions)
    return np.sort(np.concatenate(chosen))
