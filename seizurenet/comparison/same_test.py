"""The check that runs were tested alike. Scored events files are cut to the runs' test data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from seizurenet.comparison.runs import Run, refusing_damage
from seizurenet.comparison.scored import on_spans
from seizurenet.detection.results import score_alarms
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.seizures import union, without
from seizurenet.io.recording import Event

# Resampling moves a recording's end by some samples.
_TOLERANCE_S = 0.5


def on_the_same_test(runs: Sequence[Run]) -> list[Run]:
    ours = next((run for run in runs if run.events is None), None)
    fitted = [_cut_to(run, ours) if ours and run.events is not None else run for run in runs]
    first = ours or runs[0]
    for other in fitted:
        with refusing_damage(other.name):
            difference = None if other is first else next(_differences(first, other), None)
        if difference:
            raise SeizureNetError(
                f"{first.name} and {other.name} were tested on different data: {difference}. Run "
                "both with the same data, split, seed and folds, or evaluate both on the same "
                "folder."
            )
    return fitted


def _cut_to(scored: Run, run: Run) -> Run:
    assert scored.events is not None
    if not run.model.detection:
        raise SeizureNetError(
            f"{run.name}: is no detector's, so it has no events to set beside those of "
            f"{scored.name}. Compare detectors."
        )
    events = on_spans(scored.events, run.spans, scored.name)
    caveats = list(scored.metrics["caveats"])
    if (kept := run.spans["recording"].nunique()) < len(scored.events):
        caveats.append(
            f"It is scored here on the {kept:,} of its {len(scored.events):,} recordings that "
            f"{run.name} was tested on."
        )
    same = {key: run.metrics[key] for key in ("data", "simulated", "patients_known")}
    return replace(
        scored,
        metrics=scored.metrics | same | {"caveats": caveats},
        spans=run.spans,
        model=replace(scored.model, detection=score_alarms(events)),
    )


def _tested(run: Run) -> dict[str, list[Event]]:
    return {
        str(recording): union(map(Event, rows["start_s"], rows["end_s"] - rows["start_s"]))
        for recording, rows in run.spans.groupby("recording")
    }


def _differences(first: Run, other: Run) -> Iterator[str]:
    """Windows and preprocessing may differ: they are part of what is compared."""
    both = first, other
    if first.metrics["classes"] != other.metrics["classes"]:
        yield "the classes are " + " and ".join("-".join(run.metrics["classes"]) for run in both)
    tested, others = map(_tested, both)
    if lone := sorted(tested.keys() ^ others.keys()):
        yield f"{len(lone)} recording(s), such as {lone[0]}, were test data for only one"
    for recording, spans in tested.items():
        apart = without(spans, others[recording]) + without(others[recording], spans)
        if any(span.duration > _TOLERANCE_S for span in apart):
            yield f"the tested parts of {recording} differ"

    tables = [run.model.predictions for run in both if run.model.predictions is not None]
    detections = [run.model.detection for run in both if run.model.detection]
    if len(tables) == 2:
        for column in ["patient"] + ["label"] * (not detections):
            ours, theirs = (set(zip(t["recording"], t[column], strict=True)) for t in tables)
            if odd := sorted(ours ^ theirs):
                yield f"the {column} of {odd[0][0]} differs"
    if len(tables) == 2 and first.metrics["window_s"] == other.metrics["window_s"]:
        left, right = (t[["recording", "start_s", "label"]].drop_duplicates() for t in tables)
        changed = left.merge(right, on=["recording", "start_s"]).query("label_x != label_y")
        if len(changed):
            yield f"the labels of {changed['recording'].iloc[0]} differ"
    if len(detections) == 2:
        marked = [
            {p: s["sample"]["reference"] for p, s in d["patients"].items()} for d in detections
        ]
        if marked[0] != marked[1]:
            yield "their seizures differ"

    # Runs of the first release have none.
    prints = [run.metrics["test_data"] for run in both if "test_data" in run.metrics]
    for key in ("labels", "signals"):
        if len({each[key] for each in prints}) > 1:
            yield f"the recordings have the same names, but their {key} differ"
