"""From a scan to seizure events."""

import logging
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import torch
from torch import Tensor

from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.errors import SeizureNetError
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.scorer import Member
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.labels import is_seizure
from seizurenet.io.events.types import in_szcore
from seizurenet.io.recording import Event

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
        if self._card.seizure_types:
            self._seizure = [i for i, name in enumerate(classes) if name != "background"]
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
        return [
            replace(
                event,
                label=self._type(scan, trace, event),
                channels=self._channels(scan, trace, event),
            )
            for event in found
        ]

    def _type(self, scan: Scan, trace: Trace, event: Event) -> str:
        """The likeliest over the event's windows, in SzCORE's spelling."""
        if not (types := self._card.seizure_types):
            return event.label
        first, stop = np.searchsorted(scan.start_s, [event.onset - trace.window_s / 2, event.end])
        sums = dict(zip(self._card.classes, scan.probabilities[first:stop].sum(0), strict=True))
        return in_szcore(types[max(types, key=sums.__getitem__)])

    def _channels(self, scan: Scan, trace: Trace, event: Event) -> tuple[str, ...]:
        """Those that look like a seizure in the event's surest windows, the plainest first."""
        scorer = self._predictor.scorer
        if scorer is None or not any(map(_names_channels, scorer.members)):
            return ()
        first, stop = np.searchsorted(scan.start_s, [event.onset - trace.window_s, event.end])
        surest = first + np.argsort(-trace.probability[first:stop])[:_WINDOWS_AN_EVENT]
        windows, rows, kept = self._predictor.sampler.around(
            scan.signal, scan.first_samples[surest]
        )
        signal, scores = (
            torch.from_numpy(windows).to(self._predictor.device),
            np.zeros(len(scan.signal.channels)),
        )
        with torch.inference_mode():
            members = zip(scorer.members, scorer.images(signal), strict=True)
            each = [
                self._by_channel(m, image, signal) for m, image in members if _names_channels(m)
            ]
            shown = torch.stack(each).mean(0).cpu().numpy()
        scores[rows] = shown[kept].mean(0).round(6)
        plain = scores >= min(0.5, scores.max())
        return tuple(scan.signal.channels[i] for i in np.argsort(-scores) if plain[i] and scores[i])

    def _by_channel(self, member: Any, image: Tensor, signal: Tensor) -> Tensor:
        """(prediction, channel): how much each channel alone looks like a seizure."""
        if "evidence" in member.contract.gives:
            return member.network.with_evidence(image, signal)[1][0].sigmoid().T
        shows = member.network.channel_logits(image, signal).softmax(-1)[..., self._seizure].sum(-1)
        return shows * (signal.amax(-1) > signal.amin(-1))


def _names_channels(member: Member) -> bool:
    return not {"channel", "evidence"}.isdisjoint(member.contract.gives)
