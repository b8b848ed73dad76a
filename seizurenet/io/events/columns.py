"""What each row of an events table is called, whichever columns say so."""

import re

from seizurenet.io.events.labels import (
    NO,
    UNLABELLED,
    YES,
    Meaning,
    Vocabulary,
    is_seizure,
)
from seizurenet.io.text import numerals
from seizurenet.io.text.tables import Table, column_key

_LABELS = (
    *("eventtype", "trialtype", "label", "event", "type", "class", "y", "target"),
    *("description", "annotation", "annotations", "value", "text"),
)
_KINDS = _LABELS[:6]
_CLASSES = ("label", "class", "y", "target")
_SEIZURE_TYPE = re.compile(r"(seizure|sz)(type|class|classification|kind)")
_CONFIRMED = re.compile(r"(is)?(confirmed|verified|valid|accepted)")
# These say where, whose or how sure an event is, and not what it is.
_BESIDE = re.compile(
    r"|(channel|electrode|patient|subject|participant|file|recording|session|run|record)s?"
    r"(id|name|no|number|duration)?|(seizure|sz|event)?(id|no|nr|num|number|index|n)|unnamed0"
    r"|confidence|probability|score|date|datetime|day|samples?|reviewer|annotator|rater|author"
    r"|laterali[sz]ation|locali[sz]ation|side|lobe|hemisphere|region|location|vigilance|age|sex"
)


def row_labels(
    table: Table, times: set[int | None], listing: bool, vocabulary: Vocabulary
) -> list[str]:
    """A label for each row; empty where it has none.

    ``times`` are the columns of times. ``listing`` says that the table calls itself a list of
    seizures, so that its other columns only describe them.
    """
    keys = [column_key(name) for name in table.header]
    columns = [c for c, key in enumerate(keys) if c not in times and not _BESIDE.fullmatch(key)]
    columns.sort(key=lambda c: _LABELS.index(keys[c]) if keys[c] in _LABELS else len(_LABELS))
    cells = {c: [_given(row[c]) for row in table.rows] for c in columns}
    flags = [c for c in columns if {*map(str.lower, cells[c])} <= {*YES, *NO, ""}]
    flag = next((c for c in flags if _asks_if_seizure(table.header[c])), None)
    if flag is None:
        flag = next((c for c in flags if keys[c] in _CLASSES and any(cells[c])), None)
    confirmed = [c for c in flags if _CONFIRMED.fullmatch(keys[c])]
    typed = [c for c in columns if _SEIZURE_TYPE.fullmatch(keys[c])]
    # A column headed "seizure" that counts 1, 2, 3 numbers the seizures.
    counted = [
        c
        for c in columns
        if is_seizure(keys[c]) and c not in flags and all(map(str.isdecimal, cells[c]))
        if len({*cells[c]}) == len(cells[c])
    ]
    telling = [
        c
        for c in columns
        if c not in (*confirmed, *counted)
        if keys[c] in _LABELS or (any(cells[c]) and not _measures(cells[c]))
    ]
    listing = listing or bool(typed or counted)
    kinds = typed or [c for c in telling if keys[c] in _KINDS and not _measures(cells[c])]

    labels = []
    for at in range(len(table.rows)):
        texts = [cells[c][at] for c in telling if cells[c][at]]
        if named := [cells[c][at] for c in columns if vocabulary.named(cells[c][at])]:
            labels.append(named[0])
            continue
        if flag is not None:
            value = cells[flag][at].lower()
            label = value and f"seizure = {int(value in YES)}"
        elif telling and not listing:
            label = _most_telling(texts)
        else:
            label = _of_listed(texts, next((cells[c][at] for c in kinds), ""))
        if any(cells[c][at].lower() in NO for c in confirmed) and is_seizure(label):
            label = "seizure, not confirmed"
        labels.append(label)
    return labels


def names_events(table: Table) -> bool:
    """Whether a column says what each row is, and does not merely describe a seizure."""
    meaning = Vocabulary().meaning
    for column, key in enumerate(map(column_key, table.header)):
        if key not in _LABELS or key == "type":
            continue
        texts = {_given(row[column]) for row in table.rows} - {""}
        are_kinds = all(len(t) > 3 and meaning(f"{t} seizure").is_seizure for t in texts)
        is_prose = key == "description" and any(" " in text for text in texts)
        if any(meaning(t) is not Meaning.UNKNOWN for t in texts) or not (are_kinds or is_prose):
            return True
    return False


def _given(cell: str) -> str:
    return "" if cell.lower() in numerals.MISSING - {"none"} else cell


def _asks_if_seizure(heading: str) -> bool:
    key = re.sub(r"^(is|has)|(flag|label|present|yn|01)$", "", column_key(heading))
    return Vocabulary().meaning(key) is Meaning.SEIZURE


def _measures(cells: list[str]) -> bool:
    """Numbers other than small codes, such as amplitudes, name nothing."""
    given = [cell for cell in cells if cell]
    numbers = all(numerals.is_number(cell) or numerals.parse_clock(cell) for cell in given)
    return numbers and not all(re.fullmatch(r"\d", cell) for cell in given)


def _most_telling(texts: list[str]) -> str:
    """The first cell that is understood, unless a remark beside it takes its seizure back."""
    meaning = Vocabulary().meaning
    known = [text for text in texts if meaning(text) is not Meaning.UNKNOWN]
    label = next(iter([text for text in known if text.lower() not in NO] or texts), "")
    if meaning(label).is_seizure:
        for other in texts:
            joined = f"{label}, {other}"
            if other.lower() not in NO and meaning(joined) in (Meaning.NONE, Meaning.DOUBTFUL):
                return joined
    return label


def _of_listed(texts: list[str], kind: str) -> str:
    """In a list of seizures, a row is one unless it says otherwise."""
    meaning = Vocabulary().meaning
    for text in texts:
        plain = text == kind or re.fullmatch(r"(?i)bckg|background|(pre|post|inter)\W?ictal", text)
        if (plain or re.search(r"(?i)seiz|sz", text)) and meaning(text) is Meaning.NONE:
            return text
    if kind:
        return _most_telling([kind if meaning(kind).is_seizure else f"sz: {kind}", *texts])
    return (
        _most_telling([*(t for t in texts if meaning(t).is_seizure), "sz", *texts])
        if texts
        else UNLABELLED
    )
