"""Every baseline through fitting, prediction, scikit-learn's tools, storage and its figures."""

import io
import sys
import zipfile

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from seizurenet import baselines, parts
from seizurenet.baselines.explain import explain
from seizurenet.baselines.fitting import Sample, fit_baselines, predict_all
from seizurenet.baselines.storage import dump_baselines, load_baselines
from seizurenet.errors import SeizureNetError
from seizurenet.features.patterns import Cooccurrence
from seizurenet.features.visual_words import VisualWords

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")

RATE = 128.0


def part(name, **arguments):
    return {"class_path": name, "init_args": arguments}


SPECTROGRAM = [part("STFT", n_fft=32), "LogScale", part("Resize", size=24), "Standardize"]
WORDS = {"words": 12, "best_words": 6, "trees": 10, "neighbours": 3}
PARTS = {
    "bands": part("band_power_forest", trees=10),
    **{
        f"sift_{name}": part("keypoints", classifier=name, image=["GASF"], **WORDS)
        for name in ("svm", "forest", "knn")
    },
    "orb": part("keypoints", descriptor="orb", **WORDS),
    "ddp": part("descriptor_patterns", descriptor="ddp"),
    "rdp": part("descriptor_patterns", descriptor="rdp", histogram=True, image=["GASF"]),
    "glcm": part("descriptor_patterns", descriptor="glcm", image=SPECTROGRAM),
    "swarm": part("texture_network", image=SPECTROGRAM, features=4),
    "paper": part("texture_network", selection="paper"),
}


def rhythms(count, seed):
    """Class 0 is a 4 Hz rhythm and class 2 one of 14 Hz. Class 1 never occurs."""
    random = np.random.default_rng(seed)
    labels = np.arange(count) % 2 * 2
    phase = (
        2 * np.pi * ((4 + 5 * labels[:, None]) * np.arange(96) / RATE + random.random((count, 1)))
    )
    windows = 50 * np.sin(phase) + random.normal(0, 2, phase.shape)
    return Sample(windows[:, None].astype(np.float32), labels, np.arange(count) // 4)


TRAIN, VAL, TEST = rhythms(16, 0), rhythms(6, 1), rhythms(10, 2)


def fit(chosen, train=TRAIN, val=VAL):
    return fit_baselines(chosen, train, val, sampling_rate=RATE, seed=3)


@pytest.fixture(scope="module")
def fitted():
    return fit(PARTS)


@pytest.fixture(scope="module")
def probabilities(fitted):
    return predict_all(fitted, TEST.windows, 3)


@pytest.mark.parametrize("name", PARTS)
def test_it_tells_two_rhythms_apart(name, fitted, probabilities):
    table = probabilities[name]
    assert (table.argmax(1) == TEST.labels).mean() >= 0.8
    assert not table[:, 1].any()
    np.testing.assert_allclose(table.sum(1), 1)
    np.testing.assert_allclose(table[:, [0, 2]], fitted[name].predict_proba(TEST.windows))


def test_the_same_seed_gives_the_same_result(probabilities):
    again = predict_all(fit(PARTS), TEST.windows, 3)
    np.testing.assert_equal(again, probabilities)


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("bands", {"classifier__max_depth": [1, 2]}),
        ("sift_svm", {"select__k": [3, 6]}),
        ("glcm", {"classifier__C": [1, 10]}),
        ("swarm", {"select__steps": [1, 2]}),
    ],
)
def test_it_works_in_a_grid_search(name, grid, fitted):
    search = GridSearchCV(clone(fitted[name]), grid, cv=2, error_score="raise")
    assert search.fit(TRAIN.windows, TRAIN.labels).predict_proba(TEST.windows).shape == (10, 2)


def test_shared_steps_run_once(monkeypatch):
    seen, images = [], VisualWords.images
    monkeypatch.setattr(VisualWords, "images", lambda s, X: seen.append(len(X)) or images(s, X))
    three = fit({name: PARTS[name] for name in PARTS if name.startswith("sift")})
    predict_all(load_baselines(dump_baselines(three), "model.ckpt"), TEST.windows, 3)
    assert seen == [16, 6, 10]


def test_two_windows_and_no_validation_data_are_enough_for_the_svm():
    pair = rhythms(2, 0)
    pipelines = fit({"ddp": PARTS["ddp"]}, pair, rhythms(0, 0))
    assert predict_all(pipelines, pair.windows, 3)["ddp"].argmax(1).tolist() == [0, 2]
    assert predict_all(pipelines, pair.windows[:0], 3)["ddp"].shape == (0, 3)


def roughness(windows):
    return np.abs(np.diff(windows)).mean(-1)


def own_baseline():
    return make_pipeline(FunctionTransformer(roughness), LogisticRegression())


@pytest.fixture
def own_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", sys.modules[__name__])


