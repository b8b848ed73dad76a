"""An encoder from unlabelled EEG, by masked image modelling (Xie et al. 2022, SimMIM)."""

from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional

from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.sampling.windows import Batch
from seizurenet.data.splitting.tables import window_table
from seizurenet.errors import SeizureNetError
from seizurenet.models import WindowNet
from seizurenet.models.encoders.base import resampling
from seizurenet.models.pooling import is_live
from seizurenet.tasks.base import Task
from seizurenet.tasks.results import Outputs, Results

_GOLDEN = (5**0.5 - 1) / 2


class Pretraining(Task):
    """Hides patches of each channel's image, and learns to fill them in. It needs no labels.

    The head of a ``WindowNet`` turns each time step of the encoder into that column of the image.
    ``--start_from`` then takes the encoder alone into a classifier or a detector. Arguments that
    are not listed here are as for ``Task``.

    Args:
        masked_share: The share of the patches that is hidden.
        patch_size: A patch's rows and columns.
        channels: How many channels of each training window are used, drawn at random.

    Example:
        >>> task = Pretraining({"class_path": "WindowNet", "init_args": {"encoder": "small"}})
    """

    network: WindowNet

    def __init__(
        self,
        network: dict | str | nn.Module = "WindowNet",
        *,
        masked_share: float = 0.5,
        patch_size: tuple[int, int] = (4, 2),
        channels: int = 4,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        if kwargs.get("loss") is not None:
            raise SeizureNetError("Pretraining has a loss of its own. Leave --model.loss out.")
        if not (0 < masked_share < 1 and min(*patch_size, channels) > 0):
            raise SeizureNetError(
                "--model.masked_share must lie between 0 and 1; patch_size and channels, above 0."
            )
        self.masked_share, self.patch_size, self.channels = masked_share, patch_size, channels

    def build(self, card: DataCard) -> None:
        planes, rows = card.image_shape[0] // card.window_shape[0], card.image_shape[1]
        self.output_names = tuple(f"row_{row}" for row in range(planes * rows))
        super().build(card)
        if not isinstance(self.network, WindowNet) or self.network.encoder.takes != "image":
            raise SeizureNetError(
                "Pretraining needs a WindowNet whose encoder takes images. Choose the encoder with "
                "--model.network.encoder, and leave --model.network out."
            )

    def batch_loss(self, batch: Batch) -> Tensor:
        images, live = self._by_channel(batch)
        # Live channels come first.
        kept = (torch.rand(live.shape, device=live.device) + live).argsort(1, descending=True)
        chosen = torch.arange(len(kept), device=kept.device)[:, None], kept[:, : self.channels]
        images, live = images[chosen], live[chosen]
        chances = torch.rand(*live.shape, 1, *self._grid(images), device=live.device)
        return self._errors(images, live, chances)[:, 0].mean()

    def evaluate(self, batch: Batch) -> Batch:
        """A window's mask follows from its index, so that epochs and devices compare."""
        images, live = self._by_channel(batch)
        rows, columns = self._grid(images)
        cells = torch.arange(rows * columns, device=live.device) + batch["index"][:, None] % 97
        chances = (cells.square() % 4093 * _GOLDEN % 1).view(-1, 1, 1, rows, columns)
        return {"values": self._errors(images, live, chances.expand(-1, live.shape[1], -1, -1, -1))}

    def _by_channel(self, batch: Batch) -> tuple[Tensor, Tensor]:
        return batch["image"].unflatten(1, (-1, self.network.planes)), is_live(batch["signal"])

    def _grid(self, images: Tensor) -> list[int]:
        sides = zip(images.shape[-2:], self.patch_size, strict=True)
        return [-(-side // patch) for side, patch in sides]

    def _errors(self, images: Tensor, live: Tensor, chances: Tensor) -> Tensor:
        """(window, 2): in the hidden patches, the network's error and that of each row's mean."""
        images, patches = images.flatten(0, 1), (chances < self.masked_share).flatten(0, 1).float()
        hidden = functional.interpolate(patches, images.shape[-2:]).expand_as(images)
        shown = 1 - hidden
        level = (images * shown).sum((2, 3), True) / shown.sum((2, 3), True).clamp(min=1)
        means = ((images * shown).sum(3, True) + 0.01 * level) / (shown.sum(3, True) + 0.01)
        steps = self.network.classifier(
            self.network.encoder(images * shown + means * hidden)
        ).float()
        filled = resampling(steps.shape[1], images.shape[3], steps.device) @ steps
        missing = (images - means) * hidden
        errors = torch.stack([missing - filled.mT.view_as(images) * hidden, missing], -1).abs()
        errors = errors.sum((1, 2, 3)) / hidden.sum((1, 2, 3)).clamp(min=1)[:, None]
        weights = live / live.sum(1, True).clamp(min=1)
        return (errors.unflatten(0, live.shape) * weights[..., None]).sum(1)

    def validation_figures(self, outputs: Outputs) -> dict[str, float]:
        return {"loss": float(outputs.values[:, 0].mean())}

    def predictions(self, outputs: Outputs, data: EEGDataModule) -> pd.DataFrame:
        table = window_table(data.prepared, data.fold.sides[outputs.role], data.fold.number)
        own, plain = outputs.values.T
        return table.iloc[outputs.indices].assign(error=own, error_of_row_means=plain)

    def score(self, results: Results) -> dict[str, Any]:
        table = results.predictions
        errors = {name: float(table[name].mean()) for name in ("error", "error_of_row_means")}
        return {"window": {"n": len(table), **errors}}
