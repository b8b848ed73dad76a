"""Synthetic scalp EEG, for the demo and for tests. It is no model of any real patient.

Sources with smooth fields over the 10-20 electrodes are summed, and bipolar channels are taken
from the electrodes, so that neighbouring channels agree as they do on a head.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurenet.io.recording import Samples

Wave = NDArray[np.floating]

RATE = 128.0
# Seen from above, nose up, on a head of radius 1.
POSITIONS = {
    "FP1": (-0.31, 0.95), "FP2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.4, 0.5), "FZ": (0.0, 0.5), "F4": (0.4, 0.5), "F8": (0.81, 0.59),
    "T7": (-1.0, 0.0), "C3": (-0.5, 0.0), "CZ": (0.0, 0.0), "C4": (0.5, 0.0), "T8": (1.0, 0.0),
    "P7": (-0.81, -0.59), "P3": (-0.4, -0.5), "PZ": (0.0, -0.5), "P4": (0.4, -0.5),
    "P8": (0.81, -0.59), "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}  # fmt: skip
DOUBLE_BANANA = (
    "FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1",
    "FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2", "FZ-CZ", "CZ-PZ",
)  # fmt: skip
_FOCI = ("F7", "T8", "T7", "F8", "P7", "P8")


@dataclass(frozen=True)
class Patient:
    """What stays the same in all of one person's EEG. Amplitudes are in microvolts."""

    background_uv: float
    slope: float
    alpha_hz: float
    alpha_uv: float
    focus: str
    spike_uv: float
    seizure_uv: float
    onset_hz: float
    final_hz: float
    sharpness: float

    @classmethod
    def draw(cls, number: int) -> "Patient":
        random = np.random.default_rng([1, number])
        background = random.uniform(9, 20)
        return cls(
            background_uv=background,
            slope=random.uniform(1.1, 1.7),
            alpha_hz=random.uniform(8, 11.5),
            alpha_uv=background * random.uniform(0.6, 1.8),
            focus=_FOCI[number % len(_FOCI)],
            spike_uv=background * random.uniform(7, 11),
            seizure_uv=background * random.uniform(3.5, 6.5),
            onset_hz=random.uniform(6, 11),
            final_hz=random.uniform(2.2, 4),
            sharpness=random.uniform(0.3, 0.7),
        )


