"""What simulated seizures and artefacts are made of: random curves in time, and fields in space."""

import math

import torch
from torch import Tensor
from torch.nn import functional


class Sources:
    """Collects waveforms, each with a gain for every channel, to add to a batch of crops at once.

    Every draw is made anew for each crop, as (batch, 1); curves are (batch, time).

    Args:
        signal: (batch, channel, time).
        places: (batch, channel, 2, 3): where each channel's two electrodes are on a unit sphere.
    """

    def __init__(self, signal: Tensor, places: Tensor, sampling_rate: float) -> None:
        self._signal, self._places, self._rate = signal, places, sampling_rate
        self.length_s = signal.shape[-1] / sampling_rate
        self.time = torch.arange(signal.shape[-1], device=signal.device) / sampling_rate
        # A clipped mean, so that artefacts which are there already hardly count.
        sizes = signal[..., ::8].abs()
        spreads = 1.5 * sizes.minimum(2 * sizes.mean(-1, keepdim=True)).mean(-1)
        self.live = spreads > 0
        middle = self.live.sum(1, keepdim=True) // 2
        self.level = spreads.sort(1, descending=True).values.gather(1, middle)
        """The standard deviation of a typical channel."""
        self._levels = (spreads * self.level).sqrt()
        self._waves: list[Tensor] = []
        self._gains: list[Tensor] = []

    def uniform(self, low: float, high: float) -> Tensor:
        return torch.rand_like(self.level) * (high - low) + low

    def log_uniform(self, low: float, high: float) -> Tensor:
        return self.uniform(math.log(low), math.log(high)).exp()

    def chance(self, share: float) -> Tensor:
        return (torch.rand_like(self.level) < share).float()

    def by_channel(self) -> Tensor:
        """Standard normal, (batch, channel)."""
        return torch.randn_like(self._levels)

    def curve(self, hz: float) -> Tensor:
        """Noise of unit variance that takes a new value ``hz`` times a second."""
        shape = len(self.level), 1, int(self.length_s * hz) + 2
        knots = self.level.new_empty(shape).normal_(0, 1.22)
        line = functional.interpolate(knots, len(self.time), mode="linear", align_corners=True)
        return line[:, 0]

    def wander(self, spread: Tensor | float, hz: float) -> Tensor:
        """A factor around 1."""
        return (spread * self.curve(hz)).exp()

    def progress(self, shortest_s: float, longest_s: float) -> tuple[Tensor, Tensor]:
        """For an episode whose middle is in the crop: the time since it began, and its duration."""
        duration = self.log_uniform(shortest_s, longest_s)
        return self.time - self.uniform(0.1, 0.9) * self.length_s + duration / 2, duration

    def episode(self, shortest_s: float, longest_s: float) -> Tensor:
        """1 while it lasts, else 0, with ramps of half a second."""
        since, duration = self.progress(shortest_s, longest_s)
        return (2 * since.minimum(duration - since)).clamp(0, 1)

    def cycles(self, hz: Tensor, jitter: Tensor | float) -> Tensor:
        """How many have passed."""
        return (hz * (1 + jitter * self.curve(4))).cumsum(-1) / self._rate

    def wave(self, cycles: Tensor, sharpness: Tensor) -> Tensor:
        """A sine, and harmonics of random phase, each ``sharpness`` times the one before."""
        wave = (math.tau * cycles).sin()
        for k in (1, 2, 3):
            wave += sharpness**k * (math.tau * ((k + 1) * cycles + self.uniform(0, 1))).sin()
        return wave

    def since_pulse(self, hz: Tensor, jitter: Tensor | float) -> Tensor:
        """Seconds since the last of a train of pulses."""
        return (self.cycles(hz, 0) + jitter * self.curve(1.5)) % 1 / hz

    def electrode(self) -> Tensor:
        """The place of one of the crop's electrodes, (batch, 3)."""
        places = self._places.flatten(1, 2)
        chosen = torch.randint(places.shape[1], (len(places), 1, 1), device=places.device)
        return places.gather(1, chosen.expand(-1, 1, 3))[:, 0]

    def field(self, centre: Tensor, width: Tensor) -> Tensor:
        """What each pair records of a bell-shaped potential, (batch, channel)."""
        distances = (self._places - centre[:, None, None]).square().sum(-1)
        potentials = (-distances / (2 * width[..., None] ** 2)).exp()
        return potentials[..., 0] - potentials[..., 1]

    def add(self, wave: Tensor, gains: Tensor) -> None:
        self._waves.append(wave)
        self._gains.append(gains)

    def add_rhythm(self, cycles: Tensor, envelope: Tensor, size: Tensor, sharpness: Tensor) -> None:
        """A patch of cortex. ``size`` is relative to the background where it shows."""
        centre, width = self.electrode(), self.uniform(0.4, 0.9)
        # Two generators out of step, so that channels are not mere multiples of one another.
        for share in (1.0, 0.5):
            field = self.field(centre + 0.2 * torch.randn_like(centre), width)
            field = field / field.abs().amax(1, keepdim=True).clamp(min=1e-3)
            weights = field.square() * self.live + 1e-6
            level = (self._levels * weights).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
            wave = self.wave(cycles + self.uniform(0, 1) + 0.064 * self.curve(1), sharpness)
            self.add(wave * envelope * self.wander(0.3, 1), field * level * size * share)

    def mixed(self) -> Tensor:
        """Flat channels stay flat."""
        gains = torch.stack(self._gains, -1) * self.live[..., None]
        return self._signal.baddbmm(gains, torch.stack(self._waves, 1))
