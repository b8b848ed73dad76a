"""The windows that a report shows: a typical one of each class, and the surest mistakes."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from seizurenet.data.sampling.windows import window_at
from seizurenet.inference.grad_cam import grad_cam
from seizurenet.inference.predictor import Predictor
from seizurenet.reports.classification import confident_mistakes
from seizurenet.reports.examples import Example
from seizurenet.tasks.results import Results
from seizurenet.transforms import GADF, GASF, ChannelMatrix, Frames, Pseudocolour, Raster
from seizurenet.transforms.pipeline import build_pipeline

_MOST_CLASSES, _MISTAKES = 12, 4


def pick_examples(results: Results) -> tuple[list[Example], list[Example]]:
    prepared, classes = results.data.prepared, results.classes
    table = pd.concat([r.predictions for r in results.folds], keys=range(len(results.folds)))
    scores = table[[f"p_{name}" for name in classes]].to_numpy()
    truth = scores[np.arange(len(table)), pd.Index(classes).get_indexer(table["label"])]
    table = table.assign(_truth=truth, _sureness=scores.max(1)).sort_values("_truth", kind="stable")
    of_class = [table[table["label"] == name] for name in classes[:_MOST_CLASSES]]
    typical = [rows.index[len(rows) // 2] for rows in of_class if len(rows)]
    wrong = confident_mistakes(table, classes)

    @lru_cache(maxsize=1)
    def predictor(path: Path) -> Predictor:
        return Predictor(path, trusted=True, device="cpu")

    drawn, sampler = {}, results.data.sampler
    for key in sorted({*typical, *wrong.index[:_MISTAKES]}):
        row, channels = table.loc[key], prepared.preprocessing.channels or []
        signal = window_at(prepared, row["recording"], row["start_s"], sampler.surroundings)
        rows = sampler.for_network(signal, np.arange(1)).rows
        signal, channels = signal[rows], [channels[index] for index in rows]
        if "channel" in row:
            signal, channels = signal[[channels.index(row["channel"])]], [row["channel"]]
        example = Example(
            recording=row["recording"],
            start_s=float(row["start_s"]),
            label=row["label"],
            predicted=row["predicted"],
            probability=float(row["_sureness"]),
            signal=signal,
            channels=channels,
            sampling_rate=prepared.rate,
            image=None,
            frequencies=None,
        )
        fold = results.folds[key[0]]
        drawn[key] = _illustrated(example, predictor(fold.model or fold.folder))
    return [drawn[key] for key in typical], [drawn[key] for key in wrong.index[:_MISTAKES]]


@torch.no_grad()
def _illustrated(example: Example, predictor: Predictor) -> Example:
    """Of an ensemble, the first member's image is shown, with what that member looked at."""
    card, scorer = predictor.card, predictor.scorer
    member = scorer.members[0] if scorer and 0 not in predictor.stand_ins else None
    transform = member.transform if member else build_pipeline(card.transform, card.sampling_rate)
    signal = torch.from_numpy(example.signal)[None]
    image = transform(signal)
    if image.ndim != 4:
        return example

    def has(*kinds: type) -> bool:
        return any(isinstance(step, kinds) for step in transform.modules())

    all_in_one = has(Raster, ChannelMatrix) or image.shape[1] % len(example.channels)
    planes = image.shape[1] // (1 if all_in_one else len(example.channels))
    label = card.classes.index(example.predicted)
    heat = grad_cam(member, image, signal, label) if member else None
    if has(Frames):
        # The picture is of the middle second's frame alone.
        frames = next(step for step in transform if isinstance(step, Frames))
        middle, rate = len(image) // 2, int(example.sampling_rate)
        image = image[[middle]]
        example = replace(example, signal=Frames(rate, frames.length_s)(signal)[middle].numpy())
    has_views = heat is not None and len(heat) == len(example.channels) > 1
    loudest = heat.sum((1, 2)) if heat is not None and has_views else signal[0].std(-1)
    channel = 0 if all_in_one else int(loudest.argmax())

    def picture(batch: torch.Tensor) -> np.ndarray:
        own = batch[0, channel * planes : (channel + 1) * planes]
        in_colour = planes == 3 and isinstance(transform[-1], Pseudocolour)
        return (own.permute(1, 2, 0) if in_colour else own[0]).numpy()

    rebuilt = None
    if member and "reconstruction" in member.contract.gives:
        network: Any = member.network
        rebuilt = picture(network.reconstruction(image))
        heat = heat if network.steps == 1 else None
    frequencies = [step.frequencies for step in transform if hasattr(step, "frequencies")]
    return replace(
        example,
        image=picture(image),
        frequencies=np.asarray(frequencies[0]) if frequencies else None,
        rows="time" if has(GASF, GADF) else "channel" if all_in_one else "frequency",
        image_channel="" if all_in_one or len(signal[0]) == 1 else example.channels[channel],
        saliency=None if heat is None else heat[channel if has_views else 0].numpy(),
        reconstruction=rebuilt,
    )
