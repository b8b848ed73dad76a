"""The choice of channels, rate and filters: settled once on a corpus, then applied to any file."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.arrays import positional_names
from seizurenet.io.channels import DOUBLE_BANANA, derive, is_bipolar, standard_names
from seizurenet.io.limits import MAX_SAMPLING_RATE
from seizurenet.io.messages import listed
from seizurenet.io.recording import Recording
from seizurenet.preprocessing.filters import filter_taps
from seizurenet.preprocessing.matching import Layout
from seizurenet.preprocessing.montage import neighbour_pairs
from seizurenet.preprocessing.signal import Signal
from seizurenet.preprocessing.summary import unit_notes

_MONTAGES = ("as_recorded", "double_banana", "average", "auto", "neighbours")
_LOWEST_EDGE_HZ = 0.01


@dataclass(frozen=True)
class Preprocessing:
    """What is done to a recording before windows are cut from it.

    Args:
        channels: The channels to use, in any spelling, such as Fp1 or Fp1-F7. By default, the
            EEG channels that the recordings share.
        montage: as_recorded; double_banana, the 18 bipolar pairs; average, each channel less the
            mean of all; auto, the double banana where most recordings allow it; or neighbours,
            pairs of whichever electrodes each recording has.
        sampling_rate: Hz to resample to. By default, the recordings' commonest rate.
        bandpass_hz: The lowest and highest frequency to keep. Either may be null.
        notch_hz: The mains frequency to remove, 50 or 60.
    """

    channels: list[str] | None = None
    montage: Literal["as_recorded", "double_banana", "average", "auto", "neighbours"] = (
        "as_recorded"
    )
    sampling_rate: float | None = None
    bandpass_hz: tuple[float | None, float | None] | None = None
    notch_hz: float | None = None

    def __post_init__(self) -> None:
        if self.channels is not None:
            object.__setattr__(self, "channels", [str(name) for name in self.channels])
            if not self.channels or len(set(standard_names(self.channels))) < len(self.channels):
                raise _bad("channels", "must name at least one channel, and none twice.")
        if self.montage not in _MONTAGES:
            hint = suggestion(str(self.montage), _MONTAGES)
            raise _bad("montage", f"must be one of {listed(_MONTAGES)}.{hint}")
        if self.sampling_rate is not None and not 0 < self.sampling_rate <= MAX_SAMPLING_RATE:
            raise _bad("sampling_rate", f"must be above 0 and at most {MAX_SAMPLING_RATE:.0f} Hz.")
        if self.bandpass_hz is not None:
            object.__setattr__(self, "bandpass_hz", tuple(self.bandpass_hz))
            edges = [edge for edge in self.bandpass_hz if edge]
            if (
                len(self.bandpass_hz) != 2
                or self.bandpass_hz[1] == 0
                or edges != sorted(set(edges))
                or not all(edge >= _LOWEST_EDGE_HZ for edge in edges)
            ):
                raise _bad(
                    "bandpass_hz",
                    f"must be a low and a higher edge from {_LOWEST_EDGE_HZ} Hz up, as [0.5, 40].",
                )
        if self.notch_hz is not None and not self.notch_hz >= 2:
            raise _bad("notch_hz", "must be at least 2 Hz. Mains is at 50 or 60.")


def _bad(field: str, rule: str) -> SeizureNetError:
    return SeizureNetError(f"--data.preprocessing.{field} {rule}")


def settle(
    preprocessing: Preprocessing, recordings: Iterable[Recording], flexible: bool = False
) -> tuple[Preprocessing, list[str]]:
    """Fix the channels, montage and rate that were left open, and say what that leaves out.

    ``flexible`` is for models that can do without some of their channels.
    """
    layouts: Counter[Layout] = Counter()
    sources: dict[Layout, str] = {}
    for recording in recordings:
        layout = Layout.of(_with_samples(recording))
        layouts[layout] += 1
        sources.setdefault(layout, recording.source)
    if not layouts:
        raise SeizureNetError("There are no recordings to choose channels from. Check --data.root.")

    notes: list[str] = []
    montage = preprocessing.montage
    if montage == "auto":
        fitting = sum(n for layout, n in layouts.items() if _allows_double_banana(layout))
        wanted = preprocessing.channels is None and 2 * fitting > layouts.total()
        montage = "double_banana" if wanted else "as_recorded"
    channels = preprocessing.channels
    if montage == "neighbours" and channels is not None:
        montage, channels = "as_recorded", neighbour_pairs(channels)
    elif montage == "neighbours":
        own_pairs = (_neighbours(layout, sources[layout]) for layout, _ in layouts.most_common())
        channels = list(dict.fromkeys(name for names in own_pairs for name in names))
    elif channels is None:
        channels = _common_channels(layouts, sources, montage, flexible, notes)
    elif montage == "double_banana" and not any(map(is_bipolar, channels)):
        pairs = zip(DOUBLE_BANANA, derive(channels, DOUBLE_BANANA), strict=True)
        channels = [pair for pair, terms in pairs if terms]
        if not channels:
            raise _bad("channels", "holds no two neighbours of the double banana. Add some.")
    if montage == "average" and (len(channels) < 2 or any(map(is_bipolar, channels))):
        raise _bad(
            "montage",
            f"average needs two or more referential channels, not {listed(channels, 6)}. "
            "Use as_recorded.",
        )

    rates: Counter[float] = Counter()
    for layout, count in layouts.items():
        terms = layout.match(channels, flexible)[0]
        if own := Counter(layout.rates[index] for row in terms for index, _ in row or ()):
            rates[own.most_common(1)[0][0]] += count
    if not rates:
        layout = next(iter(layouts))
        raise layout.lacks(channels, channels, sources[layout])
    rate = float(preprocessing.sampling_rate or max(rates, key=lambda r: (rates[r], -r)))
    if others := {own: n for own, n in rates.items() if abs(own / rate - 1) >= 1e-6}:
        notes.append(
            f"{sum(others.values())} recording(s) at {listed(f'{r:g}' for r in sorted(others))} Hz "
            f"are resampled to {rate:g} Hz."
        )
    settled = replace(preprocessing, channels=channels, montage=montage, sampling_rate=rate)
    return settled, notes + _filter_notes(settled, rate)


def _with_samples(recording: Recording) -> Recording:
    if not recording.channels:
        raise SeizureNetError(
            f"{recording.source}: holds only events and no signals. Give the recording itself."
        )
    return recording


def _neighbours(layout: Layout, source: str) -> list[str]:
    if not layout.eeg:
        raise SeizureNetError(
            f"{source}: has no EEG channel. Found: {listed(layout.names)}. Name the channels after "
            "their electrodes, such as Fp1 or Fp1-F7."
        )
    return neighbour_pairs([layout.names[index] for index in layout.eeg])


def _allows_double_banana(layout: Layout) -> bool:
    return 2 * sum(map(bool, derive(layout.names, DOUBLE_BANANA))) > len(DOUBLE_BANANA)


def _common_channels(
    layouts: Counter[Layout],
    sources: dict[Layout, str],
    montage: str,
    flexible: bool,
    notes: list[str],
) -> list[str]:
    # Names say more than positions, so files without names follow those that have them.
    voters = {layout: n for layout, n in layouts.most_common() if layout.named} or layouts
    if bad := dict.fromkeys(name for own in voters for name in own.bad):
        notes.append(f"Channels marked as bad are left out where they are: {listed(bad)}.")
    others = (n for own in voters for i, n in enumerate(own.names) if i not in own.eeg)
    if not_eeg := [name for name in dict.fromkeys(others) if name not in bad]:
        notes.append(f"Channels that are not EEG are left out: {listed(not_eeg)}.")
    if montage == "double_banana":
        candidates = list(DOUBLE_BANANA)
    elif all(len(layout.eeg) == 1 for layout in layouts):
        names = list(dict.fromkeys(layout.eeg_names[0] for layout in voters))
        if len(names) > 1:
            notes.append(
                f"Each recording's one channel is used, whatever its name: {listed(names)}."
            )
        return names[:1]
    elif not any(layout.named for layout in layouts):
        candidates = positional_names(max(len(layout.names) for layout in layouts))
    else:
        candidates = [name for layout in voters for name in layout.eeg_names]
        if montage == "average":
            candidates = [n if is_bipolar(n) else n.split("-")[0] for n in candidates]
        candidates = list(dict.fromkeys(candidates))

    holders: Counter[str] = Counter()
    for layout, count in voters.items():
        for name, terms in zip(candidates, layout.derive(candidates), strict=True):
            holders[name] += count if terms else 0
    total = sum(voters.values())
    needed = min((total + 1) // 2, max(holders.values(), default=1)) if flexible else total
    channels = [name for name in candidates if holders[name] >= max(needed, 1)]
    if montage != "double_banana":
        channels = _without_echoes(channels, next(iter(voters)))
    if not channels:
        best = [name for name in candidates if holders[name] == max(holders.values())][:24]
        odd = next((own for own in voters if not all(own.derive(best))), next(iter(voters)))
        kind = "pair of the double banana" if montage == "double_banana" else "EEG channel"
        raise SeizureNetError(
            f"{sources[odd]}: the recordings share no {kind}. Found here: {listed(odd.names)}. "
            f"Wanted: {listed(best) if best else 'EEG'}. Leave the file out, or set "
            "--data.preprocessing.channels or --data.preprocessing.montage."
        )
    if rare := [name for name in candidates if holders[name] < max(needed, 1)]:
        which = "most" if flexible else "some"
        notes.append(f"Channels that {which} recordings lack are left out: {listed(rare)}.")
    return channels


def _without_echoes(channels: list[str], commonest: Layout) -> list[str]:
    """Drop what other layouts add but is only a chosen channel again, or a sum of chosen ones."""
    own = [name for name in channels if name in commonest.eeg_names]
    echoes = derive(own, channels)
    return [name for name, echo in zip(channels, echoes, strict=True) if name in own or not echo]


def _filter_notes(preprocessing: Preprocessing, rate: float) -> list[str]:
    low, high = preprocessing.bandpass_hz or (None, None)
    if low and low >= rate / 2:
        raise _bad("bandpass_hz", f"must start below {rate / 2:g} Hz, half the sampling rate.")
    return [
        f"The {name} at {edge:g} Hz is skipped, since {rate:g} Hz samples hold nothing that high."
        for name, edge in (("low-pass", high), ("notch", preprocessing.notch_hz))
        if edge and edge >= rate / 2
    ]


def prepare(recording: Recording, preprocessing: Preprocessing, flexible: bool = False) -> Signal:
    """The recording with a settled preprocessing applied as it is read.

    A missing channel is an error unless ``flexible``, where one usable channel is enough.
    """
    if None in (preprocessing.channels, preprocessing.sampling_rate):
        preprocessing = settle(preprocessing, [recording], flexible)[0]
    wanted, rate = preprocessing.channels or [], float(preprocessing.sampling_rate or 0)
    layout = Layout.of(_with_samples(recording))
    if preprocessing.montage == "neighbours" and flexible:
        # It fills the rows of its own pairs, and adds rows for those that no other recording had.
        own = _neighbours(layout, recording.source)
        found, notes = layout.match(own, flexible)
        wanted, missing = list(dict.fromkeys([*wanted, *own])), []
        terms = [found[own.index(name)] if name in own else None for name in wanted]
    else:
        terms, notes = layout.match(wanted, flexible)
        missing = [name for name, row in zip(wanted, terms, strict=True) if row is None]
    average = preprocessing.montage == "average"
    # One channel less its own average is nothing.
    if missing and (not flexible or len(wanted) - len(missing) < 1 + average):
        raise layout.lacks(missing, wanted, recording.source)
    if missing:
        notes.append(f"{len(missing)} of {len(wanted)} channels are missing: {listed(missing)}.")
    used = sorted({index for row in terms for index, _ in row or ()})
    if (slowest := min(layout.rates[index] for index in used)) < rate * (1 - 1e-6):
        notes.append(
            f"The sampling rate of {slowest:g} Hz is lower than the {rate:g} Hz wanted, "
            f"so nothing above {slowest / 2:g} Hz is there."
        )
    low, high = preprocessing.bandpass_hz or (None, None)
    taps = filter_taps(rate, low, high, preprocessing.notch_hz)
    notes = [*recording.notes, *notes, *unit_notes(recording, used)]
    return Signal(recording, wanted, terms, rate, taps, average, notes)
