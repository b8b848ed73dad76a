"""A corpus made ready to split: cached samples, classes, and the spans that stay together."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.data.card import DataCard
from seizurenet.data.preparation.cache import Cached, all_cached, settled
from seizurenet.data.preparation.classes import Classes
from seizurenet.data.preparation.labelling import (
    Typing,
    labelling_by_type,
    labelling_of,
    labelling_of_model,
    with_typed_seizures,
)
from seizurenet.data.preparation.quality import MISSING_CHANNEL
from seizurenet.data.preparation.stages import Span, Timelines, seizure_or_background
from seizurenet.data.preparation.windows import RUN, WindowSet, cut, position
from seizurenet.data.settings import Stages, Windows
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.tally import short_form
from seizurenet.io.events.types import UNTYPED
from seizurenet.io.writing import as_read_back
from seizurenet.preprocessing.settings import Preprocessing

log = logging.getLogger("seizurenet")

OPTIMISTIC = (
    "Optimistic: windows were shuffled across the split, so test windows come from recordings "
    "that the model trained on. Use these figures only to compare with papers that do the same."
)
Split = Literal["patient", "recording", "seizure", "window", "given"]


class PreparedCorpus:
    def __init__(
        self,
        corpus: Corpus,
        *,
        classes: Classes,
        split: Split | None,
        preprocessing: Preprocessing,
        any_channels: bool,
        windows: Windows,
        stages: Stages,
        seizure_types: Typing = False,
        model: DataCard | None = None,
    ) -> None:
        """For a trained ``model``, the classes are its own, and need not all occur."""
        self.corpus, self.any_channels, self.for_model = corpus, any_channels, model is not None
        self.notes = list(corpus.notes)
        self.flaws: Counter[str] = Counter()
        self.by_type = bool(seizure_types or (model and model.seizure_types))
        if self.by_type:
            self.labelling, self.classes = labelling_by_type(corpus, classes, seizure_types, model)
        elif model:
            self.labelling, self.classes = labelling_of_model(corpus, classes, model)
        else:
            self.labelling, self.classes = labelling_of(corpus, classes)
        self._class_of = {
            label: index for index, labels in enumerate(self.classes.values()) for label in labels
        }
        self.entries = [e for e in corpus.entries if e.label is None or e.label in self._class_of]
        if self.labelling == "types":
            self.entries, notes = with_typed_seizures(corpus, self.classes)
            self.notes += notes
        self.patients_known = all(entry.patient for entry in self.entries)
        self.split = self._checked_split(split)

        self.preprocessing, notes = settled(self.entries, preprocessing, any_channels)
        self.notes += notes
        self.rate = float(self.preprocessing.sampling_rate or 0)
        if model and self.rate != model.sampling_rate:
            raise SeizureNetError(
                f"The model was trained at a sampling rate of {model.sampling_rate:g} Hz. Leave "
                "--data.preprocessing.sampling_rate out."
            )
        self.recordings = all_cached(self.entries, self.preprocessing, any_channels)
        self._count_flaws()

        self.length = self._window_length(windows)
        self.stride = max(1, round(self.length * (1 - windows.overlap)))
        self.spans: list[Span] = []
        """What stays on one side of any but the window split, each named after its group."""
        self.successor: dict[int, int] = {}
        """Where recordings are chained, the one that a window runs on into."""
        chained = windows.chain and self.split == "window" and self.labelling == "clips"
        runs = self._chained_runs() if chained else self._runs(stages)
        if windows.each_channel:
            n_channels = len(self.preprocessing.channels or ())
            runs = np.repeat(runs, n_channels)
            runs["channel"] = np.arange(len(runs)) % n_channels
        limits = self._limits(runs, windows, stages)
        self.windows = WindowSet(runs, self.length, self.stride).thinned(limits)
        if not model or not len(self.windows):
            self._require_every_class()

    @property
    def seizure_types(self) -> dict[str, list[str]] | None:
        typed = list(self.classes.items())[2 * (self.labelling == "detection") :]
        return dict(typed) if self.by_type else None

    @property
    def needed_classes(self) -> dict[int, str]:
        """A detector of types need not meet a seizure without one."""
        names = enumerate(self.classes)
        return {label: name for label, name in names if not (self.by_type and name == UNTYPED)}

    def announce(self) -> None:
        log.info(
            f"{self.corpus.title}: {len(self.entries):,} recordings, {len(self.windows):,} windows "
            f"of {self.length / self.rate:.3g} s, classes {', '.join(self.classes)}"
            + ("" if self.for_model else f", split by {self.split}")
        )
        log.info(f"Patients: {self.corpus.patients_from}")
        if self.corpus.labels:
            log.info(f"Labels taken as {short_form(self.corpus.labels)}")
        for note in self.notes + [OPTIMISTIC] * (self.split == "window"):
            log.warning(note)

    def _limits(
        self, runs: np.ndarray, windows: Windows, stages: Stages
    ) -> Iterator[tuple[np.ndarray, int]]:
        if windows.per_class:
            if self.labelling != "clips":
                raise SeizureNetError("--data.windows.per_class is for clips. Leave it out.")
            yield from ((runs["label"] == n, windows.per_class) for n in range(len(self.classes)))
        if (
            stages.match_interictal
            and self.labelling == "stages"
            and "interictal" in self._class_of
        ):
            calm = runs["label"] == self._class_of["interictal"]
            patients = np.array([str(entry.patient) for entry in self.entries])[runs["recording"]]
            for own in (patients == patient for patient in np.unique(patients)):
                yield own & calm, round(runs["count"][own & ~calm].sum() / (len(self.classes) - 1))

    def _checked_split(self, split: Split | None) -> Split:
        some_patients = any(entry.patient for entry in self.entries)
        if self.corpus.kind == "arrays" and self.entries[0].role:
            if split not in (None, "given"):
                raise SeizureNetError(
                    f"from_arrays was given a split, so leave out split={split!r}."
                )
            return "given"
        split = split or ("patient" if some_patients else "recording")
        if split == "patient" and not some_patients:
            raise SeizureNetError(
                f"{self.corpus.title} names no patients, so it cannot be split by patient. "
                "Use --data.split recording, or give a manifest with a patient column."
            )
        if split == "seizure" and self.labelling == "clips":
            raise SeizureNetError(
                f"{self.corpus.title} holds labelled clips, not recordings with seizure times. "
                "Use --data.split patient or recording."
            )
        return split

    @cached_property
    def index_of(self) -> dict[str, int]:
        """Each recording's place by its name, also as that comes back from a CSV file."""
        names = {entry.name: index for index, entry in enumerate(self.entries)}
        return {as_read_back(name): index for name, index in names.items()} | names

    def count(self, flaw: str, names: Sequence[str], rule: str = "") -> None:
        """Counts a flaw for the report, and names the first few recordings that have it."""
        if names:
            self.flaws[f"Recordings with {flaw}"] += len(names)
            shown = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
            self.notes.append(f"Recordings with {flaw}: {shown}. {rule}".strip())

    def _count_flaws(self) -> None:
        names = defaultdict(list)
        for entry, recording in zip(self.entries, self.recordings, strict=True):
            for flaw in recording.flaws:
                if flaw != MISSING_CHANNEL or self.preprocessing.montage != "neighbours":
                    names[flaw].append(entry.name)
        for flaw, flawed in names.items():
            self.count(flaw, flawed)
        self.notes += _condensed(note for each in self.recordings for note in each.notes)
        if self.corpus.missing:
            self.flaws["Recordings that the corpus lists and this copy lacks"] = self.corpus.missing

    def _window_length(self, windows: Windows) -> int:
        if windows.length_s is None and windows.samples:
            return windows.samples
        if seconds := windows.length_s or self.corpus.window_s:
            if round(seconds * self.rate) < 2:
                raise SeizureNetError(
                    f"A window of {seconds:g} s holds under 2 samples at {self.rate:g} Hz. Give "
                    "--data.windows.length_s in seconds, such as 4."
                )
            return round(seconds * self.rate)
        longest = [max((s.count for s in each.segments), default=0) for each in self.recordings]
        short, next_up = (int(np.quantile(longest, 0.05, method=m)) for m in ("lower", "higher"))
        if 2 * short < next_up:  # One cut-off file must not set the window of all.
            short = next_up
        # A third of a short recording leaves room for random crops; under 2 s shows too little.
        limit = (8 if self.labelling == "clips" else 4) * self.rate
        return max(2, min(short, round(min(max(short / 3, 2 * self.rate), limit))))

    def _runs(self, stages: Stages) -> np.ndarray:
        timelines = Timelines(self.entries)
        runs, too_short, unused = [], [], []
        for index, (entry, recording) in enumerate(zip(self.entries, self.recordings, strict=True)):
            labels = [
                s
                for s in self._labelled_spans(entry, timelines, stages)
                if s.name in self._class_of
            ]
            found = [
                run
                for span in self._grouped_spans(entry, timelines, stages)
                if span.start_s < recording.duration_s and span.end_s > 0
                for run in self._runs_of_span(index, span, labels)
            ]
            runs += found
            if all(segment.count < self.length for segment in recording.segments):
                too_short.append(entry.name)
            elif recording.unusable:
                self._count_lost_windows(recording)
                unused += [] if found else [entry.name]
        window = f"{self.length / self.rate:.3g} s"
        self.count(f"less than one window ({window})", too_short, "They are left out.")
        self.count("no window free of NaN", unused, "They are left out.")
        return np.array(runs, RUN)

    def _labelled_spans(self, entry: Entry, timelines: Timelines, stages: Stages) -> list[Span]:
        if entry.label is not None:
            return [Span(-math.inf, math.inf, entry.label)]
        if self.labelling != "stages":
            return seizure_or_background(entry, self.by_type)
        return timelines.stages(entry, stages)

    def _grouped_spans(self, entry: Entry, timelines: Timelines, stages: Stages) -> list[Span]:
        if self.split == "seizure":
            return timelines.by_seizure(
                entry, stages if self.labelling == "stages" else Stages(0, 0)
            )
        by_patient = self.split in ("patient", "given") and entry.patient
        group = f"patient {entry.patient}" if by_patient else entry.group or entry.name
        return [Span(-math.inf, math.inf, group)]

    def _add_span(self, index: int, span: Span) -> int:
        end_s = min(span.end_s, self.recordings[index].duration_s)
        self.spans.append(Span(max(span.start_s, 0.0), end_s, span.name, index))
        return len(self.spans) - 1

    def _runs_of_span(self, index: int, span: Span, labels: list[Span]) -> list[tuple[int, ...]]:
        recording, number = self.recordings[index], self._add_span(index, span)
        runs: list[tuple[int, ...]] = []
        for segment in recording.segments:
            holes: list[Sequence[float]] = list(recording.unusable)
            for event in self.entries[index].ignored:
                holes.append([position(segment, self.rate, at) for at in (event.onset, event.end)])
            for label, *where in cut(
                segment,
                holes,
                span,
                labels,
                rate=self.rate,
                length=self.length,
                stride=self.stride,
                by_centre=self.labelling == "detection",
            ):
                runs.append((index, -1, self._class_of[label], number, *where))
        return runs

    def _count_lost_windows(self, recording: Cached) -> None:
        firsts, stops = np.array(recording.unusable).T
        for segment in recording.segments:
            starts = segment.first + np.arange(0, segment.count - self.length + 1, self.stride)
            lost = np.searchsorted(firsts, starts + self.length) > np.searchsorted(
                stops, starts, side="right"
            )
            self.flaws["Windows left out because they hold NaN"] += int(lost.sum())

    def _chained_runs(self) -> np.ndarray:
        runs = []
        for label, class_index in self._class_of.items():
            chain = [index for index, entry in enumerate(self.entries) if entry.label == label]
            self.successor |= dict(pairwise(chain))
            left, first = sum(self.recordings[index].n_samples for index in chain), 0
            for index in chain:
                recording, name = self.recordings[index], self.entries[index].name
                if recording.unusable or len(recording.segments) != 1:
                    raise SeizureNetError(
                        f"{name}: has gaps or NaN, so it cannot be chained. "
                        "Use --data.windows.chain false."
                    )
                number = self._add_span(index, Span(0, math.inf, name))
                latest = min(recording.n_samples - 1, left - self.length)
                count = max(0, (latest - first) // self.stride + 1)
                if count:
                    runs.append((index, -1, class_index, number, first, count, first, first))
                first += count * self.stride - recording.n_samples
                left -= recording.n_samples
        return np.array(runs, RUN)

    def _require_every_class(self) -> None:
        if not len(self.windows) and any(entry.ignored for entry in self.entries):
            raise SeizureNetError(
                f"{self.corpus.title}: no window is labelled as seizure or as background. Accept "
                "or reject some events in the review page, and save again."
            )
        if self.corpus.labels and not any(e.seizures or e.label for e in self.entries):
            raise SeizureNetError(
                f"{self.corpus.title}: holds no seizure. Its labels were taken as "
                f"{short_form(self.corpus.labels)}. Name its seizures with --seizure-labels or "
                "--seizure-markers; `seizurenet inspect` tells more."
            )
        counts = self.windows.class_counts(len(self.classes))
        if empty := [name for label, name in self.needed_classes.items() if not counts[label]]:
            raise SeizureNetError(
                f"{self.corpus.title}: no usable window of {self.length / self.rate:.4g} s is of "
                f"class {', '.join(empty)}. Choose others with --data.classes, "
                "or a shorter window with --data.windows.length_s."
            )


def _condensed(notes: Iterable[str]) -> list[str]:
    """Notes that differ only in the file that they name, told once."""
    alike = defaultdict(list)
    for note in notes:
        alike[note.partition(": ")[2] or note].append(note)
    return [
        same[0] + (f" The same holds for {len(same) - 1} more." if same[1:] else "")
        for same in alike.values()
    ]
