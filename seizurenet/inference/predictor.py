"""What a checkpoint holds, ready to go through a recording."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from seizurenet.data.card import with_probabilities
from seizurenet.data.sampling import sampler_of
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.inference.checkpoint import Checkpoint, checkpoint_file, refusing_damage
from seizurenet.inference.scorer import Scorer
from seizurenet.inference.streaming import Scan, open_source, scan
from seizurenet.io.recording import ReadOptions, Samples
from seizurenet.runtime.devices import uses_cuda

log = logging.getLogger("seizurenet")

_SIMULATED = "This model was trained on simulated EEG. Its output says nothing about real patients."
_BATCH_BYTES = 2**22


def _usable(device: str) -> torch.device:
    if str(device).startswith("cuda"):
        uses_cuda(insist=True)
    try:
        return torch.empty(0, device=device).device
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).splitlines()[0][:160]
        raise SeizureNetError(
            f'The device {device!r} cannot be used ({cause}). Give "cpu", or leave it out.'
        ) from error


class Predictor:
    """What a checkpoint holds, for the package's own use. ``Model`` is its public face."""

    def __init__(self, path: Path, trusted: bool = False, device: str | None = None) -> None:
        self.path = checkpoint_file(path)
        self.checkpoint = checkpoint = Checkpoint.read(self.path, trusted)
        self.card, self.rule, self.outputs = checkpoint.card, checkpoint.rule, checkpoint.outputs
        self.trusted, self.device = trusted, _usable(device or ("cuda" if uses_cuda() else "cpu"))
        with refusing_damage(self.path):
            self.sampler = sampler_of(self.card)
            self.scorer = Scorer(checkpoint) if checkpoint.task.network else None
            if self.scorer is None and checkpoint.chosen_baseline not in self.baselines:
                raise KeyError(checkpoint.chosen_baseline)
        if self.scorer is not None:
            self.scorer.to(self.device)
        self.caveats = [_SIMULATED] if self.card.simulated else []

    @cached_property
    def baselines(self) -> dict[str, Any]:
        """Opened when wanted, so that a change in scikit-learn cannot lock the network away."""
        if self.checkpoint.baselines is None:
            return {}
        from seizurenet.baselines.storage import load_baselines

        return load_baselines(self.checkpoint.baselines, str(self.path), self.trusted)

    @property
    def batch_size(self) -> int:
        if self.scorer is None:
            return 256
        room = _BATCH_BYTES * (1 if self.device.type == "cpu" else 16)
        return min(max(1, room // self.scorer.window_bytes), 256)

    def check_baseline(self, baseline: str | None) -> None:
        if baseline is not None and baseline not in self.baselines:
            raise SeizureNetError(
                f"{self.path}: holds no baseline {baseline}.{suggestion(baseline, self.baselines)} "
                f"It holds: {', '.join(self.baselines) or 'none'}."
            )

    def probabilities(self, windows: Samples, baseline: str | None = None) -> np.ndarray:
        if baseline is not None or self.scorer is None:
            from seizurenet.baselines.fitting import predict_all

            name = str(baseline or self.checkpoint.chosen_baseline)
            return predict_all({name: self.baselines[name]}, windows, len(self.card.classes))[name]
        return torch.cat(list(self._batches(self.scorer, windows))).cpu().numpy()

    def in_block(
        self, samples: Samples, offsets: np.ndarray, baseline: str | None = None
    ) -> np.ndarray:
        """The probabilities of the windows that start at ``offsets`` in (channel, time)."""
        if baseline is not None or self.scorer is None:
            return self.probabilities(self.sampler.for_baseline(samples, offsets), baseline)
        signal, _, kept = self.sampler.for_network(samples, offsets)
        return self.probabilities(signal).reshape(-1, len(self.outputs))[kept]

    def _batches(self, scorer: Scorer, windows: Samples) -> Iterator[torch.Tensor]:
        with torch.inference_mode():
            for batch in torch.from_numpy(windows).split(self.batch_size):
                yield scorer(batch.to(self.device))

    def scan(
        self,
        source: Any,
        reading: ReadOptions,
        channels: Sequence[str] | None = None,
        baseline: str | None = None,
        chunk_s: float = 120.0,
    ) -> Scan:
        self.check_baseline(baseline)
        name, recording = open_source(source, reading, channels)
        # A chunk is whole batches, so its size cannot change even the last digit.
        wanted = chunk_s * self.card.sampling_rate / self.card.stride_samples
        chunk = self.batch_size * max(1, round(wanted / self.batch_size))
        # A user's own parts may keep state between calls.
        at_once = self.device.type == "cpu" and not (baseline or self.trusted or not self.scorer)
        score = partial(self.in_block, baseline=baseline)
        found = scan(name, recording, self.card, score, len(self.outputs), chunk, at_once)
        for note in found.notes:
            log.warning(note)
        return found

    def table(self, found: Scan) -> pd.DataFrame:
        card = self.card
        if not len(found.start_s):
            raise SeizureNetError(
                f"{found.recording.source}: is shorter than this model's window of "
                f"{card.window_samples / card.sampling_rate:.4g} s, or has no such span without "
                "a gap or NaN. Check the sampling rate, or give a longer recording."
            )
        table = pd.DataFrame({"recording": found.name, "start_s": found.start_s})
        if card.each_channel:
            table["channel"] = card.channels * (len(table) // len(card.channels))
        if self.checkpoint.task.outputs:
            return table.assign(**dict(zip(self.outputs, found.probabilities.T, strict=True)))
        return with_probabilities(table, found.probabilities, card.classes)


def open_model(path: Path, trusted: bool = False, device: str | None = None) -> Predictor:
    """For a user, who is told what to beware of."""
    predictor = Predictor(path, trusted, device)
    for caveat in predictor.caveats:
        log.warning(caveat)
    return predictor
