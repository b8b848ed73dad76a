"""What is mistaken for seizures, simulated and added to real crops in training."""

from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.transforms.simulation.base import Crops, Drawn, Simulation, source
from seizurenet.transforms.simulation.ranges import Log, Range, Ranges
from seizurenet.transforms.simulation.sources import Sources

# ``drift`` and ``waxing`` are the spreads of the logarithms of frequency and amplitude.
_RHYTHMS: dict[str, Any] = {
    "alpha": source(1, Log(0.5, 3), hz=Log(7.3, 13), lasts_s=Log(15, 150), drift=0.015)
    | {"jitter": (0.02, 0.15), "sharpness": (0, 0.45), "waxing": (0.1, 0.6)},
    "burst": source(0.75, Log(1, 4), hz=Log(1.5, 14), lasts_s=Log(1, 4))
    | {"jitter": (0.03, 0.2), "sharpness": (0, 0.5)},
    "electrode": source(0.5, Log(1, 12), hz=Log(0.8, 14), lasts_s=Log(8, 100), drift=(0, 0.2))
    | {"jitter": (0, 0.1), "sharpness": (0, 0.7), "waxing": 0.3},
    "machine": source(0.6, Log(0.3, 4), hz=Log(1.5, 12), lasts_s=Log(60, 600), drift=(0, 0.01))
    | {"sharpness": (0, 0.6)},
    "jaw": source(1.25, 1, hz=(0.9, 2.2), lasts_s=Log(3, 50), jitter=0.1, waxing=0.5),
}
# For each of those rows, how often a second its frequency and its amplitude take a new value.
_DRIFT_HZ, _WAXING_HZ = (0.2, 0, 0.4, 0.1, 0), (0.7, 0, 0.5, 0, 1)
_PULSES: dict[str, Any] = {
    "pop": source(1, Log(3, 30), hz=Log(0.3, 9), jitter=(0.1, 0.8), width_s=Log(0.08, 0.5))
    | {"drift": (0, 0.3)},
    "blink": source(1, Log(4, 25), hz=Log(0.3, 2.5), jitter=(0.05, 0.6), width_s=(0.04, 0.09)),
    "heart": source(0.35, Log(1, 5), hz=Log(0.9, 2), jitter=0.03, width_s=(0.008, 0.02)),
}
_NOISES: dict[str, Any] = {
    "electrode": source(0.6, Log(1, 20)),
    "movement": source(0.75, Log(3, 60)),
    "floor": source(1, Log(0.05, 0.6)),
}
_MOVEMENT_HZ = (2, 4, 9)
_DETAILS: dict[str, Range] = {
    "second_burst": (0, 1),
    "second_burst_s": Log(1, 3),
    "electrode_width": 0.02,
    "electrode_10_hz": (0, 0.7),
    "electrode_40_hz": (0, 0.3),
    "pop_spread": (0, 1),
    "blinks_s": Log(6, 80),
    "eyes_width": (0.45, 0.65),
    "eyes_front": 1.1,
    "machine_spread": (0, 0.9),
    "movement_s": Log(2, 25),
    **{f"movement_{hz}_hz": (0, 2 / hz) for hz in _MOVEMENT_HZ},
    "chewing": (0, 1),
    "jaw_size": (0, 1.5),
    "muscle_size": Log(0.7, 8),
}


class _Rhythm(NamedTuple):
    wave: Tensor
    lasting: Tensor
    waxing: Tensor
    size: Tensor


