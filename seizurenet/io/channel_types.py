"""Which channels are EEG: by what the file states, else by their names."""

import re
from collections import defaultdict
from collections.abc import Sequence

from seizurenet.io.channels import is_scalp_name, named_as_eeg, scalp_electrodes

# What headsets and amplifiers record beside the EEG, as whole words of a name.
_DEVICE = re.compile(
    r"(?<![A-Z])(CQ|EQ|HSI|QUALITY|IMP(EDANCES?)?|INTERPOLATED|POW(ER)?|DELTA|THETA|ALPHA|BETA"
    r"|GAMMA|ATTENTION|MEDITATION|BLINK|OTHER|NOT USED|ANALOG|DIGITAL|PACKET|PACKAGE|SAMPLE|INDEX"
    r"|ACCELER\w+|GYROSCOPE|MAGNETOMETER|OPTICS|HEAD BAND|ELEMENTS|VALIDATION|BATTERY"
    r"|COUNTER|HEART|SYNC|PULSE|SPO2)(?![A-Z])|^(PM|MOT|MC|FE)\.|RAWCQ|MARKER|HEADBAND|TIMESTAMP"
)
# Numbered inputs that are never a depth electrode.
_INPUTS = re.compile(
    r"E[CK]G|EOG|EMG|EXG|DC|AUX|BIP|TRIG|STIM?|MK|MARKER|EVENT|CHIN|RESP|PPG|GSR|ACCEL|GYRO|X|CH|"
)
_CONTACT = re.compile(r"(?:(?:S?EEG|POL)[ _.:-]*)?([A-Z]+['’]?)[ _]?(\d{1,2})(?!\d)")
_FEWEST_CONTACTS = 4


def eeg_channels(
    names: Sequence[str], units: Sequence[str], kinds: Sequence[str] = ()
) -> list[int]:
    """``kinds`` are those of ``Channel``."""
    guessed = set(named_as_eeg(names, units))
    contacts = depth_contacts(names)
    # Shafts named F, C, P and T look like the 10-20 system, but have no contact z.
    scalp = scalp_electrodes(names)
    if len(scalp) < 12 or not any(name.endswith("Z") for name in scalp):
        guessed |= {index for index in contacts if units[index] in ("uV", "")}
    words = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).upper() for name in names]
    beside = {i for i in guessed if _DEVICE.search(words[i]) and not is_scalp_name(names[i])}
    guessed = guessed - beside or guessed
    return [
        index
        for index, kind in enumerate(kinds or [""] * len(names))
        if kind == "eeg" or (not kind and index in guessed)
    ]


def depth_contacts(names: Sequence[str]) -> list[int]:
    """The channels on shafts or grids: one stem with a run of numbers, as ACC1 to ACC8."""
    stems, numbers = {}, defaultdict(set)
    for index, name in enumerate(names):
        for position, part in enumerate(name.upper().split("-")[:2]):
            if (contact := _CONTACT.fullmatch(part.strip())) and not _INPUTS.fullmatch(contact[1]):
                numbers[contact[1]].add(int(contact[2]))
                if not position:
                    stems[index] = contact[1]
    shafts = {
        stem
        for stem, own in numbers.items()
        if not _DEVICE.search(stem)
        and any({*range(first, first + _FEWEST_CONTACTS)} <= own for first in own)
    }
    return [index for index, stem in stems.items() if stem in shafts]
