"""Simulated seizures, added to real crops in training."""

from seizurenet.transforms.simulation.base import Crops, Simulation, source
from seizurenet.transforms.simulation.ranges import Log, Ranges
from seizurenet.transforms.simulation.sources import Sources


class SimulatedSeizures(Simulation):
    """Gives ``share`` of the crops without a seizure a simulated one: a rhythm that evolves.

    It lasts 14 to 60 s, glides to a frequency of 2.2 to 7 Hz, and may be weaker than the
    background. Such seizures are common in adults, and rare in a corpus of children.
    """

    def __init__(self, sampling_rate: float, share: float = 0.25) -> None:
        super().__init__(sampling_rate, share)
        course = {"lasts_s": Log(14, 60), "rise_s": (1, 6), "growth": (0, 0.8)}
        rhythm = {"hz": Log(2.2, 7), "glide": (-0.3, 0.8), "jitter": (0.02, 0.12)}
        self.ranges = Ranges(
            seizure=source(1, Log(0.6, 3), **course, **rhythm, sharpness=(0.1, 0.65))
        )

    def _changes(self, batch: Crops) -> Crops:
        sources = Sources(batch["signal"], batch["places"], self.sampling_rate)
        drawn = self.ranges(batch["signal"])
        size = self._size(drawn) * (batch["label"][:, None].amax(-1, keepdim=True) == 0)
        duration = drawn["lasts_s"]
        since = sources.from_middle(duration).add_(duration, alpha=0.5)
        done = (since / duration).clamp(0, 1)
        envelope = (since / drawn["rise_s"]).minimum(2 * (duration - since)).clamp(0, 1)
        glide = sources.curves(0.2, spread=0.09).addcmul_(drawn["glide"], 1 - done).exp()
        cycles = sources.cycles(drawn["hz"] * glide, drawn["jitter"])
        growth = (drawn["growth"] * (done - 0.5)).exp()
        sources.add_rhythms(cycles, envelope * growth, size, drawn["sharpness"])
        rate = round(self.sampling_rate)
        shows = (size > 0) & (envelope[..., rate // 2 :: rate] > 0.3)
        return {"signal": sources.mixed(), "label": batch["label"] | shows[:, 0]}
