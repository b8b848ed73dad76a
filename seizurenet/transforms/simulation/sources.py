"""What simulated seizures and artefacts are made of: random curves in time, and fields in space."""

import math

import torch
from torch import Tensor
from torch.nn import functional

# Interpolating between knots of this spread leaves unit variance.
_KNOT_SPREAD = 1.22


class Sources:
    """Collects waveforms, each with a gain for every channel, to add to a batch of crops at once.

    Several sources are made in one operation. Their parameters are (batch, source, 1), their
    curves (batch, source, time), and their gains (batch, source, channel).

    Args:
        signal: (batch, channel, time).
        places: (batch, channel, 2, 3): where each channel's two electrodes are on a unit sphere.
    """

    def __init__(self, signal: Tensor, places: Tensor, sampling_rate: float) -> None:
        self._signal, self._places, self._rate = signal, places, sampling_rate
        self._length_s = signal.shape[-1] / sampling_rate
        self._time = torch.arange(signal.shape[-1], device=signal.device) / sampling_rate
        self._orders = torch.arange(4.0, device=signal.device)
        # A clipped mean, so that artefacts which are there already hardly count.
        sizes = signal[:, None, :, ::8].abs()
        spreads = 1.5 * sizes.minimum(2 * sizes.mean(-1, keepdim=True)).mean(-1)
        self.live = spreads > 0
        middle = self.live.sum(-1, keepdim=True) // 2
        self.level = spreads.sort(-1, descending=True).values.gather(-1, middle)
        """The standard deviation of a typical channel."""
        self._levels = (spreads * self.level).sqrt()
        self._waves: list[Tensor] = []
        self._gains: list[Tensor] = []

    def normal(self, sources: int, count: int, spread: float = 1.0) -> Tensor:
        shape = len(self._signal), sources, count
        return torch.normal(0.0, spread, shape, device=self._signal.device)

    def by_channel(self, sources: int = 1, spread: float = 1.0) -> Tensor:
        return self.normal(sources, self._signal.shape[1], spread)

    def curves(self, hz: float, sources: int = 1, spread: float = 1.0) -> Tensor:
        """Noise that takes a new value ``hz`` times a second."""
        knots = self.normal(sources, int(self._length_s * hz) + 2, _KNOT_SPREAD * spread)
        return functional.interpolate(knots, len(self._time), mode="linear", align_corners=True)

    def wander(self, spread: Tensor, *hz: float) -> Tensor:
        """Factors around 1, with one rate for each source."""
        return torch.cat([self.curves(each) for each in hz], 1).mul_(spread).exp_()

    def from_middle(self, duration: Tensor) -> Tensor:
        """The time since the middle of an episode, which lies in the crop."""
        first, span = 0.1 * self._length_s, 0.8 * self._length_s
        return (self._time - first).sub(torch.rand_like(duration), alpha=span)

    def episodes(self, duration: Tensor) -> Tensor:
        """1 while each lasts, else 0, with ramps of half a second."""
        return duration.sub(self.from_middle(duration).abs_(), alpha=2).clamp_(0, 1)

    def cycles(self, hz: Tensor, jitter: Tensor | None = None) -> Tensor:
        """How many have passed."""
        if jitter is not None:
            hz = hz.addcmul(hz, self.curves(4, hz.shape[1]).mul_(jitter))
        return hz.cumsum(-1).div_(self._rate)

    def waves(self, cycles: Tensor, sharpness: Tensor) -> Tensor:
        """A sine and three harmonics of random phase, each ``sharpness`` times the one before."""
        sizes = sharpness**self._orders
        turns = torch.rand_like(sizes)[..., None].addcmul(
            self._orders[:, None] + 1, cycles[:, :, None]
        )
        return torch.einsum("bsh,bsht->bst", sizes, turns.mul_(math.tau).sin_())

    def since_pulse(self, hz: Tensor, jitter: Tensor) -> Tensor:
        """Seconds since the last of a train of pulses."""
        return self.cycles(hz).addcmul_(jitter, self.curves(1.5, hz.shape[1])) % 1 / hz

    def electrodes(self, sources: int = 1) -> Tensor:
        """For each source the place of one of the crop's electrodes, (batch, source, 3)."""
        places = self._places.flatten(1, 2)
        chosen = torch.randint(places.shape[1], (len(places), sources, 1), device=places.device)
        return places.gather(1, chosen.expand(-1, -1, 3))

    def field(self, centres: Tensor, width: Tensor) -> Tensor:
        """The gains with which the pairs record bell-shaped potentials."""
        offsets = (self._places[:, None] - centres[:, :, None, None]) / width[..., None, None]
        potentials = offsets.square().sum(-1).mul_(-0.5).exp_()
        return potentials[..., 0] - potentials[..., 1]

    def add(self, waves: Tensor, gains: Tensor) -> None:
        self._waves.append(waves)
        self._gains.append(gains)

    def add_rhythms(
        self, cycles: Tensor, envelope: Tensor, size: Tensor, sharpness: Tensor
    ) -> None:
        """Patches of cortex. ``size`` is relative to the background where each shows."""
        # Each has two generators out of step, so that channels are not multiples of one another.
        both = 2 * size.shape[1]
        width = torch.empty_like(size).uniform_(0.4, 0.9)
        centres, width, cycles, envelope, sharpness = (
            each.repeat(1, 2, 1)
            for each in (self.electrodes(size.shape[1]), width, cycles, envelope, sharpness)
        )
        field = self.field(centres + self.normal(both, 3, 0.2), width)
        field = field / field.abs().amax(-1, keepdim=True).clamp(min=1e-3)
        weights = field.square() * self.live + 1e-6
        level = (self._levels * weights).sum(-1, keepdim=True) / weights.sum(-1, keepdim=True)
        waves = self.waves(cycles.add_(self.curves(1, both, 0.064)), sharpness)
        waves = waves * envelope.mul_(self.curves(1, both, 0.3).exp_())
        self.add(waves, field * level * torch.cat([size, size / 2], 1))

    def mixed(self) -> Tensor:
        """Flat channels stay flat."""
        gains = torch.cat(self._gains, 1) * self.live
        return self._signal.baddbmm(gains.mT, torch.cat(self._waves, 1))
