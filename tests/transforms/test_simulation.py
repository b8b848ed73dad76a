import numpy as np
import pytest
import scipy.signal
import scipy.stats
import torch

from seizurenet import SeizureNetError
from seizurenet.io.channels import DOUBLE_BANANA
from seizurenet.preprocessing.montage import places
from seizurenet.transforms import (
    RhythmSpectrogram,
    SimulatedArtefacts,
    SimulatedEquipment,
    SimulatedSeizures,
)
from seizurenet.transforms.simulation.ranges import Log, Ranges
from seizurenet.transforms.simulation.sources import Sources

RATE = 128
STEPS = (SimulatedSeizures, SimulatedArtefacts, SimulatedEquipment)


def crops(count=16):
    torch.manual_seed(0)
    return {
        "signal": 20 * torch.randn(count, 18, 40 * RATE),
        "label": torch.zeros(count, 40, dtype=torch.int64),
        "places": torch.from_numpy(places(DOUBLE_BANANA)).expand(count, -1, -1, -1),
    }


def test_the_spectrogram_is_scipys_density_times_frequency():
    signal = crops(1)["signal"][:, :2]
    padded = np.pad(signal.numpy(), ((0, 0), (0, 0), (96, 96)))
    hz, _, density = scipy.signal.spectrogram(padded, RATE, "hann", 256, 192, detrend=False)
    levelled = density * hz[:, None]
    bands = levelled[:, :, 33:81].reshape(1, 2, 8, 6, -1).mean(3)
    expected = np.log(np.concatenate([levelled[:, :, 1:33], bands], 2) + 1e-3)
    assert RhythmSpectrogram(RATE)(signal).numpy() == pytest.approx(expected, abs=1e-3)


def test_a_simulated_seizure_is_labelled_where_it_is_and_spares_real_ones():
    batch = crops()
    batch["label"][0, 3] = 1
    changed = SimulatedSeizures(RATE, share=1)(batch)
    added = (changed["signal"] - batch["signal"]).unflatten(-1, (40, RATE)).square().mean((1, 3))
    assert torch.equal(changed["label"][0], batch["label"][0])
    assert not added[0].any()
    for power, label in zip(added[1:], changed["label"][1:].bool(), strict=True):
        assert power[label].min() > 0
        assert power[~label].sum() < 0.05 * power.sum()


def test_one_electrode_shows_in_its_own_pairs_as_mirror_images():
    batch = crops(1)
    where = torch.from_numpy(places(["T7"]))[None, :, 0]
    width = torch.full((1, 1, 1), 0.02)
    (field,) = Sources(batch["signal"], batch["places"], RATE).field(where, width)
    shown = {
        name: gain for name, gain in zip(DOUBLE_BANANA, field[0].tolist(), strict=True) if gain
    }
    assert shown == {"F7-T7": -1, "T7-P7": 1}


@pytest.mark.parametrize("step", STEPS)
def test_steps_stay_on_the_device_and_finite_and_need_crops(step):
    batch = crops(4)
    batch["signal"][0], batch["signal"][1] = 0, 1e30
    changed = step(RATE, share=1)(batch)
    assert changed["signal"].isfinite().all()
    assert not torch.equal(changed["signal"][2:], batch["signal"][2:])
    assert step(RATE).eval()(batch) is batch
    elsewhere = step(RATE)({key: value.to("meta") for key, value in batch.items()})
    assert all(value.is_meta for value in elsewhere.values())
    with pytest.raises(SeizureNetError, match="context-detector"):
        step(RATE)({"signal": batch["signal"]})


def test_each_parameter_is_drawn_from_its_own_range():
    torch.manual_seed(0)
    drawn = Ranges(a={"x": (2, 5), "y": 7}, b={"x": Log(0.1, 30)})(torch.empty(2000))
    laws = scipy.stats.uniform(2, 3), scipy.stats.loguniform(0.1, 30)
    for values, law in zip(drawn["x"][..., 0].T, laws, strict=True):
        assert scipy.stats.kstest(values, law.cdf).pvalue > 0.01
    assert drawn["y"][..., 0].unique(dim=0).tolist() == [[7, 0]]


@pytest.mark.parametrize(
    ("wanted", "of_data", "keep", "kept"),
    [
        (None, (0.5, 100), False, [10]),  # As in configs that were stored before the option.
        (None, (0.5, 40), True, [10]),
        (None, (0.5, 80), True, [10, 70]),
        (None, None, True, [0.05, 10, 70, 110]),
        ([None, 80], (0.5, 40), True, [0.05, 10, 70]),
    ],
)
def test_equipment_keeps_the_band_that_was_asked_for(wanted, of_data, keep, kept, caplog):
    step, time = SimulatedEquipment(256, share=0, bandpass_hz=wanted), torch.arange(5120) / 256
    step.follow_band(of_data, keep)
    tones = torch.tensor([0.05, 10, 70, 110])
    batch = crops(4) | {"signal": (2 * torch.pi * tones[:, None, None] * time).sin()}
    assert tones[step(batch)["signal"].std((1, 2)) > 0.1].tolist() == pytest.approx(kept)
    assert ("above 50 Hz" in caplog.text) != keep
