"""The part of a corpus that a paper used, and how to hold data out of a small one."""

import json
import re
from collections import defaultdict

from seizurenet.corpora.corpus import Corpus
from seizurenet.reproduction.papers import Paper

_OPTIONS = "--data.corpus_options."
# Cuts of CHB-MIT in which what follows a short seizure has a file of its own.
_EXCERPTS = {"_seizure": 0, "_after": 60}
_FEWEST_TEST_GROUPS = 10


def subset_words(paper: Paper, corpus: Corpus) -> list[str]:
    """Overrides that take the paper's own subset, if the corpus holds it."""
    names, words = [entry.name for entry in corpus.entries], []
    if all(any(name.endswith(ending) for name in names) for ending in _EXCERPTS):
        words += [f"{_OPTIONS}excerpts", json.dumps(_EXCERPTS)]
    held = sorted({entry.patient for entry in corpus.entries if entry.patient})
    wanted = paper.patients.get(corpus.kind, ())
    if patients := [patient for patient in held if number_of(patient) in wanted]:
        words += ["--data.patients", *patients]
    if recordings := _of_seizures(paper, names) or _first_files(paper, corpus):
        words += [f"{_OPTIONS}recordings", json.dumps(recordings)]
        words += ["--data.windows.per_class", str(paper.windows // 2)] * bool(paper.files_a_class)
    return words


def number_of(patient: str) -> int:
    return int(re.sub(r"\D", "", patient) or 0)


def has_file(name: str, file: str) -> bool:
    """Whether a recording is that file of the published corpus, or is cut from it."""
    return f"{name.rpartition('/')[2]}_".startswith(f"{file}_")


def _of_seizures(paper: Paper, names: list[str]) -> list[str]:
    found = [[name for name in names if has_file(name, file)] for file in paper.files]
    return [name for own in found for name in own] if all(found) else []


def _first_files(paper: Paper, corpus: Corpus) -> list[str]:
    by_label = defaultdict(list)
    for entry in corpus.entries:
        by_label[entry.label].append(entry.name)
    count = paper.files_a_class
    if corpus.kind not in paper.corpora or any(len(own) < count for own in by_label.values()):
        return []
    return [name for own in by_label.values() for name in own[:count]]


def grouped_folds(corpus: Corpus, per_patient: bool, test_share: float) -> int | None:
    """So many folds test every group, where one split would test only a few."""
    if per_patient:
        return 3  # A patient needs no more seizures than that.
    groups = len({entry.patient or entry.group or entry.name for entry in corpus.entries})
    return min(5, groups) if groups * test_share < _FEWEST_TEST_GROUPS else None
