"""Which of a recording's channels stand for those that a model wants."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from seizurenet.errors import SeizureNetError
from seizurenet.io.channel_types import eeg_channels
from seizurenet.io.channels import Terms, derive, standard_names
from seizurenet.io.messages import listed
from seizurenet.io.recording import Recording


@dataclass(frozen=True)
class Layout:
    """A recording's channels without its samples. A corpus has few that differ."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    rates: tuple[float, ...]
    named: bool
    kinds: tuple[str, ...] = ()

    @classmethod
    def of(cls, recording: Recording) -> "Layout":
        return cls(
            tuple(channel.name for channel in recording.channels),
            tuple(channel.unit for channel in recording.channels),
            tuple(channel.sampling_rate for channel in recording.channels),
            recording.named,
            tuple(channel.kind for channel in recording.channels),
        )

    @cached_property
    def eeg(self) -> list[int]:
        return eeg_channels(self.names, self.units, self.kinds)

    @cached_property
    def eeg_names(self) -> list[str]:
        standard = standard_names(self.names)
        return list(dict.fromkeys(standard[index] for index in self.eeg))

    @cached_property
    def bad(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.kinds, strict=False) if kind == "bad"]

    def derive(self, wanted: Sequence[str]) -> list[Terms | None]:
        """From the channels that are not marked as bad."""
        return derive(["?" if name in self.bad else name for name in self.names], wanted)

    def match(self, wanted: Sequence[str], flexible: bool) -> tuple[list[Terms | None], list[str]]:
        """By name where names match, else by position where that leaves no doubt; and notes."""
        by_name, notes = self.derive(wanted), []
        if self.bad and not flexible:
            by_name = [a or b for a, b in zip(by_name, derive(self.names, wanted), strict=True)]
            used = {self.names[index] for row in by_name for index, _ in row or ()}
            if bad := [name for name in self.bad if name in used]:
                notes = [f"Channels marked as bad are used, since they are wanted: {listed(bad)}."]
        if any(by_name):
            if self.named or len(self.names) <= len(wanted):
                return by_name, notes
            note = f"Its {len(self.names)} channels have no names. Used: {listed(wanted)}."
            return by_name, [note]
        positional = all(re.fullmatch(r"ch\d+", name) for name in wanted)
        # A model may have been trained on every column of a file, EEG or not.
        chosen = range(len(wanted)) if positional and len(wanted) == len(self.names) else self.eeg
        count = len(chosen)
        if (count == len(wanted) and (count == 1 or positional or not self.named)) or (
            flexible and 0 < count < len(wanted) and (positional or not self.named)
        ):
            terms: list[Terms | None] = [((index, 1.0),) for index in chosen]
            own = listed(self.names[index] for index in chosen)
            note = f"Channels are matched by position: {own} as {listed(wanted[:count])}."
            quiet = count == len(wanted) == 1 and (positional or not self.named)
            return terms + [None] * (len(wanted) - count), [] if quiet else [note]
        return by_name, []

    def lacks(self, missing: Sequence[str], wanted: Sequence[str], source: str) -> SeizureNetError:
        which = "the wanted channels" if len(missing) == len(wanted) else listed(missing, 8)
        return SeizureNetError(
            f"{source}: lacks {which}. Found: {listed(self.names)}. Wanted: {listed(wanted)}. "
            "Export those channels, or train on others with --data.preprocessing.channels."
        )
