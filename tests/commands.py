"""The command line, in this process or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pandas as pd

from seizurenet.cli.main import execute

BRIEF = ("--trainer.max_epochs", 2, "--data.loading.windows_per_epoch", 16, "--data.batch_size", 8)
BRIEF += ("--trainer.accelerator", "cpu")  # Two processes need no two GPUs.


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out))


def attempt(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = execute([str(word) for word in words])
    return Outcome(status, out.getvalue(), err.getvalue())


def seizurenet(*words):
    outcome = attempt(*words)
    assert outcome.status == 0, outcome.err
    return outcome


def refusal(*words):
    """The one line with which the command is refused."""
    outcome = attempt(*words)
    errors = [line for line in outcome.err.splitlines() if line.startswith("Error: ")]
    assert outcome.status != 0
    assert errors == outcome.err.splitlines()[-1:], outcome.err
    return errors[0]


def start(*words, launcher=(), **environment):
    return subprocess.Popen(
        [sys.executable, *map(str, launcher), "-m", "seizurenet", *map(str, words)],
        env=os.environ
        | {"OMP_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
        | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=600)
    finally:
        process.kill()
    return Outcome(process.returncode, out, err)


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def predictions(folder):
    return pd.read_csv(folder / "predictions.csv")
