import os
from dataclasses import replace

import numpy as np
import pytest
import torch

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.data import EEGDataModule, Loading, Preprocessing, Stages, Windows, from_arrays
from seizurenet.data.preparation.cache import cached
from seizurenet.data.preparation.stages import Timelines
from seizurenet.data.sampling.loaders import Loaders
from seizurenet.data.splitting.tables import window_table
from seizurenet.io.arrays import ArrayRecording
from seizurenet.io.recording import Event, Segment
from tests.generated import write_class_folders


def entry(name, seconds=100, seizures=(), segments=None, **facts):
    """Its samples are their own position, so a window shows where it was cut."""

    def open_it():
        scale = 1 + sum(name.encode())
        recording = ArrayRecording(np.arange(10.0 * seconds) * [[1], [scale]], 10)
        recording.segments = segments or recording.segments
        return recording

    events = tuple(Event(onset, end - onset) for onset, end in seizures)
    return Entry(name, open_it, repr((name, seconds, segments)), seizures=events, **facts)


def long_data(entries, **options):
    return EEGDataModule(Corpus("events", "test", tuple(entries)), **options)


def test_stages_collide_by_rank_and_cross_files():
    first = entry("a", 100, [(90, 95)], clock=("day", 0.0))
    second = entry("b", 100, [(20, 30)], clock=("day", 105.0))
    spans = Timelines([first, second]).stages(second, Stages(25, 20, interictal_s=10))
    assert [(span.start_s, span.end_s, span.name) for span in spans] == [
        (-40, -15, "preictal"),
        (-15, -10, "ictal"),
        (-10, 10, "postictal"),
        (10, 20, "preictal"),
        (20, 30, "ictal"),
        (30, 50, "postictal"),
        (50, 60, "interictal"),
    ]


def test_detection_windows_cover_the_recording_and_take_the_label_at_their_centre():
    data = long_data([entry("a", 20, [(7, 12)])], windows=Windows(4, overlap=0.5))
    table = window_table(data.prepared, data.prepared.windows, 0)
    assert table["start_s"].tolist() == list(range(0, 17, 2))
    assert table.query("label == 'seizure'")["start_s"].tolist() == [6, 8]


def test_no_window_spans_a_gap_and_times_are_true():
    gapped = entry("a", 20, [(101, 105)], segments=(Segment(0, 10), Segment(100, 10)))
    prepared = long_data([gapped], windows=Windows(4)).prepared
    table = window_table(prepared, prepared.windows, 0)
    assert table["start_s"].tolist() == [0, 4, 100, 104]
    assert table["label"].tolist() == ["background", "background", "seizure", "background"]


def test_random_crops_never_reach_across_a_seizure_split():
    night = entry("a", 400, [(40, 60), (140, 160), (240, 260), (340, 360)])
    data = long_data(
        [night], split="seizure", windows=Windows(7, overlap=0.5, random_crop=True),
        loading=Loading(windows_per_epoch=3200),
    )  # fmt: skip
    seen = torch.cat([batch["signal"][:, 0] for batch in data.train_dataloader()])
    held_out = [b["signal"][:, 0] for b in [*data.val_dataloader(), *data.test_dataloader()]]
    assert len(seen[:, 0].unique()) > 500
    assert not torch.isin(torch.cat(held_out), seen.unique()).any()


def test_training_is_balanced_and_testing_is_not():
    entries = [entry(name, 400, [(100, 108)]) for name in "abcde"]
    data = long_data(entries, windows=Windows(4), loading=Loading(True, 640))
    assert torch.cat([batch["label"] for batch in data.train_dataloader()]).sum() == 320
    assert torch.cat([batch["label"] for batch in data.test_dataloader()]).bincount().tolist() == [
        98,
        2,
    ]


