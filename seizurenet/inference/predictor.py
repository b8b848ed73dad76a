"""What a checkpoint holds, ready to go through a recording."""

import logging
from collections.abc import Callable, Sequence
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
from seizurenet.runtime.devices import default_device, missing_kernels, uses_cuda

log = logging.getLogger("seizurenet")

_SIMULATED = "This model was trained on simulated EEG. Its output says nothing about real patients."
_BATCH_BYTES = 2**22


def _usable(device: str) -> torch.device:
    if str(device).startswith("cuda"):
        uses_cuda(insist=True)
    try:
        found = torch.empty(0, device=device).device
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).splitlines()[0][:160]
        raise SeizureNetError(
            f'The device {device!r} cannot be used ({cause}). Give "cpu", or leave it out.'
        ) from error
    if found.type == "cuda" and (fault := missing_kernels(found.index)):
        raise SeizureNetError(f"{fault} Or leave the device out.")
    return found


class Predictor:
    """What a checkpoint holds, for the package's own use. ``Model`` is its public face."""

    def __init__(self, path: Path, trusted: bool = False, device: str | None = None) -> None:
        self.path = checkpoint_file(path)
        self.checkpoint = checkpoint = Checkpoint.read(self.path, trusted)
        self.card, self.rule, self.outputs = checkpoint.card, checkpoint.rule, checkpoint.outputs
        self.trusted, self.device = trusted, _usable(device or default_device())
        with refusing_damage(self.path):
            self.sampler = sampler_of(self.card)
            networks = [member for member in checkpoint.members if member.task.network]
            self.scorer = Scorer(networks) if networks else None
            self.stand_ins = {
                number: (self._baselines_of(member) if number else self.baselines)[
                    str(member.chosen_baseline)
                ]
                for number, member in enumerate(checkpoint.members)
                if not member.task.network
            }
            """For each member without a network, the baseline that its run chose."""
        if self.scorer is not None:
            self.scorer.to(self.device)
        self.caveats = [_SIMULATED] if self.card.simulated else []

    @cached_property
    def baselines(self) -> dict[str, Any]:
        """Opened when wanted, so that a change in scikit-learn cannot lock the network away."""
        return self._baselines_of(self.checkpoint)

    def _baselines_of(self, member: Checkpoint) -> dict[str, Any]:
        if member.baselines is None:
            return {}
        from seizurenet.baselines.storage import load_baselines

        return load_baselines(member.baselines, str(self.path), self.trusted)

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
        return self._mean(lambda: self._of_networks(windows), lambda: windows, baseline)

    def in_block(
        self, samples: Samples, offsets: np.ndarray, baseline: str | None = None
    ) -> np.ndarray:
        """The probabilities of the windows that start at ``offsets`` in (channel, time)."""

        def of_networks() -> np.ndarray:
            signal, _, kept = self.sampler.for_network(samples, offsets)
            return self._of_networks(signal).reshape(-1, len(self.outputs))[kept]

        return self._mean(
            of_networks, lambda: self.sampler.for_baseline(samples, offsets), baseline
        )

    def _mean(
        self,
        of_networks: Callable[[], np.ndarray],
        windows: Callable[[], Samples],
        baseline: str | None,
    ) -> np.ndarray:
        """Over all members, with or without a network; or else that baseline's own."""
        pipelines = {f"of member {number}": own for number, own in self.stand_ins.items()}
        if baseline is not None:
            pipelines = {baseline: self.baselines[baseline]}
        if not pipelines:
            return of_networks()
        from seizurenet.baselines.fitting import predict_all

        members = list(predict_all(pipelines, windows(), len(self.card.classes)).values())
        if baseline is None and self.scorer is not None:
            members += [of_networks()] * len(self.scorer.members)
        return np.mean(members, axis=0)

    def _of_networks(self, windows: Samples) -> np.ndarray:
        assert self.scorer is not None
        with torch.inference_mode():
            batches = torch.from_numpy(windows).split(self.batch_size)
            values = [self.scorer(batch.to(self.device)) for batch in batches]
        return torch.cat(values).cpu().numpy()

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
        at_once = self.device.type == "cpu" and not (baseline or self.trusted or self.stand_ins)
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