class SimulatedArtefacts(Simulation):
    """Adds what is mistaken for seizures, each kind to about ``share`` of the crops.

    The kinds are steady alpha, brief bursts, three faults of one electrode, blinks, heartbeat,
    a machine's steady tone, movement, and muscle with or without chewing. Seizures get them too,
    so they prove nothing.
    """

    def __init__(self, sampling_rate: float, share: float = 0.2) -> None:
        super().__init__(sampling_rate, share)
        self.rhythms, self.pulses = Ranges(**_RHYTHMS), Ranges(**_PULSES)
        self.noises, self.details = Ranges(**_NOISES), Ranges(crop=_DETAILS)

    def _changes(self, batch: Crops) -> Crops:
        signal = batch["signal"]
        sources, details = (
            Sources(signal, batch["places"], self.sampling_rate),
            self.details(signal),
        )
        buzz, tone, jaw = self._rhythms(sources, details)
        pops = self._pulses(sources, details)
        noises = self.noises(signal)
        noise_size, movement_size, floor = (self._size(noises) * sources.level).split(1, 1)

        # Only the pairs that share a bad electrode show it, as mirror images.
        pairs = sources.field(sources.electrodes(), details["electrode_width"])
        noise = sources.curves(3).addcmul_(details["electrode_10_hz"], sources.curves(10))
        noise.addcmul_(details["electrode_40_hz"], sources.curves(40))
        faults = (buzz.wave * buzz.waxing, buzz.size), pops, (noise, noise_size)
        waves, sizes = (torch.cat(each, 1) for each in zip(*faults, strict=True))
        sources.add(waves * buzz.lasting, pairs * sizes)

        # Interference can have a seizure's frequency and reach, but it never changes.
        gains = (details["machine_spread"] * sources.by_channel()).exp()
        sources.add(tone.wave * tone.lasting, gains * tone.size)

        _movement(sources, details, movement_size)
        noise, sizes = _muscle(sources, details, jaw, floor)
        return {"signal": sources.mixed().addcmul_(noise, sizes)}

    def _rhythms(self, sources: Sources, details: Drawn) -> list[_Rhythm]:
        """Adds alpha and bursts, and gives the other rows of the table."""
        drawn = self.rhythms(sources.level)
        hz = drawn["hz"] * sources.wander(drawn["drift"], *_DRIFT_HZ)
        cycles, size = sources.cycles(hz, drawn["jitter"]), self._size(drawn)
        lasting = sources.episodes(drawn["lasts_s"])
        second_burst = sources.episodes(details["second_burst_s"])
        lasting[:, 1:2].addcmul_(second_burst, details["second_burst"] < 0.5)
        waxing = sources.wander(drawn["waxing"], *_WAXING_HZ)
        # They come from the generator of SimulatedSeizures, so that its look gives nothing away.
        cortex = cycles, lasting * waxing, size, drawn["sharpness"]
        sources.add_rhythms(*(each[:, :2] for each in cortex))
        waves = sources.waves(cycles[:, 2:], drawn["sharpness"][:, 2:])
        others = waves, lasting[:, 2:], waxing[:, 2:], size[:, 2:] * sources.level
        return [_Rhythm(*row) for row in zip(*(each.split(1, 1) for each in others), strict=True)]

    def _pulses(self, sources: Sources, details: Drawn) -> tuple[Tensor, Tensor]:
        """Adds blinks and heartbeat, and gives the wave and size of an electrode's pops."""
        drawn = self.pulses(sources.level)
        hz = drawn["hz"] * sources.curves(0.4, len(_PULSES)).mul_(drawn["drift"]).exp_()
        # The time since each kind's last pulse, in units of its width.
        pop, blink, beat = (sources.since_pulse(hz, drawn["jitter"]) / drawn["width_s"]).split(1, 1)
        pop_size, blink_size, beat_size = (self._size(drawn) * sources.level).split(1, 1)

        blinks = 1.85 * blink.square() * (sources.curves(1, spread=0.3) - blink).exp()
        eyes = sources.field(functional.pad(details["eyes_front"], (1, 1)), details["eyes_width"])
        sources.add(blinks * sources.episodes(details["blinks_s"]), eyes * blink_size)

        beat = beat - 3
        beats = beat * (-0.5 * beat.clamp(max=8).square()).exp()
        sources.add(beats, sources.by_channel() * beat_size)

        pops = (-pop * drawn["hz"][:, :1].clamp(min=1)).exp()
        return pops.addcmul(pops, details["pop_spread"] * sources.curves(2)), pop_size


def _movement(sources: Sources, details: Drawn, size: Tensor) -> None:
    envelope = sources.episodes(details["movement_s"]) * sources.curves(0.7, spread=0.7).exp()
    waves = torch.cat([sources.curves(hz) for hz in _MOVEMENT_HZ], 1)
    sizes = size * torch.cat([details[f"movement_{hz}_hz"] for hz in _MOVEMENT_HZ], 1)
    gains = sources.by_channel(len(_MOVEMENT_HZ))
    sources.add(waves * envelope, gains * torch.rand_like(gains) * sizes)


def _muscle(sources: Sources, details: Drawn, jaw: _Rhythm, floor: Tensor) -> tuple[Tensor, Tensor]:
    """Noise and its envelope, whose product is to be added: no two channels share it."""
    chewing = details["chewing"] < 0.4
    swing = jaw.size * chewing * details["jaw_size"]
    sources.add(jaw.wave * jaw.lasting, sources.by_channel() * swing)
    envelope = torch.where(chewing, 2 * jaw.wave.clamp(min=0).square(), jaw.waxing) * jaw.lasting
    gains = jaw.size * details["muscle_size"] * sources.by_channel(spread=0.7).exp() * sources.live
    white = torch.randn(gains.shape[-1], envelope.shape[-1] + 1, device=gains.device)
    sizes = torch.baddbmm((floor * sources.live).mT, gains.mT, envelope)
    return white[:, 1:].sub(white[:, :-1], alpha=0.8), sizes
