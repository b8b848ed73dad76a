"""Voltage units in the spellings that devices write."""

import re

from seizurenet.errors import SeizureNetError
from seizurenet.io.messages import option, quoted

# µ comes in two code points, and as what Latin-1 makes of it in UTF-8, Shift-JIS and DOS.
_PREFIXES = {
    **dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "âμ", "î¼", "\x83ê", "ƒê", "æ"), 1.0),
    **{"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3},
}
_UNSTATED = re.compile(r"|n/?a|none|unknown|a\.?u\.?|[-?.]+|.{1,3}v")


def microvolts_in(unit: str) -> float | None:
    """None for what is no voltage."""
    voltage = re.fullmatch(r"(.*?) ?v(olts?)?", unit.strip(" \0[]()").casefold())
    return _PREFIXES.get(voltage[1]) if voltage else None


def scale_and_unit(stated: str, fallback: str | None) -> tuple[float, str]:
    """The factor for a channel's samples, and their unit after it."""
    if scale := microvolts_in(stated):
        return scale, "uV"
    if not _UNSTATED.fullmatch(stated.strip().casefold()):
        return 1.0, stated.strip()
    if not fallback:
        return 1.0, ""
    if scale := microvolts_in(fallback):
        return scale, "uV"
    raise SeizureNetError(
        f"{quoted(fallback)} is no unit of voltage. Give V, mV, uV or nV with {option('unit')}."
    )


def split_unit(name: str) -> tuple[str, str]:
    """``Fp1 (uV)``, ``Fp1 [mV]`` or ``Fp1_uV`` as a name and a unit."""
    parts = re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]{1,12})[)\]]|(.+)[ _/]([^ _/]{2,10})", name[:200])
    if parts and microvolts_in(parts[2] or parts[4]):
        return (parts[1] or parts[3] or "").strip(), parts[2] or parts[4]
    return name, ""
