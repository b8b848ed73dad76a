"""Any detector's events files as a folder of results, and read back to be set beside a run."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from seizurenet.detection.event_files import Labels
from seizurenet.detection.pairing import without_modality
from seizurenet.detection.pieces import UNKNOWN_PATIENT, Comparison, within
from seizurenet.detection.results import score_alarms, score_always_on
from seizurenet.errors import SeizureNetError
from seizurenet.io.folders import OutputKind
from seizurenet.io.recording import Event
from seizurenet.io.writing import write_json
from seizurenet.preprocessing.settings import Preprocessing, prepare, settle
from seizurenet.reports.detection import alarm_report
from seizurenet.reports.event_picture import Excerpt, ReadExcerpt, cut_excerpt
from seizurenet.reports.privacy import model_name, without_folders
from seizurenet.reports.report import REPORT_FILES, write_report_page

FORMAT = 1
STATE = "score.json"
_OUTPUT = OutputKind("scores of events files", STATE, ("metrics.json", *REPORT_FILES))
_EVENTS = ("reference", "hypothesis", "ignored")
_AS_SHOWN = Preprocessing(montage="neighbours", sampling_rate=128, bandpass_hz=(0.5, 40))
_CAVEAT = "Events files do not say whether their detector was trained on this data."


def write_scored(
    out: Path,
    comparisons: Sequence[Comparison],
    labels: Labels,
    paths: Sequence[Path],
    overwrite: bool,
) -> None:
    """``paths`` are those of the reference and the hypothesis."""
    state = {"format": FORMAT, "recordings": list(map(asdict, comparisons))}
    if (
        _OUTPUT.is_in(out)
        and not overwrite
        and (out / STATE).read_text() != json.dumps(state, indent=1) + "\n"
    ):
        raise SeizureNetError(
            f"{out}: holds the scores of other events. Choose another --out, or replace them with "
            "--overwrite."
        )
    name, data = model_name(out), model_name(paths[0])
    notes = [without_folders(note, paths) for note in labels.notes]
    simulated = all(PurePosixPath(e.name).name.startswith("simulated_") for e in labels.entries)
    metrics = {
        "format": FORMAT,
        "model": name,
        "data": data,
        "notes": notes,
        "simulated": simulated,
        "classes": ["background", "seizure"],
        "patients_known": any(each.patient != UNKNOWN_PATIENT for each in comparisons),
        "caveats": [_CAVEAT],
        "detection": score_alarms(comparisons) | {"always_on": score_always_on(comparisons)},
    }
    _OUTPUT.clear(out)
    write_json(out / STATE, state)
    report = alarm_report(metrics, comparisons, _reader(labels))
    report.caveats.insert(0, _CAVEAT)
    report.add("Notes on the files", *notes)
    opening = f"Events files scored against {data}"
    write_report_page(out / "report.html", name, report, opening, simulated)
    write_json(out / "metrics.json", metrics)


def _reader(labels: Labels) -> ReadExcerpt | None:
    """Of the recordings that lie beside the labels."""
    entries = {entry.name: entry for entry in labels.entries if entry.name in labels.with_signals}

    def read(name: str, start_s: float, length_s: float) -> Excerpt | None:
        if name not in entries:
            return None
        recording = entries[name].open()
        try:
            signal = prepare(recording, settle(_AS_SHOWN, [recording], flexible=True)[0], True)
        except SeizureNetError:
            return None  # The scores need no EEG, and its row then has no link.
        samples = cut_excerpt(signal.read, signal.segments, signal.sampling_rate, start_s, length_s)
        return Excerpt(samples, signal.channels)

    return read if entries else None


def read_scored(folder: Path) -> list[Comparison]:
    return [
        Comparison(**own | {key: [Event(**event) for event in own[key]] for key in _EVENTS})
        for own in json.loads((folder / STATE).read_bytes())["recordings"]
    ]


def on_spans(
    comparisons: Sequence[Comparison], spans: pd.DataFrame, whose: str
) -> list[Comparison]:
    """Cut to a run's test rows of split.csv, with that run's names of recordings and patients."""
    by_stem = defaultdict(list)
    for each in comparisons:
        by_stem[PurePosixPath(each.recording).name].append(each)
    partners = {}
    for name in spans["recording"].unique():
        path = PurePosixPath(without_modality(name))
        alike = by_stem[path.name]
        # The two folders may have been given at different depths.
        same = [each for each in alike if each.recording == str(path)] or [
            each for each in alike if _end_alike(PurePosixPath(each.recording), path)
        ]
        if len(same or alike) != 1:
            raise SeizureNetError(
                f"{whose}: has {'several recordings named' if alike else 'no recording'} {name}, "
                "which the run was tested on. Score it against the labels of that run's data."
            )
        partners[name] = (same or alike)[0]
    renamed = {each.recording: name for name, each in partners.items()}
    cut = []
    for row in spans.to_dict("records"):
        whole, start, end = partners[row["recording"]], row["start_s"], row["end_s"]
        if end > whole.duration_s + 1:
            raise SeizureNetError(
                f"{whose}: its {whole.recording} lasts {whole.duration_s:g} s, and the run's at "
                f"least {end:g} s. Score it against the labels of that run's data."
            )
        events: dict[str, Any] = {key: within(getattr(whole, key), start, end) for key in _EVENTS}
        cut.append(
            replace(
                whole,
                recording=row["recording"],
                patient=row["patient"] or UNKNOWN_PATIENT,
                duration_s=end - start,
                offset_s=start,
                follows="" if start else renamed.get(whole.follows, ""),
                **events,
            )
        )
    return cut


def _end_alike(one: PurePosixPath, other: PurePosixPath) -> bool:
    return all(a == b for a, b in zip(one.parts[::-1], other.parts[::-1], strict=False))
