"""What must stay on one side of a split, and the check that it did."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from seizurenet.corpora.corpus import Role
from seizurenet.corpora.patients import some
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import WindowSet
from seizurenet.errors import SeizureNetError


def group_names(prepared: PreparedCorpus) -> list[str]:
    """Each span's group, after joining the groups that hold the same samples."""
    copies = defaultdict(list)
    for index, recording in enumerate(prepared.recordings):
        copies[recording.content_hash].append(index)
    joined: dict[str, str] = {}

    def root(group: str) -> str:
        while group in joined:
            group = joined[group]
        return group

    first_group: dict[str, str] = {}
    for span in prepared.spans:
        content = prepared.recordings[span.recording].content_hash
        if len(copies[content]) > 1:
            kept, other = sorted(map(root, (first_group.setdefault(content, span.name), span.name)))
            if kept != other:
                joined[other] = kept
    names = [entry.name for entry in prepared.entries]
    prepared.count(
        "the same samples as another (duplicates)",
        [f"{names[i]} = {names[same[0]]}" for same in copies.values() for i in same[1:]],
        "" if prepared.split == "window" else "Copies stay on one side of the split.",
    )
    return [root(span.name) for span in prepared.spans]


def source_of_groups(prepared: PreparedCorpus, span_groups: Sequence[str]) -> dict[str, str]:
    """With several corpora, the one that decides each group's side: first one that is set aside."""
    sources, homes = prepared.corpus.sources, defaultdict(set)
    for span, group in zip(prepared.spans, span_groups, strict=True):
        if name := prepared.entries[span.recording].source:
            homes[group].add(name)
    order = sorted(sources, key=lambda name: ("test", "val", None).index(sources[name].role))
    chosen = {group: min(names, key=order.index) for group, names in homes.items()}
    if moved := [g for g, name in chosen.items() if sources[name].role and len(homes[g]) > 1]:
        prepared.notes.append(
            f"In a corpus that is set aside, and so with all their recordings: {some(moved)}."
        )
    return chosen


def given_roles(prepared: PreparedCorpus, span_groups: Sequence[str]) -> dict[str, Role]:
    """Each group's side in the data's own split; empty unless that split is asked for."""
    entries, title = prepared.entries, prepared.corpus.title
    sides = defaultdict(set)
    for entry in entries:
        if entry.patient and entry.role:
            sides[entry.patient].add(entry.role)
    shared = ", ".join([patient for patient, roles in sides.items() if len(roles) > 1][:5])
    if prepared.split != "given":
        if any(entry.role for entry in entries):
            remark = f"It has patients on two sides: {shared}." if shared else ""
            remark = remark or "Choose it with --data.split given."
            prepared.notes.append(f"The data's own split is not used. {remark}")
        return {}
    if shared:
        raise SeizureNetError(
            f"{title}: its own split has patients on two sides ({shared}). "
            "Move each to one side, or use --data.split patient."
        )
    unplaced = [entry.name for entry in entries if entry.role is None]
    # In Python a user may only train, or only test. A run does both.
    needed = set() if prepared.corpus.kind == "arrays" else {"train", "test"}
    if unplaced or not needed <= {entry.role for entry in entries}:
        fault = f"gives {unplaced[0]} no side" if unplaced else "lacks training or test data"
        raise SeizureNetError(
            f"{title}: its own split {fault}. Fill in a split column with train, val or test, "
            "or leave --data.split out."
        )
    roles: dict[str, Role] = {}
    order = ("train", "val", "test")
    for span, group in zip(prepared.spans, span_groups, strict=True):
        role = entries[span.recording].role or "train"
        # Where copies disagree, none of them may be tested.
        roles[group] = min(role, roles.get(group, role), key=order.index)
    return roles


def check_no_leak(prepared: PreparedCorpus, sides: Mapping[Role, WindowSet]) -> None:
    """Looks at the windows themselves, apart from how they were dealt."""
    side_of: dict[Hashable, Role] = {}
    extents = defaultdict(list)
    for role, windows in sides.items():
        for index in np.unique(windows.runs["recording"]):
            entry, units = prepared.entries[index], []
            if prepared.split != "seizure":
                units.append(("samples", prepared.recordings[index].content_hash))
            if prepared.split in ("patient", "given") and entry.patient:
                units.append(("patient", entry.patient))
            for unit in units:
                if side_of.setdefault(unit, role) != role:
                    raise _leak(entry.name, f"its {unit[0]}")
        for index, earliest, latest in windows.runs[["recording", "earliest", "latest"]].tolist():
            extents[index].append((earliest, latest + windows.length, role))
    for index, found in extents.items():
        reached: dict[Role, int] = {}
        for start, stop, role in sorted(found):
            if any(end > start for other, end in reached.items() if other != role):
                raise _leak(prepared.entries[index].name, "some of its samples")
            reached[role] = max(stop, reached.get(role, 0))


def _leak(name: str, what: str) -> SeizureNetError:
    return SeizureNetError(
        f"{name}: {what} would be on two sides of the split. Try another --data.split, and "
        "report this as a bug."
    )
