"""The manual's commands for whole corpora, on real annotation files beside made-up signals."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from seizurenet.reports import report
from seizurenet.reports.pictures import Picture
from tests.commands import metrics, seizurenet
from tests.generated import write_edf, write_tusz
from tests.made_up import page_text

MANUAL = (Path(__file__).parents[2] / "docs/detection.md").read_text()
BRIEF = [
    "--trainer.max_epochs",
    "1",
    "--data.loading.windows_per_epoch",
    "2",
    "--data.batch_size",
    "2",
]
# From the summaries and lists. Each made-up file ends soon after its seizure.
CHBMIT = {
    "chb01/chb01_21": (327, 420),
    "chb01/chb01_16": (1015, 1066),
    "chb21/chb21_22": (2553, 2565),
    "chb02/chb02_16": (130, 212),
    "chb03/chb03_01": (362, 414),
}
SIENA = {"PN00/PN00-3": ("18.15.44", 765, 825), "PN00/PN00-5": ("22.22.04", 904, 971)}


def manual_command(out):
    section = MANUAL.partition("## The full corpora")[2].replace("\\\n", " ")
    (line,) = re.findall(rf"^    seizurenet (.* --out {out}(?: .*)?)$", section, re.M)
    return shlex.split(line)


@pytest.fixture(autouse=True)
def undrawn_figures(monkeypatch):
    """Drawing them for ten reports would take most of the time, and other tests do it."""
    monkeypatch.setattr(report, "picture", lambda _, caption, *__: Picture("", caption, False))


@pytest.fixture
def chbmit(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(real_data / "chbmit/annotations", "chbmit", copy_function=shutil.copyfile)
    for name, seizure in CHBMIT.items():
        Path("chbmit", name).parent.chmod(0o755)
        write_edf(Path(f"chbmit/{name}.edf"), ["FP1-F7"], seizure[1] + 200, 128, [seizure])


def test_each_command_of_the_section_is_run_here():
    outs = re.findall(r"--out (runs/\S+)", MANUAL.partition("## The full corpora")[2])
    assert outs == ["runs/chbmit", "runs/chb01", "runs/tusz", "runs/tusz-on-siena"]


@pytest.mark.parametrize(("out", "seizures"), [("runs/chbmit", 5), ("runs/chb01", 3)])
def test_chbmit(chbmit, out, seizures):
    shown = seizurenet(*manual_command(out), *BRIEF, "--baselines", "null").out
    scores = metrics(Path(out))
    assert scores["detection"]["event"]["reference"] == seizures
    assert scores["optimistic"] == (out == "runs/chb01")
    assert scores["detection"]["published"] is None
    own = [metrics(Path(out, f"fold-{n}"))["window"]["auc"] for n in range(3)]
    expected = {"mean": np.mean(own), "std": np.std(own, ddof=1), "n": 3}
    assert scores["over_folds"]["window"]["auc"] == pytest.approx(expected)
    assert "over the 3 folds" in shown
    assert "Standard deviation" in page_text(Path(out, "report.html"))


def test_tusz_and_then_siena(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tusz(Path("tusz"), files=1, seconds=42)
    seizurenet(*manual_command("runs/tusz"), *BRIEF)
    assert list(metrics(Path("runs/tusz"))["detection"]["patients"]) == ["aaaaaaac"]

    shutil.copytree(real_data / "siena", "siena", copy_function=shutil.copyfile)
    Path("siena/PN00").chmod(0o755)
    for name, (clock, *seizure) in SIENA.items():
        start = int(np.dot(list(map(int, clock.split("."))), [3600, 60, 1]))
        write_edf(Path(f"siena/{name}.edf"), ["EEG Fp1", "EEG F7"], 1100, 128, [seizure], start)
    seizurenet(*manual_command("runs/tusz-on-siena"))
    scores = metrics(Path("runs/tusz-on-siena"))
    assert scores["detection"]["sample"]["reference"] == 60 + 67
    assert not scores["optimistic"]
