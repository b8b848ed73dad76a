"""Match the patients that a user names with those that a corpus has."""

import re
from collections.abc import Collection, Iterable, Mapping

from seizurenet.errors import SeizureNetError, suggestion

# CHB-MIT recorded one child twice, and copies of it keep the two names.
SAME_PATIENT = {"chb21": "chb01", "sub-chb21": "sub-chb01"}
_NUMBERED = re.compile(r"([^\W\d_]*)[\W_]*0*([0-9]+)")


def may_name(asked: str, patient: str) -> bool:
    """Whether ``asked`` can mean that patient: 1, 01, CHB1 and chb01 all can mean chb01."""
    asked, patient = str(asked).strip().casefold(), patient.casefold()
    short, full = _NUMBERED.fullmatch(asked), _NUMBERED.fullmatch(patient)
    if short and full:
        return short[2] == full[2] and short[1] in ("", full[1])
    return asked == patient or f"sub-{asked}" == patient


def choose_patients(
    asked: Iterable[str],
    known: Collection[str],
    source: str,
    aliases: Mapping[str, str] | None = None,
) -> set[str]:
    """The ids in ``known`` that were asked for. ``aliases`` are further ids of known patients."""
    if not known:
        raise SeizureNetError(f"{source}: names no patients. Leave out the choice of patients.")
    ids = {name: name for name in known}
    ids |= {alias: name for alias, name in (aliases or {}).items() if name in known}
    chosen = set()
    for word in map(str, asked):
        found = {ids[word]} if word in ids else {ids[name] for name in ids if may_name(word, name)}
        if len(found) > 1:
            raise SeizureNetError(
                f"{source}: patient {word!r} could be {some(sorted(found))}. Give the whole id."
            )
        if not found:
            raise SeizureNetError(
                f"{source}: has no patient {word!r}; it has {some(sorted(known), 30)}."
                + suggestion(word, known)
            )
        chosen |= found
    return chosen


def some(names: Iterable[object], limit: int = 3) -> str:
    """The first few names on one line, and how many more there are."""
    texts = [" ".join(str(name).split())[:120] for name in names]
    more = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more