def test_a_users_own_estimators_work(own_module):
    chosen = {
        "own": part("mine.own_baseline"),
        "bare": part("sklearn.svm.SVC"),
        "trees": part("sklearn.ensemble.ExtraTreesClassifier", n_estimators=5),
    }
    pipelines = fit(chosen)
    assert pipelines["trees"][-1].random_state == 3
    for table in predict_all(pipelines, TRAIN.windows, 3).values():
        assert (table.argmax(1) == TRAIN.labels).all()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (part("keypoints", descriptor="surf"), "sift, orb"),
        (part("keypoints", words=5), "best_words"),
        (part("keypoints", image="GASF"), "list of transforms"),
        (part("keypoints", image=["GASFF"]), "Did you mean GASF"),
        (part("keypoints", descriptor="orb", classifier="knn", neighbours=99), "n_neighbors"),
        (part("descriptor_patterns", descriptor="glcm", histogram=True), "no codes"),
        (part("texture_network", selection="paper", image=["GASF"]), "own four maps"),
        (part("texture_network", image=["GASF"], features=20), "20 of 19"),
        (part("band_power_forest", edges=[8, 4]), "rising"),
        (part("GASF"), "does not build"),
        (part("sklearn.linear_model.Ridge"), "no classifier"),
    ],
)
def test_a_bad_part_is_named_in_one_line(bad, message):
    with pytest.raises(SeizureNetError, match=f"^Baseline mine: .*{message}.*$"):
        fit({"mine": bad})


def test_one_class_is_refused():
    with pytest.raises(SeizureNetError, match="fewer than two classes"):
        fit(PARTS, rhythms(1, 0))


def test_everything_exported_is_a_factory():
    for name in set(baselines.__all__) - {"BaselineCallback"}:
        assert isinstance(parts.build(name, sampling_rate=RATE), Pipeline)


def test_stored_baselines_predict_the_same(fitted, probabilities):
    loaded = load_baselines(dump_baselines(fitted), "model.ckpt")
    assert list(loaded) == list(PARTS)
    np.testing.assert_equal(predict_all(loaded, TEST.windows, 3), probabilities)


def test_a_foreign_type_loads_only_when_trusted():
    content = dump_baselines({"own": own_baseline()})
    with pytest.raises(SeizureNetError, match=r"model\.ckpt.*roughness"):
        load_baselines(content, "model.ckpt")
    assert load_baselines(content, "model.ckpt", trusted=True)["own"][0].func is roughness


@pytest.mark.parametrize("step", ["torch.nn.Identity", part("torch.nn.Identity")])
def test_a_foreign_image_loads_only_when_trusted_however_deep_it_lies(step):
    search = GridSearchCV(make_pipeline(Cooccurrence(RATE, ["GASF", step])), {})
    content = dump_baselines({"own": make_pipeline(search)})
    with pytest.raises(SeizureNetError, match=r"torch\.nn\.Identity"):
        load_baselines(content, "model.ckpt")
    assert list(load_baselines(content, "model.ckpt", trusted=True)) == ["own"]


def test_damaged_content_is_refused(fitted):
    content = dump_baselines({"glcm": fitted["glcm"]})
    for damaged in (b"", b"not a zip", content[: len(content) // 2], dump_baselines({"a": 1})):
        with pytest.raises(SeizureNetError, match=r"model\.ckpt.*damaged"):
            load_baselines(damaged, "model.ckpt")


@pytest.mark.parametrize("field", ["children_left", "feature"])
def test_a_tree_with_a_wrong_index_is_refused(field):
    pipelines = fit({"bands": PARTS["bands"]})
    getattr(pipelines["bands"][-1].estimators_[0].tree_, field)[0] = 10**6
    with pytest.raises(SeizureNetError, match=r"damaged \(a tree"):
        load_baselines(dump_baselines(pipelines), "model.ckpt")


@pytest.mark.parametrize(
    ("name", "count"), [("bands", 0), ("sift_knn", 3), ("ddp", 1), ("swarm", 1), ("paper", 0)]
)
def test_figures_render_with_any_class_name(name, count, fitted):
    figures = explain(fitted[name], TRAIN, ["$_{$", "unseen", r"$\bad$"])
    assert len(figures) == count
    for _, figure in figures:
        figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_band_powers_tell_bonns_seizures_from_healthy_eeg(real_data):
    windows = []
    for name in "ZS":
        with zipfile.ZipFile(real_data / "bonn" / "upf" / f"{name}.zip") as archive:
            files = [f for f in sorted(archive.namelist()) if f.lower().endswith(".txt")]
            windows += [archive.read(f).split()[:1458] for f in files if "MACOSX" not in f]
    X, y = np.array(windows, np.float32)[:, None], np.repeat([0, 1], 100)
    forest = baselines.band_power_forest(173.61, trees=30).fit(X[::2], y[::2])
    assert forest.score(X[1::2], y[1::2]) >= 0.97
