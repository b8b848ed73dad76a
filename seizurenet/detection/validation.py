"""The validation outputs that a rule was chosen on, kept so that an ensemble can choose its own."""

import io
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seizurenet.detection.rule import DetectionRule, Trace, probability_by_second
from seizurenet.detection.tuning import tune_rule
from seizurenet.errors import SeizureNetError
from seizurenet.io.recording import Event
from seizurenet.io.writing import write_bytes

FORMAT = 1
_ARRAYS = ("start_s", "probability")


@dataclass(frozen=True)
class Validation:
    """One model's outputs for its own validation set, and what its rule had to keep to."""

    recordings: str
    """A hash of their samples."""
    traces: Sequence[Trace]
    max_smoothing_s: float
    false_alarms_per_day: float | None

    def tuned(self) -> tuple[DetectionRule, str]:
        return tune_rule(self.traces, self.max_smoothing_s, self.false_alarms_per_day)


def joint_rule(members: Sequence[Validation]) -> tuple[DetectionRule, str]:
    """The rule for the members' mean, and sentences on how it was chosen.

    Only members with the same validation set are averaged, since any other may have trained on it.
    """
    groups = defaultdict(list)
    for member in members:
        groups[member.recordings, json.dumps(_described(member))].append(member.traces)
    traces = [_mean(alike) for group in groups.values() for alike in zip(*group, strict=True)]
    budgets = [m.false_alarms_per_day for m in members if m.false_alarms_per_day is not None]
    smoothing = min(member.max_smoothing_s for member in members)
    rule, chosen_by = tune_rule(traces, smoothing, min(budgets, default=None))
    if len(groups) == 1:
        return rule, f"{chosen_by} It rests on the members' mean output for their validation set."
    return rule, (
        f"{chosen_by} It rests on {len(groups)} validation sets together, each scored only by the "
        "members that were validated on it."
    )


def _mean(traces: Sequence[Trace]) -> Trace:
    """By second, since the members' windows may overlap differently."""
    values = np.mean([probability_by_second(trace, 0) for trace in traces], axis=0)
    seconds = np.flatnonzero(np.isfinite(values))
    return replace(traces[0], start_s=seconds * 1.0, window_s=1.0, probability=values[seconds])


def _described(member: Validation) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in asdict(trace).items() if key not in _ARRAYS}
        for trace in member.traces
    ]


def write_validation(path: Path, model_hash: str, members: Sequence[Validation]) -> None:
    facts = [vars(member) | {"traces": _described(member)} for member in members]
    arrays: dict[str, Any] = {
        f"{number}.{place}.{name}": getattr(trace, name)
        for number, member in enumerate(members)
        for place, trace in enumerate(member.traces)
        for name in _ARRAYS
    }
    text = json.dumps({"format": FORMAT, "model": model_hash, "members": facts})
    content = io.BytesIO()
    np.savez_compressed(content, facts=np.frombuffer(text.encode(), np.uint8), **arrays)
    write_bytes(path, content.getbuffer())


def read_validation(path: Path, model_hash: str) -> list[Validation]:
    """Empty if the file is missing, or is that of another model."""
    if not path.is_file():
        return []
    try:
        with np.load(path) as stored:
            facts = json.loads(stored["facts"].tobytes())
            if facts["format"] > FORMAT:
                raise SeizureNetError(f"{path}: a later release wrote it. Upgrade SeizureNet.")

            def trace(key: str, own: dict[str, Any]) -> Trace:
                own |= {name: stored[f"{key}.{name}"] for name in _ARRAYS}
                own |= {name: [Event(**e) for e in own[name]] for name in ("seizures", "ignored")}
                return Trace(**own)

            return [
                Validation(
                    **member
                    | {"traces": [trace(f"{n}.{p}", t) for p, t in enumerate(member["traces"])]}
                )
                for n, member in enumerate(facts["members"] if facts["model"] == model_hash else ())
            ]
    except SeizureNetError:
        raise
    except Exception as error:  # A damaged archive can fail in any way.
        raise SeizureNetError(
            f"{path}: is damaged ({type(error).__name__}). Copy it again, or remove it."
        ) from error
