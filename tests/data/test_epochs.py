import numpy as np
import pytest

from seizurenet.data import Crops, Loading, Windows
from seizurenet.data.sampling.epochs import shared_out, validation_sample
from tests.data.test_windows import entry, long_data


@pytest.mark.parametrize(("devices", "each"), [(1, 32), (2, 16), (3, 11), (4, 8), (8, 8)])
def test_any_number_of_devices_takes_the_same_steps(devices, each):
    count, batch = shared_out(Loading(same_steps=True), 11_210, 32, devices, 8)
    assert (count // devices // batch, batch) == (350, each)
    assert shared_out(Loading(), 11_210, 32, devices, 8) == (11_210, 32)


def sampled(seconds, loading, seed=0):
    seizures = [(100, 104), *((at, at + 100) for at in range(200, seconds - 100, 500))]
    data = long_data([entry(name, seconds, seizures) for name in "abc"], windows=Windows(1))
    return data.fold.sides["val"], validation_sample(data.prepared, data.fold, loading, seed)


def test_an_epoch_validates_on_a_fixed_sample_with_every_seizure():
    loading = Loading(windows_per_epoch=1200, val_windows="auto")
    side, sample = sampled(20_000, loading)
    runs, starts = side.locate(sample)
    assert len(set(sample)) == 600
    assert np.bincount(runs["label"]).tolist() == [300, 300]
    assert set(runs["first"][runs["label"] == 1]) == set(
        side.runs["first"][side.runs["label"] == 1]
    )
    assert np.histogram(starts[runs["label"] == 0], 4)[0] == pytest.approx([75] * 4, abs=3)
    assert sample.tolist() == sampled(20_000, loading)[1].tolist()
    assert sample.tolist() != sampled(20_000, loading, seed=1)[1].tolist()


@pytest.mark.parametrize(("seconds", "wanted"), [(2000, "auto"), (20_000, None)])
def test_small_data_and_older_recipes_validate_on_everything(seconds, wanted):
    side, sample = sampled(seconds, Loading(windows_per_epoch=64, val_windows=wanted))
    assert sample.tolist() == list(range(len(side)))


def test_a_sample_of_blocks_holds_every_onset():
    seizures = [(at, at + 30) for at in range(390, 20_000, 4000)]
    data = long_data(
        [entry(name, 20_000, seizures) for name in "abc"], windows=Windows(1), crops=Crops(8)
    )
    blocks = data.sampler.in_order(data.prepared, data.fold.sides["val"])
    chosen, seconds = blocks.standing_for(range(2000), seed=0)
    assert {0, 10, 20, 30, 40} <= set(chosen)
    assert seconds == 5 * 400 + 2000
    assert blocks.standing_for(range(20_000), seed=0)[0].tolist() == list(range(50))
