"""Whole groups dealt to training, validation and test, and the check that nothing leaks."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from seizurenet.corpora.corpus import Role, Source
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.preparation.windows import WindowSet
from seizurenet.data.settings import Shares
from seizurenet.data.splitting.groups import (
    check_no_leak,
    given_roles,
    group_names,
    source_of_groups,
)
from seizurenet.errors import SeizureNetError

ROLES: tuple[Role, ...] = ("train", "val", "test")
Folds = int | Literal["all"] | None
_FEWEST_SEIZURES = 3


@dataclass(frozen=True)
class Fold:
    """The data of one model."""

    number: int
    patient: str | None
    sides: dict[Role, WindowSet]

    def needing(self, role: Role) -> WindowSet:
        if not len(self.sides[role]):
            raise SeizureNetError(
                f"The data's own split has no {role} data. Give some clips the split {role!r}."
            )
        return self.sides[role]

    @classmethod
    def testing(cls, windows: WindowSet) -> "Fold":
        none = windows.where(np.zeros(len(windows.runs), bool))
        return cls(0, None, {"train": none, "val": none, "test": windows})


class _TooFewGroupsError(SeizureNetError):
    pass


class Splitter:
    def __init__(self, prepared: PreparedCorpus, shares: Shares, seed: int) -> None:
        self._prepared, self._shares, self._seed = prepared, shares, seed
        self.span_groups = group_names(prepared)
        self._given = given_roles(prepared, self.span_groups)
        self._source_of = source_of_groups(prepared, self.span_groups)

    def plan(self, folds: Folds, per_patient: bool, untested: Collection[str] = ()) -> list[Fold]:
        """The recordings named in ``untested`` are never test data."""
        prepared = self._prepared
        self._untested = [prepared.index_of[name] for name in untested]
        if isinstance(folds, int) and folds < 2:
            raise SeizureNetError(f"--folds is {folds}. Give 2 or more, or all.")
        if folds and prepared.split == "given":
            raise SeizureNetError("--folds cannot be used with --data.split given. Drop one.")
        aside = {source.role for source in prepared.corpus.sources.values()} - {None}
        if aside and (per_patient or prepared.split in ("window", "given")):
            raise SeizureNetError(
                "A corpus that is set aside cannot be used with --per_patient, or with the splits "
                "window and given. Drop its role, or the other option."
            )
        if folds and "test" in aside:
            raise SeizureNetError("--folds cannot be used with a corpus as test data. Drop one.")
        if folds == "all" and prepared.split == "window":
            raise SeizureNetError("--folds all would train a model for each window. Give a number.")
        plan = (
            self._by_patient(folds) if per_patient else self._folds(prepared.windows, folds, None)
        )
        if prepared.split != "window":
            for fold in plan:
                check_no_leak(prepared, fold.sides)
        return plan

    def _by_patient(self, folds: Folds) -> list[Fold]:
        prepared = self._prepared
        if not prepared.patients_known or prepared.split == "patient":
            raise SeizureNetError(
                f"{prepared.corpus.title}: a model for each patient needs known patients and "
                "--data.split seizure, recording or window. Otherwise use --per_patient false."
            )
        patients = np.array([entry.patient for entry in prepared.entries])
        plan, skipped = [], {}
        for patient in sorted(set(patients.tolist())):
            seizures = sum(len(e.seizures) for e in prepared.entries if e.patient == patient)
            if prepared.labelling != "clips" and seizures < _FEWEST_SEIZURES:
                skipped[patient] = f"{seizures} seizures, and {_FEWEST_SEIZURES} are needed."
                continue
            own = patients[prepared.windows.runs["recording"]] == patient
            try:
                plan += self._folds(prepared.windows.where(own), folds, patient)
            except _TooFewGroupsError as error:
                skipped[patient] = str(error)
        notes = [f"Patient {patient} is skipped: {why}" for patient, why in skipped.items()]
        if not plan:
            raise SeizureNetError(f"{notes[0]} No patient is left. Use --per_patient false.")
        prepared.notes += notes
        if skipped:
            prepared.flaws["Patients with too little data for a model"] = len(skipped)
        return plan

    def _folds(self, windows: WindowSet, folds: Folds, patient: str | None) -> list[Fold]:
        if self._prepared.split == "window":
            windows = windows.singly()
            entries = self._prepared.entries
            fields = windows.runs[["recording", "first", "channel"]].tolist()
            groups = [f"{entries[index].name}@{at}/{channel}" for index, at, channel in fields]
        else:
            groups = [self.span_groups[span] for span in windows.runs["span"]]
        strata = self._strata(groups, windows)
        self._note_scarce_classes(groups, windows, patient)
        plan = []
        barred = set(compress(groups, np.isin(windows.runs["recording"], self._untested)))
        testable = [own for each in strata if (own := [g for g in each if g not in barred])]
        for number, chosen in enumerate(self._tests(testable, folds, spare=0 if barred else 2)):
            test = chosen - barred
            rest = [[group for group in stratum if group not in test] for stratum in strata]
            val = {group for group, role in self._given.items() if role == "val"}
            # Each fold validates on other groups.
            turned = [s[number % len(s) :] + s[: number % len(s)] for s in rest if s]
            val = val or self._take(turned, "val", spare=1)
            roles = np.array(
                ["test" if g in test else "val" if g in val else "train" for g in groups]
            )
            sides = {role: windows.where(roles == role) for role in ROLES}
            self._require_usable(sides, len(set(groups)))
            plan.append(Fold(number, patient, sides))
        return plan

    def _strata(self, groups: Sequence[str], windows: WindowSet) -> list[list[str]]:
        """Groups by corpus and the rarest label that they hold, rarest first, in seeded order.

        The order rests on names alone, so a recording keeps its side whichever classes are chosen.
        """
        entries = self._prepared.entries
        held = defaultdict(set)
        for group, run in zip(groups, windows.runs[["recording", "label"]].tolist(), strict=True):
            held[group].add(entries[run[0]].label or str(run[1]))
        holders = Counter(label for labels in held.values() for label in labels)
        if self._prepared.labelling == "detection":
            holders["1"] = 0

        def rarity(label: str) -> tuple[int, str]:
            return holders[label], label

        def lot(group: str) -> bytes:
            return hashlib.sha256(f"{self._seed}:{group}".encode(errors="replace")).digest()

        strata = defaultdict(list)
        for group in sorted(held, key=lot):
            strata[rarity(min(held[group], key=rarity)), self._source_of.get(group, "")].append(
                group
            )
        return [strata[key] for key in sorted(strata)]

    def _tests(self, strata: list[list[str]], folds: Folds, spare: int) -> list[set[str]]:
        if self._prepared.split == "given":
            return [{group for group, role in self._given.items() if role == "test"}]
        if folds is None:
            return [self._take(strata, "test", spare)]
        # The only group of a class must stay in training.
        lone = self._prepared.labelling == "clips" and self._prepared.split != "patient"
        strata = [stratum for stratum in strata if self._share(stratum[0], "test")]
        order = [group for stratum in strata if stratum[1:] or not lone for group in stratum]
        count = len(order) if folds == "all" else folds
        if folds == "all" and self._prepared.split == "seizure":
            seizure_free = {entry.name for entry in self._prepared.entries}
            count = sum(group not in seizure_free for group in order)
        if not 0 < count <= len(order):
            raise _TooFewGroupsError(
                f"--folds {folds} needs as many {self._unit}s, and there are {len(order)}. "
                "Use fewer folds, or --folds all."
            )
        return [set(order[number::count]) for number in range(count)]

    def _share(self, group: str, role: Literal["val", "test"]) -> float:
        """How much of the group's corpus goes to that side."""
        sources = self._prepared.corpus.sources
        source = sources.get(self._source_of.get(group, ""), Source())
        if source.role:
            return float(source.role == role)
        if (own := getattr(source, role)) is not None:
            return own
        is_filled = any(other.role == role for other in sources.values())
        return 0 if is_filled else getattr(self._shares, role)

    def _take(self, strata: list[list[str]], role: Literal["val", "test"], spare: int) -> set[str]:
        """That side's share of each stratum, and at least one group where ``spare`` can be left."""
        taken: set[str] = set()
        for stratum in strata:
            share = self._share(stratum[0], role)
            # Of two groups, one is tested, and none is left to validate.
            most = max(len(stratum) - spare, min(1, len(stratum) - 1))
            count = min(max(1, round(share * len(stratum))), most)
            taken.update(stratum if share == 1 else stratum[:count] if share else ())
        return taken

    @property
    def _unit(self) -> str:
        return "group" if self._prepared.split == "given" else self._prepared.split

    def _note_scarce_classes(self, groups: list[str], windows: WindowSet, of: str | None) -> None:
        prepared = self._prepared
        held = set(zip(groups, windows.runs["label"].tolist(), strict=True))
        holders = Counter(label for _, label in held)
        for label, name in prepared.needed_classes.items():
            if 0 < holders[label] < 3:
                prepared.flaws["Classes with too few groups to be on all three sides"] += 1
                prepared.notes.append(
                    f"Class {name}{f' of patient {of}' if of else ''} is in only {holders[label]} "
                    f"{self._unit}(s), so it is missing from validation or test data."
                )

    def _require_usable(self, sides: dict[Role, WindowSet], n_groups: int) -> None:
        prepared = self._prepared
        finer = "recording" if prepared.labelling == "clips" else "recording or seizure"
        other = f", or use --data.split {finer}" if prepared.split == "patient" else ""
        given = set(self._given.values())
        needed: set[Role] = given | {"val"} if "train" in given else given or set(ROLES)
        if not all(len(sides[role]) for role in needed):
            raise _TooFewGroupsError(
                f"{prepared.corpus.title}: {n_groups} {self._unit}(s) are too few to give "
                f"training, validation and test data each their own. Add more{other}."
            )
        counts = sides["train"].class_counts(len(prepared.classes))
        absent = [name for label, name in prepared.needed_classes.items() if not counts[label]]
        if absent and "train" in needed and not prepared.for_model:
            raise _TooFewGroupsError(
                f"{prepared.corpus.title}: class {absent[0]} is in too few {self._unit}s to leave "
                f"any for training. Add more, leave it out with --data.classes{other}."
            )
