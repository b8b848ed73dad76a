"""Input past the limits is refused quickly, and for its true cause."""

import shutil

import pytest

from seizurenet import SeizureNetError
from seizurenet.transforms.pipeline import build_pipeline
from tests.commands import BRIEF, refusal, seizurenet
from tests.generated import write

DEEP = "[" * 400 + "]" * 400


@pytest.mark.parametrize(
    "text",
    [
        f"data: {{classes: {DEEP}}}",
        "a: " + "[" * 200_000,
        "".join(f"{' ' * n}a:\n" for n in range(400)),
        "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60)),
    ],
    ids=["lists", "unclosed", "mappings", "aliases"],
)
def test_a_deep_recipe(tmp_path, text):
    assert "levels deep" in refusal("run", write(tmp_path / "deep.yaml", text))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--data.classes", DEEP), "levels deep"),
        (("--model.network", DEEP), "levels deep"),
        (("--data.windows.length_s", "1e9"), "at most 86400"),
        (("--data.windows.length_s", "0.0001"), "under 2 samples at 128 Hz"),
    ],
    ids=["deep value", "deep part", "long window", "short window"],
)
def test_options(clips, tmp_path, words, said):
    assert said in refusal("run", "classify", "--data.root", clips, "--out", tmp_path, *words)


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        ("STFT", "n_fft", 10**9),
        ("Spectrogram", "n_fft", 10**9),
        ("CWT", "size", [10**5, 2]),
        ("CWT", "min_hz", 1e-9),
        ("CWT", "cycles", 1e9),
        ("GASF", "size", 10**9),
        ("TrimmedSpectrogram", "size", 20_000),
        ("RepeatPlanes", "times", 10**9),
        ("RandomCrop", "samples", 0),
        ("LogScale", "floor", float("nan")),
    ],
)
def test_a_transforms_arguments(name, argument, value):
    with pytest.raises(SeizureNetError, match=f"{name}: {argument} is"):
        build_pipeline([{"class_path": name, "init_args": {argument: value}}], 128)


def test_a_time_column_that_jumps_by_300_days(tmp_path):
    rows = (f"{n / 100 + (n >= 1000) * 300 * 86400:.2f},{n % 7}\n" for n in range(2000))
    path = write(tmp_path / "a.csv", "time_s,Cz\n" + "".join(rows))
    assert "jump by 300 days at 10 s" in refusal("inspect", path)


def test_a_run_names_every_broken_clip(clips, tmp_path):
    root = shutil.copytree(clips, tmp_path / "data")
    broken = [write(path, "0") for path in sorted(root.glob("*/*.edf"))[::12]]
    broken.append(write(root / "normal/words.csv", "no numbers"))
    said = refusal("run", "classify", "--data.root", root, "--out", tmp_path / "out")
    assert all(str(path) in said for path in broken)


@pytest.mark.parametrize("name", ["last.ckpt", "best.ckpt"])
def test_the_remedy_for_a_cut_checkpoint_works(clips, tmp_path, monkeypatch, name):
    words = (
        "run",
        "classify",
        "--data.root",
        clips,
        "--out",
        tmp_path,
        "--baselines",
        "null",
        *BRIEF,
    )
    with monkeypatch.context() as patch:
        patch.setattr("seizurenet.experiment.training.conclude_fit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            seizurenet(*words)
    cut = tmp_path / "checkpoints" / name
    cut.write_bytes(cut.read_bytes()[:5000])
    assert f"Remove the folder {cut.parent}" in refusal(*words, "--resume")
    if name == "last.ckpt":
        shutil.rmtree(cut.parent)
        seizurenet(*words, "--resume")
