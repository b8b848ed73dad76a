import json

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import precision_recall_fscore_support

from seizurenet.corpora.corpus import Corpus, CorpusOptions, Entry
from seizurenet.data import EEGDataModule, Stages, Windows
from seizurenet.metrics.classification import score_predictions
from seizurenet.reproduction.comparison import figure_of
from seizurenet.reproduction.papers import PAPERS, Row
from seizurenet.reproduction.subsets import grouped_folds, subset_words
from seizurenet.transforms import STFT, LogScale, Resize, TrimmedSpectrogram
from tests import made_up
from tests.commands import BRIEF, metrics, seizurenet
from tests.generated import write_bern, write_bonn, write_chbmit, write_edf, write_events_file


def test_reproduce_runs_both_protocols_and_continues(tmp_path):
    root, out = write_bonn(tmp_path / "data", 4, n_samples=2500), tmp_path / "out"
    words = ("reproduce", "khan2023", "--data.root", root, "--out", out, *BRIEF)
    words += ("--data.transform.0.size", 32, "--folds", "null")
    seizurenet(*words, "--only", "F-N-O-Z-S")
    shown = seizurenet(*words, "--only", "F-N-O-Z-S", "Z-S")
    assert shown.err.count("finished already") == 2
    table = pd.read_csv(out / "results.csv").query("metric == 'accuracy'").set_index("row")
    assert (len(table), table["paper"]["F-N-O-Z-S"]) == (15, 0.9325)
    assert table["ours_grouped"]["Z-S"] == metrics(out / "Z-S/grouped")["window"]["accuracy"]
    assert "amount (18 images, where the paper has 842)" in table["note"]["Z-S"]
    assert "option data.transform" in table["note"]["Z-S"]
    assert table["ours_grouped_commonest_class"]["Z-S"] == 0.5
    assert "Not run" in table["note"]["F-S"]
    assert metrics(out / "Z-S/paper")["optimistic"]
    # It took the five-class autoencoder, which saw none of its test recordings.
    assert metrics(out / "Z-S/grouped")["training"]["seen_test_recordings"] == 0
    encoders = [torch.load(out / row / "grouped/model.ckpt") for row in ("Z-S", "F-N-O-Z-S")]
    assert torch.equal(*(each["state_dict"]["network.encoder.0.weight"] for each in encoders))


def test_reproduce_says_why_a_row_cannot_run(tmp_path):
    root, out = write_chbmit(tmp_path / "data", 1, files=3, seconds=30), tmp_path / "out"
    rows = ("--only", "chbmit-ictal", "tusz-ictal", "preictal-ictal")
    spans = ("--data.stages.postictal_s", 1, "--data.stages.interictal_s", 0, "--folds", "null")
    seizurenet("reproduce", "dutta2024", "--data.root", root, "--out", out, *BRIEF, *spans, *rows)
    notes = pd.read_csv(out / "results.csv").groupby("row")["note"].first()
    assert "class interictal" in notes["chbmit-ictal"]
    assert "Needs the tusz corpus" in notes["tusz-ictal"]
    assert "does not report it" in notes["preictal-ictal"]


def test_each_figure_is_of_the_papers_kind():
    classes = ["non-focal", "focal"]
    table = made_up.predictions(classes, recordings=41, skill=1)
    scores = score_predictions(table, classes, table["recording"], clips=True)
    row = PAPERS["thanaraj2020"].rows[0]
    ours = [figure_of(scores, row, metric).value for metric in list(row.figures)[:6]]
    expected = [
        precision_recall_fscore_support(table["label"], table["predicted"], **how)[:3]
        for how in ({"average": "binary", "pos_label": "focal"}, {"average": "macro"})
    ]
    assert ours == pytest.approx(np.ravel(expected))
    assert figure_of(scores, row, "commonest_class").value == pytest.approx(21 / 41)


def test_patients_count_equally_where_the_paper_has_a_model_for_each():
    scores = {"patients": {"a": {"n": 900, "accuracy": 1.0}, "b": {"n": 100, "accuracy": 0.5}}}
    assert figure_of(scores, Row("", "", {}, over_patients=True), "accuracy") == (0.75, None, None)


def listed(kind, names, **facts):
    entries = [Entry(n, None, "", **{k: own(n) for k, own in facts.items()}) for n in names]
    return Corpus(kind, kind, tuple(entries))


