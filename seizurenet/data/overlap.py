"""Which test recordings are of patients that a model has already learnt from."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from seizurenet.corpora.corpus import Person
from seizurenet.corpora.patients import some
from seizurenet.corpora.people import person_of
from seizurenet.data.card import DataCard
from seizurenet.data.cohorts import Cohort, plain_id
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.errors import SeizureNetError

# Any lab might give such an id: a number, perhaps after a word, or a short name.
_COMMON_ID = re.compile(r"\D*\d{1,4}\D?|.{0,7}")


@dataclass
class Overlap:
    """Recordings are given by their names."""

    knows_patients: bool
    """Whether the model has a record of them. Those of earlier releases know only recordings."""
    identical: set[str]
    """The very samples that the model has had."""
    certain: dict[str, set[str]] = field(default_factory=dict)
    """Those, and the others of its patients, each with what the model did with that patient."""
    alike: set[str] = field(default_factory=set)
    """Nothing but a common sort of id links these to the model's patients."""

    def unseen(self, prepared: PreparedCorpus) -> tuple[list[str], str]:
        """The other recordings, and a note on what that leaves out."""
        names = [entry.name for entry in prepared.entries if entry.name not in self.certain]
        if not names:
            raise SeizureNetError(
                f"{prepared.corpus.title}: the model has learnt from all of its patients, so "
                "--data.seen.leave_out leaves nothing to test. Test it on other patients."
            )
        patients = sorted({e.patient or "" for e in prepared.entries if e.name in self.certain})
        note = (
            f"{len(self.certain):,} recording(s) are left out of the test data, because the model "
            f"has learnt from them or their patients{f' ({some(patients, 6)})' * all(patients)}."
        )
        return names, note * bool(self.certain)

    def facts(self, prepared: PreparedCorpus, tested: Iterable[int]) -> dict[str, Any]:
        """As under ``training`` in metrics.json, for the recordings at these places."""
        entries = [prepared.entries[index] for index in tested]
        seen = [entry for entry in entries if entry.name in self.certain]
        alike = [entry for entry in entries if entry.name in self.alike]
        return {
            "seen_test_recordings": sum(entry.name in self.identical for entry in entries),
            "seen": {
                "knows_patients": self.knows_patients,
                "recordings": len(seen),
                "patients": sorted({e.patient or person_of(e).id for e in seen} - {""}),
                "corpora": sorted({person_of(entry).corpus for entry in seen} - {""}),
                "uses": sorted({use for entry in seen for use in self.certain[entry.name]}),
                "alike_patients": sorted({e.patient or person_of(e).id for e in alike}),
            },
        }


def find_overlap(prepared: PreparedCorpus, card: DataCard, same_ids: bool | None) -> Overlap:
    known, cohorts = set(card.trained_on), card.cohorts
    pairs = zip(prepared.entries, prepared.recordings, strict=True)
    found = Overlap(bool(cohorts), {e.name for e, own in pairs if own.content_hash in known})
    recordings: dict[tuple[str, Person], list[str]] = defaultdict(list)
    for entry in prepared.entries:
        recordings[entry.source, person_of(entry)].append(entry.name)
    proven = {key for key, own in recordings.items() if not found.identical.isdisjoint(own)}
    # A recording that the model has had, under an id that it knows, shows that it is that corpus.
    homes = {source for source, person in proven if any(c.has_id(person.id) for c in cohorts)}
    for (source, person), own in recordings.items():
        is_proven = (source, person) in proven
        if is_proven and not person.id:
            continue  # Where nobody is named, only the recordings themselves can tell.
        uses, alike = _uses(person, cohorts, source in homes or bool(same_ids))
        if uses or is_proven:
            found.certain |= dict.fromkeys(own, uses or alike)
        elif alike and same_ids is None:
            found.alike.update(own)
    found.certain = {name: set[str]() for name in found.identical} | found.certain
    return found


def _uses(person: Person, cohorts: Iterable[Cohort], same_ids: bool) -> tuple[set[str], set[str]]:
    """What the model did with this person for certain, and with somebody of the same id."""
    certain, alike = set[str](), set[str]()
    for cohort in cohorts:
        if person.corpus and cohort.corpus:
            nameless = not person.id or not cohort.patients
            if person.corpus == cohort.corpus and (nameless or cohort.has_id(person.id)):
                certain.add(cohort.use)
        elif cohort.has_id(person.id):
            is_rare = not _COMMON_ID.fullmatch(plain_id(person.id))
            (certain if same_ids or is_rare else alike).add(cohort.use)
    return certain, alike


def merged_facts(folds: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """``seen`` of metrics.json. A fold that an earlier release trained knows only recordings."""
    own = [fold.get("seen", {}) for fold in folds]
    counts = [fold.get("seen_test_recordings", 0) for fold in folds]
    return {
        "knows_patients": all(each.get("knows_patients", True) for each in own),
        "recordings": sum(e.get("recordings", n) for e, n in zip(own, counts, strict=True)),
        "identical_recordings": sum(counts),
        **{
            key: sorted({name for each in own for name in each.get(key, ())})
            for key in ("patients", "corpora", "uses", "alike_patients")
        },
    }


def overlap_warnings(seen: Mapping[str, Any], model: str) -> list[str]:
    warnings = []
    if seen["recordings"]:
        uses = [use for use in ("trained", "validated", "adapted") if use in seen["uses"]]
        identical, patients = seen["identical_recordings"], seen["patients"]
        of = f" of {' and '.join(seen['corpora'])}" * bool(seen["corpora"])
        known = [f"{identical:,} of the test recordings"] * bool(identical)
        known += [f"{len(patients):,} of the test patients ({some(patients, 6)}{of})"] * bool(
            patients
        )
        what = " and ".join(known) or f"other recordings{of}, which may be of the same patients"
        done = " or ".join(uses or ["trained", "validated"])
        warnings.append(
            f"Optimistic: {model} was {done} on {what}. "
            "To leave them out of the test, add --data.seen.leave_out true."
        )
    if alike := seen["alike_patients"]:
        warnings.append(
            f"Are these the same people? {model[:1].upper()}{model[1:]} has learnt from patients "
            f"with the ids of {len(alike)} test patient(s) ({some(alike, 6)}), but such ids occur "
            "in many corpora. If they are the same, these figures are optimistic. Answer with "
            "--data.seen.same_ids true or false."
        )
    return warnings
