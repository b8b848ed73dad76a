"""Several models made one checkpoint, whose probabilities are the mean of its members'."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from statistics import median, median_low
from typing import Any, NamedTuple

from seizurenet.data.card import DataCard
from seizurenet.data.sampling import sampler_of
from seizurenet.detection.rule import DetectionRule
from seizurenet.detection.validation import (
    Validation,
    joint_rule,
    read_validation,
    write_validation,
)
from seizurenet.errors import SeizureNetError
from seizurenet.inference.checkpoint import Checkpoint, checkpoint_file
from seizurenet.parts import plain

VALIDATION_FILE = "validation.npz"
"""Beside a run's model. It names recordings and holds seizure times, so the model does not."""


class Combined(NamedTuple):
    checkpoint: Checkpoint
    rule_chosen_by: str
    validation: list[Validation]
    """Each member's, or none."""


def combine(paths: Sequence[Path], trusted: bool = False) -> Combined:
    """An ensemble among the models brings all of its members. The baselines are the first's."""
    files = [checkpoint_file(path) for path in paths]
    models = [Checkpoint.read(file, trusted) for file in files]
    for path, model in zip(paths[1:], models[1:], strict=True):
        _require_alike((paths[0], models[0]), (path, model))
    own = [read_validation(file.with_name(VALIDATION_FILE), _hash(file)) for file in files]
    validation = [member for each in own for member in each] if all(own) else []
    rule, chosen_by = joint_rule(validation) if validation else _middle_rule(models)
    first, *others = (member for model in models for member in model.members)
    whole = replace(
        first,
        card=_joint_card([model.card for model in models]),
        rule=rule,
        others=tuple(map(_only_what_predicts, others)),
    )
    return Combined(whole, chosen_by, validation)


def write_model(folder: Path, checkpoint: Checkpoint, validation: Sequence[Validation]) -> None:
    """A run's model, with the validation outputs from which an ensemble's rule can be chosen."""
    checkpoint.write(folder / "model.ckpt")
    if validation:
        write_validation(folder / VALIDATION_FILE, _hash(folder / "model.ckpt"), validation)


def ensemble_name(members: Sequence[str]) -> str:
    if len(members) == 1:
        return members[0]
    counts = Counter(members).items()
    return "Ensemble of " + " + ".join(f"{n} × {name}" if n > 1 else name for name, n in counts)


def _hash(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _require_alike(*pair: tuple[Path, Checkpoint]) -> None:
    def facts(model: Checkpoint) -> dict[str, Any]:
        card = model.card
        own = {
            "classes": card.classes,
            "seizure_types": card.seizure_types,
            "outputs": model.task.outputs or "probabilities",
            **{f"preprocessing.{key}": value for key, value in vars(card.preprocessing).items()},
            "predictions": f"one for each {sampler_of(card).answers}",
            "windows.samples": card.window_samples,
            "windows.each_channel": card.each_channel,
        }
        if card.preprocessing.montage == "neighbours" and flexible:
            own["preprocessing.channels"] = "any"  # Each recording brings its own.
        return plain(own)

    flexible = all(model.card.any_channels for _, model in pair)
    (first, ours), (second, theirs) = ((path, facts(model)) for path, model in pair)
    if found := [f"{k} ({theirs[k]} against {ours[k]})" for k in ours if ours[k] != theirs[k]]:
        raise SeizureNetError(
            f"{second}: differs from {first} in {'; '.join(found)}. An ensemble's members must "
            "read a recording alike and have the same classes. Leave one out, or train it again."
        )


def _joint_card(cards: Sequence[DataCard]) -> DataCard:
    """The first member's, with what all of them need and have seen."""
    amplitudes = [value for card in cards for value in card.amplitudes]
    return replace(
        cards[0].after(*cards[1:]),
        any_channels=all(card.any_channels for card in cards),
        stride_samples=min(card.stride_samples for card in cards),
        amplitudes=[min(amplitudes), max(amplitudes)],
        simulated=any(card.simulated for card in cards),
    )


def _only_what_predicts(member: Checkpoint) -> Checkpoint:
    baselines = member.baselines if member.chosen_baseline else None
    card = replace(member.card, trained_on=[], cohorts=[])  # The joint card has them.
    return replace(member, card=card, rule=None, baselines=baselines, baseline_rules={})


def _middle_rule(models: Sequence[Checkpoint]) -> tuple[DetectionRule | None, str]:
    rules = [model.rule for model in models if model.rule]
    if not rules:
        return None, ""
    if len(set(rules)) == 1:
        return rules[0], "The detection rule is the one that the members have."
    thresholds, *lengths = zip(*map(astuple, rules), strict=True)
    return DetectionRule(round(median(thresholds), 6), *map(median_low, lengths)), (
        "The detection rule is the median of the members' own rules, since not every model has "
        f"the {VALIDATION_FILE} of its run beside it."
    )
