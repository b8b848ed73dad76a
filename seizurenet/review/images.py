"""The model's own image of the EEG that a review page holds, as strips along the time axis."""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from matplotlib import colormaps
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.data.preparation.quality import without_nan
from seizurenet.inference.predictor import Predictor
from seizurenet.io.recording import Event
from seizurenet.preprocessing.signal import SampledSegment, Signal
from seizurenet.review.excerpts import Runs
from seizurenet.transforms import ChannelMatrix, Raster

_STRIP_S, _MARGIN_S = 30, 4
_MOST_ROWS, _MOST_COLUMNS_A_SECOND = 64, 8
_MOST_BYTES = 4_000_000

DrawImages = Callable[[Runs, Sequence[Event]], dict[str, Any] | None]


def model_images(predictor: Predictor, signal: Signal) -> DrawImages | None:
    """None for a model that looks at no image, or at one image of all channels together."""
    scorer, card = predictor.scorer, predictor.card
    # Of an ensemble, the first member's image is shown.
    member = scorer.members[0] if scorer and 0 not in predictor.stand_ins else None
    if member is None or "image" not in member.contract.takes or not card.transform:
        return None
    joins = any(isinstance(step, Raster | ChannelMatrix) for step in member.transform.modules())
    if joins or len(card.image_shape) != 3 or card.image_shape[0] % card.window_shape[0]:
        return None
    return partial(_images, predictor, member.transform, signal)


def _images(
    predictor: Predictor,
    transform: nn.Module,
    signal: Signal,
    runs: Runs,
    events: Sequence[Event],
) -> dict[str, Any] | None:
    """A strip shows the plainest channel of the nearest event, or else the mean of all."""
    card, rate = predictor.card, signal.sampling_rate
    present = [row for row, there in enumerate(signal.present) if there]
    drawn = []
    for segment, first, stop in _strips(runs, card.window_samples, rate):
        start_s, end_s = (segment.start_s + (at - segment.first) / rate for at in (first, stop))
        nearest = min(events, key=lambda e: max(0, e.onset - end_s, start_s - e.end))
        rows = [signal.channels.index(name) for name in nearest.channels[:1]] or present
        with torch.inference_mode():
            image = _image(predictor, transform, signal, segment, first, stop, rows)
        channel = signal.channels[rows[0]] if len(rows) == 1 else "Mean of all channels"
        place = {"start": start_s, "end": end_s, "channel": channel}
        drawn.append((place, _shrunk(image, end_s - start_s)))
    if not drawn:
        return None
    # One scale for the page, so that strips can be compared.
    limits = np.percentile(np.concatenate([image.ravel() for _, image in drawn]), [1, 99.9])
    strips = [place | {"source": _as_webp(image, *limits)} for place, image in drawn]
    fitting = np.cumsum([len(str(strip)) for strip in strips]).searchsorted(_MOST_BYTES)
    return {"strips": strips[:fitting], "ticks": _ticks(transform)}


def _strips(runs: Runs, window: int, rate: float) -> Iterator[tuple[SampledSegment, int, int]]:
    """Of whole windows, counted from the start of their segment."""
    length = window * max(1, round(_STRIP_S * rate / window))
    for segment, first, stop in runs:
        first -= (first - segment.first) % window
        last = segment.first + segment.count // window * window
        stop = min(stop + (segment.first - stop) % window, last)
        yield from ((segment, at, min(at + length, stop)) for at in range(first, stop, length))


def _image(
    predictor: Predictor,
    transform: nn.Module,
    signal: Signal,
    segment: SampledSegment,
    first: int,
    stop: int,
    rows: list[int],
) -> Tensor:
    """(height, width), the mean over ``rows``. The images of windows stand side by side."""
    card = predictor.card
    window = card.window_samples

    def windows(start: int, end: int) -> Tensor:
        samples = signal.read(start, end).reshape(len(signal.channels), -1, window)
        return torch.from_numpy(without_nan(samples)).to(predictor.device)

    if card.context_s:
        last = segment.first + segment.count // window * window
        start = max(first - _MARGIN_S * window, segment.first)
        end = min(stop + _MARGIN_S * window, last)
        image = transform(windows(start, end)[rows].flatten(1)[None])[0].mean(0)
        left, right = (image.shape[1] * (at - start) // (end - start) for at in (first, stop))
        return image[:, left:right]
    images = []
    for own in windows(first, stop).unbind(1):
        if card.each_channel:
            images.append(transform(own[rows, None]).mean((0, 1)))
        else:
            # A step may have learnt something for each channel, so it gets them all.
            images.append(transform(own[None])[0].unflatten(0, (len(own), -1))[rows].mean((0, 1)))
    return torch.cat(images, 1)


def _shrunk(image: Tensor, seconds: float) -> np.ndarray:
    columns = max(1, round(_MOST_COLUMNS_A_SECOND * seconds))
    size = (min(image.shape[0], _MOST_ROWS), min(image.shape[1], columns))
    return functional.adaptive_avg_pool2d(image[None].float(), size)[0].nan_to_num().cpu().numpy()


def _as_webp(image: np.ndarray, low: float, high: float) -> str:
    shares = ((image[::-1] - low) / (high - low or 1)).clip(0, 1)
    packed = io.BytesIO()
    colours = colormaps["viridis"](shares, bytes=True)[..., :3]
    Image.fromarray(colours).save(packed, "WEBP", quality=90, method=2)
    return "data:image/webp;base64," + base64.b64encode(packed.getvalue()).decode()


def _ticks(transform: nn.Module) -> list[tuple[float, str]]:
    """Each at its share of the height. An image with no axis of frequencies is only named."""
    steps: list[Any] = [step for step in transform.modules() if hasattr(step, "frequencies")]
    if not steps:
        return [(0.5, "Image")]
    hertz = [float(value) for value in steps[0].frequencies]
    rows = sorted({round(share * (len(hertz) - 1)) for share in (0, 0.25, 0.5, 0.75, 1)})
    return [((row + 0.5) / len(hertz), f"{hertz[row]:.3g} Hz") for row in rows]
