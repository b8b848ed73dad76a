"""python -m benchmarks.scalp RUN...: runs of the scalp recipe, on what they did not train on.

SzCORE's margins would swallow these short files whole, so this counts more strictly. A seizure is
found if an alarm covers a second of it after its first three, where Siena's splice is. An alarm
is false if it starts over 10 s before a seizure or after its end, and none are merged.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import print_table
from seizurenet.detection.rule import DetectionRule, Trace, find_events
from seizurenet.detection.spans import match
from seizurenet.experiment.output.results import read_metrics
from seizurenet.experiment.recipe.config import make_data, resolve
from seizurenet.inference.predictor import Predictor
from seizurenet.io.recording import Event

QUIET = ("tasks", "rest", "headset")


def counted(alarms: Sequence[Event], seizures: Sequence[Event]) -> tuple[int, int]:
    """Seizures found and false alarms, by overlap with the parts of the seizures that count."""
    onsets, ends = np.array([(s.onset, s.end) for s in seizures]).reshape(-1, 2).T
    onsets, ends = np.ceil(onsets).astype(int), ends.astype(int)
    starts, stops = np.array([(a.onset, a.end) for a in alarms], dtype=int).reshape(-1, 2).T
    after_splice = match((onsets + 3, ends), (starts, stops), by_events=False)
    at_start = match((onsets - 10, ends + 1), (starts, starts + 1), by_events=False)
    return int(after_splice.found.sum()), int(at_start.false.sum())


def totals(traces: Sequence[Trace], rule: DetectionRule) -> np.ndarray:
    """Seizures found, false alarms, and seconds of alarm."""
    alarms = [find_events(trace, rule) for trace in traces]
    rows = [
        (*counted(own, trace.seizures), sum(alarm.duration for alarm in own))
        for own, trace in zip(alarms, traces, strict=True)
    ]
    return np.sum(rows, axis=0)


def held_out(run: Path, baseline: str | None) -> dict[tuple[str, str], list[Trace]]:
    """By corpus and role."""
    prepared = make_data(resolve(str(run / "config.yaml"))).prepared
    roles = pd.read_csv(run / "split.csv").set_index("recording")["role"]
    predictor, traces = Predictor(run), defaultdict(list)
    for entry, cached in zip(prepared.entries, prepared.recordings, strict=True):
        if (role := roles[entry.name]) != "train":
            seconds, rate = int(cached.n_samples // prepared.rate), int(prepared.rate)
            offsets = np.arange(0, seconds * rate - prepared.length + 1, rate)
            answers = predictor.in_block(cached.read(0, seconds * rate).T, offsets, baseline)
            start_s, window_s = np.arange(float(len(answers))), prepared.length / rate
            trace = Trace(entry.name, "", seconds, start_s, window_s, answers[:, 1], entry.seizures)
            traces[str(entry.source), role].append(trace)
    return dict(sorted(traces.items()))


def most_found(traces: dict[tuple[str, str], list[Trace]], allowed: Sequence[int]) -> list[int]:
    """Of Siena, by the best threshold and smoothing that keep to so many false alarms."""
    quiet = [trace for (name, _), own in traces.items() if name in QUIET for trace in own]
    most = dict.fromkeys(allowed, 0)
    for smoothing in (5, 9, 15, 25):
        for logit in np.arange(8, -3, -0.1):
            rule = DetectionRule(1 / (1 + np.exp(-logit)), smoothing)
            if (false := totals(quiet, rule)[1]) > max(allowed):
                break
            found = int(totals(traces["siena", "val"], rule)[0])
            most |= {limit: max(most[limit], found) for limit in allowed if false <= limit}
    return list(most.values())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scalp", description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN")
    parser.add_argument("--threshold", type=float, help="for the network, instead of its own")
    options, allowed = parser.parse_args(), (0, 1, 2, 5)
    by_source, at_equal = [], []
    for run in options.runs:
        facts = read_metrics(run)["training"]
        for baseline, stored in {None: facts["rule"], **facts.get("baseline_rules", {})}.items():
            rule, traces = DetectionRule(**stored), held_out(run, baseline)
            if options.threshold and not baseline:
                rule = replace(rule, threshold=options.threshold)
            model = [run.name, baseline or facts["model"]]
            at_equal.append([*model, *map(str, most_found(traces, allowed))])
            for (name, role), own in traces.items():
                (found, false, on), seconds = totals(own, rule), sum(t.duration_s for t in own)
                seizures = f"{found:.0f} of {sum(len(trace.seizures) for trace in own)}"
                figures = [f"{seconds / 3600:.2f}", seizures, f"{false:.0f}", f"{on / seconds:.2%}"]
                by_source.append([*model, name, role, *figures])
    names = ("Run", "Model", "Corpus", "Role", "Hours", "Found", "False alarms", "Alarm on")
    print_table(names, by_source)
    print_table(("Run", "Model", *(f"Siena found at {n} false alarms" for n in allowed)), at_equal)


if __name__ == "__main__":
    main()