def test_a_full_corpus_is_cut_to_the_papers_subset(real_data):
    names = [f"Data_{kind}_Ind{n:04}" for kind in "FN" for n in range(1, 3751)]
    bern = listed("bern", names, label=lambda name: name[5])
    _, files, _, each = subset_words(PAPERS["thanaraj2020"], bern)
    assert (json.loads(files), each) == (names[:50] + names[3750:3800], "390")
    assert subset_words(PAPERS["krishnan2024"], listed("bern", names[:9])) == []

    records = (real_data / "chbmit/annotations/RECORDS").read_text().replace(".edf", "").split()
    chbmit = listed("chbmit", records, patient=lambda name: name[:5].replace("21", "01"))
    files = json.loads(subset_words(PAPERS["yahia2024"], chbmit)[1])
    assert (len(files), files[7:9]) == (20, ["chb02/chb02_16", "chb02/chb02_16+"])
    assert len(subset_words(PAPERS["dutta2024"], chbmit)[1:]) == 12


def test_few_groups_are_all_tested_in_turn():
    folds = [grouped_folds(listed("", map(str, range(n))), False, 0.2) for n in (4, 25, 50)]
    assert folds == [4, 5, None]


def test_so_many_windows_of_each_class_from_some_recordings(tmp_path):
    options = CorpusOptions(recordings=["*Ind0001", "*Ind0002"])
    root = write_bern(tmp_path, 3, n_samples=2560)
    data = EEGDataModule(root, windows=Windows(samples=256, per_class=7), corpus_options=options)
    assert len(data.prepared.entries) == 4
    assert data.prepared.windows.class_counts(2).tolist() == [7, 7]


def test_interictal_windows_match_the_other_class_in_each_patient(nights):
    def counts(**stages):
        spans = Stages(preictal_s=10, postictal_s=10, **stages)
        prepared = EEGDataModule(
            nights, classes="interictal-postictal", stages=spans, windows=Windows(length_s=1)
        ).prepared
        runs = pd.DataFrame(prepared.windows.runs)
        runs["patient"] = [prepared.entries[index].patient for index in runs["recording"]]
        return runs.groupby(["patient", "label"])["count"].sum().unstack().to_numpy()

    assert (counts()[:, 0] > 500).all()
    assert (counts(match_interictal=True) == 30).all()


@pytest.fixture
def excerpts(tmp_path):
    (tmp_path / "p1").mkdir()
    for name, seconds in (("a", 12), ("b", 8), ("c", 10)):
        for ending, seizures in (("seizure", [(0, seconds)]), ("after", [])):
            write_edf(tmp_path / f"p1/{name}_{ending}.edf", ["C3"], seconds, 128, seizures)
            write_events_file(tmp_path / f"p1/{name}_{ending}_events.tsv", seizures, seconds)
    return tmp_path


def test_an_excerpt_after_a_seizure_is_postictal_and_stays_with_it(excerpts):
    options = CorpusOptions(excerpts={"_seizure": 0, "_after": 60})
    data = EEGDataModule(
        excerpts,
        classes="ictal-postictal",
        split="seizure",
        windows=Windows(length_s=1),
        corpus_options=options,
    )
    assert data.prepared.windows.class_counts(2).tolist() == [30, 30]
    for side in data.fold.sides.values():
        first, second = (data.prepared.entries[index].name for index in side.runs["recording"])
        assert first[:4] == second[:4]


def test_a_whole_seizure_is_one_image_beside_background_as_long(excerpts):
    data = EEGDataModule(
        excerpts, split="window", corpus_options=CorpusOptions(whole_seizures=True)
    )
    windows = np.stack([each.read(0, 12 * 128).T for each in data.prepared.recordings])
    lengths = [len(np.trim_zeros(window[0], "b")) / 128 for window in windows]
    labels = [entry.label for entry in data.prepared.entries]
    assert sorted(zip(labels, lengths, strict=True)) == [
        (label, seconds) for label in ("background", "seizure") for seconds in (8, 10, 12)
    ]
    short = torch.from_numpy(windows[[lengths.index(8)]])
    expected = Resize(40)(LogScale()(STFT(128)(short[..., : 8 * 128])))
    torch.testing.assert_close(TrimmedSpectrogram(128, 40)(short), expected)
