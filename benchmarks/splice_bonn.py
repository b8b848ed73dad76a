"""python -m benchmarks.splice_bonn: long EDFs spliced from Bonn, to try a detector on.

Each of ten made-up patients has its own tenth of the sets F, N and S. Its S recordings are ten
seizures, and its F and N recordings, shuffled and repeated, are the 236 s around each.
"""

import argparse
from pathlib import Path

import edfio
import numpy as np

from seizurenet.corpora.registry import open_corpus
from seizurenet.io.events.files import write_events
from seizurenet.io.recording import Event

_PATIENTS, _BETWEEN, _RATE = 10, 10, 173.61
_RECORD_S = 100  # The shortest EDF record that holds a whole number of samples at this rate.


def splice(background: list[np.ndarray], seizures: list[np.ndarray], path: Path) -> None:
    random, pieces, events = np.random.default_rng(0), [], []
    for seizure in [*seizures, None]:
        pieces += [background[i] for i in random.choice(len(background), _BETWEEN, replace=False)]
        if seizure is not None:
            events.append(Event(sum(map(len, pieces)) / _RATE, len(seizure) / _RATE))
            pieces.append(seizure)
    samples, record = np.concatenate(pieces), round(_RECORD_S * _RATE)
    samples = samples[: len(samples) // record * record].astype(float)
    path.parent.mkdir(parents=True, exist_ok=True)
    signal = edfio.EdfSignal(samples, _RATE, label="EEG", physical_dimension="uV")
    edfio.Edf([signal], data_record_duration=_RECORD_S).write(path)
    write_events(path.with_name(f"{path.stem}_events.tsv"), events, len(samples) / _RATE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.splice_bonn", description=__doc__)
    parser.add_argument("--data.root", dest="root", type=Path, help="default: download Bonn")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    entries = open_corpus(options.root, "bonn").entries
    sets = {name: [e.open().read([0])[0] for e in entries if e.label == name] for name in "FNS"}
    for patient in range(_PATIENTS):
        own = {name: recordings[patient::_PATIENTS] for name, recordings in sets.items()}
        splice(own["F"] + own["N"], own["S"], options.out / f"p{patient}" / "spliced.edf")
    print(options.out)


if __name__ == "__main__":
    main()
