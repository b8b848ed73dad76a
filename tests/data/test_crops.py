from collections import Counter

import numpy as np
import pytest

from seizurenet.data import EEGDataModule
from seizurenet.data.sampling.crops import CropDataset, Draw
from seizurenet.data.settings import Crops, Windows
from tests.generated import write_edf, write_events_file

CROPS = Crops(length_s=20, channels=2)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Each seizure starts with its file. Patient n has n + 1 of them."""
    root = tmp_path_factory.mktemp("crops")
    for patient in range(6):
        for number in range(patient + 1):
            path = write_edf(
                root / f"p{patient}/{patient}_{number}.edf", ["C3-P3"], 40, 128, [(0, 12)]
            )
            write_events_file(path.with_name(f"{path.stem}_events.tsv"), [(0, 12)], 40)
    data = EEGDataModule(root, windows=Windows(1), crops=CROPS, any_channels=True)
    data.setup()
    return data


@pytest.fixture(scope="module")
def batch(data):
    dataset = CropDataset(data.prepared, data.fold.sides["train"], CROPS)
    return {key: value.numpy() for key, value in dataset.__getitems__(range(600)).items()}


def test_labels_follow_the_signal_and_position_gives_nothing_away(batch):
    seconds = batch["signal"][:, 0].reshape(600, 20, -1)
    # The generated seizure is a slow sine and the background white, whatever their gain.
    roughness = np.diff(seconds).std(-1) / seconds.std(-1)
    labels, is_real = batch["label"] == 1, batch["index"] >= 0
    assert np.median(roughness[labels]) < 0.7 * np.median(roughness[~labels])
    assert not labels[~is_real].any()
    assert (seconds.std(-1) > 0).all()
    onsets = np.diff(batch["label"]) == 1
    assert onsets.any(0)[:14].all()
    assert (np.diff(batch["label"]) == -1).any()
    assert (~is_real[~labels.any(1)]).any(1).mean() > 0.3


def test_patients_weigh_alike(data, batch):
    indices = batch["index"].max(1)[batch["label"].any(1)]
    recordings = data.fold.sides["train"].locate(indices)[0]["recording"]
    counts = Counter(data.prepared.entries[index].patient for index in recordings)
    assert len(counts) == 4
    assert max(counts.values()) < 1.5 * min(counts.values())


def test_only_the_training_side_is_read_and_a_false_alarm_is_returned_to(data, monkeypatch):
    train, read = data.fold.sides["train"], set()
    kind = type(data.prepared.recordings[0])
    original = kind.read
    monkeypatch.setattr(kind, "read", lambda own, *at: read.add(own.path) or original(own, *at))
    dataset = CropDataset(data.prepared, train, CROPS)
    mined = dataset.__getitems__([Draw(seed, 65) for seed in range(100)])
    assert ((mined["index"] - 65).abs().amin(1) <= 1).all()
    assert read == {data.prepared.recordings[index].path for index in train.runs["recording"]}
