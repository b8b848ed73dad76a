"""What every corpus reader returns: labelled recordings, not yet opened."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import Vocabulary
from seizurenet.io.events.tally import LabelCount
from seizurenet.io.recording import Event, Recording

Role = Literal["train", "val", "test"]
UNLABELLED = "unlabelled"
"""The label of every recording of a corpus that has none."""


@dataclass(frozen=True)
class Person:
    corpus: str
    """The name of a public corpus; empty for any other."""
    id: str
    """As that corpus spells it; empty where it names no patients."""


@dataclass(frozen=True)
class Entry:
    """One recording: a clip with a ``label``, or a long recording with its ``seizures``."""

    name: str
    """Its path under the corpus's root, with forward slashes and without the extension."""
    open: Callable[[], Recording]
    stamp: str
    """Changes whenever the samples that ``open`` gives might: files, sizes, times and options."""
    label: str | None = None
    seizures: tuple[Event, ...] = ()
    """In order, apart from each other and inside the recording."""
    ignored: tuple[Event, ...] = ()
    """Spans that are neither seizure nor background: doubtful time, and types not asked for."""
    continues: bool = False
    """Whether its first seizure is the rest of one that began in the file before."""
    patient: str | None = None
    person: Person | None = None
    """Set in a public corpus, however this copy of it is packed and named."""
    role: Role | None = None
    """The side that the corpus's or manifest's own split gives it."""
    clock: tuple[str, float] | None = None
    """A timeline shared with neighbouring files, and this file's start on it in seconds."""
    group: str | None = None
    """Entries that share it are pieces of one recording, and stay on one side of a split."""
    duration_s: float | None = None
    """Known without reading samples, as from a header; None where it is not."""
    sampling_rate: float | None = None
    """Likewise. Where channels differ, the rate that most of them have."""
    source: str = ""
    """In a run on several corpora, the name of its own."""
    weight: float = 1.0
    """That corpus's ``Source.weight``."""


@dataclass(frozen=True)
class Source:
    """One of a run's several corpora. docs/corpora.md describes the fields."""

    root: str | Path | None = None
    corpus: str | None = None
    sampling_rate: float | None = None
    unit: str | None = None
    weight: float = 1.0
    role: Literal["val", "test"] | None = None
    val: float | None = None
    test: float | None = None
    patient_prefix: str = ""
    same_people: Mapping[str, str] | None = None
    seizure_table: str | Path | None = None

    def __post_init__(self) -> None:
        def is_share(value: object) -> bool:
            return value is None or (isinstance(value, int | float) and 0 <= value < 1)

        wanted = {
            "root": (isinstance(self.root, str | Path | None), "a path"),
            "seizure_table": (isinstance(self.seizure_table, str | Path | None), "a path"),
            "corpus": (isinstance(self.corpus, str | None), "a kind of corpus"),
            "weight": (
                isinstance(self.weight, int | float) and 0 < self.weight < 1e9,
                "a number above 0",
            ),
            "role": (self.role in ("val", "test", None), "val or test"),
            "val": (is_share(self.val), "a share from 0 up to 1"),
            "test": (is_share(self.test), "a share from 0 up to 1"),
            "patient_prefix": (isinstance(self.patient_prefix, str), "text"),
            "same_people": (isinstance(self.same_people, Mapping | None), "{ID HERE: ID}"),
        }
        for name, (holds, what) in wanted.items():
            if not holds:
                raise SeizureNetError(f"{name} cannot be {getattr(self, name)!r}. Give {what}.")


@dataclass(frozen=True)
class Absent:
    """A recording that the corpus's own lists or annotations name, and that this copy lacks."""

    name: str
    patient: str | None = None
    seizures: tuple[Event, ...] = ()
    duration_s: float | None = None
    label: str | None = None


@dataclass(frozen=True)
class Corpus:
    kind: str
    title: str
    """Names the data in reports. It says so where the EEG is simulated."""
    entries: tuple[Entry, ...]
    """Sorted by name. Either all have a label, or none has."""
    simulated: bool = False
    label_aliases: Mapping[str, str] = field(default_factory=dict)
    """Other names that ``--data.classes`` accepts for a label, such as Bonn's A to E."""
    label_order: tuple[str, ...] = ()
    """The customary order of the labels, if there is one."""
    window_s: float | None = None
    """The window that the data comes cut into, as in a table with a window a row."""
    missing: int = 0
    """Recordings that the corpus's own lists name and this copy lacks."""
    notes: tuple[str, ...] = ()
    """Flaws met while listing it, each a whole sentence, for warnings and the report."""
    absent: tuple[Absent, ...] = ()
    """What is known of the ``missing`` recordings."""
    sources: Mapping[str, Source] = field(default_factory=dict)
    """The corpora that it was put together from, if several."""
    labels: tuple[LabelCount, ...] = ()
    """Every distinct label of an event, and how it was taken."""
    patients_from: str = "as given"
    """How the patients were found, or why they were not."""

    @property
    def is_clips(self) -> bool:
        return self.entries[0].label is not None


@dataclass(frozen=True)
class CorpusOptions:
    """Choices that only some corpora need.

    Args:
        seizure_types: Count only these seizure types, such as TUSZ's gnsz.
        seizure_table: One table of all recordings' seizures, if it lies outside their folder.
        label_column: The column that holds the class, where its name is not a usual one.
        simulated_patients: How many patients the simulator makes.
        simulated_minutes: How much EEG it makes for each of them.
        seizure_labels: The labels of events that are seizures, in any case. No other counts.
        seizure_markers: The labels of the marks at a seizure's start and at its end.
        recordings: Only those with these names, in which * stands for any text.
        excerpts: Endings of names, each with a time in seconds. Files whose names differ only in
            such an ending are cut from one recording, starting at those times.
        whole_seizures: Make a clip of each seizure, and one as long of the patient's other time.
            Zeros fill all up to the longest; ``TrimmedSpectrogram`` leaves them out again.
        skip_outside_seizures: Leave out a seizure that lies outside its recording, and go on.
    """

    seizure_types: list[str] | None = None
    seizure_table: Path | None = None
    label_column: str | None = None
    simulated_patients: int | None = None
    simulated_minutes: float | None = None
    seizure_labels: list[str | int] | str | int | None = None
    seizure_markers: list[str | int] | None = None
    recordings: list[str] | None = None
    excerpts: dict[str, float] | None = None
    whole_seizures: bool = False
    skip_outside_seizures: bool = False

    @property
    def vocabulary(self) -> Vocabulary:
        given = self.seizure_labels
        labels = [given] if isinstance(given, str | int) else given or []
        return Vocabulary([*map(str, labels)], [*map(str, self.seizure_markers or ())])
