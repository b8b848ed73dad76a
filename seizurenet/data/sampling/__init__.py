"""From windows to batches. Only this file knows which kind of sampler a model has."""

from seizurenet.data.card import DataCard
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.data.sampling.seconds import SecondSampler
from seizurenet.data.sampling.windows import WindowSampler
from seizurenet.data.settings import Crops
from seizurenet.errors import SeizureNetError


def sampler_of(card: DataCard) -> WindowSampler:
    kind, crops = SecondSampler if card.context_s else WindowSampler, Crops(card.context_s or None)
    return kind(card.window_samples, card.stride_samples, card.each_channel, crops)


def sampler_for(prepared: PreparedCorpus, crops: Crops) -> WindowSampler:
    each_channel = bool(prepared.windows.runs["channel"][0] >= 0)
    if not crops.length_s:
        return WindowSampler(prepared.length, prepared.stride, each_channel, crops)
    if prepared.labelling != "detection" or prepared.split == "window":
        raise SeizureNetError(
            f"{prepared.corpus.title}: crops need long recordings with seizure times, and a split "
            "that keeps them whole. Use the classify recipe for clips or stages, and leave out "
            "--data.split window."
        )
    if each_channel or not prepared.length == prepared.stride == prepared.rate:
        raise SeizureNetError(
            "With crops, the windows are whole seconds of all channels. Leave --data.windows at "
            "{length_s: 1}, and set the context with --data.crops.length_s."
        )
    return SecondSampler(prepared.length, prepared.stride, each_channel, crops)
