"""The Dockerfile's SzCORE command, run without Docker on folders like those of SzCORE's runner."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.generated import BANANA, EVENTS_HEADER, write_edf

DOCKERFILE = (Path(__file__).parent.parent / "Dockerfile").read_text()
STAGE = DOCKERFILE.partition(" AS szcore\n")[2].partition("\nFROM ")[0]


@pytest.fixture
def public_folder():
    """Unlike pytest's own folders, other users can enter it."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


def as_another_user():
    """Root drops to the image's user, who may still read the interpreter wherever it lies."""
    if os.geteuid():
        return []
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    for capabilities in ([], reading) if shutil.which("setpriv") else ():
        words = ["setpriv", "--reuid=1000", "--regid=1000", "--clear-groups", *capabilities]
        probe = [*words, "sh", "-c", '"$0" -c "import seizurenet"', sys.executable]
        if subprocess.run(probe, capture_output=True).returncode == 0:
            return words
    pytest.skip("no other user can run this Python")


def test_the_stage_declares_what_szcores_template_does():
    assert re.search(r'^VOLUME \["/data", "/output"\]$', STAGE, re.M)
    assert re.search(r'^ENV INPUT="" OUTPUT=""$', STAGE, re.M)


@pytest.mark.skipif(sys.platform != "linux", reason="the container runs Linux")
def test_the_answer_goes_into_a_file_in_a_folder_that_cannot_be_written(public_folder):
    data, output, home = (public_folder / name for name in ("data", "output", "tmp"))
    write_edf(data / "tmp.edf", BANANA, 20)
    home.mkdir(), output.mkdir()
    (answer := output / "tmp.tsv").write_text("stale\n" * 100)
    for path, mode in ((answer, 0o776), (output, 0o555), (home, 0o777)):
        path.chmod(mode)
    *shell, line = json.loads(re.search(r"^CMD (.*)$", STAGE, re.M)[1])
    line = line.replace("/data/", f"{data}/").replace("/output/", f"{output}/")
    environment = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        **dict.fromkeys(("HOME", "TMPDIR", "MPLCONFIGDIR"), str(home)),
        **{"USER": "researcher", "MODEL": "scalp", "INPUT": "tmp.edf", "OUTPUT": "tmp.tsv"},
        "OMP_NUM_THREADS": "1",
    }
    command = [*as_another_user(), *shell, line]
    done = subprocess.run(command, env=environment, cwd=output, capture_output=True, text=True)
    output.chmod(0o755)
    assert done.returncode == 0, done.stderr
    assert answer.read_text().startswith(EVENTS_HEADER)
    assert "stale" not in answer.read_text()
    assert list(output.iterdir()) == [answer]
