"""A trained model, ready for new recordings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from torch import nn

from seizurenet.errors import SeizureNetError
from seizurenet.inference import features
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor, open_model
from seizurenet.inference.sources import Source, sources
from seizurenet.inference.streaming import Scan


class Model:
    """A trained model. Get one from ``seizurenet.load``.

    Attributes:
        classes: In the order of the probabilities.
        channels: Those that it looks for in a recording.
        sampling_rate: Hz. Other rates are resampled.
        window_s: The length of a window.
        baselines: The names of the baselines stored with it.
        module: The ``nn.Module`` from preprocessed windows (batch, channel, time), in microvolts,
            to probabilities. Its parts are ``transform`` and ``network``.

    Example:
        >>> seizurenet.load("scalp").detect("night.edf")
    """

    def __init__(self, predictor: Predictor) -> None:
        self._predictor, card = predictor, predictor.card
        self.classes, self.channels = list(card.classes), card.channels
        self.sampling_rate = card.sampling_rate
        self.window_s = card.window_samples / card.sampling_rate

    @property
    def baselines(self) -> list[str]:
        return list(self._predictor.baselines)

    @property
    def module(self) -> nn.Module:
        return features.network_of(self._predictor)

    def predict(
        self,
        source: Any,
        *,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        baseline: str | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """Each window's probabilities.

        Args:
            source: A file, an ``mne.io.Raw``, or an array (channel, time) in microvolts. Or
                several: a list of files, ``mne.Epochs``, or an array (clip, channel, time).
            sampling_rate: Hz, for arrays and files that don't state theirs.
            channels: The names of an array's channels. Default: the model's channels, in order.
            baseline: Ask this baseline instead.
            reading: Other fields of ``ReadOptions``, such as ``unit="mV"``.

        Returns:
            A row a window: ``recording, start_s, predicted, p_<class>…``. Clips are named by their
            place, as ``clip07``.

        Example:
            >>> model.predict(clips, sampling_rate=256).groupby("recording")["p_seizure"].mean()
        """
        each = sources(source, channels, sampling_rate=sampling_rate, **reading)
        tables = [self._predictor.table(self._scan(one, baseline)) for one in each]
        return pd.concat(tables, ignore_index=True)

    def embed(
        self,
        source: Any,
        *,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        **reading: Any,
    ) -> np.ndarray:
        """The features under the network's head. The arguments are as for ``predict``.

        Returns:
            (window, feature), with a row for each of ``predict``'s.

        Example:
            >>> PCA(2).fit_transform(model.embed(clips, sampling_rate=256))
        """
        each = sources(source, channels, sampling_rate=sampling_rate, **reading)
        scans = [features.embed(self._predictor, one) for one in each]
        if empty := [found for found in scans if not len(found.start_s)]:
            self._predictor.table(empty[0])  # It says why.
        return np.concatenate([found.probabilities for found in scans], dtype=np.float32)

    def grad_cam(
        self,
        source: Any,
        start_s: float = 0.0,
        *,
        label: str | None = None,
        member: int = 0,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        **reading: Any,
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Where in one window's image the network found a class.

        Arguments that are not listed here are as for ``predict``.

        Args:
            source: One recording or clip.
            start_s: A time in the window. A detector of seconds shows 8 s on either side too.
            label: The class. Default: the predicted one.
            member: Which member of an ensemble.

        Returns:
            The image (plane, row, column), a heat map from 0 to 1, and the channels' names. A
            network that looks at each channel alone has a map for each; others have one in all.

        Example:
            >>> image, heat, channels = model.grad_cam("night.edf", 120, label="seizure")
        """
        found = self._scan(_only(source, channels, sampling_rate=sampling_rate, **reading))
        return features.explain(self._predictor, found, start_s, label, member)

    def _scan(self, source: Source, baseline: str | None = None) -> Scan:
        found = self._predictor.scan(source.content, source.reading, source.channels, baseline)
        found.name = source.name or found.name
        return found

    def detect(
        self,
        source: Any,
        *,
        sampling_rate: float | None = None,
        channels: Sequence[str] | None = None,
        threshold: float | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row a seizure: ``onset, duration, eventType, confidence, channels``.

        Args:
            threshold: Instead of the model's own. A lower one finds more, and errs more often.
        """
        finder = EventFinder(self._predictor, threshold)
        events = finder.events(
            self._scan(_only(source, channels, sampling_rate=sampling_rate, **reading))
        )
        return pd.DataFrame(
            [(e.onset, e.duration, e.label, e.confidence, ",".join(e.channels)) for e in events],
            columns=["onset", "duration", "eventType", "confidence", "channels"],
        )


def _only(source: Any, channels: Sequence[str] | None, **reading: Any) -> Source:
    one, *others = sources(source, channels, **reading)
    if others:
        raise SeizureNetError(f"That is {len(others) + 1} recordings or clips. Give one at a time.")
    return one


def load(path: str | PathLike[str], *, trusted: bool = False, device: str | None = None) -> Model:
    """Opens a checkpoint, or the one in a run folder.

    Args:
        trusted: Allow it to build classes that are not SeizureNet's, which runs their code.
        device: Default: the GPU if there is one.
    """
    return Model(open_model(Path(path), trusted, device))
