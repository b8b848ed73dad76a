"""Other amplifiers and filters, simulated on real crops in training."""

import logging

import torch
from torch import Tensor

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.simulation.base import Crops, Simulation
from seizurenet.transforms.simulation.ranges import Log, Ranges

Band = tuple[float | None, float | None]

_USUAL_BAND = (0.5, 40.0)


class SimulatedEquipment(Simulation):
    """Gives each crop other filters and another slope, and each channel its own gain and sign.

    It also filters every crop to the data's band, because what earlier steps have added has not
    been through the preprocessing.

    Args:
        share: Of the crops that get a low-pass, and of those that get a high-pass.
        flat: The share of the channels that go flat.
        bandpass_hz: The band that is kept; either end may be null. Default: the preprocessing's
            if ``--data.crops.keep_band`` is set, and else 0.5 to 40 Hz with nothing above 50 Hz.
    """

    def __init__(
        self,
        sampling_rate: float,
        share: float = 0.35,
        flat: float = 0.03,
        bandpass_hz: list[float | None] | Band | None = None,
    ) -> None:
        super().__init__(sampling_rate, share)
        self.flat, self._is_given = flat, bandpass_hz is not None
        self.band = _USUAL_BAND if bandpass_hz is None else _checked(bandpass_hz)
        self.ranges = Ranges(
            low_pass={"lot": (0, 1), "hz": Log(14, 45), "slope": (-0.3, 0.3)},
            high_pass={"lot": (0, 1), "hz": Log(0.5, 2)},
        )

    def follow_band(self, bandpass_hz: Band | None, keep: bool) -> None:
        """The DataModule calls this with the band of its preprocessing, and ``keep_band``."""
        band = bandpass_hz or (None, None)
        if self._is_given:
            return
        if keep:
            self.band = band
        elif (band[1] or self.sampling_rate / 2) > 50:
            logging.getLogger("seizurenet").warning(
                "SimulatedEquipment removes all above 50 Hz from the training data, which has a "
                "wider band. Add --data.crops.keep_band true to keep it."
            )

    def _changes(self, batch: Crops) -> Crops:
        signal, count = batch["signal"], batch["signal"].shape[-1]
        hz = torch.fft.rfftfreq(count, 1 / self.sampling_rate, device=signal.device).clamp(min=1e-3)
        gains = torch.normal(0.0, 0.2, (*signal.shape[:2], 1), device=signal.device).exp()
        gains *= torch.randn_like(gains).sign()
        gains[:, 1:].mul_(torch.rand_like(gains[:, 1:]) >= self.flat)
        filtered = torch.fft.irfft(torch.fft.rfft(signal) * self._response(signal, hz), count)
        return {"signal": filtered * gains}

    def _response(self, signal: Tensor, hz: Tensor) -> Tensor:
        """(batch, 1, frequency)."""
        drawn, (lowest, highest) = self.ranges(signal), self.band
        has_low_pass, has_high_pass = (drawn["lot"] < self.share).split(1, 1)
        high, low = drawn["hz"].split(1, 1)
        low = torch.where(has_high_pass, low, 0.6 * (lowest or 0))
        response = ((1 + has_low_pass * (hz / high) ** 8) * (1 + (low / hz) ** 4)).rsqrt()
        response *= (hz.clamp(min=1) / 6) ** drawn["slope"][:, :1]
        if highest:
            transition = max(highest / 4, 2)  # As in preprocessing.
            response *= ((highest + transition - hz) / transition).clamp(0, 1)
        return response


def _checked(band: object) -> Band:
    if isinstance(band, list | tuple) and len(band) == 2:
        low, high = band
        if 0 <= (low or 0) < (float("inf") if high is None else high):
            return low, high
    raise SeizureNetError(
        f"SimulatedEquipment: bandpass_hz is {band}. Give [lowest, highest] in Hz."
    )
