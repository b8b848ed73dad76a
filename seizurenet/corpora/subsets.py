"""What ``CorpusOptions`` asks for in any kind of corpus: some recordings, excerpts, clips."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from seizurenet.corpora.corpus import Corpus, CorpusOptions, Entry
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Recording, Samples, Segment


def reshaped(corpus: Corpus, options: CorpusOptions) -> Corpus:
    if options.recordings:
        corpus = replace(corpus, entries=_matching(corpus, options.recordings))
    if options.excerpts:
        corpus = replace(
            corpus, entries=tuple(_placed(e, options.excerpts) for e in corpus.entries)
        )
    return _whole_seizures(corpus) if options.whole_seizures else corpus


def _matching(corpus: Corpus, patterns: Sequence[str]) -> tuple[Entry, ...]:
    found = {p: {e.name for e in corpus.entries if fnmatchcase(e.name, p)} for p in patterns}
    if unmatched := [pattern for pattern, names in found.items() if not names]:
        raise SeizureNetError(
            f"{corpus.title}: has no recording {unmatched[0]}. Give names such as "
            f"{corpus.entries[0].name}, in which * stands for any text."
        )
    names = set().union(*found.values())
    return tuple(entry for entry in corpus.entries if entry.name in names)


def _placed(entry: Entry, excerpts: Mapping[str, float]) -> Entry:
    for ending, start_s in excerpts.items():
        if entry.name.endswith(ending):
            whole = entry.name.removesuffix(ending)
            return replace(entry, clock=(whole, start_s), group=entry.group or whole)
    return entry


class _Clip(Recording):
    """Part of a recording, followed by zeros up to ``padded_s``."""

    def __init__(
        self, open_whole: Callable[[], Recording], start_s: float, length_s: float, padded_s: float
    ) -> None:
        self._whole = whole = open_whole()
        if len(whole.segments) > 1:
            raise SeizureNetError(
                f"{whole.source}: has gaps, so whole seizures are not cut from it. Leave it out."
            )
        self._times = start_s, length_s
        self.source, self.named, self.notes = whole.source, whole.named, whole.notes
        self.segments = (Segment(0.0, padded_s),)
        self.channels = tuple(
            replace(each, n_samples=round(padded_s * each.sampling_rate)) for each in whole.channels
        )

    def read(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> Samples:
        channel = self.channels[channels[0]]
        first, count = (round(seconds * channel.sampling_rate) for seconds in self._times)
        own = self._whole.read(channels, first, first + count)
        return np.pad(own, ((0, 0), (0, channel.n_samples - own.shape[1])))[:, start:stop]


def _whole_seizures(corpus: Corpus) -> Corpus:
    """A clip of each seizure, and one as long of the same patient's other time."""
    seizures = [(entry, seizure) for entry in corpus.entries for seizure in entry.seizures]
    if not seizures:
        raise SeizureNetError(f"{corpus.title}: has no seizure times. Leave whole_seizures out.")
    free: dict[str | None, list[tuple[float, float, Entry]]] = defaultdict(list)
    for entry in corpus.entries:
        marks = sorted((*entry.seizures, *entry.ignored))
        starts = np.maximum.accumulate([0.0, *(mark.end for mark in marks)]).tolist()
        ends = [*(mark.onset for mark in marks), entry.duration_s or entry.open().duration_s]
        free[entry.patient] += [(b - a, a, entry) for a, b in zip(starts, ends, strict=True)]
    longest, clips, shortened = max(seizure.duration for _, seizure in seizures), [], 0
    for entry, seizure in sorted(seizures, key=lambda pair: -pair[1].duration):
        spans = sorted(free[entry.patient], key=lambda span: span[0])
        # The tightest fit leaves the long spans to the long seizures.
        room, start_s, other = span = next(
            (s for s in spans if s[0] >= seizure.duration), spans[-1]
        )
        if room < 1:
            raise SeizureNetError(
                f"{entry.name}: its patient has no seizure-free time left to set beside it. "
                "Add recordings, or leave the patient out."
            )
        # Both are cut alike, or the length would give the class away.
        length_s = min(room, seizure.duration)
        shortened += length_s < seizure.duration
        spare = (room - length_s) / 2
        free[entry.patient].remove(span)
        free[entry.patient] += [(spare, at, other) for at in (start_s, start_s + spare + length_s)]
        for label, source, at in (
            ("seizure", entry, seizure.onset),
            ("background", other, start_s + spare),
        ):
            clips.append(
                Entry(
                    name=f"{source.name} {label} at {at:g} s",
                    open=partial(_Clip, source.open, at, length_s, longest),
                    stamp=f"{source.stamp}|{at}|{length_s}|{longest}",
                    label=label,
                    patient=source.patient,
                    person=source.person,
                    group=source.group or source.name,
                )
            )
    note = f"{shortened} seizure(s) are cut to the length of the seizure-free time at hand."
    return replace(
        corpus,
        entries=tuple(sorted(clips, key=lambda clip: clip.name)),
        label_order=("background", "seizure"),
        window_s=longest,
        notes=corpus.notes + (note,) * bool(shortened),
    )
