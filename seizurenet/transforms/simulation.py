"""Simulated seizures, artefacts and equipment, added to real crops in training."""

import math

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, bounded, in_float32
from seizurenet.transforms.sources import Sources

Crops = dict[str, Tensor]
"""``signal``, a ``label`` for each second, and the ``places`` of each channel's electrodes."""


class _Simulation(Transform):
    takes_batch = True
    """As a step of ``augment``, it gets and gives the whole batch instead of the signal."""

    def __init__(self, sampling_rate: float, share: float) -> None:
        super().__init__()
        if not 0 <= share <= 1:
            raise SeizureNetError(f"{type(self).__name__}: share is {share}. Give 0 to 1.")
        self.sampling_rate, self.share = sampling_rate, share

    def forward(self, batch: Crops) -> Crops:
        if "places" not in batch:
            raise SeizureNetError(
                f"{type(self).__name__} changes long crops, not windows. Use it in the "
                "context-detector recipe, or take it out of --data.augment."
            )
        if not self.training:
            return batch
        with in_float32(batch["signal"]):
            batch = batch | {"signal": bounded(batch["signal"])}
            draw = Sources(batch["signal"], batch["places"], self.sampling_rate)
            return batch | self._changes(batch, draw)

    def _changes(self, batch: Crops, draw: Sources) -> Crops:
        raise NotImplementedError


