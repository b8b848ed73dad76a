"""python -m benchmarks.adaptation siena|headset|rest MODEL DATA: what `adapt` gains and costs.

DATA holds the unpacked corpora of the scalp recipe. Seizures and false alarms are counted strictly,
as in benchmarks/scalp.py.

siena: adapts on each patient's first recording, and tests on their later ones.
headset, rest: adapts on the alarms in every other person, all rejected, and tests on the others.
Then the two halves change places. Give a model that was trained without that corpus.
"""

import argparse
import logging
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table
from benchmarks.scalp import QUIET, counted
from seizurenet.cli.main import execute
from seizurenet.detection.pieces import Comparison
from seizurenet.detection.scoring import score_events
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor
from seizurenet.io.events.files import read_events
from seizurenet.io.events.seizures import without
from seizurenet.io.recording import Event, ReadOptions


def events_of(file: Path) -> Path:
    return file.with_name(f"{file.stem}_events.tsv")


def files_of(corpus: Path, people: slice = slice(None)) -> list[Path]:
    return [
        file for person in sorted(corpus.iterdir())[people] for file in sorted(person.glob("*.edf"))
    ]


def detected(model: Predictor, file: Path) -> tuple[list[Event], float]:
    scan = model.scan(file, ReadOptions())
    return EventFinder(model).events(scan), scan.recording.duration_s


def scored(model: Predictor, files: list[Path]) -> list[str]:
    comparisons = []
    for file in files:
        alarms, seconds = detected(model, file)
        seizures = [event for event in read_events(events_of(file)).events if event.label != "bckg"]
        comparisons.append(Comparison(str(file), "", seconds, seizures, alarms))
    scores = score_events(comparisons)
    found, false = np.sum([counted(each.hypothesis, each.reference) for each in comparisons], 0)
    marked, hours = scores["overlap"]["reference"], scores["overlap"]["hours"]
    f1 = f"{scores['sample']['pooled']['f1']:.3f}" if marked else "n/a"
    return [f"{found} of {marked}", f1, f"{false} in {hours:.2f} h"]


def rejected(model: Predictor, file: Path) -> str:
    """The events file of a review that rejects every alarm and looks at nothing else."""
    alarms, seconds = detected(model, file)
    rows = [(event, "bckg\trejected") for event in alarms]
    rows += [(event, "n/a\tunseen") for event in without([Event(0, seconds)], alarms)]
    lines = [f"{event.onset}\t{event.duration}\t{judged}\t1\n" for event, judged in rows]
    return "onset\tduration\teventType\treview\treviewFormat\n" + "".join(lines)


def adapted(before: Predictor, labels: dict[Path, str], passed_on: list[str]) -> Predictor:
    """``labels``: the text of each recording's events file."""
    with tempfile.TemporaryDirectory() as scratch:
        labelled, out = Path(scratch) / "labelled", Path(scratch) / "adapted"
        for file, text in labels.items():
            (folder := labelled / file.parent.name).mkdir(parents=True, exist_ok=True)
            events_of(Path(shutil.copy(file, folder))).write_text(text)
        began = time.process_time()
        if execute(["adapt", str(before.path), str(labelled), "--out", str(out), *passed_on]):
            raise SystemExit(1)
        print(f"\nadapt took {time.process_time() - began:.0f} s of CPU time.")
        return Predictor(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("siena", "headset", "rest"))
    parser.add_argument("model", type=Path)
    parser.add_argument("data", type=Path)
    options, passed_on = parser.parse_known_args()
    before, data = Predictor(options.model), options.data
    siena, trials = files_of(data / "siena"), []
    logging.disable(logging.WARNING)  # Each short file would get one.
    if options.trial == "siena":
        taught = [file for file in siena if file == min(file.parent.glob("*.edf"))]
        tests = {"siena, later recordings": [file for file in siena if file not in taught]}
        tests["every third person without seizures"] = [
            file for name in QUIET for file in files_of(data / name, slice(0, None, 3))
        ]
        tests["chbmit, every fifth patient"] = files_of(data / "chbmit", slice(0, None, 5))
        trials.append(({file: events_of(file).read_text() for file in taught}, tests))
    else:
        halves = [files_of(data / options.trial, slice(half, None, 2)) for half in (0, 1)]
        for taught, others in (halves, halves[::-1]):
            tests = {f"{options.trial}, other people": others, "siena": siena}
            trials.append(({file: rejected(before, file) for file in taught}, tests))

    for labels, tests in trials:
        models = {"before": before, "after": adapted(before, labels, passed_on)}
        rows = [
            [name, when, *scored(model, files)]
            for name, files in tests.items()
            for when, model in models.items()
        ]
        print_table(["Test data", "Model", "Seizures found", "F1 by second", "False alarms"], rows)


if __name__ == "__main__":
    main()
