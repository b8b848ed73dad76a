"""From a scan to seizure events."""

import logging
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import torch

from seizurenet.data.preparation.quality import without_nan
from seizurenet.data.sampling.blocks import around, clean_seconds, live_rows
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.errors import SeizureNetError
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.labels import is_seizure
from seizurenet.io.recording import Event
from seizurenet.preprocessing.signal import Signal

log = logging.getLogger("seizurenet")

_WINDOWS_AN_EVENT = 8
_UNTUNED = (
    "This model was not trained to detect seizures in long recordings, so its threshold is an "
    "untuned 0.5. Train one with the detector recipe."
)


class EventFinder:
    def __init__(self, predictor: Predictor, threshold: float | None = None) -> None:
        self._predictor, self._card = predictor, predictor.card
        classes = predictor.outputs
        # S is Bonn's seizure set.
        self._seizure = [i for i, name in enumerate(classes) if is_seizure(name) or name == "S"]
        if not 0 < len(self._seizure) < len(classes):
            raise SeizureNetError(
                f"{predictor.path}: its classes ({', '.join(classes)}) do not set seizures against "
                "other EEG. Use `seizurenet predict`, or train a model with the detector recipe."
            )
        self.rule = predictor.rule or DetectionRule()
        self.caveats = list(predictor.caveats)
        if threshold is not None:
            if not (isinstance(threshold, Real) and 0 <= threshold <= 1):
                raise SeizureNetError(f"The threshold is {threshold!r}. Give one from 0 to 1.")
            self.rule = replace(self.rule, threshold=float(threshold))
        elif not predictor.rule:
            self.caveats.append(_UNTUNED)
            log.warning(_UNTUNED)

    def trace(self, scan: Scan) -> Trace:
        window_s = self._card.window_samples / self._card.sampling_rate
        probability = scan.probabilities[:, self._seizure].sum(1)
        return Trace(scan.name, "", scan.recording.duration_s, scan.start_s, window_s, probability)

    def events(self, scan: Scan) -> list[Event]:
        trace = self.trace(scan)
        if not len(scan.start_s):
            note = f"{scan.recording.source}: is shorter than one window, so nothing was scored."
            scan.notes.append(note)
            log.warning(note)
        found = find_events(trace, self.rule)
        return [replace(event, channels=self._channels(scan, trace, event)) for event in found]

    def _channels(self, scan: Scan, trace: Trace, event: Event) -> tuple[str, ...]:
        """Those that look like a seizure in the event's surest windows, the plainest first."""
        scorer = self._predictor.scorer
        if scorer is None or not {"channel", "evidence"} & set(scorer.contract.gives):
            return ()
        first, stop = np.searchsorted(scan.start_s, [event.onset - trace.window_s, event.end])
        surest = first + np.argsort(-trace.probability[first:stop])[:_WINDOWS_AN_EVENT]
        shown = self._in_seconds if self._card.context_s else self._in_windows
        with torch.inference_mode():
            scores = shown(scorer, scan.signal, scan.first_samples[surest])
        plain = scores >= min(0.5, scores.max())
        return tuple(scan.signal.channels[i] for i in np.argsort(-scores) if plain[i] and scores[i])

    def _in_windows(self, scorer: Any, source: Signal, firsts: np.ndarray) -> np.ndarray:
        windows = np.stack([source.read(at, at + self._card.window_samples) for at in firsts])
        signal = torch.from_numpy(without_nan(windows)).to(self._predictor.device)
        logits = scorer.network.channel_logits(scorer.transform(signal), signal)
        shows = logits.softmax(-1)[..., self._seizure].sum(-1) * (signal.amax(-1) > signal.amin(-1))
        return shows.mean(0).cpu().numpy()

    def _in_seconds(self, scorer: Any, source: Signal, firsts: np.ndarray) -> np.ndarray:
        """Of the given seconds, those near the first count: an event may be hours long."""
        rate, scores = self._card.window_samples, np.zeros(len(source.channels))
        segment = next(each for each in reversed(source.segments) if each.first <= firsts[0])
        block = around(range(firsts[0], firsts[0] + rate, rate), segment)
        samples = clean_seconds(source.read(block.start, block.stop), rate)
        rows, near = live_rows(samples), firsts[(firsts >= block.start) & (firsts < block.stop)]
        signal = torch.from_numpy(samples[None, rows]).to(self._predictor.device)
        evidence = scorer.network.with_evidence(scorer.transform(signal), signal)[1][0]
        scores[rows] = evidence.sigmoid().cpu().numpy()[:, (near - block.start) // rate].mean(1)
        return scores.round(6)
