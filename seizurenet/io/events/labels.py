"""What a label means. Every format and corpus asks here.

A note marks a seizure only if the words around "seizure" are known to describe one. So a word
that nobody thought of makes a note unclear, which is reported, and never makes a seizure.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from seizurenet.errors import SeizureNetError
from seizurenet.io.events import words

UNLABELLED = "(no label column)"
"""Stands for the label in a table of nothing but seizure times."""
UNDECIDED, UNSEEN = "(undecided in review)", "(unseen in review)"
YES, NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n")


class Meaning(Enum):
    SEIZURE = "seizure"
    START = "seizure start"
    END = "seizure end"
    NONE = "not a seizure"
    DOUBTFUL = "doubtful"
    UNREVIEWED = "neither seizure nor background"
    UNCLEAR = "not understood, may be a seizure"
    UNKNOWN = "not understood"

    @property
    def is_seizure(self) -> bool:
        return self in (Meaning.SEIZURE, Meaning.START, Meaning.END)

    @property
    def matters(self) -> bool:
        """Whether its time must not be taken for background."""
        return self not in (Meaning.NONE, Meaning.UNKNOWN)


@dataclass(frozen=True)
class Vocabulary:
    """What a user says that their labels are. Labels replace the guess; markers, that of marks."""

    labels: Sequence[str] | None = None
    markers: Sequence[str] | None = None
    keeps_guess: bool = False

    def __post_init__(self) -> None:
        if not all(map(folded, self.names)):
            raise SeizureNetError("A seizure label or marker is empty. Give its text.")
        if self.markers and not len(self.markers) == len({*map(folded, self.markers)}) == 2:
            raise SeizureNetError(
                "--seizure-markers takes two different labels: a seizure's start, and its end."
            )

    @property
    def names(self) -> list[str]:
        return [str(name) for name in (*(self.labels or ()), *(self.markers or ()))]

    def named(self, label: str) -> Meaning | None:
        # MNE puts a BrainVision marker's type before its text.
        own = {folded(label), folded(re.sub(r"^(Comment|Stimulus|Response)/", "", label))}
        for marker, edge in zip(self.markers or (), (Meaning.START, Meaning.END), strict=False):
            if folded(marker) in own:
                return edge
        return Meaning.SEIZURE if own & {*map(folded, self.labels or ())} else None

    def meaning(self, label: str) -> Meaning:
        if named := self.named(label):
            return named
        guess = _guess(label)
        replaced = self.labels or (self.markers and guess is not Meaning.SEIZURE)
        if guess.is_seizure and replaced and not self.keeps_guess and label != UNLABELLED:
            return Meaning.DOUBTFUL
        return guess


def folded(label: object) -> str:
    """Without case and spare spaces. macOS stores accents apart, and some keyboards type wide."""
    return " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def is_seizure(name: str) -> bool:
    """Whether the name of a class, folder or column stands for seizures, as ictal_clips does."""
    guess = _guess(name)
    named = any(_has(words.SEIZURE, clause) for clause in _clauses(name))
    return guess.is_seizure or (guess is Meaning.UNCLEAR and named)


def edge_of(label: str) -> Meaning | None:
    """START or END, for a mark of either, whatever it is the start or end of."""
    clauses = _clauses(label)
    own = [c for c in clauses if _has(words.SEIZURE, c) or len(c) == 1] or clauses
    for clause in own:
        if _has(words.LINK, clause[:-1]):
            clause = clause[: _first(words.LINK, clause)]
        if _has(words.END, clause) or clause[-1:] in (["off"], ["over"]):
            return Meaning.END
        if _has(words.START, clause) or clause[-1:] == ["on"]:
            return Meaning.START
    return None


def is_bare_end(label: str) -> bool:
    """A mark such as "offset" or "EEG end", which ends a seizure if one is under way."""
    rest = [w for clause in _clauses(label) for w in clause if not words.END.fullmatch(w)]
    plain = all(re.fullmatch(r"eeg|electro\w+|clinical|event|of|comment", w) for w in rest)
    return plain and edge_of(label) is Meaning.END


@lru_cache(maxsize=4096)
def _clauses(label: str) -> list[list[str]]:
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label[:400]))
    text = re.sub(r"\bno\b\.? ?(?=\d)", "", text)  # As in "seizure no. 2".
    clauses = []
    for part in re.split(r"[,;:=()\[\]|!?]|\. | [-–—/]+ ", text):
        part = " ".join(re.findall(r"[^\W\d_]+", part))
        for phrase, word in words.PHRASES.items():
            part = re.sub(phrase, word, part)
        clauses += [part.split()] if part else []
    return clauses


def _first(pattern: re.Pattern[str], clause: list[str]) -> int:
    return next((at for at, word in enumerate(clause) if pattern.fullmatch(word)), len(clause))


def _has(pattern: re.Pattern[str], clause: list[str]) -> bool:
    return _first(pattern, clause) < len(clause)


@lru_cache(maxsize=4096)
def _guess(label: str) -> Meaning:
    if label in (UNDECIDED, UNSEEN):
        return Meaning.UNREVIEWED
    text = folded(label)
    if label == UNLABELLED or re.fullmatch(r"sz[_-](foc|gen|uo)([_-][a-z0-9]+)*", text):
        return edge_of(label) or Meaning.SEIZURE
    if text in (*NO, "none") or re.search(r"[=:] ?0(\.0)?$", text):
        return Meaning.NONE
    clauses = _clauses(label)
    every = [word for clause in clauses for word in clause]
    found = [
        _of_clause(clauses, at) for at, clause in enumerate(clauses) if _has(words.SEIZURE, clause)
    ]
    if found:
        # "No seizure until now, seizure" may be one; "seizure, like the last seizure" is.
        guess = Meaning.UNCLEAR if found[0] is Meaning.NONE and len({*found}) > 1 else found[0]
        if guess is Meaning.UNCLEAR and len(found) == 1 and re.fullmatch(r"sz_\w+", text):
            guess = Meaning.SEIZURE  # SzCORE's prefix, before a type of some corpus's own.
        if "?" in text and guess.matters:
            return Meaning.DOUBTFUL
        return (edge_of(label) or guess) if guess is Meaning.SEIZURE else guess
    if _has(words.RETRACTION, every):
        return Meaning.NONE
    if (at := _first(words.SUSPECT, every)) < len(every):
        return Meaning.NONE if _has(words.DENIAL, every[:at]) else Meaning.UNCLEAR
    ordinary = _has(words.ORDINARY, every) and not _has(words.EVENT, every)
    return Meaning.NONE if ordinary else Meaning.UNKNOWN


def _of_clause(clauses: list[list[str]], index: int) -> Meaning:
    """What the clause that holds the word seizure says, in the light of the others."""
    clause = clauses[index]
    at = _first(words.SEIZURE, clause)
    before, after = clause[:at], clause[at + 1 :]
    link = _first(words.LINK, after)
    near, description = before + after[:link], after[link:]
    earlier = [word for other in clauses[:index] for word in other]
    later = [word for other in clauses[index + 1 :] for word in other]
    others = clauses[:index] + clauses[index + 1 :]

    def alone(pattern: re.Pattern[str]) -> bool:
        return any(all(map(pattern.fullmatch, part)) for part in (*others, description) if part)

    if (
        _has(words.DENIAL, before)
        or _has(words.MENTION, after[:1])
        or _has(words.PAST, clause)
        or _has(words.RETRACTION, near)
        or alone(words.RETRACTION)
        or alone(words.CORRECTION)
    ):
        return Meaning.NONE
    if _has(words.DOUBT, near) or alone(words.DOUBT) or "uncorrelated" in description + later:
        return Meaning.DOUBTFUL
    known = (words.QUALIFIER, words.SEIZURE, words.START, words.END, re.compile("off|over"))
    rest = earlier + description + later
    if (
        not all(any(pattern.fullmatch(word) for pattern in known) for word in near)
        or _has(words.MENTION, [word for word in earlier if word != "button"])
        or alone(words.MENTION)
        or _has(words.ELSEWHEN, rest)
        or _has(words.PAST, rest)
        or _has(words.RETRACTION, rest)
        or any(_denies(other) for other in clauses[index + 1 :])
    ):
        return Meaning.UNCLEAR
    return Meaning.SEIZURE


def _denies(clause: list[str]) -> bool:
    """A later clause such as "not a seizure" or "none seen"."""
    at = _first(words.SEIZURE, clause)
    if at < len(clause):
        return bool({"no", "not"} & {*clause[:at]})
    return clause[0] in ("none", "nil", "denied", "never")
