"""A trained model, ready for new recordings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor, open_model
from seizurenet.io.recording import ReadOptions


def _read_options(**given: Any) -> ReadOptions:
    names = ReadOptions.__annotations__
    for name in sorted(given.keys() - names):
        near = suggestion(name, names) or f" A file is read by: {', '.join(names)}."
        raise SeizureNetError(f"There is no argument {name}.{near}")
    return ReadOptions(**given)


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
        threshold: float | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row a seizure: ``onset, duration, eventType, confidence, channels``.

        Args:
            threshold: Instead of the model's own. A lower one finds more, and errs more often.
        """
        finder = EventFinder(self._predictor, threshold)
        options = _read_options(sampling_rate=sampling_rate, **reading)
        events = finder.events(self._predictor.scan(source, options, channels))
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
    return Model(open_model(Path(path), trusted, device))
