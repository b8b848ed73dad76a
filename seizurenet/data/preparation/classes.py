"""``--data.classes``: which labels become classes, and which are merged."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from seizurenet.errors import SeizureNetError, suggestion

Classes = str | list[str | int | list[str | int]] | dict[str, str | int | list[str | int]] | None


def choose_classes(
    wanted: Classes, labels: Sequence[str], aliases: Mapping[str, str]
) -> dict[str, list[str]]:
    """Each class's name, with the labels that it holds, in the order asked for."""
    known = {**aliases, **{label: label for label in labels}}
    if wanted is None:
        classes = [(label, [label]) for label in labels]
    elif isinstance(wanted, Mapping):
        classes = [(str(name), _members(value, known)) for name, value in wanted.items()]
    else:
        groups = wanted.split("-") if isinstance(wanted, str) else wanted
        members = [_members(group, known) for group in groups]
        sign = "" if all(len(label) == 1 for label in labels) else "+"
        classes = [(sign.join(names), names) for names in members]

    used = [label for _, members in classes for label in members]
    if absent := [label for label in used if label not in labels]:
        raise SeizureNetError(
            f"--data.classes asks for {absent[0]}, but the data holds only {', '.join(labels)}. "
            "Add its recordings, or leave it out."
        )
    if twice := [label for label in used if used.count(label) > 1]:
        raise SeizureNetError(f"--data.classes names {twice[0]} twice. Put it in one class only.")
    if len(classes) < 2:
        raise SeizureNetError(
            f"There is only one class ({', '.join(used)}), and a classifier needs two. "
            "Add recordings of another class, or name more in --data.classes."
        )
    return dict(classes)


def fit_to_classes(
    classes: Sequence[str],
    wanted: Classes,
    labels: Sequence[str],
    aliases: Mapping[str, str],
    all_needed: bool = True,
) -> dict[str, list[str]]:
    """A trained model's classes, each with the labels that stand for it in other data."""
    known = {**aliases, **{label: label for label in labels}}
    remedy = "Say which is which, as --data.classes '{CLASS: LABEL, CLASS: [LABEL, LABEL]}'."
    if wanted is not None and not (isinstance(wanted, Mapping) and set(wanted) <= set(classes)):
        raise SeizureNetError(f"The model's classes are {', '.join(classes)}. {remedy}")
    found: dict[str, list[str]] = {name: [] for name in classes}
    for name, members in (wanted or {}).items():
        found[name] = _members(members, known)
    for name in classes if wanted is None else ():
        with suppress(SeizureNetError):  # The data need not hold every class.
            found[name] = _members(name, known)
    used = [label for members in found.values() for label in members]
    if twice := [label for label in used if used.count(label) > 1]:
        raise SeizureNetError(f"--data.classes names {twice[0]} twice. Put it in one class only.")
    if wanted is None and all_needed and (unused := [n for n in labels if n not in used]):
        raise SeizureNetError(
            f"The label {unused[0]} is none of the model's classes, {', '.join(classes)}. {remedy}"
        )
    return found


def _members(group: str | int | Sequence[str | int], known: Mapping[str, str]) -> list[str]:
    if not isinstance(group, str | int):
        return [label for name in group for label in _members(name, known)]
    name = str(group).strip()
    folded = {key.casefold(): label for key, label in known.items()}
    if label := known.get(name) or folded.get(name.casefold()):
        return [label]
    if "+" in name:
        return _members(name.split("+"), known)
    if name and all(letter in folded for letter in name.casefold()):
        return [folded[letter] for letter in name.casefold()]
    raise SeizureNetError(
        f"--data.classes names {name!r}, which is not among {', '.join(known)}."
        f"{suggestion(name, known)} Put - between classes and + between labels to merge, or give "
        "a list where names hold such signs."
    )
