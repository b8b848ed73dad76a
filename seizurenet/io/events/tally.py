"""Every distinct label of a corpus and how it was taken, so that users can check the guess."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from seizurenet.errors import suggestion
from seizurenet.io.events.labels import Meaning, Vocabulary, folded
from seizurenet.io.messages import listed, printable, quoted

_NAME_THEM = "If they mark seizures, name them with --seizure-labels or --seizure-markers."


@dataclass(frozen=True)
class LabelCount:
    label: str
    count: int
    seconds: float
    """As written, before merging and clipping. A pair of marks has its seconds at the start."""
    taken_as: str


def tally(labels: Iterable[tuple[str, Meaning, float]]) -> tuple[LabelCount, ...]:
    return summed(
        LabelCount(label.strip() or "(empty)", 1, seconds, meaning.value)
        for label, meaning, seconds in labels
    )


def summed(counts: Iterable[LabelCount]) -> tuple[LabelCount, ...]:
    """Seizures come first, and then the commonest. Letter case makes no new label."""
    alike = defaultdict(list)
    for own in counts:
        alike[folded(own.label), own.taken_as].append(own)
    totals = (
        replace(
            same[0],
            count=sum(own.count for own in same),
            seconds=round(math.fsum(own.seconds for own in same), 4),
        )
        for same in alike.values()
    )
    order = [meaning.value for meaning in Meaning]
    return tuple(sorted(totals, key=lambda own: (order.index(own.taken_as), -own.count, own.label)))


def short_form(counts: Iterable[LabelCount]) -> str:
    """One line with the first few labels that were taken in each way."""
    taken = defaultdict(list)
    for own in counts:
        taken[own.taken_as].append(f"{own.label[:24]} ({own.count:,}×, {own.seconds:,.0f} s)")
    return "; ".join(f"{way}: {listed(labels, 4, width=60)}" for way, labels in taken.items())


def label_notes(counts: Iterable[LabelCount], vocabulary: Vocabulary) -> list[str]:
    """Warnings of the labels that may hide a seizure, and of names that no label has."""
    counts, notes = list(counts), []
    for meanings, sentence in (
        (
            (Meaning.DOUBTFUL, Meaning.UNCLEAR),
            "Labels that may be seizures count as neither seizure nor background",
        ),
        ((Meaning.UNKNOWN,), "Labels that were not understood count as background"),
    ):
        taken = {meaning.value for meaning in meanings}
        if own := [c.label for c in counts if c.taken_as in taken and c.label != "(empty)"]:
            notes.append(f"{sentence}: {listed(own, 12)}. {_NAME_THEM}")
    labels = [count.label for count in counts]
    for name in vocabulary.names:
        if not any(map(Vocabulary([name]).named, labels)):
            near = printable(suggestion(name, labels))
            notes.append(f"No event has the label {quoted(name)}, which was named a seizure.{near}")
    return notes
