from pathlib import Path

import pytest

from tests.commands import attempt
from tests.generated import write_edf

# It was trained on made-up signals, and both earlier releases read it.
MODEL = Path(__file__).parents[1] / "fixtures/format-1/detector/model.ckpt"


class Ward:
    """Recordings of 90 s under ``ward``, and detect's folder ``found``."""

    model = MODEL

    def __init__(self, folder):
        self.root, self.out = folder / "ward", folder / "found"

    def add(self, name, *seizures):
        # The name seeds the EEG, so each is written under its whole path.
        seed = self.root / f"{name.replace('/', '-')[:40]}.new"
        write_edf(seed, ("FP1-F7", "F7-T7", "C3-P3"), 90, 128, seizures)
        (path := self.root / f"{name}.edf").parent.mkdir(exist_ok=True)
        return seed.rename(path)

    def detect(self, *words, status=0):
        paths = () if words and isinstance(words[0], Path) else (self.root,)
        shown = attempt("detect", MODEL, *paths, *words, "--out", self.out)
        assert shown.status == status, shown.err
        return shown

    def outputs(self):
        files = (path for path in self.out.iterdir() if path.is_file())
        return {path.name: path.read_bytes() for path in files if path.name != "index.html"}


@pytest.fixture
def ward(tmp_path):
    return Ward(tmp_path)
