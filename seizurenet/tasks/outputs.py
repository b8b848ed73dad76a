"""An epoch's logits, gathered so that each window counts once, and their calibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from torch import Tensor, distributed

_TEMPERATURES = (0.25, 8.0)
_PRIOR_LOG_SPREAD = 0.3


@dataclass(frozen=True)
class Outputs:
    """In the order of the windows' indices."""

    indices: np.ndarray
    labels: np.ndarray
    logits: np.ndarray
    errors: np.ndarray
    """Each window's mean squared reconstruction error, where the task reconstructs; else 0."""

    @classmethod
    def gathered(cls, batches: list[tuple[Tensor, ...]], world_size: int) -> "Outputs":
        shares: list[Any] = [[torch.cat(part).cpu().numpy() for part in zip(*batches, strict=True)]]
        if world_size > 1:
            mine, shares = shares[0], [None] * world_size
            distributed.all_gather_object(shares, mine)
        columns = [np.concatenate(column) for column in zip(*shares, strict=True)]
        once = np.unique(columns[0], return_index=True)[1]
        return cls(*(column[once] for column in columns))

    def summary(self) -> dict[str, float]:
        """The loss weighs classes equally, so that a rare class decides as much as a common one."""
        losses = -log_softmax(self.logits, 1)[np.arange(len(self.labels)), self.labels]
        right = self.logits.argmax(1) == self.labels
        classes = [self.labels == label for label in np.unique(self.labels)]
        return {
            "loss": float(np.mean([losses[members].mean() for members in classes])),
            "accuracy": float(right.mean()),
            "balanced_accuracy": float(np.mean([right[members].mean() for members in classes])),
        }

    def best_temperature(self) -> float:
        """The divisor of the logits that makes these labels likeliest (Guo et al. 2017)."""
        logits, truth = self.logits.astype(float), (np.arange(len(self.labels)), self.labels)

        def loss(temperature: float) -> float:
            # The prior keeps a small or flawless validation set from asking for certainty.
            prior = (np.log(temperature) / _PRIOR_LOG_SPREAD) ** 2 / 2
            return prior - log_softmax(logits / temperature, 1)[truth].sum()

        return float(minimize_scalar(loss, bounds=_TEMPERATURES, method="bounded").x)