class SimulatedSeizures(_Simulation):
    """Gives ``share`` of the crops without a seizure a simulated one: a rhythm that evolves.

    It lasts 14 to 60 s, glides to a frequency of 2.2 to 7 Hz, and may be weaker than the
    background. Such seizures are common in adults, and rare in a corpus of children.
    """

    def __init__(self, sampling_rate: float, share: float = 0.25) -> None:
        super().__init__(sampling_rate, share)

    def _changes(self, batch: Crops, draw: Sources) -> Crops:
        chosen = draw.chance(self.share) * (batch["label"].amax(1, keepdim=True) == 0)
        since, duration = draw.progress(14, 60)
        done = (since / duration).clamp(0, 1)
        envelope = (since / draw.uniform(1, 6)).minimum(2 * (duration - since)).clamp(0, 1)
        glide = (draw.uniform(-0.3, 0.8) * (1 - done)).exp() * draw.wander(0.09, 0.2)
        cycles = draw.cycles(draw.log_uniform(2.2, 7) * glide, draw.uniform(0.02, 0.12))
        growth = (draw.uniform(0, 0.8) * (done - 0.5)).exp()
        size = chosen * draw.log_uniform(0.6, 3)
        draw.add_rhythm(cycles, envelope * growth, size, draw.uniform(0.1, 0.65))
        rate = round(self.sampling_rate)
        shows = chosen * envelope[:, rate // 2 :: rate] > 0.3
        return {"signal": draw.mixed(), "label": batch["label"] | shows}


class SimulatedArtefacts(_Simulation):
    """Adds what is mistaken for seizures, each kind to about ``share`` of the crops.

    The kinds are steady alpha, brief bursts, three faults of one electrode, blinks, heartbeat,
    a machine's steady tone, movement, and muscle with or without chewing. Seizures get them too,
    so they prove nothing.
    """

    def __init__(self, sampling_rate: float, share: float = 0.2) -> None:
        super().__init__(sampling_rate, share)

    def _changes(self, batch: Crops, draw: Sources) -> Crops:
        for kind in (self._harmless_rhythms, self._bad_electrode, self._eyes_and_heart):
            kind(draw)
        self._machine(draw)
        self._movement(draw)
        muscle = self._muscle(draw)
        return {"signal": draw.mixed().addcmul_(*muscle)}

    def _size(self, draw: Sources, how_often: float, low: float, high: float) -> Tensor:
        return draw.chance(self.share * how_often) * draw.log_uniform(low, high)

    def _harmless_rhythms(self, draw: Sources) -> None:
        # They come from the generator of SimulatedSeizures, so that its look gives nothing away.
        hz = draw.log_uniform(7.3, 13) * draw.wander(0.015, 0.2)
        waxing = draw.episode(15, 150) * draw.wander(draw.uniform(0.1, 0.6), 0.7)
        cycles = draw.cycles(hz, draw.uniform(0.02, 0.15))
        draw.add_rhythm(cycles, waxing, self._size(draw, 1, 0.5, 3), draw.uniform(0, 0.45))
        bursts = draw.episode(1, 4) + draw.chance(0.5) * draw.episode(1, 3)
        cycles = draw.cycles(draw.log_uniform(1.5, 14), draw.uniform(0.03, 0.2))
        draw.add_rhythm(cycles, bursts, self._size(draw, 0.75, 1, 4), draw.uniform(0, 0.5))

    def _bad_electrode(self, draw: Sources) -> None:
        """Only the pairs that share the electrode show it, as mirror images."""
        pairs = draw.field(draw.electrode(), torch.full_like(draw.level, 0.02)) * draw.level
        lasting = draw.episode(8, 100)
        hz = draw.log_uniform(0.8, 14) * draw.wander(draw.uniform(0, 0.2), 0.4)
        rhythm = draw.wave(draw.cycles(hz, draw.uniform(0, 0.1)), draw.uniform(0, 0.7))
        draw.add(rhythm * lasting * draw.wander(0.3, 0.5), pairs * self._size(draw, 0.5, 1, 12))

        hz = draw.log_uniform(0.3, 9)
        since = draw.since_pulse(
            hz * draw.wander(draw.uniform(0, 0.3), 0.4), draw.uniform(0.1, 0.8)
        )
        pops = (-since * hz.clamp(min=1) / draw.log_uniform(0.08, 0.5)).exp()
        pops *= 1 + draw.uniform(0, 1) * draw.curve(2)
        draw.add(pops * lasting, pairs * self._size(draw, 1, 3, 30))

        noise = draw.uniform(0, 0.7) * draw.curve(10) + draw.uniform(0, 0.3) * draw.curve(40)
        draw.add((draw.curve(3) + noise) * lasting, pairs * self._size(draw, 0.6, 1, 20))

    def _eyes_and_heart(self, draw: Sources) -> None:
        since = draw.since_pulse(draw.log_uniform(0.3, 2.5), draw.uniform(0.05, 0.6))
        since /= draw.uniform(0.04, 0.09)
        blinks = 1.85 * since.square() * (-since).exp() * draw.episode(6, 80) * draw.wander(0.3, 1)
        eyes = torch.cat([torch.full_like(draw.level, at) for at in (0, 1.1, 0)], 1)
        field = draw.field(eyes, draw.uniform(0.45, 0.65))
        draw.add(blinks, field * draw.level * self._size(draw, 1, 4, 25))

        since = draw.since_pulse(draw.log_uniform(0.9, 2), 0.03) / draw.uniform(0.008, 0.02) - 3
        beats = since * (-since.clamp(max=8).square() / 2).exp()
        draw.add(beats, draw.by_channel() * draw.level * self._size(draw, 0.35, 1, 5))

    def _machine(self, draw: Sources) -> None:
        """Interference can have a seizure's frequency and reach, but it never changes."""
        hz = draw.log_uniform(1.5, 12) * draw.wander(draw.uniform(0, 0.01), 0.1)
        tone = draw.wave(draw.cycles(hz, 0), draw.uniform(0, 0.6)) * draw.episode(60, 600)
        gains = (draw.uniform(0, 0.9) * draw.by_channel()).exp()
        draw.add(tone, gains * draw.level * self._size(draw, 0.6, 0.3, 4))

    def _movement(self, draw: Sources) -> None:
        envelope = draw.episode(2, 25) * draw.wander(0.7, 0.7)
        size = draw.level * self._size(draw, 0.75, 3, 60)
        for hz in (2, 4, 9):
            gains = draw.by_channel()
            gains *= torch.rand_like(gains) * size * draw.uniform(0, 2 / hz)
            draw.add(draw.curve(hz) * envelope, gains)

    def _muscle(self, draw: Sources) -> tuple[Tensor, Tensor]:
        """Noise and its envelope, whose product is to be added: no two channels share it."""
        size, chewing = draw.level * draw.chance(1.25 * self.share), draw.chance(0.4)
        jaw = (math.tau * draw.cycles(draw.uniform(0.9, 2.2), 0.1)).sin()
        lasting = draw.episode(3, 50)
        draw.add(jaw * lasting, draw.by_channel() * size * chewing * draw.uniform(0, 1.5))
        envelope = torch.lerp(draw.wander(0.5, 1), 2 * jaw.clamp(min=0).square(), chewing) * lasting
        gains = size * draw.log_uniform(0.7, 8) * (0.7 * draw.by_channel()).exp() * draw.live
        floor = draw.level * self._size(draw, 1, 0.05, 0.6) * draw.live
        white = gains.new_empty(gains.shape[1], len(draw.time) + 1).normal_()
        sizes = torch.baddbmm(floor[..., None], gains[..., None], envelope[:, None])
        return white[:, 1:] - 0.8 * white[:, :-1], sizes


class SimulatedEquipment(_Simulation):
    """Gives each crop other filters and another slope, and each channel its own gain and sign.

    Args:
        share: Of the crops that get a low-pass, and of those that get a high-pass.
        flat: The share of the channels that go flat.
    """

    def __init__(self, sampling_rate: float, share: float = 0.35, flat: float = 0.03) -> None:
        super().__init__(sampling_rate, share)
        self.flat = flat

    def _changes(self, batch: Crops, draw: Sources) -> Crops:
        signal, count = batch["signal"], len(draw.time)
        hz = torch.fft.rfftfreq(count, 1 / self.sampling_rate, device=signal.device).clamp(min=1e-3)
        high = draw.log_uniform(14, 45)
        low = torch.where(draw.chance(self.share) > 0, draw.log_uniform(0.5, 2), 0.3)
        response = (
            (1 + draw.chance(self.share) * (hz / high) ** 8) * (1 + (low / hz) ** 4)
        ).rsqrt()
        # The last factor is the recipe's own low-pass, which what was added has not been through.
        response *= (hz.clamp(min=1) / 6) ** draw.uniform(-0.3, 0.3) * ((50 - hz) / 10).clamp(0, 1)
        gains = (0.2 * draw.by_channel()).exp() * draw.by_channel().sign()
        gains[:, 1:] *= torch.rand_like(gains[:, 1:]) >= self.flat
        filtered = torch.fft.irfft(torch.fft.rfft(signal) * response[:, None], count)
        return {"signal": filtered * gains[..., None]}
