"""Made-up results to score and to draw."""

import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from seizurenet.detection.rule import Trace
from seizurenet.io.recording import Event
from seizurenet.metrics.classification import score_by_patient, score_predictions
from seizurenet.reports import run_page
from seizurenet.reports.classification import classification_report
from seizurenet.reports.detection import add_detection
from seizurenet.reports.event_picture import Excerpt
from seizurenet.reports.examples import Example

AWKWARD = ["$x^$ and $", "_hidden", "<script>alert(1)</script>", "発作"]


def predictions(classes, recordings=60, windows=4, skill=2.0, seed=0):
    random = np.random.default_rng(seed)
    recording = np.arange(recordings).repeat(windows)
    truth = recording % len(classes)
    logits = random.normal(size=(recordings, len(classes)))[recording]
    logits += random.normal(size=logits.shape) / 2 + skill * np.eye(len(classes))[truth]
    probability = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
    names = np.array(classes)
    return pd.DataFrame(
        {
            "recording": [f"r{number}" for number in recording],
            "patient": [f"p{number // len(classes) % 6}" for number in recording],
            "fold": 0,
            "start_s": np.tile(np.arange(windows) * 2.0, recordings),
            "label": names[truth],
            "predicted": names[probability.argmax(axis=1)],
            **{f"p_{name}": probability[:, index] for index, name in enumerate(classes)},
        }
    )


def trace(probability, seizures=(), patient="p", name="night"):
    """A window a second; ``seizures`` are (start, end)."""
    n = len(probability)
    events = [Event(start, end - start) for start, end in seizures]
    return Trace(name, patient, n, np.arange(n, dtype=float), 1.0, np.array(probability), events)


def example(name, channels=("C3",), **changes):
    random = np.random.default_rng(0)
    fields = {
        "recording": f"{name}/1",
        "start_s": 2.0,
        "label": name,
        "predicted": name,
        "probability": 0.9,
        "signal": random.normal(size=(len(channels), 256)) * 30,
        "channels": channels,
        "sampling_rate": 64.0,
        "image": random.random((16, 24)),
        "frequencies": np.geomspace(0.5, 30, 16),
        "image_channel": channels[0],
    }
    return Example(**fields | changes)


def write_report(path, classes, table=None, metrics=(), baselines=(), shown=(), tested=(), **page):
    table = predictions(classes) if table is None else table
    metrics = {
        **score_predictions(table, classes, table["recording"], clips=True),
        "split": "recording",
        "optimistic": False,
        "simulated": False,
        "patients_known": True,
        "patients": score_by_patient(table, classes),
        "data": "made-up data",
        "model": "CNN",
        "classes": classes,
        "baselines": {},
        "caveats": [],
        "notes": [],
        "flaws": {},
        "patients_from": "the folders at level 1",
        "labels": [],
        "windows": {"train": 700, "val": 100, "test": len(table)},
        "window_s": 4.0,
        "stride_s": 2.0,
        "sampling_rate": 64.0,
        "channels": ["C3"],
        "versions": {"seizurenet": "1.0"},
        **dict(metrics),
    }
    roles = ["train"] * 7 + ["val"] + ["test"] * 2
    rows = [(f"r{n}", f"p{n}", 0, 0.0, 60.0, role) for n, role in enumerate(roles)]
    split = pd.DataFrame(rows, columns=["recording", "patient", "fold", "start_s", "end_s", "role"])
    report = classification_report(metrics, table, dict(baselines), *shown)
    if tested:
        add_detection(report, metrics, tested, _noise)
    page = {"curves": pd.DataFrame(), "config": {"name": "A run"}} | page
    run_page.write_report(path, report, metrics, split, **page)
    return report


def _noise(recording, start_s, length_s):
    return Excerpt(np.random.default_rng(0).normal(size=(2, 8 * length_s)), AWKWARD[2:])


def figure_texts(path):
    """The words in each figure of a page."""
    sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', path.read_text("utf-8"))
    drawings = [ElementTree.fromstring(base64.b64decode(source)) for source in sources]
    return [[text.text for text in svg.findall(".//{*}text")] for svg in drawings]


def page_text(path):
    body = path.read_text("utf-8").partition("<body>")[2]
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]*>", " ", body)))
