"""What a model computes on the way to a prediction: its embedding, and where it looked."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizurenet.errors import SeizureNetError
from seizurenet.inference.grad_cam import grad_cam
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.scorer import Member, Scorer
from seizurenet.inference.sources import Source
from seizurenet.inference.streaming import Scan, open_source, scan
from seizurenet.io.recording import Samples
from seizurenet.transforms.base import in_float32

_WINDOWS_AT_ONCE = 256


def embed(predictor: Predictor, source: Source) -> Scan:
    """Its ``probabilities`` are the features. Those of an ensemble's members stand side by side."""
    scorer, sampler = _scorer(predictor), predictor.sampler

    def side_by_side(batch: Tensor) -> Tensor:
        members = zip(scorer.members, scorer.images(batch), strict=True)
        return torch.cat([_under_head(member, image, batch) for member, image in members], -1)

    @torch.inference_mode()
    def features(samples: Samples, offsets: np.ndarray) -> np.ndarray:
        windows, _, kept = sampler.for_network(samples, offsets)
        batches = torch.from_numpy(windows).to(predictor.device).split(predictor.batch_size)
        return torch.cat(list(map(side_by_side, batches))).flatten(0, -2).cpu().numpy()[kept]

    example = np.ones((len(predictor.card.channels), sampler.length), np.float32)
    width = features(example, np.arange(1)).shape[1]
    name, recording = open_source(*source[:3])
    return scan(name, recording, predictor.card, features, width, _WINDOWS_AT_ONCE, False)


def _under_head(member: Member, image: Tensor, signal: Tensor) -> Tensor:
    """A network's own ``embed``, or else what its last layers are given, averaged over channels."""
    network: Any = member.network
    if hasattr(network, "embed"):
        with in_float32(signal):
            return network.embed(image, signal)
    head = getattr(network, "head", None)
    heads = head if isinstance(head, nn.ModuleList) else [head or network]
    last = [[layer for layer in h.modules() if [*layer.parameters(False)]][-1] for h in heads]
    given: dict[nn.Module, Tensor] = {}

    def keep(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        given[layer] = inputs[0].movedim(1, -1) if hasattr(layer, "kernel_size") else inputs[0]

    hooks = [layer.register_forward_pre_hook(keep) for layer in last]
    try:
        rows = member.logits(image, signal).shape[:-1]
    finally:
        for hook in hooks:
            hook.remove()
    return torch.cat([x.reshape(*rows, -1, x.shape[-1]).mean(-2) for x in given.values()], -1)


def explain(
    predictor: Predictor, found: Scan, start_s: float, label: str | None, member: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The image of the window at ``start_s``, its Grad-CAM, and the channels in it."""
    members, card, sampler = _scorer(predictor).members, predictor.card, predictor.sampler
    row = int(found.start_s.searchsorted(start_s + 1e-6, "right")) - 1
    if row < 0 or start_s >= found.start_s[row] + sampler.length / card.sampling_rate:
        raise SeizureNetError(f"{found.name}: has no window at {start_s:g} s. See predict().")
    if label not in (None, *predictor.outputs) or not 0 <= member < len(members):
        raise SeizureNetError(
            f"Give a label among {', '.join(predictor.outputs)}, and a member below {len(members)}."
        )
    target = predictor.outputs.index(label) if label else int(found.probabilities[row].argmax())
    first, reach = int(found.first_samples[row]), sampler.surroundings * sampler.length
    own = next(each for each in reversed(found.signal.segments) if each.first <= first)
    start, stop = (
        max(own.first, first - reach),
        min(own.first + own.count, first + sampler.length + reach),
    )
    samples = np.zeros((len(found.signal.channels), sampler.length + 2 * reach), np.float32)
    samples[:, start - first + reach : stop - first + reach] = found.signal.read(start, stop)
    rows = sampler.for_network(samples, np.arange(1)).rows
    signal = torch.from_numpy(np.nan_to_num(samples[rows])).to(predictor.device)
    chosen, pairs = members[member], []
    for window in signal[:, None, None] if card.each_channel else signal[None, None]:
        image = chosen.transform(window).detach()
        if (heat := grad_cam(chosen, image, window, target)) is None:
            raise SeizureNetError("Grad-CAM needs a network with feature maps of an image.")
        pairs.append((image[len(image) // 2], heat))
    images, heats = (torch.cat(each).cpu().numpy() for each in zip(*pairs, strict=True))
    return images, heats, [found.signal.channels[at] for at in rows]


def _scorer(predictor: Predictor) -> Scorer:
    if predictor.scorer is None or predictor.stand_ins:
        raise SeizureNetError(f"{predictor.path}: predicts with baselines, and not with networks.")
    return predictor.scorer


def network_of(predictor: Predictor) -> nn.Module:
    scorer = _scorer(predictor)
    return scorer if scorer.members[1:] else scorer.members[0]
