"""What a corpus holds, from its headers and annotations alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from seizurenet.corpora.corpus import Absent, CorpusOptions, Entry
from seizurenet.corpora.registry import list_corpus
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import ReadOptions


def summarize_corpus(
    root: Path | None,
    kind: str | None = None,
    reading: ReadOptions = ReadOptions(),
    options: CorpusOptions = CorpusOptions(),
) -> dict[str, Any]:
    """Counts that JSON can hold.

    ``patients``, ``recordings``, ``seizures``, ``seizure_s`` and ``hours`` cover all that the
    corpus's lists name, the ``missing`` recordings too; ``present`` has the same counts for those
    on disk. ``hours`` is None unless every length is known, and ``patients`` 0 if none is named.
    """
    corpus = list_corpus(root, kind, reading, options)
    listed: list[Entry | Absent] = [*corpus.entries, *corpus.absent]
    if not listed:
        raise SeizureNetError(
            " ".join([f"{root}: holds no usable {corpus.kind} recordings.", *corpus.notes[:2]])
        )
    classes = Counter(item.label for item in listed if item.label is not None)
    order = [*corpus.label_order, *sorted(classes)]
    return {
        "kind": corpus.kind,
        "title": corpus.title,
        "simulated": corpus.simulated,
        **_counts(listed),
        "missing": corpus.missing,
        "present": _counts(corpus.entries),
        "classes": {label: classes[label] for label in order if label in classes},
        "sampling_rates": sorted({e.sampling_rate for e in corpus.entries if e.sampling_rate}),
        "splits": dict(Counter(entry.role for entry in corpus.entries if entry.role)),
        "patients_from": corpus.patients_from,
        "labels": [asdict(count) for count in corpus.labels],
        "notes": list(corpus.notes),
    }


def _counts(items: Sequence[Entry | Absent]) -> dict[str, Any]:
    seizures = [seizure for item in items for seizure in item.seizures]
    lengths = [item.duration_s for item in items if item.duration_s is not None]
    return {
        "patients": len({item.patient for item in items} - {None}),
        "recordings": len(items),
        "seizures": len(seizures) - sum(isinstance(i, Entry) and i.continues for i in items),
        "seizure_s": round(float(sum(seizure.duration for seizure in seizures)), 4),
        "hours": round(sum(lengths) / 3600, 4) if len(lengths) == len(items) else None,
    }
