"""Channel names across spellings, and how one is derived from others."""

import re
from collections import deque
from collections.abc import Sequence
from functools import lru_cache

from seizurenet.io.units import split_unit

Terms = tuple[tuple[int, float], ...]
"""Channels of a recording, each with the weight it has in a sum."""

_CHAINS = (
    "Fp1 F7 T7 P7 O1",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fp2 F8 T8 P8 O2",
    "Fz Cz Pz",
)
DOUBLE_BANANA = tuple(
    f"{a}-{b}" for chain in _CHAINS for a, b in zip(chain.split(), chain.split()[1:], strict=False)
)
_TEN_TWENTY = frozenset(" ".join(_CHAINS).upper().split())
_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_ELECTRODE = re.compile(r"(FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I|N)(Z|[1-9]|10)|[AM][12]|SP[12]")
_COMMON_REFERENCE = re.compile(r"REF\d?|LE|AR|AVG?|AVE|AVR|AVERAGE|CAR|COM|ORG|G2")
_OFF_SCALP = re.compile(r"[AM](1|2|12)|A1A2|M1M2|CS2")
_NOT_EEG = re.compile(
    r"(?<![A-Z])(E[CK]G[LR]?|[HVLR]?EOG[HVLR]?|[LR]?EMG|EXG(?=\d)|LOC|ROC|LUE|RAE|CHIN|VNS|RESP\w*"
    r"|S[AP]O2|OSAT|ETCO2|HR|PR|PULSE ?RATE|PLETH?|PPG|PHOTIC|IBI|BURSTS|SUPPR|STATUS|STI|STIM"
    r"|D?TRIG(GER)?|MARKERS?|MK|EVENTS?|ANNOTATIONS?|TEMP(ERATURE)?|DC|AUX|ACC(EL)?[XYZ]?"
    r"|GYRO[XYZ]?|GSR|EDA|ERGO|SNORE|(AIR)?FLOW|THOR(AX)?|ABDO?(MEN)?|BATTERY|COUNTER"
    r"|LABELS?|CLASS|TARGET|SEIZURE|PATIENT|SUBJECT|EPOCH|TIME(STAMPS?)?|SAMPLING)(?![A-Z])"
)


@lru_cache(maxsize=16384)
def _parse(name: str) -> tuple[str, str]:
    """A channel's electrode and its reference in capitals; ``~`` opens a common reference."""
    text = split_unit(name.strip())[0].upper().replace("–", "-").rstrip(". ")
    text = re.sub(r"(^|(?<=-)) ?(EEG|POL)([ _.:-]+|(?=[A-Z]))(?=.)|[ _]EEG$", "", text)
    text = re.sub(r"^RAW[ _](?=[A-Z]+\d)", "", text)  # As Mind Monitor names the Muse's.
    parts = [part.strip(". ") for part in re.split(r"[-:]", text)]
    if len(parts) == 3 and parts[2] == "0":  # MNE numbers the copies of a repeated name.
        parts.pop()
    if len(parts) == 1:
        halves = re.split(r"[ _/]+", text)
        if len(halves) == 2 and _is_electrode(halves[0]):
            known = _is_electrode(halves[1]) or _COMMON_REFERENCE.fullmatch(halves[1])
            parts = halves if known else parts
    if len(parts) != 2 or not all(parts) or (parts[1].isdigit() and parts[1] not in _ALIASES):
        return text, "~REF"
    if parts[1].isdigit() and not _is_electrode(parts[0]):
        return text, "~REF"
    return parts[0], "~" + parts[1] if _COMMON_REFERENCE.fullmatch(parts[1]) else parts[1]


def _is_electrode(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(_ALIASES.get(name, name)))


def _parse_all(names: Sequence[str]) -> list[tuple[str, str]]:
    parsed = [_parse(name) for name in names]
    used = {part for pair in parsed for part in pair}
    # A depth electrode has both a contact T3 and a contact T7, and 01 may be a mere number.
    aliases = {old: new for old, new in _ALIASES.items() if new not in used}
    if "03" in used or not used & _TEN_TWENTY:
        aliases = {old: new for old, new in aliases.items() if not old.isdigit()}
    return [(aliases.get(a, a), aliases.get(b, b)) for a, b in parsed]


def _spelt(part: str) -> str:
    if _ELECTRODE.fullmatch(part):
        return part.replace("FP", "Fp").replace("Z", "z")
    return part.lower() if re.fullmatch(r"CH\d+", part) else part


def standard_names(names: Sequence[str]) -> list[str]:
    """One spelling for each of a recording's channels: ``EEG T3-REF`` becomes ``T7``."""
    return [
        _spelt(a) if b.startswith("~") else f"{_spelt(a)}-{_spelt(b)}" for a, b in _parse_all(names)
    ]


def is_scalp_name(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(_parse(name[:100])[0]))


def is_bipolar(name: str) -> bool:
    reference = _parse(name)[1]
    return not reference.startswith("~") and not _OFF_SCALP.fullmatch(reference)


def scalp_electrodes(names: Sequence[str]) -> set[str]:
    """Those of the 10-20 system that the channels name, in capitals."""
    return {part for pair in _parse_all(names) for part in pair} & _TEN_TWENTY


def named_as_eeg(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """The first guess at which channels are EEG. Beside a full scalp montage, only electrodes are.

    Checkpoints know their training recordings by a hash of these channels, so this must not
    change. Corrections belong in ``channel_types``.
    """
    parsed = _parse_all(names)
    on_scalp = len(scalp_electrodes(names)) >= 12
    return [
        index
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
        if not _NOT_EEG.search(name.upper())
        and (_is_electrode(parsed[index][0]) or (not on_scalp and unit in ("uV", "")))
    ]


def derive(names: Sequence[str], wanted: Sequence[str]) -> list[Terms | None]:
    """For each wanted channel the recorded ones that sum to it, or None where none do."""
    parsed = _parse_all(names)
    exact = {name.casefold(): index for index, name in reversed(list(enumerate(names)))}
    links: dict[str, list[tuple[str, int, float]]] = {}
    for index, (a, b) in enumerate(parsed):
        links.setdefault(a, []).append((b, index, 1.0))
        links.setdefault(b, []).append((a, index, -1.0))

    found: list[Terms | None] = []
    for name, standard in zip(wanted, _parse_all(wanted), strict=True):
        a, b = (
            own if own in links else alias
            for own, alias in zip(_parse(name), standard, strict=True)
        )
        if name.casefold() in exact:
            found.append(((exact[name.casefold()], 1.0),))
        elif b.startswith("~"):
            found.append(_referential(links.get(a, [])))
        else:
            found.append(_difference(links, a, b))
    return found


def _referential(links: list[tuple[str, int, float]]) -> Terms | None:
    own = [(other, index) for other, index, sign in links if sign > 0]
    common = [index for other, index in own if other.startswith("~")]
    off_scalp = [index for other, index in own if _OFF_SCALP.fullmatch(other)]
    return (((common + off_scalp)[0], 1.0),) if common or off_scalp else None


def _difference(links: dict[str, list[tuple[str, int, float]]], a: str, b: str) -> Terms | None:
    """a - b along the shortest chain of recorded differences, as in (a - ref) - (b - ref)."""
    reached: dict[str, Terms] = {a: ()}
    queue = deque([a])
    while queue and b not in reached:
        here = queue.popleft()
        # A longer chain would stand in for a lost channel with the noise of all the others.
        for other, index, sign in links.get(here, []) if len(reached[here]) < 2 else []:
            if other not in reached:
                reached[other] = (*reached[here], (index, sign))
                queue.append(other)
    return reached.get(b) or None
