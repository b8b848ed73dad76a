"""From a scan to seizure events, and the files that `detect` writes."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import torch

from seizurenet.data.quality import without_nan
from seizurenet.data.windows import position
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.errors import SeizureNetError
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.files import is_seizure, write_edf_annotations, write_events
from seizurenet.io.recording import Event
from seizurenet.models.channel_pool import ChannelPool
from seizurenet.reports.detection_page import Excerpt, write_detection_page

if TYPE_CHECKING:
    from seizurenet.inference.model import Predictor

log = logging.getLogger("seizurenet")

_WINDOWS_AN_EVENT = 8
_MOST_EXCERPTS = 12
_BEFORE_S, _EXCERPT_S = 10.0, 30.0
_UNTUNED = (
    "This model was not trained to detect seizures in long recordings, so its threshold is an "
    "untuned 0.5. Train one with the detector recipe."
)


def output_files(folder: Path, name: str) -> tuple[Path, ...]:
    return tuple(folder / (name + end) for end in ("_events.tsv", ".html", "_annotations.edf"))


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def require_replaceable(folder: Path, name: str, as_edf: bool) -> None:
    """Only what `detect` wrote, and nobody has corrected since, is replaced unasked."""
    table, page, _ = files = output_files(folder, name)
    if table.exists() and page.exists() and _hash(table).encode() in page.read_bytes():
        return
    if existing := [path for path in files[: 2 + as_edf] if path.exists()]:
        raise SeizureNetError(
            f"{existing[0]}: exists, and may be your own work. "
            "Choose another --out, or pass --overwrite."
        )


class Detector:
    def __init__(self, predictor: "Predictor") -> None:
        self._predictor, self._card = predictor, predictor.card
        classes = self._card.classes
        # S is Bonn's seizure set.
        self._seizure = [i for i, name in enumerate(classes) if is_seizure(name) or name == "S"]
        if not 0 < len(self._seizure) < len(classes):
            raise SeizureNetError(
                f"{predictor.path}: its classes ({', '.join(classes)}) do not set seizures against "
                "other EEG. Use `seizurenet predict`, or train a model with the detector recipe."
            )
        self.rule = predictor.rule or DetectionRule()
        self.caveats = [] if predictor.rule else [_UNTUNED]
        for caveat in self.caveats:
            log.warning(caveat)

    def _trace(self, scan: Scan) -> Trace:
        window_s = self._card.window_samples / self._card.sampling_rate
        probability = scan.probabilities[:, self._seizure].sum(1)
        return Trace(scan.name, "", scan.recording.duration_s, scan.start_s, window_s, probability)

    def events(self, scan: Scan) -> list[Event]:
        trace = self._trace(scan)
        if not len(scan.start_s):
            note = f"{scan.recording.source}: is shorter than one window, so nothing was scored."
            scan.notes.append(note)
            log.warning(note)
        found = find_events(trace, self.rule)
        return [replace(event, channels=self._channels(scan, trace, event)) for event in found]

    def _channels(self, scan: Scan, trace: Trace, event: Event) -> tuple[str, ...]:
        """Those that look like a seizure in the event's surest windows, the plainest first."""
        scorer = self._predictor.scorer
        if scorer is None or not isinstance(scorer.network, ChannelPool):
            return ()
        first, stop = np.searchsorted(scan.start_s, [event.onset - trace.window_s, event.end])
        surest = first + np.argsort(-trace.probability[first:stop])[:_WINDOWS_AN_EVENT]
        length = self._card.window_samples
        windows = np.stack([scan.signal.read(at, at + length) for at in scan.first_samples[surest]])
        signal = torch.from_numpy(without_nan(windows)).to(self._predictor.device)
        with torch.inference_mode():
            logits = scorer.network.channel_logits(scorer.transform(signal), signal)
        shows = logits.softmax(-1)[..., self._seizure].sum(-1) * (signal.amax(-1) > signal.amin(-1))
        scores = shows.mean(0).cpu().numpy()
        plain = scores >= min(0.5, scores.max())
        return tuple(self._card.channels[i] for i in np.argsort(-scores) if plain[i] and scores[i])

    def write(self, scan: Scan, folder: Path, name: str, as_edf: bool) -> list[Event]:
        events, recording = self.events(scan), scan.recording
        surest = sorted(events, key=lambda event: -(event.confidence or 0))[:_MOST_EXCERPTS]
        excerpts = [self._excerpt(scan, event) for event in surest]
        table, page, annotations = output_files(folder, name)
        write_events(table, events, recording.duration_s, recording.start)
        trace, texts = self._trace(scan), (scan.notes, self.caveats, _hash(table))
        write_detection_page(page, trace, self.rule, events, excerpts, *texts)
        if as_edf:
            write_edf_annotations(annotations, events, recording.start)
        return events

    def _excerpt(self, scan: Scan, event: Event) -> Excerpt:
        signal, rate = scan.signal, self._card.sampling_rate
        begun = [segment for segment in signal.segments if segment.start_s <= event.onset + 1]
        segment = (begun or signal.segments)[-1]
        start_s = max(segment.start_s, event.onset - _BEFORE_S)
        first = round(position(segment, rate, start_s))
        stop = min(first + round(_EXCERPT_S * rate), segment.first + segment.count)
        names = [name for name, there in zip(signal.channels, signal.present, strict=True) if there]
        return Excerpt(event, start_s, signal.read(first, stop)[list(signal.present)], names, rate)
