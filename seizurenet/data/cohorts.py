"""The patients that a model has learnt from, and whether a test holds any of them.

A model stores no id and no folder's name. It stores a salted, slow and short hash of each id,
which can only be compared with an id that somebody already has.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from seizurenet.corpora.corpus import Person
from seizurenet.corpora.people import person_of

if TYPE_CHECKING:
    from seizurenet.data.preparation.prepared import PreparedCorpus

Use = Literal["trained", "validated", "adapted"]

_ROUNDS, _DIGEST_BYTES = 10_000, 4
_RELEASED = Path(__file__).parent.parent / "weights" / "scalp-1.json"


@dataclass(frozen=True, order=True)
class Cohort:
    """Some patients of one corpus. A model's record is a set of these, so two are joined by |."""

    corpus: str
    """The name of a public corpus; empty for any other."""
    use: Use
    salt: str
    patients: tuple[str, ...]
    """The ids' hashes. Empty where the data does not say whose its recordings are."""

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Cohort":
        patients: Any = tuple(stored["patients"])
        return cls(**stored | {"patients": patients})

    def has_id(self, patient: str) -> bool:
        return bool(patient and self.patients) and _digest(patient, self.salt) in self.patients


def plain_id(patient: str) -> str:
    """The same for sub-P01, p_1 and P01."""
    text = re.sub(r"^sub-(?=\D)|[\W_]", "", patient.casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", text)


@lru_cache(maxsize=2**16)
def _digest(patient: str, salt: str) -> str:
    word = plain_id(patient).encode(errors="replace")
    return hashlib.pbkdf2_hmac("sha256", word, salt.encode(), _ROUNDS, _DIGEST_BYTES).hex()


def cohorts_of(prepared: "PreparedCorpus", used: Iterable[int], use: Use) -> set[Cohort]:
    """``used`` are the places of recordings."""
    groups: dict[tuple[str, str], list[tuple[Person, str]]] = defaultdict(list)
    for index in set(used):
        entry = prepared.entries[index]
        person = person_of(entry)
        groups[person.corpus, entry.source].append(
            (person, prepared.recordings[index].content_hash)
        )
    cohorts = set()
    for (corpus, _), members in groups.items():
        # From the data and not by chance, so that the same training gives the same file.
        salt = hashlib.sha256("".join(sorted(c for _, c in members)).encode()).hexdigest()[:16]
        digests = {_digest(person.id, salt) for person, _ in members if person.id}
        cohorts.add(Cohort(corpus, use, salt, tuple(sorted(digests))))
    return cohorts


def joined(*records: Collection[Cohort]) -> list[Cohort]:
    return sorted(set().union(*records))


def inferred_cohorts(trained_on: Sequence[str]) -> list[Cohort]:
    """For a model from before the record: the first `scalp`'s, if it has all of its recordings.

    That holds for every copy of it, and for each model that was adapted or trained from one.
    """
    recordings, cohorts = _released()
    return list(cohorts) if recordings <= {content[:8] for content in trained_on} else []


@cache
def _released() -> tuple[set[str], list[Cohort]]:
    stored = json.loads(_RELEASED.read_bytes())
    return set(stored["recordings"].split()), list(map(Cohort.from_dict, stored["cohorts"]))