def test_ranks_share_an_epoch_and_cover_an_odd_test_set():
    data = long_data([entry(name, 44, [(8, 12)]) for name in "abc"], windows=Windows(4))
    loaders = [Loaders(Loading(workers=0), 2, 0, None) for _ in range(2)]
    for loader, rank in zip(loaders, (0, 1), strict=True):
        loader._place = rank, 2
    shares = [list(each.in_order(data.dataset("test")).sampler) for each in loaders]
    assert shares == [[0, 2, 4, 6, 8, 10], [1, 3, 5, 7, 9, 0]]
    drawn = [i for each in loaders for i, _ in each.training(data.training_set, 2).sampler]
    assert len(drawn) == 12
    assert set(drawn) == set(range(11))


def test_flawed_signals_are_counted_and_give_finite_images():
    signals = list(np.random.default_rng(0).normal(0, 20, (12, 2, 1000)))
    signals[0][1, 250:350] = np.nan
    signals[1][0] = 0
    signals[2] = signals[2].clip(-15, 15)
    signals[3] = signals[3][:, :150]
    data = EEGDataModule(from_arrays(signals, list("ab") * 6, 100), windows=Windows(2))
    assert data.prepared.flaws == {
        "Recordings with samples that are not numbers": 1,
        "Windows left out because they hold NaN": 1,
        "Recordings with a flat channel": 1,
        "Recordings with a saturated channel": 1,
        "Recordings with less than one window (2 s)": 1,
    }
    assert len(data.prepared.windows) == 11 * 5 - 1
    for batch in [*data.train_dataloader(), *data.val_dataloader(), *data.test_dataloader()]:
        assert data.with_images(batch)["image"].isfinite().all()


@pytest.mark.parametrize(("seconds", "window_s"), [(1, 1), (3, 2), (12, 4), (60, 8)])
def test_the_default_window_suits_the_recordings(seconds, window_s):
    signals = np.random.default_rng(0).normal(0, 20, (6, 100 * seconds))
    assert (
        EEGDataModule(from_arrays(signals, list("ab") * 3, 100)).prepared.length == 100 * window_s
    )


@pytest.mark.parametrize(("shortest", "window"), [(40, 300), (897, 299)])
def test_one_cut_off_file_does_not_set_the_window(shortest, window):
    random = np.random.default_rng(0)
    signals = [random.normal(0, 20, count) for count in [shortest] + [900] * 11]
    assert EEGDataModule(from_arrays(signals, list("ab") * 6, 100)).prepared.length == window


def test_scaling_is_fitted_on_training_windows_alone():
    signals = np.random.default_rng(0).normal(0, 20, (12, 200))

    def fitted(samples):
        data = EEGDataModule(from_arrays(samples, list("ab") * 6, 100))
        return data.fold, data.transform[-1].mean

    fold, mean = fitted(signals)
    for role in ("val", "test"):
        signals[fold.sides[role].runs["recording"]] *= 100
    assert fitted(signals)[1] == mean


def test_the_cache_rebuilds_only_what_is_missing_or_changed():
    opened, settings = [], Preprocessing(["ch1"], sampling_rate=10)
    plain = [entry(name) for name in ("kept", "killed", "cut")]
    entries = [replace(e, open=lambda e=e: opened.append(e.name) or e.open()) for e in plain]
    _, killed, cut = (cached(each, settings, False).path for each in entries)
    killed.with_suffix(".json").unlink()
    scratch = killed.with_name(f".{killed.name}.123.part")
    scratch.touch()
    os.truncate(cut, 40)
    opened.clear()
    for each in entries:
        np.testing.assert_array_equal(cached(each, settings, False).read()[:, 0], np.arange(1000))
    assert opened == ["killed", "cut"]
    assert not scratch.exists()
    assert cached(entries[0], replace(settings, sampling_rate=5), False).n_samples == 500


def test_the_cache_notices_a_changed_file(tmp_path):
    root = write_class_folders(tmp_path, per_class=3, suffix=".npy")
    assert EEGDataModule(root, sampling_rate=128).prepared.recordings[0].n_samples == 1024
    np.save(root / "normal/n00.npy", np.full((2, 900), 7.0))
    assert (EEGDataModule(root, sampling_rate=128).prepared.recordings[0].read() == 7).all()
