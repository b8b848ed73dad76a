"""Random changes for training. Each window gets its own draw; in ``eval`` mode nothing changes."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.transforms.base import Transform, bounded, in_float32


class _Augmentation(Transform):
    def forward(self, batch: Tensor) -> Tensor:
        if not self.training:
            return batch
        with in_float32(batch):
            return self._change(batch.float())

    def _change(self, batch: Tensor) -> Tensor:
        raise NotImplementedError


def _uniform(batch: Tensor, low: float, high: float) -> Tensor:
    """One draw for each item, shaped to broadcast over it."""
    shape = (len(batch),) + (1,) * (batch.ndim - 1)
    return low + (high - low) * torch.rand(shape, device=batch.device)


def add_noise(signal: Tensor, snr_db: float | Tensor, noise: Tensor) -> Tensor:
    """Scales unit ``noise`` to each channel's own power about its mean, and adds it."""
    return signal + noise * bounded(signal).std(-1, correction=0, keepdim=True) / 10 ** (
        snr_db / 20
    )


class RandomCrop(_Augmentation):
    """Keeps ``samples`` consecutive samples of each window."""

    def __init__(self, samples: int) -> None:
        super().__init__()
        self.samples = samples

    def _change(self, batch: Tensor) -> Tensor:
        spare = batch.shape[-1] - self.samples
        if spare < 0:
            raise SeizureNetError(
                f"RandomCrop cannot take {self.samples} of {batch.shape[-1]} samples. Take fewer."
            )
        first = torch.randint(spare + 1, (len(batch), 1, 1), device=batch.device)
        times = first + torch.arange(self.samples, device=batch.device)
        return batch.gather(-1, times.expand(-1, batch.shape[1], -1))


class RandomGain(_Augmentation):
    """Makes each window louder or quieter by up to ``decibels``."""

    def __init__(self, decibels: float = 2.0) -> None:
        super().__init__()
        self.decibels = decibels

    def _change(self, batch: Tensor) -> Tensor:
        return bounded(batch) * 10 ** (_uniform(batch, -self.decibels, self.decibels) / 20)


class RandomSign(_Augmentation):
    """Turns half of the windows upside down."""

    def _change(self, batch: Tensor) -> Tensor:
        return torch.where(_uniform(batch, 0, 1) < 0.5, -batch, batch)


class RandomNoise(_Augmentation):
    """Adds white noise at a signal-to-noise ratio from ``min_snr_db`` to ``max_snr_db``."""

    def __init__(self, min_snr_db: float = 20.0, max_snr_db: float = 40.0) -> None:
        super().__init__()
        self.snr_db = (min_snr_db, max_snr_db)

    def _change(self, batch: Tensor) -> Tensor:
        return add_noise(batch, _uniform(batch, *self.snr_db), torch.randn_like(batch))


class RandomMask(_Augmentation):
    """Zeroes a band of rows and a band of columns, each up to the given share of the image."""

    def __init__(self, rows: float = 0.1, columns: float = 0.2) -> None:
        super().__init__()
        self.shares = (rows, columns)

    def _change(self, batch: Tensor) -> Tensor:
        from torchaudio.functional import mask_along_axis_iid

        # torchaudio draws for each plane, and a window's planes must lose the same cells.
        kept = batch.new_ones(len(batch), 1, *batch.shape[-2:])
        for axis, share in zip((2, 3), self.shares, strict=True):
            too_wide = int(share * batch.shape[axis]) + 1
            kept = mask_along_axis_iid(kept, too_wide, 0.0, axis)
        return batch * kept


class RandomAffine(_Augmentation):
    """Rotates, shifts and shears each image by its own amounts, repeating the border.

    Args:
        degrees: The largest rotation.
        shift: The largest shift, as a share of the image.
        shear_degrees: The largest shear.
    """

    def __init__(
        self, degrees: float = 10.0, shift: float = 0.1, shear_degrees: float = 10.0
    ) -> None:
        super().__init__()
        self.degrees, self.shift, self.shear_degrees = degrees, shift, shear_degrees

    def _change(self, batch: Tensor) -> Tensor:
        # torchvision draws once for a whole batch, and on the host.
        def draw(limit: float) -> Tensor:
            return _uniform(batch, -limit, limit).flatten()

        turn, slant = draw(math.radians(self.degrees)), draw(math.radians(self.shear_degrees)).tan()
        cosine, sine, aspect = turn.cos(), turn.sin(), batch.shape[-2] / batch.shape[-1]
        across = [cosine, (cosine * slant - sine) * aspect, draw(2 * self.shift)]
        down = [sine / aspect, sine * slant + cosine, draw(2 * self.shift)]
        matrix = torch.stack(across + down, -1).view(-1, 2, 3)
        grid = functional.affine_grid(matrix, list(batch.shape), align_corners=False)
        # Apple's GPUs lack border padding up to torch 2.9, so the grid stops at the outer pixels.
        for axis, side in enumerate(reversed(batch.shape[-2:])):
            grid[..., axis].clamp_(1 / side - 1, 1 - 1 / side)
        return functional.grid_sample(batch, grid, align_corners=False)