class Scalp:
    """One recording in the making: background first, to which events are added."""

    def __init__(
        self, patient: Patient, channels: Sequence[str], duration_s: float, seed: Sequence[int]
    ) -> None:
        self.patient = patient
        self.duration_s = duration_s
        self.random = np.random.default_rng(seed)
        self._pairs = [channel.split("-") for channel in channels]
        self._electrodes = sorted({name for pair in self._pairs for name in pair})
        self._positions = np.array([POSITIONS[name] for name in self._electrodes])
        self._length = round(duration_s * RATE)
        self._potentials = np.empty((len(self._electrodes), self._length), np.float32)
        self._add_background()

    def samples(self) -> Samples:
        """The bipolar channels in microvolts, as (channel, time)."""
        rows = dict(zip(self._electrodes, self._potentials, strict=True))
        return np.stack([rows[first] - rows[second] for first, second in self._pairs])

    def moments(self, per_minute: float) -> Wave:
        """Times of a Poisson process."""
        count = self.random.poisson(per_minute * self.duration_s / 60)
        return self.random.uniform(0, self.duration_s, count)

    def add_seizure(self, onset_s: float, duration_s: float) -> None:
        """A sharp rhythm that slows, grows and spreads from the focus."""
        patient, uniform = self.patient, self.random.uniform
        time = _times(duration_s)
        progress = time / duration_s
        first, last = patient.onset_hz * uniform(0.9, 1.1), patient.final_hz * uniform(0.9, 1.1)
        hertz = first * (last / first) ** progress * (1 + 0.06 * self._band(len(time), 0.5, 0.7))
        phase = 2 * np.pi * np.cumsum(hertz) / RATE
        envelope = patient.seizure_uv * uniform(0.8, 1.2) * (0.45 + 0.55 * progress**0.6)
        envelope *= _taper(time, 0.7) * (1 + 0.15 * self._band(len(time), 0.3, 0.4))
        distance = self._distance(POSITIONS[patient.focus])[:, None]
        field = np.exp(-0.5 * (distance / (0.4 + uniform(0.2, 0.7) * progress)) ** 2)
        # The wave reaches far electrodes late; else a wide field would cancel in bipolar pairs.
        lagged = phase - 1.6 * distance
        wave = np.zeros_like(lagged)
        for harmonic in range(1, 5):
            wave += patient.sharpness ** (harmonic - 1) * np.cos(harmonic * lagged)
        self._add(onset_s, -envelope * field * wave)

    def add_spike(self, at_s: float) -> None:
        """A spike and its slow wave at the focus."""
        time = _times(0.7)
        wave = -_bump(time, 0.1, self.random.uniform(0.012, 0.022)) + 0.3 * _bump(time, 0.16, 0.025)
        wave -= 0.4 * _bump(time, 0.33, 0.08)
        height = self.patient.spike_uv * self.random.uniform(0.7, 1.3)
        self._add(at_s, height * self._field(POSITIONS[self.patient.focus], 0.35) * wave)

    def add_blink(self, at_s: float) -> None:
        wave = self.random.uniform(80, 200) * _bump(
            _times(0.8), 0.4, self.random.uniform(0.06, 0.1)
        )
        self._add(at_s, self._field((0, 1.1), 0.45) * wave)

    def add_muscle(self, at_s: float) -> None:
        time = _times(self.random.uniform(0.5, 4))
        wave = self.random.uniform(10, 45) * _taper(time, 0.2) * self._band(len(time), 40, 13)
        self._add(at_s, self._field((self.random.choice([-1, 1]), 0.25), 0.35) * wave)

    def add_chewing(self, at_s: float) -> None:
        """Rhythmic, large and long, like a seizure, but it does not evolve."""
        time = _times(self.random.uniform(6, 18))
        jaw = np.sin(2 * np.pi * self.random.uniform(1.1, 1.8) * time) * _taper(time, 0.5)
        for side in (-1, 1):
            wave = 25 * jaw + 70 * np.maximum(jaw, 0) ** 2 * self._band(len(time), 38, 14)
            self._add(at_s, self._field((side, 0.15), 0.35) * wave)

    def add_rubbing(self, at_s: float) -> None:
        """A steady rhythm in the band of seizures, on a single electrode."""
        time = _times(self.random.uniform(4, 12))
        wave = np.sin(2 * np.pi * self.random.uniform(2.5, 5.5) * time) * _taper(time, 0.4)
        self._add(at_s, self._one_electrode() * self.random.uniform(40, 90) * wave)

    def add_electrode_pop(self, at_s: float) -> None:
        wave = np.exp(-_times(2) / self.random.uniform(0.1, 0.35))
        self._add(at_s, self._one_electrode() * self.random.uniform(-300, 300) * wave)

    def _add_background(self) -> None:
        patient, length = self.patient, self._length
        hertz = np.fft.rfftfreq(length, 1 / RATE)
        pink = np.maximum(hertz, 1.0) ** (-patient.slope / 2) * np.minimum(hertz / 0.5, 1)
        vigilance = np.exp(0.15 * self._band(length, 0, 0.03))
        for row in self._potentials:
            gain = patient.background_uv * self.random.uniform(0.85, 1.15)
            row[:] = gain * vigilance * self._noise(length, pink)
        waxing = np.exp(0.4 * self._band(length, 0, 0.1))
        alpha = patient.alpha_uv * waxing * self._band(length, patient.alpha_hz, 0.5)
        self._add(0, self._field((0, -1), 0.65) * alpha)
        theta = 0.6 * patient.background_uv / waxing * self._band(length, 5.5, 1)
        self._add(0, self._field((0, 0.5), 0.6) * theta)

    def _noise(self, length: int, spectrum: Wave) -> Wave:
        """Gaussian noise of unit power with that amplitude spectrum."""
        real, imaginary = self.random.standard_normal((2, len(spectrum)))
        wave = np.fft.irfft(spectrum * (real + 1j * imaginary), length)
        return wave / np.sqrt(np.mean(wave**2))

    def _band(self, length: int, centre_hz: float, width_hz: float) -> Wave:
        return self._noise(length, _bump(np.fft.rfftfreq(length, 1 / RATE), centre_hz, width_hz))

    def _distance(self, point: tuple[float, float]) -> Wave:
        return np.linalg.norm(self._positions - point, axis=1)

    def _field(self, centre: tuple[float, float], width: float) -> Wave:
        return _bump(self._distance(centre), 0, width)[:, None]

    def _one_electrode(self) -> Wave:
        return np.eye(len(self._electrodes))[self.random.integers(len(self._electrodes))][:, None]

    def _add(self, at_s: float, potentials: Wave) -> None:
        start = round(at_s * RATE)
        target = self._potentials[:, start : start + potentials.shape[1]]
        target += potentials[:, : target.shape[1]]


def _times(duration_s: float) -> Wave:
    return np.arange(round(duration_s * RATE)) / RATE


def _bump(x: Wave, centre: float, width: float) -> Wave:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _taper(time: Wave, ramp_s: float) -> Wave:
    return np.minimum(np.minimum(time, time[-1] - time) / ramp_s, 1)
