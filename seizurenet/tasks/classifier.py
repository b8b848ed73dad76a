"""The LightningModule that trains any network."""

import logging
import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional

from seizurenet import parts
from seizurenet.data.card import DataCard
from seizurenet.data.datamodule import EEGDataModule
from seizurenet.data.loading import Batch
from seizurenet.errors import SeizureNetError
from seizurenet.inference import checkpoint as stored
from seizurenet.models.base import logits_of
from seizurenet.models.base_ensemble import BaseEnsemble, slot_loss
from seizurenet.ranks import is_first
from seizurenet.tasks.fine_tuning import FineTuning, head_of, take_weights
from seizurenet.tasks.outputs import Outputs
from seizurenet.transforms.base import in_float32

log = logging.getLogger("seizurenet")

_WARM_UP = 0.1
_LOOSE_BATCHES = 8


class Classifier(LightningModule):
    """Trains a network on an ``EEGDataModule``'s images, with AdamW.

    Args:
        network: A part (a name, or class_path with init_args) or an ``nn.Module``. It is built when
            the data is known, and gets each of in_channels, num_classes, image_size, image_range,
            signal_channels and sampling_rate that its constructor names.
        learning_rate: The peak rate.
        weight_decay: AdamW's.
        schedule: ``cosine`` warms up over a tenth of the steps, then falls to zero.
        class_weighting: Weigh each class by the inverse of its share of the training windows.
        label_smoothing: As in cross-entropy.
        fine_tuning: What starts frozen, and when it thaws.
    """

    def __init__(
        self,
        # A bare dict keeps LightningCLI from building the network before the data is known.
        network: dict | str | nn.Module = "CompactCNN",
        *,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.05,
        schedule: Literal["cosine", "constant"] = "cosine",
        class_weighting: bool = True,
        label_smoothing: float = 0.0,
        fine_tuning: FineTuning = FineTuning(),
    ) -> None:
        super().__init__()
        if learning_rate <= 0 or weight_decay < 0 or not 0 <= label_smoothing < 1:
            raise SeizureNetError(
                "--model.learning_rate must be above 0, weight_decay at least 0, and "
                "label_smoothing from 0 up to 1."
            )
        self._wanted = [network]  # In a list, a module is not registered twice.
        self.learning_rate, self.weight_decay, self.schedule = learning_rate, weight_decay, schedule
        self.class_weighting, self.label_smoothing = class_weighting, label_smoothing
        self.fine_tuning = fine_tuning
        self.temperature: Tensor
        self.register_buffer("temperature", torch.ones(()))
        self.outputs: dict[str, Outputs] = {}
        """The last epoch's, under ``val`` and ``test``."""
        self.seen_test_recordings = 0
        self._seen_before: list[str] = []
        self._batches: list[tuple[Tensor, ...]] = []

    @property
    def data(self) -> EEGDataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, EEGDataModule):
            raise SeizureNetError(f"{type(self).__name__} needs datamodule=EEGDataModule(...).")
        return data

    @property
    def has_idle_parameters(self) -> bool:
        return bool(self.fine_tuning.unfreeze_at)

    def build(self, card: DataCard) -> None:
        network = self._wanted[0]
        if isinstance(network, nn.Module):
            self._part = parts.describe(network, card.network_arguments())
        else:
            self._part = parts.with_defaults(network, **card.network_arguments())
            start = self.fine_tuning.start_from
            network = parts.build(without_downloads(self._part) if start else self._part)
        if not isinstance(network, nn.Module):
            raise SeizureNetError(f"{self._part['class_path']} is not a torch.nn.Module.")
        self.card, self.network = card, network
        self.class_weights: Tensor
        self.register_buffer("class_weights", torch.ones(len(card.classes)), persistent=False)

    def prepare(self, data: EEGDataModule) -> None:
        """Builds the network for this data, once."""
        if not hasattr(self, "network"):
            data.setup()
            self.build(data.card)
            self._take_weights(data)

    def setup(self, stage: str) -> None:
        data = self.data
        self.prepare(data)
        if self.class_weighting and not data.loading.balanced:
            counts = data.fold.sides["train"].class_counts(len(self.card.classes))
            self.class_weights = self.class_weights.new_tensor(counts.mean() / counts)
        if stage == "fit":
            # DDP must see every layer that will ever learn.
            self.fine_tuning.freeze(self.network, math.inf)
            options = getattr(self.trainer.strategy, "_ddp_kwargs", None)
            if self.has_idle_parameters and options is not None:
                options["find_unused_parameters"] = True

    def _take_weights(self, data: EEGDataModule) -> None:
        if self.fine_tuning.start_from:
            path = Path(self.fine_tuning.start_from)
            self._note_seen(data, take_weights(self.network, data, path), path)

    def _note_seen(self, data: EEGDataModule, hashes: list[str], path: Path | str) -> None:
        self._seen_before = hashes
        recordings, seen = data.prepared.recordings, set(hashes)
        tested = np.unique(data.fold.sides["test"].runs["recording"])
        self.seen_test_recordings = sum(recordings[i].content_hash in seen for i in tested)
        if self.seen_test_recordings and is_first():
            log.warning(
                f"{path} was trained on {self.seen_test_recordings} of this run's {len(tested)} "
                "test recordings, so the test figures will be optimistic."
            )

    def forward(self, image: Tensor, signal: Tensor) -> Tensor:
        """Logits, before calibration."""
        return logits_of(self.network, image, signal)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        if isinstance(self.network, BaseEnsemble):
            return self._members_loss(self.network.members(batch["image"], batch["signal"]), batch)
        loss = self.loss(self(batch["image"], batch["signal"]), batch["label"])
        return self._logged("train_loss", loss, batch)

    def _members_loss(self, outputs: Tensor, batch: Batch) -> Tensor:
        labels, sources = (batch[key].repeat(len(outputs)) for key in ("label", "source"))
        outputs = outputs.flatten(0, 1)
        on_slots = slot_loss(outputs, labels, sources, self.class_weights)
        # Only the loss on classes compares with val_loss.
        return self._logged("train_loss", self.loss(outputs[..., 0], labels), batch) + on_slots

    def loss(self, logits: Tensor, labels: Tensor) -> Tensor:
        if logits.shape != (len(labels), len(self.card.classes)):
            raise SeizureNetError(
                f"The network gives {tuple(logits.shape)} for {len(labels)} windows of "
                f"{len(self.card.classes)} classes. It must give (batch, class); name num_classes "
                "in its constructor to be told the count."
            )
        return functional.cross_entropy(
            logits.float(), labels, self.class_weights, label_smoothing=self.label_smoothing
        )

    def _logged(self, name: str, loss: Tensor, batch: Batch) -> Tensor:
        # Only the epoch's mean is logged: reading each step's would wait for the device.
        if self._trainer is not None:
            size = len(batch["label"])
            self.log(name, loss, on_step=False, on_epoch=True, batch_size=size, sync_dist=True)
        return loss

    def on_train_epoch_start(self) -> None:
        # An epoch's randomness must not depend on where the run was stopped before it.
        entropy = [self.data.seed, self.current_epoch, self.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self.fine_tuning.freeze(self.network, self.current_epoch)

    def _evaluate(self, batch: Batch) -> tuple[Tensor, Tensor]:
        logits = self(batch["image"], batch["signal"])
        return logits, logits.new_zeros(len(logits))

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        # In float32, as `predict` computes them.
        with in_float32(batch["signal"]):
            self._batches.append((batch["index"], batch["label"], *self._evaluate(batch)))
        if len(self._batches) == _LOOSE_BATCHES:
            # Many small tensors left between large ones would fragment the heap.
            self._batches = [tuple(map(torch.cat, zip(*self._batches, strict=True)))]

    def test_step(self, batch: Batch, batch_index: int) -> None:
        self.validation_step(batch, batch_index)

    def on_validation_epoch_end(self) -> None:
        self._conclude("val")

    def on_test_epoch_end(self) -> None:
        self._conclude("test")

    def _conclude(self, role: str) -> None:
        outputs = self.outputs[role] = Outputs.gathered(self._batches, self.trainer.world_size)
        self._batches = []
        if not np.isfinite(outputs.logits).all():
            raise SeizureNetError(
                "Training diverged: the network's outputs are not finite. "
                "Lower --model.learning_rate, or use --trainer.precision 32-true."
            )
        figures = {f"{role}_{name}": value for name, value in self._figures(outputs).items()}
        self.log_dict(figures, prog_bar=True, sync_dist=True)

    def _figures(self, outputs: Outputs) -> dict[str, float]:
        return outputs.summary()

    def configure_optimizers(self) -> Any:
        head = {*head_of(self.network).parameters()}
        rest = [parameter for parameter in self.network.parameters() if parameter not in head]
        rate = self.learning_rate * self.fine_tuning.backbone_lr_factor
        groups: list[dict[str, Any]] = [
            {"params": [parameter for parameter in self.network.parameters() if parameter in head]},
            {"params": rest, "lr": rate},
        ]
        return self._optimizer(groups, lambda step: self._rate(step, self._total_steps(step)))

    def _total_steps(self, step: int) -> float:
        # Asking at step 0 would start the loader before a resumed run knows its epoch.
        return self.trainer.estimated_stepping_batches if step else math.inf

    def _rate(self, step: int, total: float) -> float:
        if self.schedule == "constant" or (step and math.isinf(total)):
            return 1.0
        done = min(step / max(total, 1), 1.0)
        if done < _WARM_UP:
            return 0.04 + 0.96 * done / _WARM_UP
        return (1 + math.cos(math.pi * (done - _WARM_UP) / (1 - _WARM_UP))) / 2

    def _optimizer(self, groups: list[dict[str, Any]], rates: Any) -> Any:
        fused = self.device.type in ("cpu", "cuda") and not self.trainer.gradient_clip_val
        optimizer = torch.optim.AdamW(
            groups, self.learning_rate, weight_decay=self.weight_decay, fused=fused
        )
        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, rates)
        return [optimizer], [{"scheduler": scheduler, "interval": "step"}]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        task = {"network": without_downloads(self._part), "stopped": self.trainer.should_stop}
        description = stored.describe(self.card, self.data.transform, task)
        description["data"]["trained_on"] = sorted({*self.card.trained_on, *self._seen_before})
        checkpoint[stored.KEY] = description

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        description = checkpoint[stored.KEY]
        card = DataCard.from_dict(description["data"])
        if self._trainer is None:
            self._rebuild(description["task"]["network"], card)
            return
        stored.require_same_input(card, self.data.card)
        self.data.transform.load_state_dict(description["transform_state"])
        if self.trainer.state.fn == "fit":
            self.trainer.should_stop = description["task"]["stopped"]
            return
        if description["task"]["network"]["class_path"] == self._part["class_path"]:
            # Some arguments, such as the images' range, came from the data that it trained on.
            self._rebuild(description["task"]["network"], card)
        if self.trainer.state.fn == "test":
            self._note_seen(self.data, card.trained_on, "The checkpoint")

    def _rebuild(self, network: parts.Part, card: DataCard) -> None:
        if not isinstance(self._wanted[0], nn.Module):
            self._wanted = [network]
        self.build(card)


def without_downloads(network: parts.Part) -> parts.Part:
    """A checkpoint holds all its weights, so its backbone starts empty."""
    if network["class_path"] != "seizurenet.models.Backbone":
        return network
    return network | {"init_args": network["init_args"] | {"pretrained": False, "weights": None}}
