import math

import numpy as np
import pytest
import torch
from scipy import stats

from seizurenet.models.base_ensemble import joint_logits, slot_loss
from seizurenet.models.waveform import _moments_in_pieces


def test_moments_are_scipys():
    signal = np.random.default_rng(0).gamma(2, 20, (300, 1, 512))
    planes = np.concatenate([np.diff(signal, order)[..., :509] for order in range(4)], 1)
    expected = [
        np.log(planes.std(-1)),
        np.arcsinh(stats.skew(planes, -1)),
        np.log1p(stats.kurtosis(planes, -1, fisher=False)),
        np.abs(stats.zscore(planes, -1)).mean(-1),
    ]
    found = _moments_in_pieces(torch.from_numpy(signal).float())
    np.testing.assert_allclose(found, np.concatenate(expected, 1), atol=1e-4)


def test_a_class_gets_the_mean_of_its_own_logit_and_its_slots_odds():
    outputs = torch.tensor([[[1.0, math.log(2), math.log(3)], [0.0, 0.0, 0.0]]])
    assert joint_logits(outputs).tolist() == pytest.approx([(1 + math.log(5)) / 2, math.log(2) / 2])


def test_recordings_beyond_the_slots_share_them():
    outputs = torch.zeros(1, 2, 3)
    outputs[0, 1, 2] = math.log(7)
    label, weights = torch.tensor([1]), torch.ones(2)
    losses = [slot_loss(outputs, label, torch.tensor([n]), weights).item() for n in range(4)]
    assert losses == pytest.approx([-math.log(0.1), -math.log(0.7)] * 2)
