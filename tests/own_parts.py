"""Parts as a user would write them, for recipes to name by class_path."""

import os
import signal
from pathlib import Path

import torch
from pytorch_lightning import Callback
from torch import nn

from seizurenet.tasks import Classifier


class Tiny(nn.Module):
    def __init__(self, in_channels, num_classes, width: int = 16, scale=1):
        super().__init__()
        self.hidden, self.scale = nn.Linear(in_channels, width), scale
        self.layer = nn.Linear(width, num_classes)

    def forward(self, image):
        return self.scale * self.layer(self.hidden(image.view(*image.shape[:2], -1).amax(-1)))


class Squash(nn.Module):
    def __init__(self, gain=1):
        super().__init__()
        self.gain = gain

    def forward(self, image):
        return torch.asinh(self.gain * image)


class TinyEncoder(nn.Module):
    def __init__(self, in_channels, width=4):
        super().__init__()
        self.layer = nn.Conv2d(in_channels, width, 3, 2)

    def forward(self, image):
        return self.layer(image).relu()


class StopOnce(Callback):
    """Sends this process a signal in the middle of an epoch, if the file ``trigger`` exists."""

    def __init__(self, trigger: str, epoch: int, fold: str = "", rank: int = 0):
        self.trigger, self.place = Path(trigger), (epoch, rank)
        self.fold = fold

    def on_train_batch_end(self, trainer, *_):
        here = (trainer.current_epoch, trainer.global_rank) == self.place
        if here and trainer.default_root_dir.endswith(self.fold) and self.trigger.exists():
            name = self.trigger.read_text()
            self.trigger.unlink()
            if name == "error":
                raise RuntimeError("This rank fails on purpose.")
            os.kill(os.getpid(), signal.Signals[name])


class Strict(Classifier):
    def __init__(self, least: float = 0.5, remark=None, **kwargs):
        super().__init__(**kwargs)
        self.least, self.remark = least, remark

    def score(self, results):
        return super().score(results) | {"least": self.least, "remark": self.remark}
