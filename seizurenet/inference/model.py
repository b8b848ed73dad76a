"""A trained model, ready for new recordings."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.pipeline import Pipeline

from seizurenet.baselines.fitting import predict_all
from seizurenet.baselines.storage import load_baselines
from seizurenet.data.card import DataCard
from seizurenet.data.tables import with_probabilities
from seizurenet.detection.rule import DetectionRule
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.inference.checkpoint import KEY, checkpoint_file, read_checkpoint, refusing_damage
from seizurenet.inference.scorer import Scorer
from seizurenet.inference.streaming import Scan, open_source, scan
from seizurenet.io.recording import ReadOptions, Samples

log = logging.getLogger("seizurenet")

SIMULATED = "This model was trained on simulated EEG. Its output says nothing about real patients."
_BATCH_BYTES = 2**22


def _usable(device: str) -> torch.device:
    try:
        return torch.empty(0, device=device).device
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).splitlines()[0][:160]
        raise SeizureNetError(
            f'device={device!r} cannot be used ({cause}). Give "cpu", or leave it out.'
        ) from error


def _read_options(**given: Any) -> ReadOptions:
    names = ReadOptions.__annotations__
    for name in sorted(given.keys() - names):
        near = suggestion(name, names) or f" A file is read by: {', '.join(names)}."
        raise SeizureNetError(f"There is no argument {name}.{near}")
    return ReadOptions(**given)


class Predictor:
    """What a checkpoint holds, for the package's own use. ``Model`` is its public face."""

    def __init__(self, path: Path, trusted: bool = False, device: str | None = None) -> None:
        self.path = checkpoint_file(path)
        checkpoint = read_checkpoint(self.path, trusted)
        stored = checkpoint[KEY]
        self.device = _usable(device or ("cuda" if torch.cuda.is_available() else "cpu"))
        with refusing_damage(self.path):
            self.card = DataCard.from_dict(stored["data"])
            self.scorer = Scorer(checkpoint, self.card, self.path) if stored["task"] else None
            self.rule = DetectionRule(**stored["detection"]) if stored["detection"] else None
            self.chosen_baseline: str | None = stored["chosen_baseline"]
            packed, self._trusted = stored["baselines"], trusted
            self._packed_baselines = None if packed is None else packed.numpy().tobytes()
            if self.scorer is None and self.chosen_baseline not in self.baselines:
                raise KeyError(self.chosen_baseline)
        if self.scorer is not None:
            self.scorer.to(self.device)

    @cached_property
    def baselines(self) -> dict[str, Pipeline]:
        """Opened when wanted, so that a change in scikit-learn cannot lock the network away."""
        if self._packed_baselines is None:
            return {}
        return load_baselines(self._packed_baselines, str(self.path), self._trusted)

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
            name = str(baseline or self.chosen_baseline)
            return predict_all({name: self.baselines[name]}, windows, len(self.card.classes))[name]
        return torch.cat(list(self._batches(self.scorer, windows))).cpu().numpy()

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
        at_once = self.device.type == "cpu" and not (baseline or self._trusted or not self.scorer)
        score = partial(self.probabilities, baseline=baseline)
        found = scan(name, recording, self.card, score, chunk, at_once)
        for note in found.notes:
            log.warning(note)
        return found

    def table(self, found: Scan) -> pd.DataFrame:
        card = self.card
        if not len(found.start_s):
            raise SeizureNetError(
                f"{found.recording.source}: is shorter than this model's window of "
                f"{card.window_samples / card.sampling_rate:.4g} s, or has no such stretch without "
                "a gap or NaN. Check the sampling rate, or give a longer recording."
            )
        table = pd.DataFrame({"recording": found.name, "start_s": found.start_s})
        if card.each_channel:
            table["channel"] = card.channels * (len(table) // len(card.channels))
        return with_probabilities(table, found.probabilities, card.classes)


class Model:
    """A trained model. Get one from ``seizurenet.load``.

    Attributes:
        classes: In the order of the probabilities.
        channels: Those that it looks for in a recording.
        sampling_rate: Hz. Other rates are resampled.
        window_s: The length of a window.
        baselines: The names of the baselines stored with it.
    """

    def __init__(self, predictor: Predictor) -> None:
        self._predictor, card = predictor, predictor.card
        self.classes, self.channels = list(card.classes), card.channels
        self.sampling_rate = card.sampling_rate
        self.window_s = card.window_samples / card.sampling_rate

    @property
    def baselines(self) -> list[str]:
        return list(self._predictor.baselines)

    def predict(
        self,
        source: Any,
        *,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        baseline: str | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row a window: ``recording, start_s, predicted, p_<class>…``.

        Args:
            source: A file, an ``mne.io.Raw``, or an array (channel, time) in microvolts.
            sampling_rate: Hz, for arrays and files that don't state theirs.
            channels: The names of an array's rows. Default: the model's channels, in order.
            baseline: Ask this baseline instead.
            reading: Other fields of ``ReadOptions``, such as ``unit="mV"``.
        """
        options = _read_options(sampling_rate=sampling_rate, **reading)
        return self._predictor.table(self._predictor.scan(source, options, channels, baseline))

    def detect(
        self,
        source: Any,
        *,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row a seizure: ``onset, duration, eventType, confidence, channels``."""
        from seizurenet.inference.detecting import Detector

        detector = Detector(self._predictor)
        options = _read_options(sampling_rate=sampling_rate, **reading)
        events = detector.events(self._predictor.scan(source, options, channels))
        return pd.DataFrame(
            [(e.onset, e.duration, e.label, e.confidence, ",".join(e.channels)) for e in events],
            columns=["onset", "duration", "eventType", "confidence", "channels"],
        )


def load(path: str | PathLike[str], *, trusted: bool = False, device: str | None = None) -> Model:
    """Opens a checkpoint, or the one in a run folder.

    Args:
        trusted: Allow it to build classes that are not SeizureNet's, which runs their code.
        device: Default: the GPU if there is one.
    """
    predictor = Predictor(Path(path), trusted, device)
    if predictor.card.simulated:
        log.warning(SIMULATED)
    return Model(predictor)
