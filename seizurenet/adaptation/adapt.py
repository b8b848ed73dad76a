"""``seizurenet adapt``: a trial with some recordings held out, and then the model from all."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from torch import Tensor

from seizurenet.adaptation.fitting import Settings, fitted_weights
from seizurenet.adaptation.lessons import Lessons
from seizurenet.comparison.pairs import Comparison, compare
from seizurenet.comparison.runs import read_run
from seizurenet.comparison.showing import as_text, write_comparison_page
from seizurenet.data.cohorts import cohorts_of, joined
from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.errors import SeizureNetError
from seizurenet.experiment.evaluation import as_test_data, evaluate, window_probabilities
from seizurenet.experiment.recipe.config import resolve_for_model
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.inference.predictor import Predictor
from seizurenet.io.folders import OutputKind
from seizurenet.io.messages import listed
from seizurenet.io.writing import write_json
from seizurenet.reports.report import REPORT_FILES
from seizurenet.reports.table_page import write_table_page
from seizurenet.runtime import job

log = logging.getLogger("seizurenet")

FORMAT = 1
_STATE, _TRIAL, _TITLE = "adaptation.json", "trial", "Adaptation"
_ADAPTATION = OutputKind("adaptation", _STATE, ("model.ckpt", *REPORT_FILES, _TRIAL))
_FEWEST_PATIENTS = 4


def adapt(
    predictor: Predictor,
    root: Path,
    out: Path,
    overrides: Sequence[str],
    settings: Settings,
    overwrite: bool,
) -> str:
    """Gives the report as text."""
    _require_detector(predictor)
    _require_free(out, predictor.path, overwrite)
    config = resolve_for_model(predictor.card, root, overrides)
    # Patients that the model has seen are still learnt from. Only the trial's test loses them.
    leave_out, config["data"]["seen"]["leave_out"] = config["data"]["seen"]["leave_out"], False
    data = as_test_data(predictor, config)
    prepared, windows = data.prepared, data.prepared.windows
    if prepared.labelling != "detection":
        raise SeizureNetError(
            f"{root}: holds labelled clips. Give recordings with an events file beside each, or "
            "fine-tune with `seizurenet run finetune --start_from`."
        )
    prepared.announce()
    predictor.baselines = {}  # They cannot be adapted, and are left out of the new model.
    probabilities = window_probabilities(predictor, data)
    wrong = np.where(windows.labels > 0, probabilities[:, 0], 1 - probabilities[:, 0])

    def adapted(recordings: Sequence[int]) -> Checkpoint:
        lessons = Lessons(prepared, recordings, wrong, predictor.sampler, settings.seed)
        weights = fitted_weights(predictor, lessons, settings)
        return _with_weights(predictor.checkpoint, weights, prepared, recordings)

    seen = data.overlap(predictor.card).certain.keys() if leave_out else ()
    everything = range(len(prepared.recordings))
    held, unit = _held_out(prepared, settings.seed, seen)
    names = [prepared.entries[index].name for index in held if index in windows.runs["recording"]]
    state = {"format": FORMAT, "settings": asdict(settings), "held_out": names}
    _ADAPTATION.clear(out)  # First, so that a stop cannot leave a model beside another's report.
    write_json(out / _STATE, state)
    comparison = None
    if held:
        log.info(f"A trial without {listed(names)}")
        rest = [index for index in everything if index not in held]
        adapted(rest).write(out / _TRIAL / "model.ckpt")
        trial = Predictor(out / _TRIAL, predictor.trusted, str(predictor.device))
        comparison = _tested({"before": predictor, "after": trial}, root, out, overrides, names)
    log.info("Adapting on all recordings")
    final = adapted(everything)

    paragraphs = _account(prepared, names, unit)
    if seen:
        paragraphs.append(
            f"{len(seen):,} recording(s) could not be held out, because the model had learnt from "
            "them or their patients before."
        )
    if comparison:
        write_comparison_page(out / "report.html", comparison, _TITLE, paragraphs)
    else:
        write_table_page(out / "report.html", _TITLE, paragraphs, pd.DataFrame())
    write_json(out / _STATE, state | {"comparison": comparison and comparison.as_dict()})
    final.write(out / "model.ckpt")
    return "\n".join(paragraphs) + (f"\n\n{as_text(comparison)}" if comparison else "")


def _require_detector(predictor: Predictor) -> None:
    tasks = [member.task for member in predictor.checkpoint.members]
    if predictor.card.labelling != "detection" or tasks[0].outputs:
        raise SeizureNetError(
            f"{predictor.path}: is no seizure detector. Fine-tune it with "
            "`seizurenet run finetune --start_from`."
        )
    if task := next((task for task in tasks if not task.takes_weights), None):
        raise SeizureNetError(
            f"{predictor.path}: its task, {task.name}, cannot be trained further. Train anew."
        )
    if (place := job.place()) and place.size > 1:
        raise SeizureNetError("adapt runs on one device. Start it as a single task.")


def _require_free(out: Path, model: Path, overwrite: bool) -> None:
    if not _ADAPTATION.is_in(out):
        return
    if out.resolve() in model.resolve().parents:
        raise SeizureNetError(f"{out}: holds the model to adapt. Choose another --out.")
    if (out / "model.ckpt").exists() and not overwrite:
        raise SeizureNetError(f"{out}: holds a model. Choose another --out, or pass --overwrite.")


def _held_out(
    prepared: PreparedCorpus, seed: int, untested: Collection[str]
) -> tuple[list[int], str]:
    """A quarter of the groups with seizures, and of those without; never the only one."""
    runs, entries = prepared.windows.runs, prepared.entries
    labelled = set(runs["recording"].tolist())
    patients = {entries[index].patient for index in labelled}
    by_patient = prepared.patients_known and len(patients) >= _FEWEST_PATIENTS
    groups, of_content = defaultdict(list), dict[str, str]()
    for index, entry in enumerate(entries):
        name = str(entry.patient) if by_patient else entry.group or entry.name
        # A copy of a recording stays with it.
        groups[of_content.setdefault(prepared.recordings[index].content_hash, name)].append(index)
    with_seizures = set(runs["recording"][runs["label"] > 0].tolist())
    strata = defaultdict(list)
    for name in sorted(
        groups, key=lambda name: hashlib.sha256(f"{seed}:{name!a}".encode()).digest()
    ):
        if not labelled.isdisjoint(groups[name]):
            strata[not with_seizures.isdisjoint(groups[name])].append(name)
    barred = {name for name, own in groups.items() if any(entries[i].name in untested for i in own)}
    held = [
        name
        for own in strata.values()
        if own[1:]
        for name in [each for each in own if each not in barred][: max(1, len(own) // 4)]
    ]
    return sorted(
        i for name in held for i in groups[name]
    ), "patient" if by_patient else "recording"


def _with_weights(
    checkpoint: Checkpoint,
    weights: Sequence[dict[str, Tensor]],
    prepared: PreparedCorpus,
    used: Sequence[int],
) -> Checkpoint:
    """The rule and the temperature stay: there is no data left to fit them on."""
    card, recordings = checkpoint.card, [prepared.recordings[index] for index in used]
    amplitudes = [*card.amplitudes, *(r.amplitude for r in recordings if r.amplitude)]
    card = replace(
        card,
        trained_on=sorted({*card.trained_on, *(each.content_hash for each in recordings)}),
        cohorts=joined(card.cohorts, cohorts_of(prepared, used, "adapted")),
        amplitudes=[float(min(amplitudes)), float(max(amplitudes))],
        simulated=card.simulated or prepared.corpus.simulated,
    )
    first, *others = (
        replace(member, weights=own)
        for member, own in zip(checkpoint.members, weights, strict=True)
    )
    return replace(first, card=card, others=tuple(others), baselines=None, baseline_rules={})


def _tested(
    models: dict[str, Predictor], root: Path, out: Path, overrides: Sequence[str], only: list[str]
) -> Comparison:
    runs = []
    for name, model in models.items():
        evaluate(model, root, out / _TRIAL / name, overrides, overwrite=True, only=only)
        runs.append(read_run(out / _TRIAL / name, name))
    has_seizures = runs[0].metrics["detection"]["sample"]["reference"]
    return compare(runs, "sample.f1" if has_seizures else "event.false_alarms_per_day")


def _account(prepared: PreparedCorpus, held: list[str], unit: str) -> list[str]:
    windows = prepared.windows
    seconds = windows.class_counts(len(prepared.classes)) * prepared.stride / prepared.rate
    background, seizure = seconds[0], seconds[1:].sum()
    count = len(np.unique(windows.runs["recording"]))
    account = [
        f"model.ckpt was adapted on {count} recording(s), with {seizure:,.0f} s of seizures and "
        f"{background:,.0f} s of background. It keeps the detection rule."
    ]
    if not held:
        return [
            *account,
            "Nothing could be held out, so whether it got better is unknown. That takes two "
            "recordings with seizures, or two without.",
        ]
    account.append(
        f"The figures are those of a trial: the same adaptation without {listed(held, 6)}, tested "
        f"on just that. Whole {unit}s were held out"
        + ("." if unit == "patient" else ", so the figures may not hold for other patients.")
    )
    entries = [prepared.entries[prepared.index_of[name]] for name in held]
    if not any(entry.seizures for entry in entries):
        account.append(
            "They hold no seizure, so they cannot show whether seizures are still found."
        )
    if any(entry.ignored for entry in entries):
        account.append(
            "Only labelled time is scored. After a review that is mostly the old model's alarms, "
            "so its rates are too high, and new alarms elsewhere go uncounted."
        )
    return account
